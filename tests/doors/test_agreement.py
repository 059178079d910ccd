"""One table of cases, through every door. Each must judge and count alike."""

import base64
from dataclasses import dataclass

import pytest

from keylatch.credentials import secret as spelling
from keylatch.refusals import Code
from tests.client import node
from tests.doors.doors import (
    DOORS,
    HANDED_A_CREDENTIAL,
    IP,
    SCOPE,
    Guarded,
    Verdict,
    app_key,
    as_told_by,
)
from tests.support.foreign import imported_key, old_secret

HOLDING = {"grants": [{"scopes": [SCOPE]}]}
SHOP = "https://shop.example"


@dataclass
class Scene:
    org: object
    operator: object
    clock: object

    def key(self, **fields):
        return app_key(self.org, **fields)

    def imported(self, algorithm=None, **fields):
        return imported_key(self.org.master, algorithm, **HOLDING | fields)

    def token(self, **fields):
        return self.org.master.new_token(**HOLDING | fields)

    def client_by_basic(self):
        client = self.key(kind="client")
        pair = base64.b64encode(f"{client.id}:{client.secret}".encode()).decode()
        return sending(client, {"authorization": f"Basic {pair}"})

    def public_id(self):
        client = self.org.master.new_key(kind="client", public=True, role="track")
        return sending(client, {"openpanel-client-id": client.id})

    def session(self):
        member = self.org.root.post("/v1/members", {"email": "a@shop.example", "role": "admin"})
        accepted = {"invitation": member["invitation"], "password": "a long password"}
        return self.org.root.using(self.org.root.post("/v1/invitations/accept", accepted))

    def token_of_revoked(self):
        parent = self.key(grants=[{"scopes": [SCOPE, "tokens:create"]}])
        token = parent.new_token(**HOLDING)
        self.revoked(parent)
        return token

    def revoked(self, key):
        self.org.master.delete(f"/v1/keys/{key.id}")
        return key

    def rotated(self, key, grace):
        self.org.master.post(f"/v1/keys/{key.id}/rotate", {"grace_seconds": grace})
        return key

    def a_day_on(self, key):
        self.clock.shift(86_400)
        return key

    def used(self, key):
        key.get("/v1/whoami")
        return key

    def customers_key(self, status="active", **fields):
        self.org.new_customer(**fields)
        self.org.master.patch(self.org.customer_path(), {"status": status})
        return self.key(customer_id="acme")

    def on_a_tier(self, scopes):
        self.org.new_tier(scopes=scopes)
        return self.customers_key(tier="pro")

    def portal(self):
        self.org.new_customer()
        return self.org.master.new_portal(self.org.project_id, "acme", **HOLDING)

    def used_by_a_token(self, key):
        self.org.master.new_token(role="read", customer_id="acme").post("/v1/query")
        return key

    def suspended(self, key):
        self.org.suspend(self.operator)
        return key

    def stranger(self):
        return Scene(self.operator.new_organization(), self.operator, self.clock)


def sending(api, headers):
    return type(api)(api.http, headers, api.record)


def under(scheme, key):
    return sending(key, {"authorization": f"{scheme} {key.secret}"})


def forged(key):
    return key.using(spelling.mint("key", key.id).reveal())


CASES = {
    "a key": (Scene.key, "VALID"),
    "a bearer key": (lambda s: under("Bearer", s.key()), "VALID"),
    "a pinned key": (lambda s: s.key(customer_id="Åsa & co, 100%"), "VALID"),
    "an admin of every project": (lambda s: s.org.root, "VALID"),
    "a client": (lambda s: s.key(kind="client"), "VALID"),
    "a client, by Basic": (Scene.client_by_basic, "VALID"),
    "a pinned token": (lambda s: s.token(customer_id="acme"), "VALID"),
    "a secret in grace": (lambda s: s.rotated(s.key(), 60), "VALID"),
    "an imported secret": (lambda s: under("Api-Key", s.imported(customer_id="acme")), "VALID"),
    "an imported SHA-256": (lambda s: s.imported("sha256"), "VALID"),
    "an imported SHA-512": (lambda s: s.imported("sha512"), "VALID"),
    "an allowed address": (lambda s: s.key(allowed_ips=[IP]), "VALID"),
    "an allowed origin": (
        lambda s: s.key(allowed_origins=[SHOP]).with_headers({"origin": SHOP}),
        "VALID",
    ),
    "a tier with the scope": (lambda s: s.on_a_tier([SCOPE]), "VALID"),
    "a tier without it": (lambda s: s.on_a_tier([]), "NOT_IN_TIER"),
    "nothing": (lambda s: sending(s.org.master, {}), "AUTH_REQUIRED"),
    "rubbish": (lambda s: s.org.master.using("rubbish"), "KEY_INVALID"),
    "a wrong secret": (lambda s: forged(s.key()), "KEY_INVALID"),
    "a secret never imported": (lambda s: s.org.master.using(old_secret()), "KEY_INVALID"),
    "a secret rotated away": (lambda s: s.rotated(s.key(), 0), "KEY_INVALID"),
    "an import rotated away": (lambda s: s.rotated(s.imported(), 0), "KEY_INVALID"),
    "another project's key": (lambda s: s.org.root.new_project()[1], "KEY_INVALID"),
    "another organization's key": (lambda s: s.stranger().org.root, "KEY_INVALID"),
    "another organization's import": (lambda s: s.stranger().imported(), "KEY_INVALID"),
    "a public client's id": (Scene.public_id, "KEY_INVALID"),
    "a session": (Scene.session, "KEY_INVALID"),
    "a portal link": (Scene.portal, "KEY_INVALID"),
    "the operator": (lambda s: s.operator, "KEY_INVALID"),
    "a revoked key": (lambda s: s.revoked(s.key()), "KEY_REVOKED"),
    "a revoked import": (lambda s: s.revoked(s.imported()), "KEY_REVOKED"),
    "a revoked key's token": (Scene.token_of_revoked, "KEY_REVOKED"),
    "an expired key": (lambda s: s.a_day_on(s.key(expires_in_days=1)), "KEY_EXPIRED"),
    "an expired token": (lambda s: s.a_day_on(s.token()), "KEY_EXPIRED"),
    "a disabled key": (lambda s: s.key(enabled=False), "KEY_DISABLED"),
    "another address": (lambda s: s.key(allowed_ips=["127.0.0.1"]), "IP_NOT_ALLOWED"),
    "no origin": (lambda s: s.key(allowed_origins=[SHOP]), "ORIGIN_NOT_ALLOWED"),
    "another scope": (lambda s: s.key(grants=[{"scopes": ["app:refunds"]}]), "ACCESS_DENIED"),
    "a rate limit used up": (
        lambda s: s.used(s.key(rate_limit={"limit": 1, "window_seconds": 60})),
        "RATE_LIMITED",
    ),
    "a quota used up for good": (
        lambda s: s.used(s.imported(quota={"limit": 1, "period": "total"})),
        "QUOTA_EXCEEDED",
    ),
    "a customer with credits": (lambda s: s.customers_key(credits=99), "VALID"),
    "a suspended customer": (lambda s: s.customers_key("suspended"), "CUSTOMER_SUSPENDED"),
    "a suspended organization": (lambda s: s.suspended(s.key()), "ORGANIZATION_SUSPENDED"),
    "a customer with no credits": (lambda s: s.customers_key(credits=0), "OUT_OF_CREDITS"),
    "a customer's rate limit used up": (
        lambda s: s.used_by_a_token(s.customers_key(rate_limit={"limit": 1, "window_seconds": 60})),
        "RATE_LIMITED",
    ),
}


@pytest.fixture(scope="module")
def node_doors(request):
    """None in a quick run or without npm, so that the table still goes through the others."""
    return request.getfixturevalue("node_shops").doors if node.is_available() else []


@pytest.fixture(params=[*DOORS, *node.FRAMEWORKS])
def door(request):
    if request.param in node.FRAMEWORKS:
        return request.getfixturevalue("node_shops").door(request.param)
    return request.param


@pytest.mark.parametrize("case", CASES)
def test_every_door_gives_the_same_verdict(clock, org, operator, node_doors, case):
    make, code = CASES[case]
    api, caller = Guarded.of(org), make(Scene(org, operator, clock))
    expected = Verdict(code, retry_after=60 if code == "RATE_LIMITED" else None)
    if code == "VALID":
        expected = Verdict(code, caller.id, caller.record["customer_id"])

    for door in [*DOORS, *node_doors]:
        # Verify is handed a credential and no request, so to it a missing one is a wrong one.
        missing = case == "nothing" and door in HANDED_A_CREDENTIAL
        told = Verdict("KEY_INVALID") if missing else expected
        assert door(api, caller.headers) == as_told_by(door, told), door.__name__


def test_the_table_has_every_refusal_that_a_credential_can_earn():
    of_callers = {code.name for code in Code if code.status in (401, 403, 429)}

    assert of_callers - {code for _, code in CASES.values()} == {
        "SIGN_IN_FAILED",
        "KEY_LIMIT_REACHED",
    }


@pytest.mark.parametrize("make", [Scene.key, Scene.imported])
def test_a_revoked_key_is_refused_on_the_very_next_call(clock, org, operator, door, make):
    scene = Scene(org, operator, clock)
    api, key = Guarded.of(org), make(scene)

    assert door(api, key.headers).code == "VALID"
    scene.revoked(key)
    assert door(api, key.headers) == as_told_by(door, Verdict("KEY_REVOKED"))


def test_every_door_spends_and_counts_alike(clock, org, door):
    api, key = Guarded.of(org), app_key(org, quota={"limit": 2, "period": "day"})
    elsewhere = Guarded(api.backend, api.project_id, "app:refunds")

    door(elsewhere, key.headers)
    door(api, forged(key).headers)
    codes = [door(api, key.headers).code for _ in range(3)]

    assert codes == ["VALID", "VALID", "QUOTA_EXCEEDED"]
    totals = org.master.get("/v1/usage", key_id=key.id)["totals"]
    assert totals == {"allowed": 2, "denied": 1, "limited": 1, "failed_auth": 1}
    entries = org.master.all("/v1/activity", key_id=key.id)
    assert [(each["type"], each["ip"]) for each in entries[:2]] == [
        ("key.used", IP),
        ("key.auth_failed", IP),
    ]


def test_the_doors_share_one_count(clock, org):
    api, key = Guarded.of(org), app_key(org, quota={"limit": len(DOORS), "period": "day"})

    assert {door(api, key.headers).code for door in DOORS} == {"VALID"}
    assert {door(api, key.headers).code for door in DOORS} == {"QUOTA_EXCEEDED"}
