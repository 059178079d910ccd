"""Creating the template's tables, topics, secrets and usage plans, on moto or a local DynamoDB."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import botocore.session
from botocore.config import Config
from botocore.exceptions import ClientError

from keylatch_cli.local import template

_TABLE_SETTINGS = ("BillingMode", "AttributeDefinitions", "KeySchema", "GlobalSecondaryIndexes")
# Always the same, so that webhooks' secrets outlast a restart, and stacks can share tables.
_SECRET = "for the local stack only"  # noqa: S105


def create(stack_name: str, parameters: Mapping[str, Any]) -> dict[str, str]:
    """Create what is missing. Returns what `!Ref` gives for each resource."""
    session: Any = botocore.session.get_session()
    gateway, sns = session.create_client("apigateway"), session.create_client("sns")
    references = create_tables(stack_name)
    for name in template.resources("AWS::SNS::Topic"):
        references[name] = sns.create_topic(Name=f"{stack_name}-{name}")["TopicArn"]
    for name in template.resources("AWS::SecretsManager::Secret"):
        secret = {"Name": f"{stack_name}-{name}", "SecretString": _SECRET}
        references[name] = session.create_client("secretsmanager").create_secret(**secret)["ARN"]
    for name, plan in template.resources("AWS::ApiGateway::UsagePlan").items():
        throttle = template.resolve(plan["Throttle"], parameters)
        limits = {"rateLimit": throttle["RateLimit"], "burstLimit": throttle["BurstLimit"]}
        references[name] = gateway.create_usage_plan(name=name, throttle=limits)["id"]
    return references


def create_tables(stack_name: str) -> dict[str, str]:
    # A DynamoDB Local that has just started takes longer to answer than the functions would wait.
    patient = Config(connect_timeout=2, read_timeout=30, retries={"total_max_attempts": 2})
    store = botocore.session.get_session().create_client("dynamodb", config=patient)
    tables = template.resources("AWS::DynamoDB::Table").items()
    return {name: _create_table(store, f"{stack_name}-{name}", table) for name, table in tables}


def create_bucket(name: str) -> None:
    session: Any = botocore.session.get_session()
    session.create_client("s3").create_bucket(Bucket=name)


def _create_table(store: Any, name: str, table: Mapping[str, Any]) -> str:
    try:
        store.create_table(TableName=name, **{each: table[each] for each in _TABLE_SETTINGS})
    except store.exceptions.ResourceInUseException:
        _add_missing_indexes(store, name, table)
        return name
    except ClientError:
        # DynamoDB Local has other words for it when two stacks create one table at once.
        store.describe_table(TableName=name)
    with suppress(ClientError):  # it only tidies up, and the other stack may have set it
        store.update_time_to_live(
            TableName=name, TimeToLiveSpecification=table["TimeToLiveSpecification"]
        )
    return name


def _add_missing_indexes(store: Any, name: str, table: Mapping[str, Any]) -> None:
    """As a deployment would, to a table that an earlier release made."""
    there = store.describe_table(TableName=name)["Table"]["GlobalSecondaryIndexes"]
    for index in table["GlobalSecondaryIndexes"]:
        if index["IndexName"] not in {each["IndexName"] for each in there}:
            with suppress(ClientError):  # another stack is adding it
                store.update_table(
                    TableName=name,
                    AttributeDefinitions=table["AttributeDefinitions"],
                    GlobalSecondaryIndexUpdates=[{"Create": index}],
                )
