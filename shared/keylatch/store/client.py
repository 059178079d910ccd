"""The DynamoDB client, with retries that fit inside the gateway's 29 seconds."""

import os
import random
import time
from functools import cache
from typing import Any

import botocore.session
from botocore.config import Config
from botocore.exceptions import (
    BotoCoreError,
    ClientError,
    ConnectTimeoutError,
    EndpointConnectionError,
)

from keylatch import toll
from keylatch.clock import Deadline, Millis, whole_seconds
from keylatch.refusals import StoreFault

Item = dict[str, Any]

FORMAT = 1
ATTEMPTS = 6
RETRY_SECONDS = 5
IDLE_SECONDS = 20

# What is needed to judge a caller and to spend its limits. Any other call admits it first.
_BEFORE_ADMISSION = {"get_item", "update_item"}

# After these, DynamoDB has certainly written nothing.
_TURNED_AWAY = {
    "ProvisionedThroughputExceededException",
    "RequestLimitExceeded",
    "ThrottlingException",
    "TransactionConflictException",
}
_NEVER_SENT = (ConnectTimeoutError, EndpointConnectionError)
_NOT_THERE = {"ResourceNotFoundException", "ValidationException"}
_CONDITION_FAILED = {"ConditionalCheckFailedException", "TransactionCanceledException"}


_last_call = 0.0


class Rejected(Exception):
    """A condition did not hold, or a transaction was cancelled. `reply` is what DynamoDB said.

    `in_doubt` is true if an earlier attempt got no answer, and so may have landed or may yet.
    """

    def __init__(self, reply: Item, *, in_doubt: bool = False) -> None:
        super().__init__()
        self.reply = reply
        self.in_doubt = in_doubt


class Busy(StoreFault):
    """DynamoDB is up, but kept turning the call away."""


class Unready(StoreFault):
    """DynamoDB lacks what the call names, as it does while it builds a new index."""


@cache
def client() -> Any:
    config = Config(
        connect_timeout=2,
        read_timeout=4,
        # botocore would repeat a write that may have landed. Only in its legacy mode does it
        # raise on a reply that fails its checksum, which would otherwise read as "no such item".
        retries={"mode": "legacy", "total_max_attempts": 1},
        max_pool_connections=64,  # as many as the sender has threads
        parameter_validation=False,
        tcp_keepalive=True,
    )
    return botocore.session.get_session().create_client("dynamodb", config=config)


def _drop_idle_connections() -> None:
    """A connection can die unnoticed while Lambda is frozen. A read on it would wait out its
    timeout, and an addition to a counter could not be repeated, so it is not used again.
    """
    global _last_call
    idle, _last_call = time.time() - _last_call, time.time()  # the wall clock runs while frozen
    if idle > IDLE_SECONDS:
        client().close()


def table(variable: str) -> str:
    return os.environ[variable]


def number(value: int) -> Item:
    return {"N": str(value)}


def ttl(moment: Millis) -> Item:
    return number(whole_seconds(moment))


def call(
    operation: str, *, repeatable: bool = True, attempts: int = ATTEMPTS, **parameters: Any
) -> Item:
    """Make one call. Raises Rejected or StoreFault.

    A call that is not `repeatable`, such as adding to a counter, is tried again only when it
    certainly had no effect.
    """
    if operation not in _BEFORE_ADMISSION:
        toll.pay()
    _drop_idle_connections()
    deadline = Deadline(RETRY_SECONDS)
    attempt, in_doubt = 0, False
    while True:
        try:
            reply: Item = getattr(client(), operation)(**parameters)
            return reply
        except ClientError as error:
            cause = error.response.get("Error", {}).get("Code", "")
            if cause in _CONDITION_FAILED:
                raise Rejected(dict(error.response), in_doubt=in_doubt) from None
            may_have_landed = error.response["ResponseMetadata"]["HTTPStatusCode"] >= 500
            again = repeatable if may_have_landed else cause in _TURNED_AWAY
        except BotoCoreError as error:
            cause, may_have_landed = type(error).__name__, not isinstance(error, _NEVER_SENT)
            again = repeatable or not may_have_landed
        attempt, in_doubt = attempt + 1, in_doubt or may_have_landed
        if not again or attempt == attempts or deadline.passed:
            raise _fault(cause)(f"{operation}: {cause}", in_doubt=in_doubt)
        back_off(attempt)


def _fault(cause: str) -> type[StoreFault]:
    if cause in _TURNED_AWAY:
        return Busy
    return Unready if cause in _NOT_THERE else StoreFault


def back_off(attempt: int) -> None:
    time.sleep(random.uniform(0, min(0.01 * 2**attempt, 0.5)))  # noqa: S311 (jitter)
