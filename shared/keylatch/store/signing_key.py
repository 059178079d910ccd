"""The stack's one secret in Secrets Manager, from which those of its webhooks are derived."""

import os
from functools import cache, lru_cache
from threading import Lock
from typing import Any

import botocore.session
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from keylatch import clock, toll
from keylatch.clock import MINUTE, Millis
from keylatch.refusals import StoreFault

REMEMBERED_FOR = 5 * MINUTE  # so that a value copied from an old stack reaches warm functions

_reading = Lock()  # or each of the sender's threads would read it


def current() -> bytes:
    toll.pay()
    with _reading:
        return _read(
            os.environ["WEBHOOK_SIGNING_KEY_ARN"], clock.floor(clock.now(), REMEMBERED_FOR)
        )


@cache
def client() -> Any:
    config = Config(connect_timeout=2, read_timeout=4, retries={"total_max_attempts": 2})
    return botocore.session.get_session().create_client("secretsmanager", config=config)


@lru_cache(1)
def _read(arn: str, _period: Millis) -> bytes:
    try:
        return str(client().get_secret_value(SecretId=arn)["SecretString"]).encode()
    except (BotoCoreError, ClientError) as error:
        raise StoreFault(f"get_secret_value: {type(error).__name__}", in_doubt=False) from None
