"""Each function's sample event in events/ does its job on the demo."""

import json

import pytest

from keylatch_cli import sam_local
from keylatch_cli.local import demo, template
from tests.support.processes import ROOT

SAMPLES = ROOT / "events"
FUNCTIONS = {each["Handler"].split(".")[0]: name for name, each in template.functions().items()}


@pytest.fixture(scope="module")
def invoke(stack):
    seeded = demo.ensure()

    def run(name):
        event = sam_local.fill_in(SAMPLES / f"{name}.json", seeded)
        return template.handler(FUNCTIONS[name])(event, None)

    return run


def body_of(reply, status=200):
    assert reply["statusCode"] == status, reply["body"]
    return json.loads(reply["body"])


def test_each_function_has_one_sample():
    assert {path.stem for path in SAMPLES.iterdir()} == FUNCTIONS.keys()


def test_authorize_allows_the_key_and_names_a_gateway_key(invoke):
    verdict = invoke("authorize")
    assert [each["Effect"] for each in verdict["policyDocument"]["Statement"]] == ["Allow"]
    assert len(verdict["usageIdentifierKey"]) == 64


def test_manage_makes_a_pinned_key(invoke):
    key = body_of(invoke("manage"), 201)
    assert (key["customer_id"], key["secret"][:3]) == ("acme", "kl_")


def test_query_counts_the_event_that_track_stored(invoke):
    def purchases():
        rows = body_of(invoke("query"))["rows"]
        return next(row["count"] for row in rows if row["name"] == "purchase")

    before = purchases()
    assert body_of(invoke("track")) == {"accepted": 1}
    assert purchases() == before + 1


def test_usage_lists_the_making_of_the_project(invoke):
    assert [entry["type"] for entry in body_of(invoke("usage"))["data"]] == ["project.created"]


def test_verify_finds_the_key_valid(invoke):
    assert body_of(invoke("verify"))["code"] == "VALID"


def test_guard_allows_the_key(invoke):
    assert invoke("guard")["context"]["scopes"] == "*"


def test_console_reports_health(invoke):
    assert body_of(invoke("console")) == {"status": "ok"}


@pytest.mark.parametrize("name", ["sweep", "seal", "send"])
def test_a_scheduled_function_finishes_every_job(invoke, name):
    assert invoke(name) == {"failed": []}
