"""What one tenant's answers, and the sweep, cost among many others."""

import os
import time
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

import time_machine

from bench.rig import Rig, function_event, invoke
from bench.timing import Row, in_turn
from keylatch import clock, ids, indexing
from keylatch.chore import Chore, Job
from keylatch.clock import DAY
from keylatch.credentials import secret as spelling
from keylatch.credentials.identity import Payer
from keylatch.organizations import gateway_keys
from keylatch.organizations.organization import Organization
from keylatch.store import records, writes
from keylatch.store.client import client
from keylatch.usage import counting
from sweep import app, rounds
from tests.support import tables


@contextmanager
def _days_ago(days):
    with time_machine.travel(datetime.now(UTC) - timedelta(days=days)):
        yield


@contextmanager
def _reading():
    """Gives a list that gains each item read, or None for a read that finds nothing."""
    read = []

    def note(parsed, model, **_):
        if "Get" in model.name or model.name == "Query":
            batches = parsed.get("Responses", {}).values()
            items = [*parsed.get("Items", ()), *(item for batch in batches for item in batch)]
            read.extend(items or [parsed.get("Item")])

    client().meta.events.register("after-call.dynamodb", note)
    yield read
    client().meta.events.unregister("after-call.dynamodb", note)


def _attached(organization):
    return replace(organization, gateway_key=gateway_keys.own_key(organization.id))


def _sweep():
    """Gives the findings that it published. There is no SNS here, so they are caught before it."""
    published = []
    with patch("sweep.alerts.publish", lambda _key, finding, _hour: published.append(finding)):
        assert app.handler({}, None) == {"failed": []}
    return published


def _rig_on_its_plan():
    rig = Rig()
    writes.apply(writes.put(_attached(records.require(Organization, rig.org.id))))
    return rig


def idle_sweep():
    reads = []
    for count in (10_000, 1000):
        rig = _rig_on_its_plan()
        like, now = records.require(Organization, rig.org.id), clock.now()
        more = [
            _attached(replace(like, id=ids.new_id("org"), position=ids.new_position(now)))
            for _ in range(count - 1)
        ]
        indexed = [each for org in more for each in indexing.of_new(org.id, now)]
        rig.put("KEYS_TABLE", map(records.to_item, [*more, *indexed]))
        _sweep()
        while _is_busy():  # with the daily round
            _sweep()
        with _reading() as read:
            _sweep()
        reads.append(len(read))
    work = "A sweep with nothing to do, among 10,000 organizations"
    yield Row(work, "among 1,000", 2, [tuple(reads)], unit="reads")


def _is_busy():
    stopped = records.require(rounds.Round, gateway_keys.shared_key()).organization
    return stopped or any(any(records.owned(Chore, job, size=1)) for job in Job)


def alerts():
    for count in (10_000, 100_000):
        with _days_ago(2):
            rig = _rig_on_its_plan()
            busy, guessed = (rig.org.master.using(each) for each in rig.add_keys(count)[:2])
        writes.insert(rounds.Round(id=gateway_keys.shared_key(), began_at=clock.now()))
        if -time.time() % 3600 < 10:  # the calls must fall in one hour
            time.sleep(10)
        [key_id] = spelling.parse(guessed.secret)[1]
        for call in range(100):
            busy.get("/v1/whoami")
            if call < 20:
                guessed.using(spelling.mint("key", key_id).reveal()).outcome()

        published, runs = set(), 0
        with _reading() as read:
            while published != {"usage_spike", "auth_failures"} and runs < 20:
                published, runs = published | {each.type for each in _sweep()}, runs + 1
        keys = sum(bool(item and item["pk"]["S"].startswith("key#")) for item in read)
        work = f"Publishing a spike and failures, among {count:,} keys"
        yield Row(work, "allowed", 1, [(runs, 2)], unit="runs")
        yield Row("Key records read for that", "those two", 1, [(keys, 2)], unit="keys")


def usage():
    for others in (1000, 10_000):
        sides = [_asking_for_usage(count) for count in (others, 0)]
        for work, *pair in zip(("One key's", "A one-key project's"), *sides, strict=True):
            timed = in_turn(*pair, calls=5)
            yield Row(f"{work} usage, beside {others:,} busy keys", "alone", 1.5, timed)


def _asking_for_usage(others):
    """A key that was used on each of 90 days, and others that were on each of the last 7."""
    with _days_ago(90):
        rig = Rig()
        key = rig.org.master.new_key(role="track")
    org, now = rig.org, clock.now()
    for day in range(90):
        counting.count_call(Payer(key.id, org.id, [org.project_id]), None, None, now - day * DAY)
    models = [f"key_busy{n}" for n in range(min(others, 20))]
    for model in models:
        for day in range(7):
            counting.count_call(Payer(model, org.id, [f"prj_{model}"]), None, None, now - day * DAY)
    counted = [
        item
        for item in tables.scan(client(), os.environ["USAGE_TABLE"])
        if "key_busy" in item["sk"]["S"]
    ]
    copies = range(1, others // 20)
    rig.put(
        "USAGE_TABLE",
        (item | {"sk": {"S": f"{item['sk']['S']}-{n}"}} for item in counted for n in copies),
    )

    def asking(**query):
        event = function_event(org.root, "GET", "/v1/usage")
        event["queryStringParameters"] = {"period": "90d", **query}

        def ask():
            rig.select()
            assert key.id in invoke("UsageFunction", event)

        return ask

    return asking(key_id=key.id), asking(project_id=org.project_id)
