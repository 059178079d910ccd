"""The fakes, as a user's tests meet them. test_fakes_agree.py checks what they answer."""

import os
import shutil
import subprocess
import sys

import httpx
import pytest

from keylatch_client import AsyncKeylatch, Keylatch, KeylatchError
from keylatch_client.testing import FakeKeylatch
from tests.client import node
from tests.client.test_settle import settle
from tests.client.test_verify import ask
from tests.manual.terminal import blocks
from tests.support.processes import ROOT

each_client = pytest.mark.parametrize("kind", [Keylatch, AsyncKeylatch])


@pytest.fixture(autouse=True)
def sent(monkeypatch):
    """The hosts of the calls that got past the fake. None reaches the network."""
    hosts = []

    def fail(_transport, request):
        hosts.append(request.url.host)
        raise httpx.ConnectError("No network")

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", fail)
    monkeypatch.setattr(httpx.AsyncHTTPTransport, "handle_async_request", fail)
    return hosts


def test_the_guides_tests_pass_on_the_fastapi_example(tmp_path):
    conftest, tests = blocks("docs/guides/test-your-api.md", "python")
    (tmp_path / "conftest.py").write_text(conftest)
    (tmp_path / "test_invoices.py").write_text(tests)
    own = {"PYTHONPATH": str(ROOT / "examples" / "fastapi"), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}

    done = subprocess.run(
        [sys.executable, "-m", "pytest"],
        cwd=tmp_path,
        env=os.environ | own,
        capture_output=True,
        text=True,
        check=False,
    )

    assert done.returncode == 0, done.stdout
    assert f"{tests.count('def test_')} passed" in done.stdout


def test_the_guides_tests_pass_on_the_express_example(node_project, tmp_path):
    [tests] = blocks("docs/guides/test-your-api.md", "js")
    (tmp_path / "invoices.test.mjs").write_text(tests)
    (tmp_path / "node_modules").symlink_to(node_project / "node_modules")
    shutil.copy(ROOT / "examples" / "express" / "invoices.mjs", tmp_path)

    printed = node.run("node", "--test", "--test-reporter=tap", cwd=tmp_path, timeout=60)

    assert f"# pass {tests.count('test(')}\n" in printed


@each_client
def test_a_client_that_was_made_earlier_reaches_the_fake_only_inside_its_block(kind, sent):
    keylatch, fake = kind(FakeKeylatch.URL, "any"), FakeKeylatch()
    key = fake.create_key("app:a", customer="acme")

    with pytest.raises(KeylatchError, match="ConnectError"):
        ask(keylatch, key.secret)
    with fake:
        verdict = ask(keylatch, f" {key.secret}\n", scope="app:a", units=20, settle_later=True)
        settled = settle(keylatch, verdict.receipt, 3)
    with pytest.raises(KeylatchError, match="ConnectError"):
        ask(keylatch, key.secret)

    assert (verdict.key.id, verdict.customer.id, settled.complete) == (key.id, "acme", True)
    assert (key.cost_charged, key.units_charged, len(sent)) == (1, 3, 2)


@each_client
def test_a_client_with_another_url_never_reaches_the_fake(kind, sent):
    with FakeKeylatch() as fake, pytest.raises(KeylatchError, match="ConnectError"):
        ask(kind("http://127.0.0.1", "any"), fake.create_key("*").secret)

    assert sent == ["127.0.0.1"]


def test_a_key_of_another_fake_is_refused():
    key = FakeKeylatch().create_key("app:a")

    with FakeKeylatch() as fake:
        fake.create_key("app:a")
        assert ask(Keylatch(fake.URL, "any"), key.secret).code == "KEY_INVALID"


def test_a_limit_that_is_used_up_has_a_fixed_wait_and_no_figures():
    with FakeKeylatch() as fake:
        key = fake.create_key("app:a", refusal="RATE_LIMITED")
        verdict = ask(Keylatch(fake.URL, "any"), key.secret)

    assert (verdict.retry_after, verdict.rate_limit, verdict.quota) == (60, None, None)


def test_a_call_to_another_of_keylatchs_routes_says_that_the_fake_lacks_it():
    with FakeKeylatch() as fake, pytest.raises(NotImplementedError, match="only /v1/verify"):
        httpx.post(f"{fake.URL}/v1/track", json={"name": "invoiced"})


@pytest.mark.parametrize(
    ("scopes", "refusal", "said"),
    [
        ([], None, "at least one scope"),
        (["invoices"], None, "like app:invoices"),
        (["app:a"], "REVOKED", "one of KEY_INVALID, KEY_REVOKED"),
        (["app:a"], "VALID", "one of KEY_INVALID"),
    ],
)
def test_a_key_that_keylatch_could_not_have_is_an_error(scopes, refusal, said):
    with pytest.raises(ValueError, match=said):
        FakeKeylatch().create_key(*scopes, refusal=refusal)
