"""A busy key's or customer's counts go to several partition keys, and still add up."""

import pytest
from botocore.exceptions import ClientError

from keylatch.store import spreading
from keylatch.store.client import client
from tests.doors import doors
from tests.doors.doors import Guarded, app_key

pytestmark = pytest.mark.usefixtures("clock")

BUSY = 3


@pytest.fixture(autouse=True)
def soon_busy(monkeypatch):
    monkeypatch.setattr(spreading, "BUSY_WRITES", BUSY)


@pytest.fixture
def call(org):
    """One call of a customer's key at the guard function."""
    org.new_customer()
    api, key = Guarded(None, org.project_id), app_key(org, customer_id="acme")

    def call(times=1):
        return {doors.http_api(api, key.headers).code for _ in range(times)}

    call.key = key
    return call


def partitions(writes, prefix):
    return [each["Key"]["pk"]["S"] for each in writes if is_count(each, prefix)]


def is_count(write, prefix):
    return write["Key"]["pk"]["S"].startswith(prefix) and "ADD" in write["UpdateExpression"]


def another_process():
    spreading._seen.clear()


@pytest.mark.parametrize("prefix", ["usage#", "units#"])
def test_a_busy_counter_spreads_and_starts_whole_again_each_hour(call, meddler, clock, prefix):
    writes = meddler.requests("update_item")
    call(BUSY + 21)
    whole, *later = partitions(writes, prefix)

    assert later[:BUSY] == [whole] * BUSY
    assert whole not in later[BUSY:]
    assert 2 < len(set(later[BUSY:])) <= spreading.PARTS

    clock.shift(3600)
    call(2)
    assert partitions(writes, prefix)[-2:] == [whole] * 2


def test_a_counter_that_rises_slowly_stays_one_item(call, meddler, clock):
    writes = meddler.requests("update_item")
    for _ in range(3):
        call(BUSY)
        clock.shift(61)

    assert len(set(partitions(writes, "usage#"))) == 1


def test_another_process_learns_from_its_first_write(call, meddler):
    call(BUSY + 1)
    another_process()
    writes = meddler.requests("update_item")

    call(2)

    first, second = partitions(writes, "usage#")
    assert second.startswith(f"{first}#")


def test_nothing_goes_to_a_part_until_the_mark_is_stored(org, call, meddler):
    meddler.fail("update_item", "SET spread_at")

    assert call(BUSY + 9) == {"VALID"}

    assert org.master.get("/v1/usage", key_id=call.key.id)["totals"]["allowed"] == BUSY + 9
    assert org.master.get(f"{org.customer_path()}/usage")["total"] == BUSY + 9


def test_every_report_adds_the_parts_up(org, call):
    call(12)
    org.master.patch(org.customer_path(), {"status": "suspended"})
    assert call(5) == {"CUSTOMER_SUSPENDED"}
    org.master.delete(f"/v1/keys/{call.key.id}")
    assert call(14) == {"KEY_REVOKED"}

    expected = {"allowed": 12, "denied": 5, "limited": 0, "failed_auth": 14}
    for asked in ({"key_id": call.key.id}, {"project_id": org.project_id}, {}):
        [own] = [
            k for k in org.root.get("/v1/usage", **asked)["keys"] if k["key_id"] == call.key.id
        ]
        assert {name: own[name] for name in expected} == expected
    usage = org.master.get(f"{org.customer_path()}/usage")
    assert (usage["total"], len(usage["series"])) == (12, 1)


def test_a_busy_key_keeps_its_last_use_and_one_entry_of_each_kind(org, call, clock):
    call(12)
    clock.shift(60)
    call()
    assert org.master.get(f"/v1/keys/{call.key.id}")["last_used_at"] == "2030-06-10T12:01:00Z"

    org.master.delete(f"/v1/keys/{call.key.id}")
    call(12)
    clock.shift(60)
    call(12)
    entries = [each["type"] for each in org.master.all("/v1/activity", key_id=call.key.id)]
    assert (entries.count("key.used"), entries.count("key.auth_failed")) == (1, 2)


def test_a_throttled_count_is_tried_four_times_and_then_logged(call, monkeypatch, caplog):
    real, tries = client().update_item, []

    def throttle(**request):
        if not is_count(request, "usage#"):
            return real(**request)
        tries.append(request)
        error = {"Code": "ThrottlingException"}
        raise ClientError({"Error": error, "ResponseMetadata": {"HTTPStatusCode": 400}}, "")

    monkeypatch.setattr(client(), "update_item", throttle)

    assert call() == {"VALID"}
    assert (len(tries), caplog.records[-1].message) == (4, "not counted")


def test_a_process_remembers_only_so_many_counters(org, monkeypatch):
    monkeypatch.setattr(spreading._seen, "_most", 2)
    for _ in range(3):
        app_key(org).get("/v1/whoami")

    assert len(spreading._seen) <= 2
