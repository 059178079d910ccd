"""The functions on DynamoDB Local. moto stays out, since its hook would slow both sides alike."""

import json
import os
import uuid
from collections import defaultdict

from authorize.app import handler
from keylatch import clock
from keylatch.credentials import operator
from keylatch.credentials.key import Draft, issue
from keylatch.permissions.grants import of_role
from keylatch.store import batches, records
from keylatch_cli.local import gateway, resources, template
from keylatch_cli.local.stack import STACK_ID
from tests.support.api import Api


class NoUsagePlans:
    def charge(self, _key):
        return None


class Rig:
    """A set of tables with one organization. The functions use the rig that was `selected` last."""

    def __init__(self):
        name = f"bench-{uuid.uuid4().hex[:8]}"
        known = template.parameter_defaults() | resources.create_tables(name)
        known |= {"AWS::StackName": name, "AWS::StackId": STACK_ID, "EventsBucket": name}
        self.variables = template.environment(defaultdict(str, known))
        self.select()
        self.gateway = gateway.Gateway("live", NoUsagePlans())
        self.operator = Api.of(self.gateway).using(operator.create().reveal())
        self.org = self.operator.new_organization()

    def select(self):
        os.environ.update(self.variables)

    def add_keys(self, count):
        """Put keys straight into the table. Gives their secrets."""
        draft = Draft(name="Bench", grants=[of_role("track", self.org.project_id)])
        made = [issue(draft, self.org.id, "bench", clock.now()) for _ in range(count)]
        self.put("KEYS_TABLE", (records.to_item(each.key) for each in made))
        return [each.secret.reveal() for each in made]

    def put(self, table, items):
        for chunk in batches.chunks([{"PutRequest": {"Item": item}} for item in items], 500):
            batches.write_all(self.variables[table], chunk)


def authorizer_event(headers):
    """The sample event, with another credential."""
    event = json.loads((template.APPLICATION / "events" / "authorize.json").read_text())
    headers = {n: v for n, v in event["headers"].items() if "kl_" not in v} | headers
    return event | {"headers": headers, "multiValueHeaders": {n: [v] for n, v in headers.items()}}


def authorize(event):
    return handler(event, None)["context"]["identity"]  # a refusal has no identity, and raises


def function_event(caller, method, path, body=None):
    """What the function behind a route is sent, once the authorizer has let the caller in."""
    identity = authorize(authorizer_event(caller.headers))
    context = {"authorizer": {"identity": identity}, "identity": {"sourceIp": "127.0.0.1"}}
    sent = None if body is None else json.dumps(body)
    return {
        "resource": path,
        "path": path,
        "httpMethod": method,
        "requestContext": context,
        "body": sent,
    }


def invoke(function, event):
    reply = template.handler(function)(event, None)
    assert reply["statusCode"] == 200, reply["body"]
    return reply["body"]
