"""The sender goes through everything that is stored, so each test has a stack of its own."""

import pytest

from keylatch.credentials import operator as operator_key
from tests.support.api import Api
from tests.support.receiver import receiving
from tests.support.stacks import own_stack
from tests.webhooks.hooks import Hook


@pytest.fixture
def stack(clock):
    with own_stack() as running:
        yield running


@pytest.fixture
def operator(stack):
    return Api.of(stack.gateway).using(operator_key.create().reveal())


@pytest.fixture
def receiver():
    with receiving() as running:
        yield running


@pytest.fixture
def hook(org, receiver):
    return Hook(org, receiver.url)
