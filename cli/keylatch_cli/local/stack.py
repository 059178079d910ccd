"""The whole application in one process."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch
from uuid import UUID

from keylatch.store import bucket, engine, signing_key
from keylatch.store.client import client as dynamodb
from keylatch_cli.local import in_memory, resources, s3, template
from keylatch_cli.local.gateway import Gateway
from keylatch_cli.local.usage_plans import UsagePlans

# Whatever the user's shell holds, nothing here can reach a real account.
NO_ACCOUNT = {
    "AWS_ACCESS_KEY_ID": "testing",
    "AWS_SECRET_ACCESS_KEY": "testing",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
}
STACK_ID = f"arn:aws:cloudformation:us-east-1:123456789012:stack/local/{UUID(int=0)}"
SENDER = "SendFunction"

_SCHEDULED = {"detail-type": "Scheduled Event"}


@dataclass(frozen=True)
class Stack:
    gateway: Gateway
    usage_plans: UsagePlans
    references: Mapping[str, Any]
    files: s3.Application  # stays empty if the bucket is in another S3

    def sweep(self, *, send: bool = True) -> None:
        """Run every scheduled function once."""
        for function, _ in template.triggers("Schedule"):
            if send or function != SENDER:
                template.handler(function)(_SCHEDULED, None)
        self.usage_plans.refresh()

    def send(self) -> None:
        """Run the function that sends webhooks. It may run beside any other."""
        template.handler(SENDER)(_SCHEDULED, None)

    @property
    def sweep_seconds(self) -> int:
        [schedule] = {event["Schedule"] for _, event in template.triggers("Schedule")}
        count, unit = schedule.removeprefix("rate(").removesuffix(")").split()
        return int(count) * {"minute": 60, "hour": 3600, "day": 86_400}[unit.removesuffix("s")]


@contextmanager
def running(
    dynamodb_url: str | None = None,
    *,
    s3_url: str | None = None,
    name: str = "keylatch",
    **parameters: Any,
) -> Iterator[Stack]:
    """The stack on moto, with its tables at `dynamodb_url` and its bucket at `s3_url`, if given.

    The functions read their settings from the environment, so a process has one stack at a time.
    """
    outside = {key: value for key, value in os.environ.items() if not key.startswith("AWS_")}
    endpoint = {"AWS_ENDPOINT_URL_DYNAMODB": dynamodb_url} if dynamodb_url else {}
    references = template.parameter_defaults() | {"GatewayKeySettleSeconds": 0} | parameters
    bucket_name = f"{name}-events"
    references |= {"AWS::StackName": name, "AWS::StackId": STACK_ID, "EventsBucket": bucket_name}
    files = s3.Application(bucket_name)
    with (
        patch.dict(os.environ, outside | NO_ACCOUNT | s3.IN_MEMORY | endpoint, clear=True),
        in_memory.aws(),
        nullcontext(s3_url) if s3_url else s3.serving(files) as bucket_url,
    ):
        os.environ["AWS_ENDPOINT_URL_S3"] = bucket_url
        _forget_clients()
        try:
            references |= resources.create(name, references)
            if s3_url:
                resources.create_bucket(bucket_name)
            os.environ.update(template.environment(references), LOCAL_WEBHOOKS="true")
            usage_plans = UsagePlans(references)
            gateway = Gateway(str(references["StageName"]), usage_plans)
            yield Stack(gateway, usage_plans, references, files)
        finally:
            _forget_clients()


def _forget_clients() -> None:
    for remembered in (dynamodb, bucket.client, engine.database, signing_key.client):
        remembered.cache_clear()
