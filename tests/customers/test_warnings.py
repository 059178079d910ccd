"""Activity entries that say a customer is about to run out, or has."""

from datetime import timedelta

import pytest

from tests.settlement.shop import Shop, monthly

pytestmark = pytest.mark.usefixtures("clock")


def warnings(org):
    entries = org.master.all("/v1/activity", type="customer", period="90d")[::-1]
    return [each for each in entries if each["type"].endswith(("_low", "_used_up"))]


def given(org):
    return [(each["type"].partition(".")[2], each["details"]["used"]) for each in warnings(org)]


def spend(shop, *amounts):
    return [shop.verify(each)["code"] for each in amounts]


def test_a_warning_names_the_customer_and_gives_the_figures(org):
    org.new_tier(quota=monthly(10), low_credits=2)
    shop = Shop(org, name="Acme", tier="pro", credits=10, billing_day=20)

    spend(shop, 8)

    who = {"customer_id": "acme", "name": "Acme", "used": 8, "remaining": 2}
    quota = {"limit": 10, "period": "month", "resets_at": "2030-06-20T00:00:00Z"}
    assert [(each["type"], each["project_id"], each["details"]) for each in warnings(org)] == [
        ("customer.quota_low", org.project_id, who | quota),
        ("customer.credits_low", org.project_id, who | {"granted": 10, "low_credits": 2}),
    ]


@pytest.mark.parametrize(
    ("rules", "amounts", "expected"),
    [
        ({"quota": monthly(10)}, [7, 1, 1, 1, 1], [("quota_low", 8), ("quota_used_up", 10)]),
        ({"quota": monthly(11)}, [8, 1], [("quota_low", 9)]),
        ({"quota": monthly(10)}, [7, 4, 0], []),
        ({"quota": monthly(1)}, [1], [("quota_low", 1), ("quota_used_up", 1)]),
        (
            {"quota": monthly(10), "overage": "allow"},
            [12, 1],
            [("quota_low", 12), ("quota_used_up", 12)],
        ),
        (
            {"credits": 10, "low_credits": 3},
            [6, 1, 2, 1, 1],
            [("credits_low", 7), ("credits_used_up", 10)],
        ),
        ({"credits": 10}, [9, 1], [("credits_used_up", 10)]),
        ({"credits": 2, "low_credits": 0}, [2], [("credits_low", 2), ("credits_used_up", 2)]),
        ({"credits": 3, "low_credits": 3}, [1], []),
        (
            {"quota": monthly(5), "overage": "credits", "credits": 4, "low_credits": 2},
            [4, 3, 2],
            [("quota_low", 4), ("quota_used_up", 5), ("credits_low", 2), ("credits_used_up", 4)],
        ),
        ({"rate_limit": {"limit": 1, "window_seconds": 60}}, [1], []),
    ],
)
def test_only_the_call_that_crosses_a_threshold_warns(org, rules, amounts, expected):
    spend(Shop(org, **rules), *amounts)

    assert given(org) == expected


def test_a_keys_own_quota_gives_no_warning(org):
    shop = Shop(org, key={"quota": monthly(100)})
    spend(shop, 75), shop.edit(quota=monthly(100))

    shop.settle(shop.receipt(1), 30)

    assert (shop.keys_quota, given(org)) == (105, [])


def test_a_quota_warns_once_for_each_period_and_limit(org, clock):
    shop = Shop(org, quota=monthly(10))
    shop.settle(shop.receipt(8), 0)
    spend(shop, 9)
    shop.edit(quota=monthly(20)), spend(shop, 7)
    clock.shift(timedelta(days=30)), spend(shop, 17)

    assert given(org) == [("quota_low", 8), ("quota_low", 16), ("quota_low", 17)]


def test_the_record_of_a_warning_outlasts_its_period(org, clock, stored):
    spend(Shop(org, quota=monthly(10)), 8)

    [kept] = [
        each for each in stored("USAGE_TABLE") if each["pk"]["S"] == f"warned#{org.project_id}"
    ]
    clock.move_to(int(kept["ttl"]["N"]))

    assert org.master.get(org.customer_path())["limits"]["quota"]["used"] == 0


def test_credits_warn_once_for_each_top_up(org):
    shop = Shop(org, credits=5)
    shop.settle(shop.receipt(5), 0), spend(shop, 5)
    org.top_up(2), spend(shop, 2)
    shop.edit(credits=None), org.top_up(5), spend(shop, 5)

    assert given(org) == [("credits_used_up", each) for each in (5, 7, 5)]


def test_each_customer_is_warned_by_itself(org):
    for name in ("a", "b"):
        org.new_customer(name, credits=1)
        org.master.new_key(role="read", customer_id=name).post("/v1/query")

    assert [each["details"]["customer_id"] for each in warnings(org)] == ["a", "b"]


def test_a_settlement_that_crosses_warns_and_its_repeat_does_not(org):
    shop = Shop(org, quota=monthly(10), credits=11)
    receipt = shop.receipt(1)

    shop.settle(receipt, 12), shop.settle(receipt, 12)

    assert given(org) == [("quota_low", 12), ("quota_used_up", 12), ("credits_used_up", 12)]
    assert {each["details"]["remaining"] for each in warnings(org)} == {0}


def test_a_settlement_into_a_period_that_has_ended_does_not_warn(org, clock):
    shop = Shop(org, quota={"limit": 10, "period": "day"})
    receipt = shop.receipt(1)
    clock.shift(timedelta(hours=13))

    assert (shop.settle(receipt, 10)["complete"], given(org)) == (True, [])


def test_a_call_whose_units_are_given_back_does_not_warn(org, meddler):
    shop = Shop(org, credits=1)
    meddler.fail("put_item", "receipt#")
    reader = org.master.new_key(role="read", customer_id="acme")
    org.master.post("/v1/track", {"name": "e", "customer_id": "acme"})

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("keylatch.bounds.QUERY_ROWS", 0)
        late = reader.outcome("POST", "/v1/query", {"group_by": ["name"]})
    asked = {"key": shop.key.secret, "settle_later": True}

    assert (late, shop.backend.outcome("POST", "/v1/verify", asked)) == (
        "QUERY_TOO_LARGE",
        "UNAVAILABLE",
    )
    assert given(org) == []


def test_a_fault_loses_that_warning_alone_and_changes_no_verdict(org, meddler, caplog):
    shop = Shop(org, quota=monthly(1))
    meddler.fail("transact_write_items", "quota_low")

    assert spend(shop, 1) == ["VALID"]
    assert (given(org), "not warned" in caplog.messages) == ([("quota_used_up", 1)], True)


def test_a_call_that_crosses_nothing_writes_no_more(org, store_calls):
    shop = Shop(org, quota=monthly(10), credits=100)
    spend(shop, 8)

    store_calls.clear(), spend(shop, 1)

    assert not {"TransactWriteItems", "PutItem"} & set(store_calls)
