"""What is checked, spent and counted first."""

import pytest

from keylatch import toll
from keylatch.caller import Caller
from keylatch.credentials import hashing, keys
from keylatch.credentials.identity import Identity
from keylatch.credentials.secret import Secret
from keylatch.refusals import Code, Refusal

pytestmark = pytest.mark.usefixtures("clock")

ONE_CALL = {"quota": {"limit": 1, "period": "total"}}


@pytest.mark.parametrize(
    "call",
    [
        ("POST", "/v1/keys", {"name": "k", "role": "read", "kind": "client"}),
        ("GET", "/v1/keys"),
        ("PATCH", "/v1/keys/{}", {"name": "other"}),
        ("POST", "/v1/tokens", {"role": "read"}),
    ],
    ids=lambda call: f"{call[0]} {call[1]}",
)
def test_a_call_past_its_limit_hashes_and_lists_nothing_and_stores_only_its_refusal(
    org, store_calls, hashes, meddler, call
):
    key, (method, path, *body) = org.master.new_key(role="admin", **ONE_CALL), call
    key.get("/v1/whoami")
    store_calls.clear()
    puts = meddler.requests("put_item")

    assert key.outcome(method, path.format(key.id), *body) == "QUOTA_EXCEEDED"
    assert not hashes
    assert {"Query", "TransactWriteItems"}.isdisjoint(store_calls)
    assert [each["Item"]["pk"]["S"][:8] for each in puts] == ["refusal#"]


def test_a_backend_past_its_limit_spends_nothing_of_the_key_that_it_asks_about(org):
    backend, key = (org.master.new_key(role=role, **ONE_CALL) for role in ("admin", "read"))
    backend.get("/v1/whoami")

    assert backend.outcome("POST", "/v1/verify", {"key": key.secret}) == "QUOTA_EXCEEDED"
    assert key.outcome() == "OK"


@pytest.mark.parametrize("path", ["/v1/keys", "/v1/organizations"])
def test_a_caller_who_may_not_use_a_route_is_denied_before_its_input_is_read(org, path):
    assert org.master.new_key(role="read").outcome("POST", path, {"no": 1}) == "ACCESS_DENIED"


def test_bad_input_is_neither_spent_nor_counted(org):
    key = org.master.new_key(role="read", **ONE_CALL)

    assert key.outcome("POST", "/v1/query", {"no": 1}) == "INVALID_REQUEST"
    assert org.master.get("/v1/usage", key_id=key.id)["keys"] == []
    assert key.outcome() == "OK"


def test_a_first_use_is_on_record_with_its_address(org):
    key = org.master.new_key(role="read")
    key.get("/v1/whoami")
    [used] = org.master.all("/v1/activity", key_id=key.id, type="key.used")
    assert used["ip"] == "127.0.0.1"


def test_a_refusal_stands_without_its_headers_if_the_meter_cannot_be_read(org, meddler):
    key = org.master.new_key(role="read", rate_limit={"limit": 1, "window_seconds": 10})
    meddler.fail("get_item", holding="meter#")

    response = key.send("POST", "/v1/track", {"name": "x"})
    assert (response.status_code, "ratelimit-limit" in response.headers) == (403, False)


def test_after_a_store_fault_the_store_is_asked_nothing_more(org, meddler, store_calls):
    key = org.master.new_key(role="track", **ONE_CALL)
    meddler.fail("batch_write_item")
    store_calls.clear()

    assert key.outcome("POST", "/v1/track", {"name": "x"}) == "UNAVAILABLE"
    assert store_calls.count("UpdateItem") == 1  # the spend, before the fault


def test_the_operator_has_no_plan_to_look_up(operator, store_calls):
    assert operator.outcome("GET", "/v1/keys") == "ACCESS_DENIED"
    assert store_calls == ["BatchGetItem"]  # the authorizer's


@pytest.mark.parametrize(("types", "schemas_read"), [(8, 8), (9, 0)])
def test_past_its_limit_a_track_call_has_few_schemas_read(org, meddler, types, schemas_read):
    key = org.master.new_key(role="track", **ONE_CALL)
    key.get("/v1/whoami")
    reads = meddler.requests("batch_get_item")

    events = [{"name": "x", "type": f"t{n}"} for n in range(types)]
    assert key.outcome("POST", "/v1/track", {"events": events}) == "QUOTA_EXCEEDED"
    assert str(reads).count("schema#") == schemas_read


def test_many_types_are_still_held_to_their_schemas_and_their_customer(org):
    schema = {"fields": {"total": {"type": "number", "required": True}}}
    org.master.put(f"/v1/projects/{org.project_id}/schemas/t20", schema)
    org.new_customer(credits=1)
    key = org.master.new_key(role="track", customer_id="acme")

    def track(types):
        events = [{"name": "x", "type": f"t{n}"} for n in range(types)]
        return key.outcome("POST", "/v1/track", {"events": events})

    assert [track(21), track(20), track(20)] == ["INVALID_REQUEST", "OK", "OUT_OF_CREDITS"]


def test_the_projects_of_one_call_are_read_together(org, store_calls):
    projects = [org.root.new_project()[0] for _ in range(3)]
    org.root.post("/v1/track", {"name": "x", "project_id": org.project_id})
    store_calls.clear()

    org.root.post("/track", [{"name": "x", "websiteId": each} for each in projects])

    assert store_calls == ["GetItem", "BatchGetItem", "BatchWriteItem", "UpdateItem"]


def test_a_customer_cannot_be_bound_once_its_caller_has_paid(org):
    org.new_customer()
    caller = Caller(Identity(id="key_1", kind="key", organization_id=org.id), None, 0)
    caller.admit()

    with pytest.raises(RuntimeError):
        caller.spending.bind(org.project_id, caller.fetched)


def test_checking_a_slow_hash_is_paid_for_and_nothing_is_after_the_request():
    stored, paid = hashing.slow_hash(Secret("a")), []
    with toll.paid_by(lambda: paid.append(1)):
        assert hashing.password_matches(Secret("a"), stored)
    toll.pay()

    assert paid == [1]


def test_other_threads_are_few_and_paid_for_before_they_start():
    paid = []

    with toll.paid_by(lambda: paid.append(1)), toll.workers(2) as pool:
        assert (paid, pool._max_workers) == ([1], 2)


@pytest.mark.parametrize(
    ("code", "left"),
    [("KEY_INVALID", 1), ("ACCESS_DENIED", 1), ("RATE_LIMITED", 1), ("NOT_FOUND", 0)],
)
def test_a_call_that_is_turned_away_after_it_paid_gets_its_unit_back(org, monkeypatch, code, left):
    def refuse(*_):
        toll.pay()
        raise Refusal(Code[code])

    key = org.master.new_key(role="admin", **ONE_CALL)
    monkeypatch.setattr(keys, "list_page", refuse)

    assert key.outcome("GET", "/v1/keys") == code
    assert org.master.get(f"/v1/keys/{key.id}/limits")["quota"]["remaining"] == left


def test_a_call_that_only_reads_one_record_pays_too_and_reads_its_meter_no_more(org, meddler):
    key = org.master.new_key(role="admin", **ONE_CALL)
    reads = meddler.requests("get_item")

    assert key.outcome() == "OK"
    assert "meter#" not in str(reads)
    assert key.outcome() == "QUOTA_EXCEEDED"


def test_an_event_call_reads_no_project_but_its_own(org, meddler):
    other_id, _ = org.root.new_project()
    held = [{"project_id": each, "scopes": ["events:write"]} for each in (org.project_id, other_id)]
    key = org.root.new_key(grants=held)
    reads = meddler.requests("get_item"), meddler.requests("batch_get_item")

    key.post("/v1/track", {"name": "x", "project_id": org.project_id})

    assert other_id not in str(reads)


@pytest.mark.parametrize(("jobs", "pools"), [(1, []), (2, [8])])
def test_only_several_jobs_get_threads(monkeypatch, jobs, pools):
    started, real = [], toll.workers
    monkeypatch.setattr(toll, "workers", lambda count: started.append(count) or real(count))

    assert (toll.side_by_side([int] * jobs), started) == ([0] * jobs, pools)
