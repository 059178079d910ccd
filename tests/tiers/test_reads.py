"""A process remembers each customer's tier, so that it can fetch both in one batch."""

import pytest

from keylatch.customers import lookup
from keylatch.remembered import Remembered
from tests.doors.doors import app_key

pytestmark = pytest.mark.usefixtures("clock")


def batches(meddler, org, key):
    """The kinds of record in each batch that reads a customer or a tier."""
    seen = meddler.requests("batch_get_item")
    assert org.master.post("/v1/verify", {"key": key.secret})["valid"]
    found = ([kind for kind in ("customer", "tier") if f"'{kind}#" in str(each)] for each in seen)
    return [each for each in found if each]


def test_a_tier_is_no_longer_fetched_once_its_customer_has_left_it(org, meddler):
    org.new_tier()
    org.new_customer(tier="pro")
    key = app_key(org, customer_id="acme")
    batches(meddler, org, key)
    assert batches(meddler, org, key) == [["customer", "tier"]]

    org.master.patch(org.customer_path(), {"tier": None})
    batches(meddler, org, key)

    assert batches(meddler, org, key) == [["customer"]]


def test_only_so_many_customers_are_remembered(org, monkeypatch):
    org.new_tier()
    keys = [app_key(org, customer_id=org.new_customer(each, tier="pro")["id"]) for each in "abc"]
    remembered, sizes = Remembered(2), []
    monkeypatch.setattr(lookup, "_last_tier", remembered)

    for key in keys:
        org.master.post("/v1/verify", {"key": key.secret})
        sizes.append(len(remembered))

    assert sizes == [1, 2, 1]


def test_an_event_call_fetches_its_customer_along_with_its_project(org, meddler):
    org.new_customer()
    key = org.master.new_key(role="track", customer_id="acme")
    seen = meddler.requests("batch_get_item")

    key.post("/v1/track", {"name": "x"})

    assert ["'project#" in str(each) for each in seen if "'customer#" in str(each)] == [True]
