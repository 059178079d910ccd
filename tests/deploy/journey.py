"""A journey through every route, the authorizer's refusals and every scheduled job."""

from datetime import timedelta
from unittest.mock import patch

from keylatch import turns
from keylatch.limits import slots
from keylatch.sealed import answering
from keylatch.store import engine
from keylatch.usage import finding
from keylatch_cli.local import template
from tests.doors import doors
from tests.events.calls import where
from tests.sealed.sealer import from_files, old
from tests.support.first_release import as_the_first_release_left
from tests.support.foreign import import_one, imported_key
from tests.support.receiver import receiving
from tests.webhooks.hooks import Hook, webhooks_path

PASSWORD = "a long enough password"


def travel(operator, clock):
    org = operator.new_organization(plan="business")
    # Every call is a long one, and every key worth watching.
    with (
        patch.object(slots, "FREE_SECONDS", 0),
        patch.multiple(finding, SPIKE_CALLS=1, AUTH_FAILURES=1),
    ):
        for part in (_keys, _members, _projects, _events, _limits_and_refusals, _doors, _customers):
            part(org)
        _reports(org)
    _keys(operator.new_organization())  # with no key limit, it takes other writes
    _sweeps(operator, clock)
    _sealing(operator, clock)
    _webhooks(operator, clock)
    _administer(operator, org, clock)
    for path in ("/health", "/openapi.json"):
        operator.get(path)


def _keys(org):
    key = org.master.new_key(role="read")
    org.master.post("/v1/keys/batch", {"keys": [{"name": "batch", "role": "track"}]})
    org.master.get("/v1/keys")
    org.master.get("/v1/keys", customer_id="acme", status="revoked")
    org.master.get(f"/v1/keys/{key.id}")
    org.master.patch(f"/v1/keys/{key.id}", {"enabled": False, "expires_in_days": 30})
    org.master.post(f"/v1/keys/{key.id}/rotate", {"grace_seconds": 60})
    org.master.delete(f"/v1/keys/{key.id}/old-secrets")
    org.master.get(f"/v1/keys/{key.id}/limits")
    org.master.post("/v1/keys/find", {"secret": key.secret})
    imported = imported_key(org.master, role="read_write")
    _use_events(imported, org.project_id)
    org.master.delete(f"/v1/keys/{imported.id}")
    import_one(org.master, secret=imported.secret, replace=True)
    org.master.delete(f"/v1/keys/{key.id}")


def _members(org):
    email = "ops@shop.example"
    member = org.root.post("/v1/members", {"email": email, "role": "viewer"})
    path = f"/v1/members/{member['id']}"
    invitation = org.root.post(f"{path}/invitation")["invitation"]
    org.root.post("/v1/invitations/accept", {"invitation": invitation, "password": PASSWORD})
    sign_in = {"organization_id": org.id, "email": email, "password": PASSWORD}
    wrong = sign_in | {"password": "not the password"}
    assert org.root.outcome("POST", "/v1/sessions", wrong) == "SIGN_IN_FAILED"
    session = org.root.using(org.root.post("/v1/sessions", sign_in))
    org.root.get("/v1/members")
    org.root.patch(path, {"role": "admin"})
    session.get("/v1/whoami")
    _use_events(session, org.project_id)
    session.post("/v1/sessions/current/password", {"password": PASSWORD, "new_password": PASSWORD})
    session.delete("/v1/sessions/current")
    org.root.delete(path)


def _projects(org):
    project_id, master = org.root.new_project()
    path = f"/v1/projects/{project_id}"
    org.root.get("/v1/projects")
    master.get("/v1/projects")
    master.get(path)
    master.patch(path, {"retention_days": 7, "key_prefix": "acme"})
    for event_type in ("order", "visit"):
        master.put(f"{path}/schemas/{event_type}", {"fields": {"total": {"type": "number"}}})
    master.get(f"{path}/schemas")
    master.get(f"{path}/schemas/order")
    master.delete(f"{path}/schemas/visit")
    master.post(f"{path}/customers", {"id": "acme"})
    pinned = master.new_key(role="track", customer_id="acme")
    pinned.post("/v1/track", {"name": "paid", "type": "order"})
    master.post(f"{path}/master-key")
    org.root.delete(path)


def _events(org):
    pinned = org.master.new_key(
        grants=[{"project_id": org.project_id, "scopes": ["events:write", "events:read"]}],
        customer_id="acme",
    )
    client = org.master.new_key(kind="client", role="read_write")
    for caller in (org.root, pinned, client, org.master.new_token(role="read_write")):
        _use_events(caller, org.project_id)
    client.post("/track", {"type": "track", "payload": {"name": "visit"}})
    client.post("/identify", {"profileId": "u1"})
    org.master.post("/v1/events/delete", {"all": True})


def _use_events(caller, project_id):
    within = {"project_id": project_id}
    caller.post("/v1/track", within | {"name": "visit"})
    caller.post("/v1/query", within)
    caller.post("/v1/events/search", within)


def _limits_and_refusals(org):
    """On each function, a limited key is allowed, denied and then limited."""
    limits = {"rate_limit": {"limit": 1, "window_seconds": 60}}
    scopes = ["events:write", "events:read", "keys:read", "keys:verify", "usage:read"]
    grants = [{"project_id": org.project_id, "scopes": scopes}]
    checked = org.master.new_key(role="read", **limits)
    for method, path, body in (
        ("POST", "/v1/track", {"name": "visit"}),
        ("POST", "/v1/query", {}),
        ("GET", "/v1/keys", None),
        ("GET", "/v1/usage", None),
        ("POST", "/v1/verify", {"key": checked.secret, "cost": 0}),
    ):
        key = org.master.new_key(grants=grants, **limits)
        assert [key.outcome(method, path, body) for _ in range(2)] == ["OK", "RATE_LIMITED"]
        unentitled = org.master.new_key(role="delete", **limits)
        assert unentitled.outcome(method, path, body) == "ACCESS_DENIED"

    for secret in (checked.secret, org.master.new_token(role="read").secret):
        assert org.master.post("/v1/verify", {"key": secret})["valid"]
    org.master.delete(f"/v1/keys/{checked.id}")
    assert checked.outcome() == "KEY_REVOKED"
    assert org.master.new_key(role="read", allowed_ips=["192.0.2.1"]).outcome() == "IP_NOT_ALLOWED"
    elsewhere = org.master.new_key(role="read", allowed_ips=["192.0.2.1"])
    assert org.master.post("/v1/verify", {"key": elsewhere.secret})["code"] == "IP_NOT_ALLOWED"
    assert org.master.using("kl_made_up").outcome() == "KEY_INVALID"


def _doors(org):
    api = doors.Guarded.of(org, quota={"limit": 99, "period": "day"})
    holding = {"grants": [{"scopes": [api.scope]}]}
    limit = {"rate_limit": {"limit": 1, "window_seconds": 60}}
    for door in doors.DOORS:
        key = imported_key(org.master, **holding, **limit)
        callers = [key, key, org.root, org.master.new_token(**holding)]
        callers.append(org.master.new_key(role="read", **limit))
        codes = [door(api, each.headers).code for each in callers]
        assert codes == ["VALID", "RATE_LIMITED", "VALID", "VALID", "ACCESS_DENIED"]
        org.master.delete(f"/v1/keys/{key.id}")
        assert door(api, key.headers).code != "VALID"


def _customers(org):
    master, path = org.master, org.customer_path()
    org.new_tier(quota={"limit": 99, "period": "day"})
    master.patch(org.tier_path("pro"), {"name": "Pro"})
    org.new_customer(tier="pro")
    for _ in range(2):
        org.top_up(3 + len(doors.DOORS), id="pay_1")
    master.patch(path, {"name": "Acme"})
    for each in (f"/v1/projects/{org.project_id}/customers", path, f"{path}/usage"):
        master.get(each)
    master.get(org.tier_path()), master.get(org.tier_path("pro"))
    master.get(f"/v1/projects/{org.project_id}/customer-usage?from=2030-06-01&to=2030-06-30")

    offer = [{"scopes": ["events:read", "events:write", doors.SCOPE]}]
    portal = master.new_portal(org.project_id, "acme", grants=offer)
    key, spare = (portal.using(portal.post("/v1/portal/keys", {"name": "own"})) for _ in range(2))
    _use_events(key, org.project_id)
    api = doors.Guarded.of(org)
    asked = {"key": key.secret, "settle_later": True}
    receipt = api.backend.post("/v1/verify", asked)["receipt"]
    assert api.backend.post("/v1/settle", {"receipt": receipt, "units": 0})["complete"]
    for code in ("VALID", "OUT_OF_CREDITS"):
        assert {door(api, key.headers).code for door in doors.DOORS} == {code}
    anywhere = org.root.new_key(role="read", customer_id="acme")
    assert org.root.outcome("POST", "/v1/verify", {"key": anywhere.secret}) == "INVALID_REQUEST"

    for each in ("/v1/portal", "/v1/portal/usage", "/v1/portal/keys"):
        portal.get(each)
    master.patch(f"/v1/keys/{spare.id}", {"self_service": False})
    portal.patch(f"/v1/portal/keys/{key.id}", {"name": "renamed"})
    portal.post(f"/v1/portal/keys/{key.id}/rotate")
    portal.delete(f"/v1/portal/keys/{key.id}")


def _reports(org):
    for path in ("/v1/usage", "/v1/activity", "/v1/findings"):
        org.root.get(path)
        org.root.get(path, key_id=org.master.id)
        org.master.get(path)
    (
        org.root.get("/v1/refusals", request_id="any"),
        org.root.get("/v1/refusals", key_id=org.master.id),
    )
    org.root.get("/v1/refusals", customer_id="acme", project_id=org.project_id)


def _administer(operator, org, clock):
    path = f"/v1/organizations/{org.id}"
    operator.get("/v1/organizations")
    operator.get(path)
    operator.patch(path, {"name": "renamed"})
    operator.post(f"{path}/root-key")
    org.delete(operator)
    for _ in range(2):
        _sweep(clock)


def _sweeps(operator, clock):
    org = operator.new_organization(plan="free")
    org.master.new_key(role="read", expires_in_days=2)  # a finding to publish
    org.master.new_key(role="read", customer_id="acme")
    as_the_first_release_left(org)
    for plan in ("pro", "business", "enterprise", "free", None):  # on to and off each plan
        _sweep(clock)
        if plan:
            operator.patch(f"/v1/organizations/{org.id}", {"plan": plan})


def _sealing(operator, clock):
    org = operator.new_organization()
    org.master.post("/v1/track", {"events": old(1, 2, 3)})
    with patch.object(answering, "WORTH_SEALING", 0):
        org.master.post("/v1/query")
    for late in (-1, -2):
        _sweep(clock)
        _sweep(clock)
        org.master.post("/v1/track", {"events": old(late)})
        org.master.post("/v1/events/delete", {"filters": [where("id", "eq", -late)]})
        engine.database.cache_clear()  # on AWS, it has not read what the sealer has
        assert from_files(org.master, {}).json()["rows"] == [{"count": 3}]
        engine.database.cache_clear()
    org.root.delete(f"/v1/projects/{org.project_id}")


def _webhooks(operator, clock):
    org = operator.new_organization()
    with receiving() as receiver:
        hook, spare = Hook(org, receiver.url), Hook(org, receiver.url)
        org.master.get(webhooks_path(org.project_id)), org.master.post(f"{hook.path}/rotate")
        spare.test(), org.master.delete(spare.path)
        api = doors.Guarded.of(org)
        for door in doors.DOORS:  # each of which then writes a warning
            org.new_customer(door.__name__, credits=1)
            door(api, doors.app_key(org, customer_id=door.__name__).headers)
        for path, body in (("/v1/track", {"name": "e"}), ("/v1/query", {})):
            org.new_customer(path, credits=1)
            org.master.new_key(role="read_write", customer_id=path).post(path, body)
        org.master.post("/v1/events/delete", {"all": True})
        org.master.new_key(role="read", expires_in_days=2)
        _sweep(clock)
        for status in (500, 410):
            receiver.answer = lambda _, status=status: status
            _send(clock)
        assert hook.shown["status"] == "disabled"
        hook.edit(status="active")
        # One that is retried while it still has its first chore has two.
        delivery = hook.test()
        hook.edit(status="disabled"), hook.edit(status="active")
        assert (hook.retry(delivery), hook.deliveries[0]["status"]) == ("OK", "pending")
        _send(clock)
        org.root.delete(f"/v1/projects/{org.project_id}")
        _send(clock), _sweep(clock)


def _send(clock):
    clock.shift(timedelta(minutes=5))  # so that it reads the signing key for itself
    with patch.object(turns, "PAGE", 10):
        assert template.handler("SendFunction")({}, None) == {"failed": []}


def _sweep(clock):
    clock.shift(timedelta(minutes=2))
    with patch.object(turns, "PAGE", 10):  # which the watched keys of one organization pass
        assert template.handler("SweepFunction")({}, None) == {"failed": []}
    with patch.object(turns, "PAGE", 1):
        assert template.handler("SealFunction")({}, None) == {"failed": []}
