"""The calls that each function makes on a journey, held against its role in the template."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import pytest
import time_machine

from keylatch.credentials import operator as operator_key
from keylatch_cli.local import stack as local
from keylatch_cli.local import template
from tests.deploy import iam, journey, releases
from tests.support.api import Api

pytestmark = pytest.mark.slow

FUNCTIONS = list(template.functions())
READS = {"dynamodb:GetItem", "dynamodb:BatchGetItem", "dynamodb:Query"}


@dataclass
class Travelled:
    needs: dict
    references: dict
    succeeded: set  # methods and paths

    def permissions(self, function):
        return list(iam.permissions(function, self.references))

    def refused(self, function, needs):
        held = self.permissions(function)
        return [need for need in needs if not any(each.allows(need) for each in held)]

    def table(self, name):
        return iam.TABLES + self.references[name]


@pytest.fixture(scope="module")
def travelled():
    succeeded = set()

    def note(response):
        if response.is_success:
            succeeded.add(f"{response.request.method} {response.request.url.path}")

    with (
        time_machine.travel(datetime(2030, 6, 10, 12, tzinfo=UTC), tick=False) as clock,
        iam.recording() as needs,
        local.running(name="roles") as stack,
    ):
        operator = Api.of(stack.gateway).using(operator_key.create().reveal())
        operator.http.event_hooks["response"].append(note)
        journey.travel(operator, clock)
    return Travelled(needs, stack.references, succeeded)


def test_the_journey_succeeds_on_every_route_of_the_api(travelled):
    served = {function for function, _ in template.triggers("Api")}
    routes = [route for each in served for route in template.handler(each).routes if route.tag]
    patterns = [re.sub(r"<\w+>", "[^/]+", f"{route.method} {route.path}") for route in routes]
    missed = [
        pattern
        for pattern in patterns
        if not any(re.fullmatch(pattern, call) for call in travelled.succeeded)
    ]
    assert patterns
    assert missed == []


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_role_allows_every_call_that_its_function_makes(travelled, function):
    assert travelled.refused(function, travelled.needs[function]) == []


@pytest.mark.parametrize("release", releases.recorded())
def test_a_role_allows_every_call_of_an_earlier_release(travelled, release):
    """An upgrade changes a role before its function, so the old code runs under the new role."""
    for function, needs in releases.needs_of(release, travelled.references).items():
        assert travelled.refused(function, needs) == [], function


def test_the_calls_of_every_earlier_release_are_recorded():
    dumps = (Path(__file__).parents[1] / "formats").glob("format-*.json")
    earlier = {each.stem.rpartition("-")[2] for each in dumps} - {version("keylatch")}

    assert "1.0.0" in earlier
    assert earlier <= set(releases.recorded())


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_role_allows_nothing_that_its_function_never_needs(travelled, function):
    earlier = (releases.needs_of(each, travelled.references) for each in releases.recorded())
    needs = travelled.needs[function].union(*(each.get(function, ()) for each in earlier))
    idle = [each for each in travelled.permissions(function) if not any(map(each.allows, needs))]
    assert idle == []


def test_only_manage_and_sweep_can_write_to_the_keys_table_but_for_webhooks(travelled):
    writers = {
        function
        for function in FUNCTIONS
        for each in travelled.permissions(function)
        if each.action not in READS
        and each.allows(iam.Need(each.action, travelled.table("KeysTable")))
        and each.leading_keys != ("webhooks#*",)
    }
    assert writers == {"ManageFunction", "SweepFunction"}


@pytest.mark.parametrize(
    "function",
    ["TrackFunction", "QueryFunction", "SealFunction", "SendFunction", "ConsoleFunction"],
)
@pytest.mark.parametrize(
    "kind", ["key", "claim", "token", "portal", "session", "member", "operator"]
)
def test_a_function_that_judges_no_credential_cannot_read_one(travelled, function, kind):
    reads = [iam.Need(action, travelled.table("KeysTable"), (f"{kind}#x",)) for action in READS]
    assert not any(each.allows(read) for each in travelled.permissions(function) for read in reads)


@pytest.mark.parametrize("kind", ["portal", "session", "member", "operator"])
def test_the_guard_cannot_read_what_signs_a_person_in(travelled, kind):
    reads = [iam.Need(action, travelled.table("KeysTable"), (f"{kind}#x",)) for action in READS]
    held = travelled.permissions("GuardFunction")
    assert not any(each.allows(read) for each in held for read in reads)


def test_the_authorizer_cannot_reset_a_meter(travelled):
    for each in travelled.permissions("AuthorizeFunction"):
        assert not each.allows(iam.Need(each.action, travelled.table("UsageTable"), ("meter#x",)))


def test_few_functions_have_rights_beyond_the_tables_and_the_bucket(travelled):
    beyond = {
        (function, each.action.partition(":")[0])
        for function in FUNCTIONS
        for each in travelled.permissions(function)
        if not each.resource.startswith((iam.TABLES, iam.BUCKETS))
    }
    assert beyond == {
        ("SweepFunction", "apigateway"),
        ("SweepFunction", "sns"),
        ("ManageFunction", "secretsmanager"),
        ("SendFunction", "secretsmanager"),
    }


def test_only_the_sealer_writes_files_and_it_can_change_no_event(travelled):
    writers = {
        f for f in FUNCTIONS for each in travelled.permissions(f) if each.action == "s3:PutObject"
    }
    assert writers == {"SealFunction"}
    for each in travelled.permissions("SealFunction"):
        event = iam.Need(each.action, travelled.table("EventsTable"), ("prj_1#0",))
        assert each.action in READS or not each.allows(event)
