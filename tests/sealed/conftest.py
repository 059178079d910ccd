"""The sealer goes through every sealed project, so each test has a stack of its own.

Files are small here, so that a few events make several.
"""

import pytest

from keylatch.credentials import operator as operator_key
from keylatch.sealed import answering, sealing
from tests.sealed.sealer import Sealer
from tests.support.api import Api
from tests.support.stacks import own_stack


@pytest.fixture
def stack(clock):
    with own_stack() as running:
        yield running


@pytest.fixture
def operator(stack):
    return Api.of(stack.gateway).using(operator_key.create().reveal())


@pytest.fixture
def sealer(stack, clock, monkeypatch):
    """A file is full with ten of `old`'s events."""
    for name, value in {"FULL": 1600, "LIGHT": 200, "FEW": 3}.items():
        monkeypatch.setattr(sealing, name, value)
    monkeypatch.setattr(answering, "FEW_OF_A_CUSTOMER", 0)
    return Sealer(stack, clock)
