"""What a call pays when it is refused, or the store fails, after it has begun to spend."""

import pytest

from keylatch import clock
from keylatch.caller import Caller
from keylatch.credentials import lookup, presented
from keylatch.limits.meter import Price
from keylatch.limits.spending import ONE_UNIT, Spending
from keylatch.permissions.places import Place
from keylatch.refusals import Code, Refusal
from keylatch.store.records import Fetched
from tests.doors import doors
from tests.doors.doors import SCOPE, Guarded

pytestmark = pytest.mark.usefixtures("clock")

FIVE = {"limit": 5, "period": "total"}


def customers_key(org, **fields):
    grants = [{"scopes": [SCOPE, "events:write", "events:read", "tokens:create"]}]
    return org.master.new_key(grants=grants, customer_id="acme", **fields)


def identity_of(key):
    sent = presented.in_headers({"x-api-key": [key.secret]})
    return lookup.authenticate(sent, lookup.find(sent, Fetched()), Place(None, None), clock.now())


def paid(org):
    """The customer's credits used, and the units in its usage."""
    used = org.master.get(org.customer_path())["credits"]["used"]
    return used, org.master.get(f"{org.customer_path()}/usage")["total"]


def quota_left(org, key):
    return org.master.get(f"/v1/keys/{key.id}/limits")["quota"]["remaining"]


def lost(caplog):
    lines = [each for each in caplog.records if each.message == "not counted"]
    assert all(each.counting_fault == [1] and each.cause for each in lines)
    fields = ("key_id", "project_id", "customer_id", "units")
    return [tuple(getattr(each, name, None) for name in fields) for each in lines]


@pytest.mark.parametrize(("types", "keys_quota"), [(8, 5), (9, 4)])
def test_an_event_that_breaks_its_schema_costs_the_customer_nothing(org, types, keys_quota):
    rules = {"fields": {"total": {"type": "number", "required": True}}}
    org.master.put(f"/v1/projects/{org.project_id}/schemas/t0", rules)
    org.new_customer(credits=5, quota=FIVE)
    key = customers_key(org, quota=FIVE)
    events = [{"name": "x", "type": f"t{number}"} for number in range(types)]

    assert key.outcome("POST", "/v1/track", {"events": events}) == "INVALID_REQUEST"

    assert paid(org) == (0, 0)
    assert org.master.get(org.customer_path())["limits"]["quota"]["remaining"] == 5
    assert quota_left(org, key) == keys_quota


def test_a_query_that_is_too_large_costs_the_customer_nothing(org, monkeypatch):
    org.new_customer(credits=5)
    key = customers_key(org)
    key.post("/v1/track", {"name": "x"})
    monkeypatch.setattr("keylatch.events.reading.QUERY_SECONDS", 0)

    assert key.outcome("POST", "/v1/query", {}) == "QUERY_TOO_LARGE"
    assert paid(org) == (1, 1)


def test_a_call_that_meets_a_bug_is_in_usage_as_it_was_paid_for(org, monkeypatch):
    org.new_customer(credits=5)
    monkeypatch.setattr("track.native.Accepted", None)

    assert customers_key(org).outcome("POST", "/v1/track", {"name": "x"}) == "INTERNAL"
    assert paid(org) == (1, 1)


def test_a_token_spends_its_parents_limits_only_on_events_and_at_the_guards(org):
    parent = customers_key(org, quota={"limit": 9, "period": "total"})
    token = parent.new_token(grants=[{"scopes": [SCOPE, "events:read", "events:write"]}])

    assert [token.outcome("GET", path) for path in ("/v1/whoami", "/v1/projects")] == ["OK"] * 2
    assert quota_left(org, parent) == 8

    token.post("/v1/track", {"name": "x"})
    token.post("/v1/query")
    assert doors.proxy(Guarded.of(org), token.headers).code == "VALID"
    assert quota_left(org, parent) == 5


def test_a_refusal_by_the_customer_stands_even_if_the_keys_refund_fails(org, meddler, caplog):
    org.new_customer(credits=1)
    key = customers_key(org, quota=FIVE)
    key.post("/v1/query")
    meddler.fail("update_item", "'-1'")

    assert key.outcome("POST", "/v1/query") == "OUT_OF_CREDITS"
    assert (quota_left(org, key), paid(org)) == (3, (1, 1))
    assert lost(caplog) == [(key.id, None, None, 1)]


@pytest.mark.parametrize(("failing", "status"), [("units#", 200), ("meter#cus_", 503)])
def test_units_that_are_paid_for_and_not_in_usage_are_named_in_the_log(
    org, meddler, caplog, failing, status
):
    org.new_customer(credits=1000)
    key, backend = customers_key(org), Guarded.of(org).backend
    if status == 200:
        meddler.fail("update_item", failing)
    else:
        meddler.lose_reply("update_item", failing)

    assert (
        backend.send("POST", "/v1/verify", {"key": key.secret, "cost": 700}).status_code == status
    )

    assert paid(org) == (700, 0)
    assert lost(caplog) == [(key.id, org.project_id, "acme", 700)]


@pytest.mark.parametrize(
    ("fault", "operation", "holding", "customer_paid"),
    [
        ("fail", "batch_write_item", "", True),
        ("lose_reply", "update_item", "meter#cus_", True),
        ("fail", "update_item", "meter#cus_", False),
    ],
)
def test_an_event_call_that_gets_a_503_names_each_limit_that_may_have_paid(
    org, meddler, caplog, fault, operation, holding, customer_paid
):
    org.new_customer(credits=5)
    key = customers_key(org, quota=FIVE)
    getattr(meddler, fault)(operation, holding)

    assert key.outcome("POST", "/v1/track", {"name": "x"}) == "UNAVAILABLE"
    customers = [(key.id, org.project_id, "acme", 1)] if customer_paid else []
    assert lost(caplog) == [(key.id, None, None, 1), *customers]


def test_a_customers_refund_that_fails_is_named_in_the_log(org, meddler, monkeypatch, caplog):
    org.new_customer(credits=5)
    key = customers_key(org)
    monkeypatch.setattr("keylatch.events.reading.QUERY_SECONDS", 0)
    meddler.fail("update_item", "'-1'")

    assert key.outcome("POST", "/v1/query", {}) == "QUERY_TOO_LARGE"
    assert (paid(org), lost(caplog)) == ((1, 0), [(key.id, org.project_id, "acme", 1)])


def test_a_503_of_a_customer_with_no_limits_loses_nothing(org, meddler, caplog):
    org.new_customer()
    key = customers_key(org)
    meddler.fail("batch_write_item")

    assert key.outcome("POST", "/v1/track", {"name": "x"}) == "UNAVAILABLE"
    assert lost(caplog) == []


def test_queries_that_are_too_large_still_use_up_the_customers_rate_limit(org, monkeypatch):
    org.new_customer(rate_limit={"limit": 2, "window_seconds": 60})
    key = customers_key(org)
    monkeypatch.setattr("keylatch.events.reading.QUERY_SECONDS", 0)

    outcomes = [key.outcome("POST", "/v1/query", {}) for _ in range(3)]

    assert outcomes == ["QUERY_TOO_LARGE", "QUERY_TOO_LARGE", "RATE_LIMITED"]


def test_a_refusal_at_a_guard_gives_back_what_the_key_had_spent(org):
    org.new_customer(credits=0)
    key = customers_key(org, quota=FIVE)

    answer = org.master.post("/v1/verify", {"key": key.secret})

    assert (answer["code"], answer["quota"]["remaining"]) == ("OUT_OF_CREDITS", 5)
    assert quota_left(org, key) == 5


def test_a_refusal_by_the_key_names_a_customers_limit_that_is_harder_to_wait_out(org):
    org.new_customer(credits=1)
    key = customers_key(org, rate_limit={"limit": 1, "window_seconds": 60})

    codes = [org.master.post("/v1/verify", {"key": key.secret})["code"] for _ in range(2)]

    assert codes == ["VALID", "OUT_OF_CREDITS"]


@pytest.mark.parametrize(
    ("code", "counted"),
    [(Code.ACCESS_DENIED, 1), (Code.RATE_LIMITED, 1), (Code.KEY_INVALID, 0), (None, 0)],
)
def test_a_call_that_is_given_back_is_in_usage_only_if_denied_or_limited(org, code, counted):
    spending = Spending(identity_of(customers_key(org)), 0)
    spending.spend()
    spending.refund()

    assert len(spending.calls(code and Refusal(code), None)) == counted


@pytest.mark.parametrize(("price", "counted"), [(Price(), [None]), (Price(0, 0), [])])
def test_an_admitted_call_is_in_usage_as_allowed_unless_it_was_free(org, price, counted):
    spending = Spending(identity_of(customers_key(org)), 0, price)
    spending.spend()

    assert [each.refused for each in spending.calls(Refusal(Code.NOT_FOUND), None)] == counted


@pytest.mark.parametrize(
    ("code", "left"), [(Code.ACCESS_DENIED, 5), (Code.RATE_LIMITED, 5), (Code.NOT_FOUND, 4)]
)
def test_a_request_is_finished_once_and_pays_unless_it_was_turned_away(org, code, left):
    key = customers_key(org, quota=FIVE)
    caller = Caller(identity_of(key), None, clock.now())
    caller.admit()

    caller.finish(Refusal(code)), caller.finish(Refusal(code))

    totals = org.master.get("/v1/usage", key_id=key.id)["totals"]
    assert (quota_left(org, key), totals["allowed"] + totals["denied"] + totals["limited"]) == (
        left,
        1,
    )


def test_a_key_of_two_projects_spends_its_customers_credits_in_the_one_it_names(org):
    other, _ = org.root.new_project()
    org.new_customer(credits=5)
    grants = [{"project_id": each, "scopes": [SCOPE]} for each in (other, org.project_id)]
    key = org.root.new_key(grants=grants, customer_id="acme")

    org.root.post("/v1/verify", {"key": key.secret, "project_id": org.project_id})

    assert paid(org) == (1, 1)


def bound(org, price=ONE_UNIT):
    spending = Spending(identity_of(customers_key(org)), 0, price)
    spending.bind(org.project_id, Fetched())
    return spending


@pytest.mark.parametrize(
    ("overage", "credits", "in_force"),
    [(None, 5, "refuse"), ("credits", None, "refuse"), ("credits", 5, "credits")],
)
def test_the_overage_is_refuse_unless_something_else_can_pay(org, overage, credits, in_force):
    org.new_customer(quota=FIVE, credits=credits, **{"overage": overage} if overage else {})

    assert bound(org).customer.meter(0).window(Code.QUOTA_EXCEEDED).overage == in_force


def test_a_call_of_no_units_charges_its_customer_nothing(org):
    org.new_customer(credits=5)
    spending = bound(org, Price(units=0))
    spending.spend()

    assert [each.charges for each in spending.calls(None, None)] == [[]]


def test_a_key_with_no_customer_has_none_read(org):
    assert Spending(identity_of(org.master), 0).reads(org.project_id) == []


def test_a_caller_of_a_suspended_organization_is_not_admitted(org, operator):
    caller = Caller(identity_of(org.master), None, clock.now())
    org.suspend(operator)

    with pytest.raises(Refusal) as refused:
        caller.admit()

    assert refused.value.code.status == 403


def test_a_split_that_is_in_doubt_gives_a_503_and_reads_no_meter(org, meddler):
    org.new_customer(quota=FIVE, overage="credits", credits=5)
    key = customers_key(org)
    meddler.lose_reply("update_item", "meter#cus_")
    reads = meddler.requests("get_item")

    assert key.outcome("POST", "/v1/query") == "UNAVAILABLE"
    assert not [each for each in reads if "meter#" in str(each)]
