"""GET /v1/refusals."""

import uuid
from collections import Counter
from datetime import timedelta
from unittest.mock import patch

import pytest

from keylatch import clock as time
from keylatch.credentials import secret as spelling
from keylatch.credentials.identity import Payer
from keylatch.credentials.key import Key
from keylatch.limits import plans, slots
from keylatch.limits.leases import Pool
from keylatch.limits.windows import RateLimit
from keylatch.refusals import Code, Refusal
from keylatch.store import spreading
from keylatch.usage import counting
from tests.doors import doors
from tests.doors.doors import DOORS, IP, SCOPE, Guarded, app_key

pytestmark = pytest.mark.usefixtures("clock")

ONCE = {"limit": 1, "period": "day"}
ONE_A_MINUTE = {"limit": 1, "window_seconds": 60}


def refusals(api, **asked):
    return api.all("/v1/refusals", **asked)


def of(org, key, *fields):
    return [tuple(each[name] for name in fields) for each in refusals(org.root, key_id=key.id)]


def verify(org, key, **fields):
    return org.master.post("/v1/verify", {"key": key.secret, **fields})


def test_a_refusal_is_found_by_its_request_its_key_and_its_customer(org):
    org.new_customer(quota=ONCE)
    key = app_key(org, customer_id="acme")
    verify(org, key)

    verdict = verify(org, key, scope=SCOPE, ip=IP)

    expected = {
        "time": "2030-06-10T12:00:00Z",
        "request_id": verdict["request_id"],
        "code": "QUOTA_EXCEEDED",
        "key_id": key.id,
        "customer_id": "acme",
        "project_id": org.project_id,
        "scope": SCOPE,
        "ip": IP,
        "limit_of": "customer",
    }
    assert refusals(org.master, request_id=verdict["request_id"]) == [expected]
    assert refusals(org.master, key_id=key.id) == [expected]
    assert refusals(org.master, customer_id="acme", project_id=org.project_id) == [expected]


@pytest.mark.parametrize("door", DOORS)
def test_every_guard_logs_what_it_counts(org, door):
    api, key = Guarded.of(org), app_key(org, customer_id="acme", rate_limit=ONE_A_MINUTE)
    lacking = org.master.new_key(role="read")
    for each in (key, key, lacking):
        door(api, each.headers)
    org.master.delete(f"/v1/keys/{key.id}")
    (
        door(api, key.headers),
        door(api, {"x-api-key": spelling.mint("key", "key_" + "0" * 24).reveal()}),
    )

    fields = "code", "customer_id", "limit_of", "project_id", "scope", "ip"
    asked = org.project_id, SCOPE, IP
    assert of(org, key, *fields) + of(org, lacking, *fields) == [
        ("KEY_REVOKED", "acme", None, *asked),
        ("RATE_LIMITED", "acme", "key", *asked),
        ("ACCESS_DENIED", None, None, *asked),
    ]
    assert all(request_id for (request_id,) in of(org, key, "request_id"))
    assert of(org, api.backend) == []


def test_a_proxy_is_told_the_request_id_in_a_header_too(org):
    reply = Guarded.of(org).forward(org.master.new_key(role="read").headers)

    assert len(refusals(org.root, request_id=reply.headers["keylatch-request-id"])) == 1


def test_a_limit_on_a_projects_own_route_names_the_project_and_the_scope(org):
    key = org.root.new_key(role="admin", quota=ONCE)

    outcomes = [key.outcome("PATCH", f"/v1/projects/{org.project_id}", {}) for _ in range(2)]

    assert outcomes == ["OK", "QUOTA_EXCEEDED"]
    assert of(org, key, "project_id", "scope") == [(org.project_id, "*")]


def test_a_403_names_every_scope_that_would_have_done(org):
    message = app_key(org).send("GET", org.customer_path()).json()["message"]

    assert "customers:manage or keys:read or usage:read" in message


def test_usage_read_is_enough_even_for_a_key_whose_record_is_gone(org, meddler):
    reader = org.master.new_key(grants=[{"scopes": ["usage:read"]}])
    fresh, gone = app_key(org), app_key(org)
    for _ in range(2):
        verify(org, gone, scope="app:other")
    meddler.remove(Key, gone.id)

    first = reader.get("/v1/refusals", key_id=gone.id, limit=1)
    beyond = {"key_id": gone.id, "cursor": first["next_cursor"], "to": "2030-01-01"}

    assert (len(first["data"]), refusals(reader, key_id=fresh.id)) == (1, [])
    assert reader.get("/v1/refusals", **beyond)["data"] == []


def test_a_proxys_own_refusals_are_under_its_own_key(org):
    api, other_id = Guarded.of(org, quota=ONCE), org.root.new_project()[0]
    key = app_key(org)
    replies = [each.forward(key.headers) for each in (api, api, Guarded(api.backend, other_id))]
    org.master.delete(f"/v1/keys/{api.backend.id}")
    replies.append(api.forward(key.headers))

    ids = [each.json()["request_id"] for each in replies[1:]]
    assert of(org, api.backend, "request_id", "code", "project_id", "scope")[::-1] == [
        (ids[0], "QUOTA_EXCEEDED", org.project_id, "keys:verify"),
        (ids[1], "ACCESS_DENIED", other_id, "keys:verify"),
        (ids[2], "KEY_REVOKED", org.project_id, "keys:verify"),
    ]


def test_on_keylatchs_own_routes_the_reply_has_the_logged_request_id(org):
    other_id, _ = org.root.new_project()
    grants = [
        {"project_id": each, "scopes": ["events:write"]} for each in (org.project_id, other_id)
    ]
    key, event = org.root.new_key(grants=grants, quota=ONCE), {"name": "e", "project_id": other_id}
    key.post("/v1/track", event)
    replies = [
        key.send("POST", "/v1/track", event),
        key.send("POST", "/v1/query"),
        key.send("GET", org.customer_path()),
        key.send("GET", "/v1/projects"),
        key.send("POST", org.tier_path()),
    ]
    org.root.patch(f"/v1/keys/{key.id}", {"enabled": False})
    replies += [key.send("POST", "/v1/track"), key.send("GET", "/v1/whoami")]

    found = [refusals(org.root, request_id=each.json()["request_id"]) for each in replies]

    assert {each["ip"] for [each] in found} == {"127.0.0.1"}
    assert [(each["code"], each["project_id"], each["scope"]) for [each] in found] == [
        ("QUOTA_EXCEEDED", other_id, "events:write"),
        ("ACCESS_DENIED", None, "events:read"),
        ("ACCESS_DENIED", org.project_id, "customers:manage"),
        ("ACCESS_DENIED", None, "events:read"),
        ("ACCESS_DENIED", org.project_id, "*"),
        ("KEY_DISABLED", None, "events:write"),
        ("KEY_DISABLED", None, None),
    ]


def test_a_guard_logs_the_project_that_it_was_asked_about(org):
    key = org.root.new_key(role="read", enabled=False)

    verify(org, key, project_id=org.project_id)

    assert of(org, key, "code", "project_id") == [("KEY_DISABLED", org.project_id)]


def test_the_scope_is_the_first_that_was_refused(org):
    org.new_tier(scopes=["app:a"]), org.new_customer(tier="pro")
    key = org.master.new_key(grants=[{"scopes": ["app:a", "app:b", "app:c"]}], customer_id="acme")
    other_id, _ = org.root.new_project()
    here, there = ({"project_id": each} for each in (org.project_id, other_id))
    maker = org.root.new_key(grants=[each | {"scopes": ["keys:manage"]} for each in (here, there)])

    verify(org, key, scopes=["app:a", "app:x", "app:y"])
    verify(org, key, scopes=["app:a", "app:b", "app:c"])
    maker.send("POST", "/v1/keys", {"name": "k", "role": "read", **there})

    assert of(org, key, "code", "scope") == [("NOT_IN_TIER", "app:b"), ("ACCESS_DENIED", "app:x")]
    assert of(org, maker, "scope", "project_id") == [("events:read", other_id)]


@pytest.mark.parametrize(
    ("own", "customers", "expected"),
    [
        ({"quota": ONCE}, {"quota": ONCE}, ("QUOTA_EXCEEDED", "key")),
        ({"rate_limit": ONE_A_MINUTE}, {"quota": ONCE}, ("QUOTA_EXCEEDED", "customer")),
        ({"quota": ONCE}, {"rate_limit": ONE_A_MINUTE}, ("QUOTA_EXCEEDED", "key")),
        ({}, {"rate_limit": ONE_A_MINUTE}, ("RATE_LIMITED", "customer")),
        ({"quota": ONCE}, {"credits": 1}, ("OUT_OF_CREDITS", "customer")),
    ],
)
def test_limit_of_says_whose_limit_gave_the_code(org, own, customers, expected):
    org.new_customer(**customers)
    key = app_key(org, customer_id="acme", **own)

    verify(org, key), verify(org, key)

    assert of(org, key, "code", "limit_of") == [expected]


def test_the_management_token_and_slot_limits_are_the_plans(operator):
    org, none = operator.new_organization(plan="free"), RateLimit(0, 60)
    key, free = org.master.new_key(role="admin"), plans.PLANS["free"]

    with patch.dict(vars(free), management=none):
        key.send("GET", "/v1/keys")
    with patch.object(plans.Plan, "minting", none):
        assert key.outcome("POST", "/v1/tokens", {"role": "read"}) == "RATE_LIMITED"
    full = patch.object(Pool, "take", side_effect=Refusal(Code.RATE_LIMITED))
    org.master.post("/v1/track", {"name": "e"})
    with full, patch.object(slots, "FREE_SECONDS", 0):
        assert key.outcome("POST", "/v1/query") == "RATE_LIMITED"

    assert of(org, key, "code", "limit_of") == [("RATE_LIMITED", "plan")] * 3


def test_a_tokens_refusals_are_under_its_parent_and_its_own_customer(org, clock):
    token = org.root.new_token(role="read", project_id=org.project_id, customer_id="acme")
    token.send("POST", "/v1/track")
    clock.shift(timedelta(hours=1, seconds=1))
    token.send("GET", "/v1/whoami")

    listed = refusals(org.root, customer_id="acme", project_id=org.project_id)

    assert [(each["code"], each["key_id"]) for each in listed] == [
        ("KEY_EXPIRED", org.root.id),
        ("ACCESS_DENIED", org.root.id),
    ]
    assert refusals(org.root, key_id=org.root.id) == listed


def test_a_customer_of_the_same_id_in_another_project_is_somebody_else(org):
    other_id, _ = org.root.new_project()
    own = app_key(org, customer_id="acme")
    anywhere = org.root.new_key(role="read", customer_id="acme")
    for key in (own, anywhere):
        org.root.post("/v1/verify", {"key": key.secret, "project_id": other_id, "scope": SCOPE})

    found = [
        [each["key_id"] for each in refusals(org.root, customer_id="acme", project_id=project_id)]
        for project_id in (org.project_id, other_id)
    ]

    assert found == [[own.id], [anywhere.id]]


def test_only_who_may_see_a_keys_usage_sees_its_refusals(operator, org):
    other_id, other = org.root.new_project()
    stranger, fresh = operator.new_organization().root, app_key(org)
    wide = org.root.new_key(role="read", customer_id="acme")
    verdict = verify(org, wide, scope=SCOPE, project_id=org.project_id)
    by_request = {"request_id": verdict["request_id"]}
    by_customer = {"customer_id": "acme", "project_id": org.project_id}

    def outcome(api, **asked):
        return api.outcome("GET", "/v1/refusals", params=asked)

    assert len(refusals(org.root, **by_request) + refusals(org.root, **by_customer)) == 2
    assert [refusals(each, **by_request) for each in (org.master, other, stranger)] == [[]] * 3
    assert refusals(org.master, **by_customer) == refusals(org.master, key_id=fresh.id) == []
    assert {outcome(each, key_id=wide.id) for each in (org.master, stranger)} == {"NOT_FOUND"}
    assert [outcome(each, **by_customer) for each in (other, stranger)] == [
        "ACCESS_DENIED",
        "NOT_FOUND",
    ]
    org.root.delete(f"/v1/projects/{other_id}")
    assert outcome(other, **by_request) == outcome(other, key_id=wide.id) == "ACCESS_DENIED"


@pytest.mark.parametrize(
    "names",
    [
        "",
        "customer_id",
        "project_id",
        "request_id key_id",
        "request_id project_id",
        "key_id project_id",
        "key_id customer_id project_id",
    ],
)
def test_exactly_one_subject_must_be_given(org, names):
    reply = org.root.send("GET", "/v1/refusals", params=dict.fromkeys(names.split(), "x"))

    assert (reply.status_code, "exactly one" in reply.json()["message"]) == (400, True)


def test_equal_request_ids_replace_nothing_and_stay_in_their_organizations(operator, org):
    orgs = [org, org, org, operator.new_organization()]
    keys = [each.master.new_key(role="read") for each in orgs]
    for each, key in zip(orgs, keys, strict=True):
        doors.http_api(Guarded(None, each.project_id), key.headers)

    found = [refusals(each.root, request_id="r1", limit=2) for each in orgs[2:]]

    assert [[each["key_id"] for each in own] for own in found] == [
        [key.id for key in keys[2::-1]],
        [keys[3].id],
    ]


def test_entries_are_kept_30_days_and_only_a_request_id_looks_back_past_seven(org, clock):
    key = app_key(org, customer_id="acme")
    request_id = verify(org, key, scope="app:other")["request_id"]
    subjects = [
        {"request_id": request_id},
        {"key_id": key.id},
        {"customer_id": "acme", "project_id": org.project_id},
    ]

    def found(**span):
        return [len(refusals(org.root, **each, **span)) for each in subjects]

    clock.shift(timedelta(days=30, seconds=-1))
    assert [found(), found(period="30d"), found(period="7d")] == [[1, 0, 0], [1, 1, 1], [0] * 3]
    assert found(to="2030-06-10T12:00:00Z") == [0] * 3
    clock.shift(1)
    assert found(period="60d") == [0] * 3


def test_a_list_goes_on_across_its_pages(org):
    key = app_key(org, customer_id="acme")
    made = [verify(org, key, scope="app:other")["request_id"] for _ in range(3)]

    for subject in ({"key_id": key.id}, {"customer_id": "acme", "project_id": org.project_id}):
        assert [each["request_id"] for each in refusals(org.root, **subject, limit=1)] == made[::-1]


def flood(org, key, code, count):
    payer = Payer(key.id, org.id, [org.project_id])
    for _ in range(count):
        if code.status == 401:
            counting.count_failure(payer, Refusal(code), None, time.now(), counting.UNKNOWN, True)
        else:
            counting.count_call(payer, Refusal(code), None, time.now())


def test_the_first_of_each_hour_and_count_are_kept_and_then_one_a_minute(org, clock, monkeypatch):
    monkeypatch.setattr(counting, "LOGGED_EACH_HOUR", 3)
    key, codes, kept = app_key(org), (Code.ACCESS_DENIED, Code.RATE_LIMITED, Code.KEY_REVOKED), []

    for wait in (0, 59, 1, 3540):
        clock.shift(wait)
        verify(org, key)
        for code in codes:
            flood(org, key, code, 5)
        kept.append(Counter(of(org, key, "code")))

    assert kept == [{(code.name,): count for code in codes} for count in (3, 3, 4, 7)]


def test_a_flood_whose_count_has_spread_costs_few_writes(org, meddler):
    key, puts = app_key(org), meddler.requests("put_item")

    flood(org, key, Code.RATE_LIMITED, 300)

    assert 100 <= sum("refusal#" in str(each) for each in puts) <= 100 + spreading.PARTS


def test_a_busy_keys_first_refusals_are_all_kept(org, monkeypatch):
    monkeypatch.setattr(counting, "LOGGED_EACH_HOUR", 6)
    monkeypatch.setattr(spreading, "BUSY_WRITES", 1)
    key = app_key(org)
    for _ in range(8):
        verify(org, key)

    flood(org, key, Code.ACCESS_DENIED, 6)

    assert len(of(org, key)) == 6


def test_a_fault_in_the_log_changes_no_verdict_and_no_count(org, meddler):
    key = app_key(org)
    meddler.fail("put_item", "refusal#")
    denied = verify(org, key, scope="app:other")["code"]
    org.master.delete(f"/v1/keys/{key.id}")
    meddler.fail("put_item", "refusal#")

    assert (denied, key.outcome(), of(org, key)) == ("ACCESS_DENIED", "KEY_REVOKED", [])
    totals = org.master.get("/v1/usage", key_id=key.id)["totals"]
    assert (totals["denied"], totals["failed_auth"]) == (1, 1)
    assert len(org.master.all("/v1/activity", type="key.auth_failed")) == 1


def test_a_misplaced_secret_is_not_kept(org):
    key, secret = app_key(org), org.root.secret
    event = doors.http_event(Guarded(None, org.project_id, "app:x").variables, key.headers)
    event["requestContext"]["requestId"] = secret

    doors.guard_function(event)
    verify(org, key, scope=f"app:{secret.lower()[:60]}")
    key.send("GET", f"/v1/projects/{uuid.uuid4()}")

    assert of(org, key, "project_id", "scope")[:2] == [
        (org.project_id, "events:read"),
        (org.project_id, "app:kl_…"),
    ]
    assert of(org, key, "request_id")[2] == ("kl_…",)
