"""What is left of an organization once it has been erased."""

import json
from datetime import timedelta

import pytest

from keylatch.chore import Chore, Job
from keylatch.clock import DAY, SECOND, now
from keylatch.credentials import secret as spelling
from keylatch.store import writes
from sweep.app import handler
from tests.members.person import Person
from tests.support.api import Api
from tests.support.foreign import imported_key, outcome_of_import

TABLES = ("KEYS_TABLE", "USAGE_TABLE", "EVENTS_TABLE")


def fill(org, clock):
    """Store something of every kind, on two days. Gives the credentials."""
    master, anonymous = org.master, Api(org.root.http)
    org.new_tier()
    org.new_customer(credits=9, tier="pro")
    master.put(f"/v1/projects/{org.project_id}/schemas/log", {"fields": {}})
    pinned = master.new_key(role="read_write", customer_id="acme", expires_in_days=3)
    revoked, imported = master.new_key(role="read"), imported_key(master)
    revoked.outcome()
    master.delete(f"/v1/keys/{revoked.id}")
    clock.shift(timedelta(days=1))
    pinned.post("/v1/track", {"events": [{"name": "x"}] * 3})
    master.post("/v1/verify", {"key": pinned.secret, "settle_later": True})
    for _ in range(20):
        pinned.using(spelling.mint("key", pinned.id).reveal()).outcome()
    portal = master.new_portal(org.project_id, "acme", role="read")
    portal.post("/v1/portal/keys", {"name": "own"})
    gone = Person(org, anonymous)
    gone.session().get("/v1/keys")
    org.root.delete(gone.path)
    session = Person(org, anonymous).session()
    session.get("/v1/keys")
    org.root.http.cookies.clear()
    doomed_id, doomed = org.root.new_project()
    doomed.post("/v1/track", {"name": "x"})
    org.root.delete(f"/v1/projects/{doomed_id}")
    return [org.root, master, pinned, portal, session, master.new_token(role="read"), imported]


def lasting(items):
    """Tokens, portal links, sessions and receipts are on no list, and go by their TTL."""
    return sorted(
        json.dumps(item, sort_keys=True)
        for item in items
        if not item["pk"]["S"].startswith(("token#", "portal#", "session#", "receipt#", "round#"))
        or int(item.get("ttl", {"N": "0"})["N"]) * SECOND > now() + 8 * DAY
    )


def sweep(stack, clock, runs):
    for _ in range(runs):
        clock.shift(60)
        stack.sweep()


@pytest.mark.slow
@pytest.mark.parametrize(("seconds", "runs"), [(6, 2), (0, 56)])
def test_nothing_of_it_stays_and_nothing_else_changes_however_often_the_sweep_stops(
    stack, operator, clock, stored, monkeypatch, seconds, runs
):
    kept = fill(operator.new_organization(), clock)
    clock.shift(timedelta(days=4))  # so that the next days' rounds have nothing new to note of it
    sweep(stack, clock, 1)
    before = lasting(stored(*TABLES))
    org = operator.new_organization(plan="pro")
    credentials = fill(org, clock)
    sweep(stack, clock, 0 if seconds else 1)
    monkeypatch.setattr("sweep.app.SECONDS_PER_JOB", seconds)

    org.delete(operator)
    sweep(stack, clock, runs)

    assert lasting(stored(*TABLES)) == before
    assert {each.outcome() for each in credentials} == {"KEY_INVALID", "KEY_REVOKED"}
    assert kept[1].post("/v1/query")["rows"] == [{"count": 3}]
    assert outcome_of_import(kept[1], secret=credentials[-1].secret) == "created"


def test_calls_that_were_under_way_leave_nothing_behind(
    stack, operator, org, clock, stored, meddler
):
    def deleted_and_swept():
        org.delete(operator)
        stack.sweep()

    meddler.before("batch_write_item", deleted_and_swept)
    org.master.post("/v1/track", {"name": "late"})
    sweep(stack, clock, 2)

    assert not [item for item in stored(*TABLES) if org.id in str(item) or "late" in str(item)]


def test_the_round_takes_up_an_erasure_whose_chore_was_lost(
    stack, operator, org, clock, stored, meddler
):
    org.delete(operator)
    meddler.remove(Chore, f"{Job.DELETED_ORGANIZATIONS}/{org.id}/")

    sweep(stack, clock, 2)

    assert org.id not in str(stored(*TABLES))


@pytest.mark.parametrize("job", [Job.REVOCATIONS, Job.DELETED_PROJECTS, Job.DELETED_ORGANIZATIONS])
def test_a_chore_erases_nothing_that_a_restored_table_has_brought_back(stack, org, clock, job):
    org.master.post("/v1/track", {"name": "x"})
    writes.insert(Chore.of(job, org.id, org.project_id, now()))

    for _ in range(3):
        clock.shift(60)
        assert handler({}, None) == {"failed": []}

    assert org.master.post("/v1/query")["rows"] == [{"count": 1}]
