"""The cases of fake_cases.yaml, on the real stack and on each client's fake."""

import json
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import pytest
import time_machine
import yaml

from keylatch_client import Credits, Customer, testing
from keylatch_client.testing import FakeKeylatch
from tests.client import node
from tests.doors.doors import Guarded, app_key
from tests.support.meddling import Meddler

CASES = yaml.safe_load(Path(__file__).with_name("fake_cases.yaml").read_text("utf-8"))
for case in CASES.values():
    case["key"] = {"scopes": ["app:a"]} | case.get("key", {})

each_case = pytest.mark.parametrize("name", CASES)

# Limits that count what a key is charged, and are too wide to refuse it.
WIDE = {
    "rate_limit": {"limit": 10_000, "window_seconds": 60},
    "quota": {"limit": 10_000, "period": "month"},
}
SETTINGS = {
    "KEY_EXPIRED": {"expires_in_days": 1},
    "KEY_DISABLED": {"enabled": False},
    "IP_NOT_ALLOWED": {"allowed_ips": ["198.51.100.7"]},
    "ORIGIN_NOT_ALLOWED": {"allowed_origins": ["https://shop.example"]},
    "RATE_LIMITED": {"rate_limit": {"limit": 1, "window_seconds": 60}},
    "QUOTA_EXCEEDED": {"quota": {"limit": 1, "period": "month"}},
}
USED_UP = ("RATE_LIMITED", "QUOTA_EXCEEDED", "OUT_OF_CREDITS")  # by one call before the case's own


def replies_to(calls, post, secret, project_id):
    replies, receipt = [], None
    for route, body, _ in calls:
        given = {"key": secret, "project_id": project_id}
        response = post(route, (given if route == "verify" else {"receipt": receipt}) | body)
        replies.append((response.status_code, response.json()))
        receipt = response.json().get("receipt") or receipt
    return replies


def modelled(status, body):
    """A reply without its random values, and without what the fakes say they leave out."""
    shown = {name: each for name, each in body.items() if each is not None}
    if status != 200:
        fields = [each["path"][0] for each in shown.get("details", [])] if status == 400 else []
        return {"status": status, "code": body["code"], "fields": fields}
    for name in ("rate_limit", "quota", "request_id"):
        shown.pop(name, None)
    shown |= {name: True for name in ("retry_after", "receipt") if name in shown}
    if key := shown.get("key"):
        shown["key"] = key | {"id": True, "grants": [each["scopes"] for each in key["grants"]]}
    return shown


def outcome(replies, charged):
    return [modelled(*each) for each in replies], list(charged)


def add_customer(org, customer, refusal):
    record = {"id": customer} if isinstance(customer, str) else customer
    if tier := record.get("tier"):
        org.new_tier(tier, scopes=[] if refusal == "NOT_IN_TIER" else ["app:a"])
    credits = record.get("credits") and record["credits"]["granted"]
    org.new_customer(**record | {"credits": credits})
    return record["id"]


class RealStack:
    def __init__(self, operator, clock, meddler):
        self.operator, self.clock, self.meddler = operator, clock, meddler
        self.org = operator.new_organization()
        self.backend = Guarded.of(self.org).backend

    def run(self, case):
        key, refusal = self.create_key(**case["key"]), case["key"].get("refusal")
        self.bring_about(refusal, key)
        replies = replies_to(case["calls"], self.post, key.secret, self.org.project_id)
        if refusal == "ORGANIZATION_SUSPENDED":
            self.operator.patch(f"/v1/organizations/{self.org.id}", {"status": "active"})
        limits = self.org.master.get(f"/v1/keys/{key.id}/limits")
        used = (limits[each]["limit"] - limits[each]["remaining"] for each in WIDE)
        return outcome(replies, [each - (refusal in USED_UP) for each in used])

    def create_key(self, scopes, customer=None, metadata=None, refusal=None):
        settings = WIDE | SETTINGS.get(refusal, {}) | {"metadata": metadata or {}}
        if customer:
            settings["customer_id"] = add_customer(self.org, customer, refusal)
        return app_key(self.org, grants=[{"scopes": scopes}], **settings)

    def bring_about(self, refusal, key):
        master = self.org.master
        match refusal:
            case _ if refusal in USED_UP:
                self.post("verify", {"key": key.secret})
            case "KEY_INVALID":
                master.post(f"/v1/keys/{key.id}/rotate", {"grace_seconds": 0})
            case "KEY_REVOKED":
                master.delete(f"/v1/keys/{key.id}")
            case "KEY_EXPIRED":
                self.clock.shift(timedelta(days=1))
            case "CUSTOMER_SUSPENDED":
                path = self.org.customer_path(key.record["customer_id"])
                master.patch(path, {"status": "suspended"})
            case "ORGANIZATION_SUSPENDED":
                self.org.suspend(self.operator)
            case "UNAVAILABLE":
                self.meddler.fail("batch_get_item", holding=key.id)

    def post(self, route, body):
        return self.backend.send("POST", f"/v1/{route}", body)


@pytest.fixture(scope="module")
def real(operator):
    """The outcome of each case on the real stack."""
    with (
        time_machine.travel(datetime(2030, 6, 10, 12, tzinfo=UTC), tick=False) as clock,
        pytest.MonkeyPatch.context() as monkeypatch,
    ):
        stack = RealStack(operator, clock, Meddler(monkeypatch))
        return {name: stack.run(case) for name, case in CASES.items()}


@pytest.fixture(scope="module")
def typescript(node_project):
    """The outcome of each case on the packed package's fake."""
    script = shutil.copy(node.PACKAGE / "test" / "fake-cases.js", node_project)
    results = json.loads(node.run("node", script, input=json.dumps(CASES)))
    return {name: outcome(**each) for name, each in results.items()}


@each_case
def test_the_real_stack_does_what_the_case_says(real, name):
    replies, charged = real[name]

    assert [each.get("code", "SETTLED") for each in replies] == [
        code for _, _, code in CASES[name]["calls"]
    ]
    assert charged == CASES[name]["charged"]


@each_case
def test_the_python_fake_replies_and_charges_as_the_real_stack_does(real, name):
    settings = dict(CASES[name]["key"])
    if isinstance(record := settings.get("customer"), dict):
        credits = record["credits"] and Credits(**record["credits"])
        settings["customer"] = Customer(**record | {"credits": credits})

    with FakeKeylatch() as fake, httpx.Client(verify=False, trust_env=False) as http:
        key = fake.create_key(*settings.pop("scopes"), **settings)
        replies = replies_to(
            CASES[name]["calls"],
            lambda route, body: http.post(f"{fake.URL}/v1/{route}", json=body),
            key.secret,
            "prj_test",
        )

    assert outcome(replies, (key.cost_charged, key.units_charged)) == real[name]


@each_case
def test_the_typescript_fake_replies_and_charges_as_the_real_stack_does(real, typescript, name):
    assert typescript[name] == real[name]


def test_every_refusal_that_a_fake_can_give_has_a_case():
    assert {case["key"].get("refusal") for case in CASES.values()} == {None, *testing._REFUSALS}
