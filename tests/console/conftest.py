"""Chromium on `keylatch dev`. Any test fails if the browser logs an error that it did not mean."""

from contextlib import ExitStack
from functools import cache
from pathlib import Path

import pytest

from tests.console.driver import Console, chromium

_running = ExitStack()


@cache
def _launched():
    _running.callback(_launched.cache_clear)
    return _running.enter_context(chromium())


@pytest.fixture(scope="module")
def browser():
    return _launched()


@pytest.hookimpl(trylast=True)
def pytest_runtest_teardown(nextitem):
    """Playwright holds this thread's event loop, so it must end before another folder's test."""
    if nextitem is None or nextitem.path.parent != Path(__file__).parent:
        _running.close()


@pytest.fixture
def org(server):
    return server.operator.new_organization(name="Shop")


@pytest.fixture
def console(browser, server):
    clipboard = ["clipboard-read", "clipboard-write"]
    with browser.new_context(
        permissions=clipboard, reduced_motion="reduce", timezone_id="Europe/Paris"
    ) as context:
        driver = Console(context.new_page(), server.url)
        yield driver
        assert driver.errors == []
