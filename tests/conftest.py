"""Fixtures. A test module shares one stack, and each test has an organization of its own.

The stack is on moto. A module puts it on DynamoDB Local with `pytestmark = pytest.mark.real_store`.
"""

import gc
import os
from datetime import UTC, datetime

import pytest
import time_machine
from _pytest import runner
from hypothesis import HealthCheck, settings

from keylatch.credentials import hashing
from keylatch.credentials import operator as operator_key
from keylatch.store.client import client as dynamodb
from keylatch_cli.local import stack as local
from tests.client import node
from tests.support import processes
from tests.support.api import Api
from tests.support.meddling import Meddler
from tests.support.stacks import temporary_stack

for name in [name for name in os.environ if name.startswith("AWS_")]:
    del os.environ[name]
os.environ.update(local.NO_ACCOUNT)

# With moto and botocore loaded, each full collection walks millions of objects.
gc.set_threshold(50_000)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item, nextitem):
    return runner.pytest_runtest_protocol(item, nextitem)


# CPython keeps frames in blocks of 16 KB, and maps and unmaps a block each time a call crosses the
# end of one. Under pytest that end lies inside moto's loops, which then take a quarter longer.
# A frame of over 512 KB gets a block of 1 MB, whose other half has room for all the test's calls.
pytest_runtest_protocol.__code__ = pytest_runtest_protocol.__code__.replace(co_stacksize=66_000)


@pytest.fixture(scope="session")
def dynamodb_url():
    with processes.dynamodb_local() as url:
        yield url


@pytest.fixture(scope="module")
def stack(request):
    real = request.node.get_closest_marker("real_store")
    url = request.getfixturevalue("dynamodb_url") if real else None
    with temporary_stack(url) as running:
        yield running


@pytest.fixture
def anonymous(stack):
    return Api.of(stack.gateway)


@pytest.fixture(scope="module")
def operator(stack):
    return Api.of(stack.gateway).using(operator_key.create().reveal())


@pytest.fixture
def org(operator):
    """An enterprise organization with one project."""
    operator.http.cookies.clear()
    return operator.new_organization()


@pytest.fixture
def clock():
    """The time, stopped at noon on 10 June 2030 until `shift` or `move_to` moves it."""
    with time_machine.travel(datetime(2030, 6, 10, 12, tzinfo=UTC), tick=False) as traveller:
        yield traveller


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """`keylatch dev` in a process of its own, for what needs a socket. Modules share it."""
    with processes.dev_server(tmp_path_factory.mktemp("dev") / "stderr.log") as running:
        yield running


@pytest.fixture(scope="module")
def own_server(tmp_path_factory):
    """For a module that needs the demo as it starts, or that may ruin it."""
    with processes.dev_server(tmp_path_factory.mktemp("dev") / "stderr.log") as running:
        yield running


@pytest.fixture(scope="session")
def node_project(tmp_path_factory):
    """A user's folder, in which the packed TypeScript client is installed."""
    return node.install(tmp_path_factory.mktemp("node"))


@pytest.fixture(scope="module")
def node_shops(node_project, stack):
    with node.shops(node_project, stack.gateway) as running:
        yield running


@pytest.fixture
def store_calls(stack):
    """The name of each DynamoDB call made from now on."""
    calls = []

    def note(model, **_):
        calls.append(model.name)

    dynamodb().meta.events.register("before-call.dynamodb", note)
    yield calls
    dynamodb().meta.events.unregister("before-call.dynamodb", note)


@pytest.fixture
def stored(stack):
    """Gives every item of the named tables, such as "KEYS_TABLE"."""

    def items(*tables):
        scan = dynamodb().get_paginator("scan")
        pages = (page for each in tables for page in scan.paginate(TableName=os.environ[each]))
        return [item for page in pages for item in page["Items"]]

    return items


@pytest.fixture
def meddler(stack, monkeypatch):
    return Meddler(monkeypatch)


@pytest.fixture
def hashes(monkeypatch):
    """Grows by one with each run of argon2."""
    runs, real = [], hashing._argon2()
    monkeypatch.setattr(hashing, "_argon2", lambda: runs.append(1) or real)
    return runs
