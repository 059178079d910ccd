"""Looking into the change set that SAM has made, and carrying it out."""

import time
from collections.abc import Iterator, Mapping
from typing import Any

from keylatch_cli import terminal
from keylatch_cli.failure import Failure

POLL_SECONDS = 2

_TABLE = "AWS::DynamoDB::Table"
_HOLDS_DATA = (_TABLE, "AWS::S3::Bucket", "AWS::SecretsManager::Secret")


def changes_in(cloudformation: Any, change_set: str) -> list[dict[str, Any]]:
    pages = cloudformation.get_paginator("describe_change_set").paginate(ChangeSetName=change_set)
    return [each["ResourceChange"] for page in pages for each in page["Changes"]]


def loses_data(change: Mapping[str, Any], resources: Mapping[str, Any], dynamodb: Any) -> bool:
    """Whether it would leave the stack with an empty table, bucket or signing key, or with none."""
    if change["ResourceType"] not in _HOLDS_DATA or change["Action"] == "Add":
        return False
    if change["Action"] != "Modify" or change.get("Replacement") == "True":
        return True
    targets = (each["Target"] for each in change.get("Details", []))
    risky = {each.get("Name") for each in targets if each.get("RequiresRecreation") != "Never"}
    # A new index brings a new attribute, and CloudFormation may not know yet that this is safe.
    if change.get("Replacement") == "Conditional" and risky != {"AttributeDefinitions"}:
        return True
    if change["ResourceType"] != _TABLE:
        return False
    live = dynamodb.describe_table(TableName=change["PhysicalResourceId"])["Table"]
    return _changes_keys(live, resources[change["LogicalResourceId"]]["Properties"])


def _changes_keys(live: Mapping[str, Any], wanted: Mapping[str, Any]) -> bool:
    types = {each["AttributeName"]: each["AttributeType"] for each in live["AttributeDefinitions"]}
    return live["KeySchema"] != wanted["KeySchema"] or any(
        types.get(each["AttributeName"], each["AttributeType"]) != each["AttributeType"]
        for each in wanted["AttributeDefinitions"]
    )


def execute(cloudformation: Any, change_set: str, stack: str) -> None:
    """Print each resource's progress until the stack is at rest. Raises Failure if it failed."""
    earlier = cloudformation.describe_stack_events(StackName=stack)["StackEvents"]
    seen = {each["EventId"] for each in earlier}
    cloudformation.execute_change_set(ChangeSetName=change_set)
    causes: list[str] = []
    while True:
        time.sleep(POLL_SECONDS)
        for event in reversed(list(_new_events(cloudformation, stack, seen))):
            seen.add(event["EventId"])
            name, status = event["LogicalResourceId"], event["ResourceStatus"]
            if status.endswith("_FAILED"):
                causes.append(f"{name}: {event.get('ResourceStatusReason')}")
            if status.endswith("_IN_PROGRESS"):
                continue
            terminal.line(f"{status:26}{name}")
            if (name, event["ResourceType"]) == (stack, "AWS::CloudFormation::Stack"):
                if status in ("CREATE_COMPLETE", "UPDATE_COMPLETE"):
                    return
                raise Failure(f"The deployment ended as {status}. {''.join(causes[:1])}")


def _new_events(cloudformation: Any, stack: str, seen: set[str]) -> Iterator[dict[str, Any]]:
    """Newest first."""
    for page in cloudformation.get_paginator("describe_stack_events").paginate(StackName=stack):
        for event in page["StackEvents"]:
            if event["EventId"] in seen:
                return
            yield event
