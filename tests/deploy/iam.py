"""What AWS calls need of IAM, and what the template's roles allow."""

import json
import re
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from unittest.mock import patch

from botocore.endpoint import Endpoint

from keylatch_cli.local import s3, template

TABLES = "arn:aws:dynamodb:us-east-1:123456789012:table/"
BUCKETS = "arn:aws:s3:::"
# IAM knows no transactions: it asks about each of their items by itself.
IN_TRANSACTION = {
    "Put": "PutItem",
    "Update": "UpdateItem",
    "Delete": "DeleteItem",
    "Get": "GetItem",
    "ConditionCheck": "ConditionCheckItem",
}


@dataclass(frozen=True)
class Need:
    action: str
    resource: str
    leading_keys: tuple[str, ...] = ()


@dataclass(frozen=True)
class Permission:
    """One action on one resource of a statement."""

    action: str
    resource: str
    leading_keys: tuple[str, ...] | None

    def allows(self, need):
        if need.action != self.action or not fnmatchcase(need.resource, self.resource):
            return False
        return self.leading_keys is None or all(
            any(fnmatchcase(key, pattern) for pattern in self.leading_keys)
            for key in need.leading_keys
        )


def permissions(function, references):
    policies = template.functions()[function].get("Policies", [])
    for statement in (each for policy in policies for each in policy["Statement"]):
        assert statement["Effect"] == "Allow"
        assert statement.keys() <= {"Effect", "Action", "Resource", "Condition"}
        resources = statement["Resource"]
        for resource in resources if isinstance(resources, list) else [resources]:
            for action in statement["Action"]:
                yield Permission(action, _arn(resource, references), _leading_patterns(statement))


def _leading_patterns(statement):
    if "Condition" not in statement:
        return None
    [(operator, condition)] = statement["Condition"].items()
    [(key, patterns)] = condition.items()
    assert (operator, key) == ("ForAllValues:StringLike", "dynamodb:LeadingKeys")
    return tuple(patterns)


def _arn(resource, references):
    known = {"AWS::Partition": "aws", "AWS::Region": "us-east-1", **references}
    for table in template.resources("AWS::DynamoDB::Table"):
        known[f"{table}.Arn"] = TABLES + references[table]
    known["EventsBucket.Arn"] = BUCKETS + references["EventsBucket"]
    [(function, text)] = resource.items()
    if function == "Fn::Sub":
        return re.sub(r"\$\{(.+?)\}", lambda name: known[name[1]], text)
    return known[text]


@contextmanager
def recording():
    """Gives the needs of each function of a local stack that is started inside."""
    needs, running = defaultdict(set), []
    load_handler, send, serve = template.handler, Endpoint.make_request, s3.Application.__call__

    def watched_handler(function):
        handler = load_handler(function)

        def run(event, context):
            running.append(function)
            try:
                return handler(event, context)
            finally:
                running.pop()

        return run

    def watched_send(endpoint, operation, request):
        if running:
            needs[running[-1]].update(_needs(operation, request))
        return send(endpoint, operation, request)

    def watched_s3(application, environ, start_response):
        """At the server, since DuckDB's calls don't pass through botocore."""
        if running:
            needs[running[-1]].add(_bucket_need(environ))
        return serve(application, environ, start_response)

    with (
        patch.object(template, "handler", watched_handler),
        patch.object(s3.Application, "__call__", watched_s3),
        patch.object(Endpoint, "make_request", watched_send),
    ):
        yield needs


def _needs(operation, request):
    service = operation.service_model.service_name
    if service == "dynamodb":
        return _table_needs(operation.name, json.loads(request["body"]))
    if service == "s3":
        return []
    if service == "apigateway":  # its actions are HTTP methods, and its resources paths
        arn = f"arn:aws:apigateway:us-east-1::{request['url_path']}"
        return [Need(f"apigateway:{request['method']}", arn)]
    if service == "secretsmanager":
        return [Need(f"{service}:{operation.name}", json.loads(request["body"])["SecretId"])]
    return [Need(f"{service}:{operation.name}", request["body"].get("TopicArn", "*"))]


def _bucket_need(environ):
    resource, method = BUCKETS + environ["PATH_INFO"].strip("/"), environ["REQUEST_METHOD"]
    if environ["QUERY_STRING"].startswith("delete"):
        return Need("s3:DeleteObject", f"{resource}/each")
    if "/" not in resource:
        return Need({"GET": "s3:ListBucket"}[method], resource)
    return Need(
        {"GET": "s3:GetObject", "HEAD": "s3:GetObject", "PUT": "s3:PutObject"}[method], resource
    )


def _table_needs(operation, sent):
    if "TransactItems" in sent:
        parts = (part for item in sent["TransactItems"] for part in item.items())
        return [need for kind, part in parts for need in _table_needs(IN_TRANSACTION[kind], part)]
    action = f"dynamodb:{operation}"
    if "RequestItems" in sent:
        tables = sent["RequestItems"].items()
        return [Need(action, TABLES + name, _leading_keys(part)) for name, part in tables]
    index = f"/index/{sent['IndexName']}" if "IndexName" in sent else ""
    if operation == "Query":  # on an index, the leading key is the index's own
        partition = sent["ExpressionAttributeValues"][":p"]["S"]
        return [Need(action, TABLES + sent["TableName"] + index, (partition,))]
    # No pattern matches the empty key, so a condition on a Scan is never taken as met.
    return [Need(action, TABLES + sent["TableName"], _leading_keys(sent) or ("",))]


def _leading_keys(sent):
    """The partition key of each item that a request names."""
    if isinstance(sent, dict) and "pk" in sent:
        return (sent["pk"]["S"],)
    parts = sent.values() if isinstance(sent, dict) else sent if isinstance(sent, list) else ()
    return tuple(key for part in parts for key in _leading_keys(part))
