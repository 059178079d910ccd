"""The example applications, under uvicorn and against `keylatch dev`."""

import runpy
import sys
from queue import Queue

import httpx
import pytest

from tests.doors.doors import app_key
from tests.examples.servers import under_uvicorn
from tests.manual.terminal import blocks
from tests.settlement.shop import Shop
from tests.support.processes import ROOT
from tests.support.receiver import receiving
from tests.webhooks.hooks import Hook


@pytest.fixture
def shop(server, monkeypatch):
    org = server.operator.new_organization()
    shop = Shop(org, {"grants": [{"scopes": ["app:summaries", "app:reports"]}]}, credits=2000)
    monkeypatch.setenv("KEYLATCH_URL", server.url)
    monkeypatch.setenv("BACKEND_KEY", shop.backend.secret)
    monkeypatch.setenv("PROJECT", org.project_id)
    return shop


def statuses(app, key, *requests):
    with (
        under_uvicorn(app) as port,
        httpx.Client(headers=key.headers, timeout=60, trust_env=False) as http,
    ):
        url = f"http://127.0.0.1:{port}"
        return [http.request(method, url + path).status_code for method, path in requests]


def test_the_guides_routes_charge_a_unit_for_each_word(shop):
    connected, names = blocks("docs/guides/guard-python.md", "python")[0], {}
    exec(connected + "".join(blocks("docs/guides/variable-prices.md", "python")), names)
    requests = [
        ("POST", "/summaries?text=a+b+c"),
        ("POST", "/summaries"),
        ("GET", "/words?text=a+b"),
    ]

    assert statuses(names["app"], shop.key, *requests) == [200, 422, 200]
    assert shop.counts == (None, 5, 5, 5)


def test_the_example_application_charges_a_unit_for_each_page(shop):
    names = runpy.run_path(str(ROOT / "examples" / "fastapi" / "invoices.py"))
    requests = [("POST", f"/reports?pages={pages}") for pages in (3, 0, 100, 101)]

    with names["events"]:
        assert statuses(names["app"], shop.key, *requests) == [200, 422, 200, 422]
    assert shop.counts == (None, 103, 103, 103)


def test_a_caller_of_the_example_learns_the_id_that_its_refusal_is_logged_under(shop):
    names = runpy.run_path(str(ROOT / "examples" / "fastapi" / "invoices.py"))

    with names["events"], under_uvicorn(names["app"]) as port:
        url = f"http://127.0.0.1:{port}/invoices"
        refused = httpx.get(url, headers=shop.key.headers, timeout=60, trust_env=False).json()

    [logged] = shop.org.master.all("/v1/refusals", request_id=refused["request_id"])
    assert (logged["code"], logged["key_id"]) == ("ACCESS_DENIED", shop.key.id)


@pytest.fixture
def warning(shop, monkeypatch):
    """The message that the stack sends when the customer reaches 80% of a quota."""
    org, arrived = shop.org, Queue()
    with receiving(lambda received: arrived.put(received) or 204) as receiver:
        hook = Hook(org, receiver.url, types=["customer.quota_low"])
        try:
            monkeypatch.setenv("WEBHOOK_SECRET", hook.secret)
            org.master.patch(org.customer_path(), {"quota": {"limit": 10, "period": "total"}})
            org.master.post("/v1/verify", {"key": shop.key.secret, "cost": 8})
            yield arrived.get(timeout=60)
        finally:
            org.master.delete(hook.path)


def test_the_example_makes_one_notice_of_a_repeated_warning_and_none_of_an_altered_one(
    shop, warning, monkeypatch
):
    monkeypatch.syspath_prepend(ROOT / "examples" / "fastapi")
    names = runpy.run_module("notices")
    invoices = sys.modules.pop("invoices")  # it is connected with this test's key
    keys = [app_key(shop.org, customer_id=each) for each in ("acme", "globex")]
    signed = {name: each for name, each in warning.headers.items() if name.startswith("webhook")}

    with (
        invoices.events,
        under_uvicorn(names["app"]) as port,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False) as http,
    ):

        def sent(body, headers):
            return http.post("/keylatch", content=body, headers=headers).status_code

        assert [sent(warning.body, signed) for _ in range(2)] == [204, 204]
        assert sent(warning.body.replace(b"acme", b"globex"), signed) == 401
        assert sent(warning.body, {}) == 401
        notices = [http.get("/notices", headers=each.headers).json() for each in keys]

    assert notices == [["You have used 8 of your 10 units."], []]
