"""The sweep goes through everything that is stored, so each test has a stack of its own."""

import pytest

from keylatch.credentials import operator as operator_key
from sweep import aws
from tests.support.api import Api
from tests.support.stacks import own_stack


@pytest.fixture
def stack(clock):
    with own_stack(GatewayKeySettleSeconds=600, FreeMonthlyQuota=80) as running:
        yield running


@pytest.fixture
def operator(stack):
    return Api.of(stack.gateway).using(operator_key.create().reveal())


@pytest.fixture
def failing(stack):
    """Makes a call, such as "sns.Publish", fail until the returned function is called."""

    def fail(operation):
        def refuse(**_):
            raise aws.client("sns").exceptions.ClientError({"Error": {"Code": "Throttling"}}, "")

        events = aws.client(operation.partition(".")[0].replace("-", "")).meta.events
        events.register(f"before-call.{operation}", refuse)
        return lambda: events.unregister(f"before-call.{operation}", refuse)

    return fail
