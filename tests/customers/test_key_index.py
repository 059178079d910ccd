"""Listing keys by customer, those of the first release too."""

import pytest

from keylatch import indexing
from keylatch.clock import Deadline
from keylatch.credentials import key_index
from keylatch.store.client import client
from tests.support.first_release import as_the_first_release_left

pytestmark = pytest.mark.usefixtures("clock")


def fill(org, seconds):
    return indexing.fill(org.id, indexing.KEYS, key_index.fill, Deadline(seconds))


@pytest.fixture
def own(org):
    """The ids of one customer's live and revoked keys, newest first, which lie among others."""
    pins = ["acme", "other", "acme", "acme#", "acme", "acme"]
    drafts = [{"name": "k", "role": "read", "customer_id": each} for each in pins]
    made = org.master.post("/v1/keys/batch", {"keys": drafts})["data"]
    for each in made[1:3]:
        org.master.delete(f"/v1/keys/{each['id']}")
    return [made[n]["id"] for n in (5, 4, 0)], [made[2]["id"]]


@pytest.fixture
def listing(org, monkeypatch):
    """Gives the customer's keys as `own` does, and how many keys were read for that."""
    real, read = client().query, []

    def query(**request):
        reply = real(**request)
        read.extend(each["pk"]["S"] for each in reply["Items"])
        return reply

    def ids(**asked):
        return [key["id"] for key in org.master.all("/v1/keys", customer_id="acme", **asked)]

    def listing():
        read.clear()
        return (ids(limit=2), ids(status="revoked")), len(set(read))

    monkeypatch.setattr(client(), "query", query)
    return listing


def test_only_the_customers_keys_are_read(own, listing):
    assert listing() == (own, 4)


@pytest.mark.parametrize(("seconds", "runs"), [(10, 1), (0, 9)])
def test_older_keys_are_found_the_slow_way_until_the_index_is_whole(
    org, own, listing, clock, seconds, runs
):
    as_the_first_release_left(org)
    for wait in (119, 1):  # while the earlier release may still be writing
        assert not fill(org, 10)
        clock.shift(wait)

    for run in range(1, runs + 1):
        assert listing() == (own, 8)
        assert fill(org, seconds) == (run == runs)

    assert listing() == (own, 4)
    assert fill(org, 0)


def test_filling_changes_no_record_and_undoes_no_revocation(
    org, own, listing, clock, meddler, stored
):
    as_the_first_release_left(org)
    fill(org, 10)
    clock.shift(120)
    (newest, *live), revoked = own

    def versions():
        return {
            i["pk"]["S"]: i["version"] for i in stored("KEYS_TABLE") if i["pk"]["S"][4:] in live
        }

    before = versions()
    meddler.before(
        "update_item", lambda: org.master.delete(f"/v1/keys/{newest}"), holding="sublist"
    )

    assert fill(org, 10)
    assert listing() == ((live, [newest, *revoked]), 4)
    assert versions() == before


def test_a_run_that_another_has_overtaken_does_not_fail(org, meddler):
    as_the_first_release_left(org)
    meddler.before("put_item", lambda: fill(org, 0), holding="indexing#")

    assert not fill(org, 0)


def test_while_dynamodb_builds_the_index_the_answer_is_still_whole(org, own, meddler):
    meddler.fail("query", holding="sublisting", code="ValidationException")

    assert [key["id"] for key in org.master.all("/v1/keys", customer_id="acme")] == own[0]


def test_any_other_fault_of_the_index_is_a_503(org, own, meddler):
    meddler.fail("query", holding="sublisting")

    assert org.master.outcome("GET", "/v1/keys?customer_id=acme") == "UNAVAILABLE"


def test_a_list_of_all_keys_does_not_ask_after_the_index(org, meddler):
    reads = meddler.requests("get_item")

    org.master.get("/v1/keys")

    assert "indexing#" not in str(reads)


def test_only_a_pinned_key_is_in_the_index(org, stored):
    org.master.new_key(role="read")
    pinned = org.master.new_key(role="read", customer_id="acme")

    indexed = [
        each for each in stored("KEYS_TABLE") if org.id in each.get("sublist", {}).get("S", "")
    ]

    assert [each["pk"]["S"] for each in indexed] == [f"key#{pinned.id}"]
