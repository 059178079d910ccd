"""Write this release's dump: PYTHONPATH=functions .venv/bin/python -m tests.formats.write_dump

Run it before a release, and never after: a released dump stands for data that users hold.
Everything in it is made through the API, on moto, and every secret in it is made up.
"""

import base64
import io
import itertools
import json
import os
from contextlib import redirect_stdout
from datetime import UTC, datetime, timedelta
from importlib.metadata import version
from pathlib import Path
from unittest.mock import patch

import time_machine

from keylatch import turns
from keylatch.chore import Job
from keylatch.clock import Deadline
from keylatch.credentials import operator as operator_key
from keylatch.credentials import secret as spelling
from keylatch.limits import slots
from keylatch.limits.leases import Lease
from keylatch.sealed import answering
from keylatch.store import bucket, spreading
from keylatch.store.client import FORMAT, client
from keylatch.usage.finding import AUTH_FAILURES
from keylatch_cli.local import stack as local
from keylatch_cli.local import template
from sweep import deleted
from tests.support import tables
from tests.support.api import Api
from tests.support.foreign import hashed, import_one
from tests.support.receiver import receiving
from tests.webhooks.hooks import Hook

STACK_NAME = "formats"
BEGAN_AT = datetime(2026, 3, 10, 12, tzinfo=UTC)
PASSWORD = "made up for tests"
EVENTS = [
    {"name": "visit", "id": "e1", "timestamp": "1969-12-31T23:59:59.999Z"},
    {
        "name": "purchase",
        "id": "e2",
        "timestamp": "2026-03-01T12:00:00.250Z",
        "type": "order",
        "source": "web",
        "customer_id": "acme",
        "user_id": "u1",
        "properties": {"total": 19.9, "big": 2**70, "item": {"name": "thé", "tags": [True, None]}},
    },
]


def _fill(stack, clock):
    """Gives the ids and secrets that open what was stored, by name."""
    operator = Api.of(stack.gateway).using(operator_key.create().reveal())
    org, small = operator.new_organization(name="Acme"), operator.new_organization(plan="pro")
    operator.patch(f"/v1/organizations/{small.id}", {"plan": "free"})
    suspended, gone, large = (operator.new_organization() for _ in range(3))
    suspended.suspend(operator)
    small.root.new_key(role="read")
    small.root.new_key(role="read", expires_in_days=20)
    named = {"operator": operator, "root": org.root, "master": org.master, "small": small.root}
    named |= _keys(org) | {"of_suspended": suspended.root, "of_deleted": gone.root}
    _events(org, named)
    _, named["sealed"] = large.root.new_project(retention_days=30)
    named["sealed"].post("/v1/track", {"events": EVENTS})
    with patch.object(answering, "WORTH_SEALING", 0):
        named["sealed"].post("/v1/query")

    clock.shift(timedelta(minutes=2))
    stack.sweep()  # attaches the gateway keys, and publishes that one key is expiring
    clock.shift(timedelta(hours=1))
    template.handler("SealFunction")({}, None)
    named["sealed"].post("/v1/track", EVENTS[0] | {"id": "noted"})
    named["unannounced"] = org.master.new_key(role="read", expires_in_days=3)

    doomed_id, named["doomed"] = org.root.new_project()
    named["doomed"].post("/v1/track", {"name": "doomed"})
    org.master.new_key(role="read")
    org.root.delete(f"/v1/projects/{doomed_id}")
    clock.shift(timedelta(minutes=1))
    # It stops at the first key, which is another project's.
    turns.take(Job.REVOCATIONS, deleted.revoke_keys, Deadline(0))
    gone.delete(operator)
    with patch.object(slots, "FREE_SECONDS", 0), patch.object(Lease, "give_back"):
        small.master.post("/v1/query")  # as if its function had died
    named |= _members(org)
    named |= _brand(large)
    named |= _customers(org) | _busy(org) | _tiers(org)
    _traffic(named)
    named |= _webhooks(stack, operator)
    ids = {"organization": org.id, "project": org.project_id, "deleted_project": doomed_id}
    return ids, {name: _opener(api.record) for name, api in named.items()}


def _opener(record):
    return {name: record[name] for name in ("id", "kind", "secret") if name in record}


def _keys(org):
    master = org.master
    narrow = {"types": ["order"], "sources": ["web"], "names": ["purchase"]}
    restricted = master.new_key(
        name="Restricted",
        description="Has every restriction",
        metadata={"tier": 2},
        grants=[{"project_id": org.project_id, "scopes": ["events:read"], **narrow}],
        customer_id="acme",
        expires_in_days=3,
        allowed_ips=["127.0.0.0/8"],
        allowed_origins=["https://*.shop.example"],
    )
    retired, revoked = master.new_key(role="read"), master.new_key(role="read")
    master.delete(f"/v1/keys/{revoked.id}")
    rotated = master.post(f"/v1/keys/{retired.id}/rotate", {"grace_seconds": 86_400})
    origins = ["https://shop.example"]
    imports = {"imported": "MadeUpForTests_imported", "by_hash": "MadeUpForTests_by_hash"}
    import_one(master, secret=imports["imported"])
    import_one(master, **hashed(imports["by_hash"], "sha512"))
    ended = master.new_key(role="read")
    master.post(f"/v1/keys/{ended.id}/rotate")
    return {
        **{name: master.using(secret) for name, secret in imports.items()},
        "ended": ended,
        "restricted": restricted,
        "retired": retired,
        "rotated": master.using(rotated),
        "revoked": revoked,
        "disabled": master.new_key(role="read", enabled=False),
        "client": master.new_key(role="read", kind="client"),
        "public": master.new_key(role="track", kind="client", public=True),
        "rate": master.new_key(role="read", rate_limit={"limit": 2, "window_seconds": 60}),
        **{
            period: master.new_key(role="read", quota={"limit": 2, "period": period})
            for period in ("day", "month", "total")
        },
        "counted": master.new_key(role="read", quota={"limit": 1, "period": "total"}),
        "token": master.new_token(
            role="read", customer_id="acme", allowed_origins=origins, expires_in_seconds=86_400
        ),
    }


def _events(org, named):
    schema = {"fields": {"total": {"type": "number", "required": True}}}
    org.master.put(f"/v1/projects/{org.project_id}/schemas/order", schema)
    org.master.post("/v1/track", {"events": EVENTS})
    _, named["fleeting"] = org.root.new_project(retention_days=1)
    named["fleeting"].post("/v1/track", {"name": "fleeting"})


def _members(org):
    root = org.root
    joined, invited = (
        root.post("/v1/members", {"email": f"{name}@example.com", "role": "viewer"})
        for name in ("joined", "invited")
    )
    acceptance = {"invitation": joined["invitation"], "password": PASSWORD}
    session = root.using(root.post("/v1/invitations/accept", acceptance))
    sign_in = {"organization_id": org.id, "email": joined["email"], "password": PASSWORD}
    signed_out = root.using(root.post("/v1/sessions", sign_in))
    signed_out.delete("/v1/sessions/current")
    change = {"password": PASSWORD, "new_password": PASSWORD}
    session.post("/v1/sessions/current/password", change)
    for _ in range(10):
        root.send("POST", "/v1/sessions", sign_in | {"email": "guessed@example.com"})
    invitation = root.using(invited["invitation"])
    return {"session": session, "signed_out": signed_out, "invitation": invitation}


def _customers(org):
    limits = {
        "rate_limit": {"limit": 5, "window_seconds": 60},
        "quota": {"limit": 9, "period": "day"},
    }
    org.new_customer("globex", name="Globex", metadata={"tier": 1}, credits=7, **limits)
    org.master.patch(org.customer_path("globex"), {"credits": None})
    org.top_up(2, id="pay_1", customer_id="globex")
    org.new_customer("initech")
    org.master.patch(org.customer_path("initech"), {"status": "suspended"})
    portal = org.master.new_portal(org.project_id, "globex", role="read", max_keys=1)
    own = portal.using(portal.post("/v1/portal/keys", {"name": "Own"}))
    own.post("/v1/query")
    suspended = org.master.new_key(role="read", customer_id="initech")
    return {"portal": portal, "own": own, "suspended": suspended}


def _brand(org):
    project_id, master = org.root.new_project(key_prefix="acme_live")
    master.post(f"/v1/projects/{project_id}/customers", {"id": "acme"})
    page = {"title": "Acme API", "return_url": "https://shop.example/account"}
    portal = master.new_portal(project_id, "acme", role="read", **page)
    return {"branded": master.new_key(role="read"), "branded_portal": portal}


def _busy(org):
    org.new_customer("busy")
    busy = org.master.new_key(role="read", customer_id="busy")
    with patch.object(spreading, "BUSY_WRITES", 1):
        for _ in range(5):
            busy.post("/v1/query")
    return {"busy": busy}


def _tiers(org):
    rules = {"quota": {"limit": 10, "period": "month"}, "overage": "credits", "low_credits": 5}
    rate = {"limit": 99, "window_seconds": 60}
    org.new_tier(name="Pro", scopes=["app:reports"], rate_limit=rate, **rules)
    own = {"billing_day": 20, "overage": "credits", "low_credits": 3}
    org.new_customer("tiered", tier="pro", credits=50, **own)
    quota = {"limit": 99, "period": "total"}
    key = org.master.new_key(grants=[{"scopes": ["tier:use"]}], customer_id="tiered", quota=quota)
    asked = {"key": key.secret, "units": 4, "settle_later": True}
    settled, unsettled = (org.master.post("/v1/verify", asked)["receipt"] for _ in range(2))
    org.master.post("/v1/settle", {"receipt": settled, "units": 9})
    return {"tiered": key, "settled": key.using(settled), "unsettled": key.using(unsettled)}


def _webhooks(stack, operator):
    """What is left pending belongs to a suspended organization, so opening a dump sends nothing."""
    org = operator.new_organization()
    with receiving(lambda _: 500) as receiver:
        hook = Hook(org, receiver.url, types=["customer"])
        hook.edit(status="disabled"), hook.edit(status="active")
        rotated = org.master.post(f"{hook.path}/rotate")
        Hook(org, receiver.url).edit(status="disabled")
        hook.test(), stack.send()
        receiver.answer = lambda _: 204
        org.new_customer(quota={"limit": 1, "period": "day"}), stack.send()
    key = org.master.new_key(role="read", customer_id="acme")
    key.post("/v1/query"), key.send("POST", "/v1/query")
    hook.edit(url="https://hooks.test/made-up")
    org.suspend(operator)
    secrets = {"webhook": key.using(rotated), "retired_webhook": key.using(hook.made)}
    return {"hooked": org.master, "refused": key, **secrets}


def _traffic(named):
    for limited in ("rate", "day", "month", "total"):
        named[limited].get("/v1/whoami")
    counted = named["counted"]
    outcomes = [counted.outcome(), counted.outcome(), counted.outcome("GET", "/v1/keys")]
    assert outcomes == ["OK", "QUOTA_EXCEEDED", "ACCESS_DENIED"]
    assert named["disabled"].outcome() == "KEY_DISABLED"
    for _ in range(AUTH_FAILURES):  # of the other organization, and not yet published
        named["small"].using(spelling.mint("key", named["small"].id).reveal()).outcome()


def make_dump():
    serials = itertools.count(1)

    def made_up(length):
        return f"MadeUpForTests{next(serials):0{length - 14}d}"

    with (
        time_machine.travel(BEGAN_AT, tick=False) as clock,
        patch.object(spelling, "_random", made_up),
        local.running(name=STACK_NAME) as stack,
    ):
        ids, credentials = _fill(stack, clock)
        return {
            "format": FORMAT,
            "written_at": datetime.now(UTC).isoformat(),
            "ids": ids,
            "credentials": credentials,
            "objects": {key: _content(key) for key in bucket.listing("")},
            "tables": {name: tables.scan(client(), each) for name, each in tables.names().items()},
        }


def _content(key):
    stored = bucket.client().get_object(Bucket=os.environ["EVENTS_BUCKET"], Key=key)
    return base64.b64encode(stored["Body"].read()).decode()


def _as_text(dump):
    """One item a line."""
    head = json.dumps(dump | {"tables": None}, indent=1).removesuffix("null\n}")
    parts = (
        f'"{name}": [\n' + ",\n".join(sorted(map(json.dumps, items))) + "\n]"
        for name, items in dump["tables"].items()
    )
    return head + "{\n" + ",\n".join(parts) + "\n}}\n"


if __name__ == "__main__":
    with redirect_stdout(io.StringIO()):  # the functions' logs
        text = _as_text(make_dump())
    path = Path(__file__).with_name(f"format-{FORMAT}-release-{version('keylatch')}.json")
    path.write_text(text, encoding="utf-8")
    print(f"Wrote {path.name}")
