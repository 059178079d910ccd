"""When a project is sealed, how its files follow the table, and when they go."""

from dataclasses import replace
from datetime import timedelta

import pytest

from keylatch import times
from keylatch.chore import Chore, Job
from keylatch.clock import now
from keylatch.events import aggregation, reading
from keylatch.limits import slots
from keylatch.limits.leases import Pool
from keylatch.limits.plans import PLANS
from keylatch.sealed import answering, sealing, totals
from keylatch.sealed.manifest import Mark, Note
from keylatch.store import bucket, engine, records
from tests.events.calls import count, delete, track, where
from tests.sealed.sealer import any_way, assert_same, from_files, ids, old

pytestmark = pytest.mark.slow

TABLES = ("KEYS_TABLE", "USAGE_TABLE", "EVENTS_TABLE")


@pytest.fixture
def sealed(org, sealer):
    """The master key of a project with events 0 to 24 in three files."""
    track(org.master, *old(*range(25)))
    sealer.seal(org.master)
    assert [each.rows for each in sealer.files(org)] == [10, 10, 5]
    return org.master


@pytest.fixture
def items_read(stack, meddler, monkeypatch):
    """Gives how many events a query has read from the table."""
    scans, real = [], answering.Scan
    monkeypatch.setattr(answering, "Scan", lambda *given: scans.append(real(*given)) or scans[-1])

    def during(api, query=None):
        scans.clear()
        api.post("/v1/query", query)
        return sum(each.read for each in scans)

    return during


def notes_of(org):
    return list(records.owned(Note, org.project_id))


def test_a_project_whose_query_reads_many_events_is_sealed_within_six_minutes(
    stack, org, sealer, clock, monkeypatch, items_read
):
    monkeypatch.setattr(answering, "WORTH_SEALING", 5)
    sees_none = org.master.new_key(grants=[{"scopes": ["events:read"], "names": ["other"]}])

    def six_minutes_after_a_query(events):
        track(org.master, *[{"name": "e"}] * events)
        assert count(sees_none) == 0
        for _ in range(6):
            clock.shift(60)
            stack.sweep()
        return sum(each.rows for each in sealer.files(org))

    assert [six_minutes_after_a_query(5), six_minutes_after_a_query(3)] == [0, 8]
    assert (count(org.master), items_read(org.master)) == (8, 0)


def test_nothing_is_sealed_while_a_call_that_saw_no_mark_may_write(
    stack, org, sealer, meddler, monkeypatch
):
    monkeypatch.setattr(answering, "WORTH_SEALING", 0)
    track(org.master, *old(0, 1, 2))
    count(org.master)

    def marked_meanwhile():
        stack.sweep()
        sealer.run(minutes=1.99)

    meddler.before("batch_write_item", marked_meanwhile)
    track(org.master, *old(-1))
    sealer.run()

    assert ids(org.master) == [-1, 0, 1, 2]


def test_a_query_that_is_too_large_only_until_then_says_so(stack, org, sealer, monkeypatch):
    track(org.master, *old(1))
    monkeypatch.setattr(reading, "QUERY_SECONDS", 0)

    def says_to_wait(query=None):
        refusal = org.master.send("POST", "/v1/query", query).json()
        assert refusal["code"] == "QUERY_TOO_LARGE"
        return "try again" in refusal["message"]

    assert [says_to_wait(), says_to_wait({"period": "2m"})] == [True, False]
    stack.sweep()
    sealer.run(minutes=2)
    assert not says_to_wait({"to": "2021-01-01"})


def test_a_distinct_count_that_is_too_large_only_until_then_says_so(
    stack, org, sealer, monkeypatch
):
    track(org.master, *old(*range(9)))
    monkeypatch.setattr(aggregation, "MEMORY_BYTES", 1000)
    monkeypatch.setattr(answering, "WORTH_SEALING", 0)
    distinct = {"metrics": [{"fn": "count_distinct", "field": "id"}]}

    assert "try again" not in any_way(org.master, {"group_by": ["id"]}).json()["message"]
    assert "try again" in any_way(org.master, distinct).json()["message"]
    stack.sweep()
    sealer.run(minutes=2)
    assert org.master.post("/v1/query", distinct)["rows"] == [{"count_distinct": 9}]


def test_the_event_that_makes_the_longest_row_is_sealed(org, sealer):
    parent = "\x01" * 240
    track(org.master, *old(0, properties={parent: {f"{n:x}": 0 for n in range(7500)}}))
    sealer.seal(org.master)

    assert sealer.files(org)[0].weight > 20_000_000
    assert assert_same(org.master, {"metrics": [{"fn": "sum", "field": f"properties.{parent}.f"}]})


def test_a_project_that_is_not_sealed_costs_no_more_calls(org, store_calls):
    track(org.master, *old(0))
    for path, body, between in [
        ("/v1/track", {"name": "e"}, ["BatchWriteItem"]),
        ("/v1/track", old(1)[0], ["BatchWriteItem"]),
        ("/v1/query", {}, ["Query"] * 8),
    ]:
        store_calls.clear()
        org.master.post(path, body)
        assert store_calls == ["GetItem", "BatchGetItem", *between, "UpdateItem"]


def test_only_an_event_over_a_minute_old_leaves_a_note(org, sealed):
    for age, notes in [(60_000, 0), (60_001, 1)]:
        track(sealed, {"name": "e", "timestamp": times.format_time(now() - age)})
        assert len(notes_of(org)) == notes


def test_late_events_and_deletes_show_at_once_and_then_go_into_the_files(
    org, sealed, sealer, items_read
):
    untouched = sealer.files(org)[1]
    track(sealed, *old(-5, 3))
    assert delete(sealed, filters=[where("id", "in", [4, 22])]) == 2
    expected = [-5, *(n for n in range(25) if n not in (4, 22))]

    for minutes, read in [(0, 2), (2, 2), (1, 0)]:
        sealer.run(minutes)
        assert (ids(sealed), items_read(sealed)) == (expected, read)
    assert (notes_of(org), sealer.files(org)[1]) == ([], untouched)


def test_no_event_is_written_or_deleted_if_its_note_cannot_be(sealed, meddler):
    for path, body in [("/v1/track", old(-1)[0]), ("/v1/events/delete", {"all": True})]:
        meddler.fail("put_item", holding="note#")
        assert sealed.outcome("POST", path, body) == "UNAVAILABLE"

    assert ids(sealed) == list(range(25))


def test_what_is_deleted_is_gone_from_s3_within_a_quarter_of_an_hour(org, sealed, sealer):
    delete(sealed, to=old(12)[0]["timestamp"])

    sealer.run(minutes=3)
    assert sealer.ids_in_s3(org) == list(range(25))  # a query may still be reading the old files
    sealer.run(minutes=10)
    assert sealer.ids_in_s3(org) == ids(sealed) == list(range(12, 25))


def test_what_has_expired_is_in_no_answer_and_gone_from_s3_within_a_day(org, sealer, clock):
    path = f"/v1/projects/{org.project_id}"
    track(org.master, *old(0))
    org.master.patch(path, {"retention_days": 1})
    track(org.master, *old(1, 2))
    sealer.seal(org.master)
    track(org.master, *old(2))  # four minutes later, so it is kept for that much longer

    clock.shift(timedelta(days=1, minutes=-4, milliseconds=-1))
    assert ids(org.master) == [0, 1, 2]
    clock.shift(timedelta(milliseconds=1))
    assert ids(org.master) == [0, 2]
    for minutes in (1, 6 * 60 + 4, 10):
        sealer.run(minutes)
    assert sealer.ids_in_s3(org) == ids(org.master) == [0]


def test_a_project_is_erased_even_if_its_chore_was_lost(stack, org, sealed, meddler):
    meddler.remove(Chore, f"{Job.SEALING}/{org.id}/{org.project_id}")
    org.root.delete(f"/v1/projects/{org.project_id}")

    stack.sweep()

    assert bucket.listing(org.project_id) == {}


@pytest.mark.parametrize("what", ["project", "organization"])
def test_nothing_is_left_of_what_was_erased(
    stack, operator, org, sealed, sealer, clock, stored, what
):
    other = operator.new_organization()
    track(other.master, *old(0, 1, 2))
    sealer.seal(other.master)
    track(sealed, *old(-1))
    org.delete(operator) if what == "organization" else org.root.delete(
        f"/v1/projects/{org.project_id}"
    )

    sealer.run()  # before the sweep has come to it
    assert bucket.listing(org.project_id) == {}
    for _ in range(3):
        clock.shift(60)
        stack.sweep()

    assert not [
        item for item in stored(*TABLES) if org.project_id in item["pk"]["S"] + item["sk"]["S"]
    ]
    assert ids(other.master) == [0, 1, 2]


def test_the_newest_events_wait_in_the_table_until_they_are_many_or_old(
    org, sealed, sealer, items_read
):
    track(sealed, *[{"name": "e"}] * 2)
    for minutes, read in [(59, 2), (2, 0)]:
        sealer.run(minutes)
        assert items_read(sealed) == read
    track(sealed, *[{"name": "e"}] * 3)
    for minutes, read in [(3, 3), (1, 0)]:
        sealer.run(minutes)
        assert items_read(sealed) == read


def test_small_files_are_taken_into_larger_ones(org, sealer, monkeypatch):
    monkeypatch.setattr(sealing, "FULL", 10_000)
    sealer.seal(org.master)
    most = 0
    for _ in range(14):
        track(org.master, *[{"name": "e"}] * 3)
        sealer.run(minutes=4)
        most = max(most, len(sealer.files(org)))

    assert (most, sum(each.rows for each in sealer.files(org))) == (2, 42)


def test_a_file_with_very_many_changes_is_read_anew_and_split(
    org, sealed, sealer, monkeypatch, meddler
):
    monkeypatch.setattr(sealing, "MOST_OUTDATED", 14)
    track(sealed, *old(*range(-15, 0)))
    reads = meddler.requests("batch_get_item")

    sealer.run(minutes=3)

    assert "EventsTable" not in str(reads)
    assert max(each.rows for each in sealer.files(org)) == 10
    assert ids(sealed) == list(range(-15, 25))


def test_with_more_notes_than_fit_answers_are_right_and_the_sealer_works_them_off(
    org, sealed, sealer, clock, monkeypatch
):
    for module in (answering, sealing):
        monkeypatch.setattr(module, "MOST_NOTED", 2)
    for number in range(-3, 0):
        track(sealed, *old(number))
        clock.shift(1)

    for left in (1, 0):
        assert ids(sealed, any_way) == list(range(-3, 25))
        sealer.run(minutes=3)
        assert len(notes_of(org)) == left
    assert ids(sealed) == list(range(-3, 25))


def test_a_customers_few_events_come_from_the_index_and_its_many_from_the_files(
    org, sealer, monkeypatch
):
    monkeypatch.setattr(answering, "FEW_OF_A_CUSTOMER", 3)
    track(org.master, *old(0, 1, 2, customer_id="few"), *old(3, 4, 5, 6, customer_id="many"))
    sealer.seal(org.master)

    assert ids(org.master.new_key(role="read", customer_id="many")) == [3, 4, 5, 6]
    monkeypatch.delattr(engine, "run")
    assert count(org.master, filters=[where("customer_id", "eq", "few")]) == 3


def test_a_query_on_files_needs_a_slot_and_ends_with_its_time(operator, org, sealed, monkeypatch):
    operator.patch(f"/v1/organizations/{org.id}", {"plan": "free"})
    sessions = []

    def endless(session, *_):
        sessions.append(session)
        return list(
            session.rows("SELECT count(*) FROM range(1000000000000) WHERE range % 7 = 9", {})
        )

    monkeypatch.setattr(totals, "aggregate", endless)
    monkeypatch.setattr(slots, "FREE_SECONDS", 0.1)
    monkeypatch.setattr(reading, "QUERY_SECONDS", 0.5)
    in_files = {"to": "2021-01-01"}

    assert sealed.outcome("POST", "/v1/query", in_files) == "QUERY_TOO_LARGE"
    monkeypatch.setitem(PLANS, "free", replace(PLANS["free"], slots=1))
    Pool(f"slots#{org.id}", 1, 30_000, "").take(now())
    assert sealed.outcome("POST", "/v1/query", in_files) == "RATE_LIMITED"
    for session in sessions:
        with pytest.raises(TimeoutError):
            list(session.rows("SELECT 1", {}))


def test_what_is_too_large_for_the_engine_is_refused_whole(sealed, monkeypatch):
    monkeypatch.setattr(totals, "MOST_CELLS", 24)
    assert "longer interval" in from_files(sealed, {"interval": "minute"}).json()["message"]
    assert len(assert_same(sealed, {"interval": "hour"})) == 1

    hungry = "SELECT count(DISTINCT range::VARCHAR) FROM range(100000000)"
    monkeypatch.setattr(totals, "aggregate", lambda session, *_: list(session.rows(hungry, {})))
    engine.database().execute("SET memory_limit = '20MB'; SET max_temp_directory_size = '1MB'")
    assert "too many distinct values" in from_files(sealed, {}).json()["message"]


def test_athena_is_given_just_the_present_files(stack, org, sealed, sealer):
    track(sealed, *old(-1))
    sealer.run(minutes=3)

    place = {
        "Bucket": stack.references["EventsBucket"],
        "Key": f"{org.project_id}/athena/symlink.txt",
    }
    urls = bucket.client().get_object(**place)["Body"].read().decode().splitlines()
    found = engine.database().execute("SELECT id::INT FROM read_parquet($1)", [urls]).fetchall()
    assert found == [(n,) for n in range(-1, 25)]


def test_the_round_takes_up_a_project_whose_chore_was_lost(
    stack, org, sealed, sealer, clock, meddler
):
    meddler.remove(Chore, f"{Job.SEALING}/{org.id}/{org.project_id}")
    track(sealed, *old(-1))

    clock.shift(timedelta(days=1))
    stack.sweep()

    assert sum(each.rows for each in sealer.files(org)) == 26


def test_files_from_before_a_mark_was_lost_are_not_trusted(
    stack, org, sealed, sealer, meddler, monkeypatch
):
    meddler.remove(Mark, org.project_id)  # as when the Keys table is restored
    delete(sealed, filters=[where("id", "eq", 0)])
    monkeypatch.setattr(answering, "WORTH_SEALING", 0)
    count(sealed)
    stack.sweep()

    assert ids(sealed, any_way) == list(range(1, 25))
    sealer.run(minutes=2)
    assert ids(sealed) == list(range(1, 25))
