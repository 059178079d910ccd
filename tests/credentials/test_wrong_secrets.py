"""Every kind of secret, tried with a wrong value that only its stored hash can tell apart.

A new kind fails here until SECRETS says how to make one, and where it is taken.
"""

import base64
import dataclasses
import importlib
import itertools
import pkgutil
import zlib
from collections.abc import Callable
from functools import partial

import pytest

import keylatch
from keylatch.credentials import secret as spelling
from keylatch.credentials.key import KINDS
from keylatch.credentials.passes import Derived
from keylatch.credentials.presented import COOKIE
from tests.doors import doors
from tests.support.foreign import imported_key

pytestmark = pytest.mark.usefixtures("clock")

EMAIL, PASSWORD = "ops@shop.example", "correct horse battery"


def near_miss(secret):
    """Another secret with the same ids, length and hint, and a checksum that fits."""
    if not spelling.parse(secret):
        return secret[:8] + ("b" if secret[8] == "a" else "a") + secret[9:]
    texts = (f"{secret[:-16]}{count:08}" for count in itertools.count())
    sealed = (f"{text}{zlib.crc32(text.encode()):08x}" for text in texts)
    return next(wrong for wrong in sealed if wrong[-4:] == secret[-4:])


# Each of these makes a secret, and gives the reply that holds it.


def key(org, operator, **fields):
    return org.master.new_key(**{"role": "read"} | fields).record


def retired(org, operator, **fields):
    old = key(org, operator, **fields)
    org.master.post(f"/v1/keys/{old['id']}/rotate", {"grace_seconds": 60})
    return old


def branded(org, operator):
    org.master.patch(f"/v1/projects/{org.project_id}", {"key_prefix": "acme_live"})
    return key(org, operator)


def imported(org, operator, algorithm=None):
    return imported_key(org.master, algorithm).record


def token(org, operator):
    return org.master.new_token(role="read").record


def portal(org, operator):
    return org.master.new_portal(org.project_id, org.new_customer()["id"], role="read").record


def invitation(org, operator):
    return {"secret": org.root.post("/v1/members", {"email": EMAIL, "role": "read"})["invitation"]}


def session(org, operator):
    accepted = {"invitation": invitation(org, operator)["secret"], "password": PASSWORD}
    return org.root.post("/v1/invitations/accept", accepted)


def password(org, operator):
    return session(org, operator) | {"secret": PASSWORD}


def operator_key(org, operator):
    return operator.record


# Each of these is a door. It gives "OK", or the code of the refusal.


def _gateway(org, headers):
    reply = org.root.http.get("/v1/whoami", headers=headers).json()
    return reply.get("code", "OK")


def _verify(org, body):
    answer = org.master.post("/v1/verify", body)
    assert answer["valid"] == (answer["key"] is not None)
    return "OK" if answer["valid"] else answer["code"]


def header(org, made, secret):
    return _gateway(org, {"x-api-key": secret})


def bearer(org, made, secret):
    return _gateway(org, {"authorization": f"Bearer {secret}"})


def cookie(org, made, secret):
    return _gateway(org, {"cookie": f"{COOKIE}={secret}", "x-requested-with": "fetch"})


def basic(org, made, secret):
    pair = base64.b64encode(f"{made['id']}:{secret}".encode()).decode()
    return _gateway(org, {"authorization": f"Basic {pair}"})


def openpanel(org, made, secret):
    return _gateway(org, {"openpanel-client-id": made["id"], "openpanel-client-secret": secret})


def verify_key(org, made, secret):
    return _verify(org, {"key": secret})


def verify_client(org, made, secret):
    return _verify(org, {"client_id": made["id"], "client_secret": secret})


def _guard(door, org, headers):
    api = doors.Guarded(org.master, org.project_id, "events:read")
    code = door(api, headers).code
    return "OK" if code in ("VALID", "ACCESS_DENIED") else code


def proxy_key(org, made, secret):
    return _guard(doors.proxy, org, {"x-api-key": secret})


def guard_key(org, made, secret):
    return _guard(doors.http_api, org, {"x-api-key": secret})


def guard_client(org, made, secret):
    headers = {"openpanel-client-id": made["id"], "openpanel-client-secret": secret}
    return _guard(doors.http_api, org, headers)


def find(org, made, secret):
    outcome = org.master.outcome("POST", "/v1/keys/find", {"secret": secret})
    return "KEY_INVALID" if outcome == "NOT_FOUND" else outcome


def accept(org, made, secret):
    body = {"invitation": secret, "password": PASSWORD}
    return org.root.outcome("POST", "/v1/invitations/accept", body)


def sign_in(org, made, secret):
    body = {"organization_id": org.id, "email": EMAIL, "password": secret}
    return org.root.outcome("POST", "/v1/sessions", body)


@dataclasses.dataclass
class Kind:
    make: Callable
    stored_in: str
    doors: list[Callable]
    tag: str | None = None
    refusal: str = "KEY_INVALID"


AS_TOKEN = [header, bearer, verify_key, proxy_key, guard_key]
AS_KEY, AS_CLIENT = [*AS_TOKEN, find], [basic, openpanel, verify_client, guard_client]
PUBLIC = {"kind": "client", "public": True, "role": "track"}
SECRETS = {
    "key": Kind(key, "StoredSecret.hash", AS_KEY, "key"),
    "branded key": Kind(branded, "StoredSecret.hash", AS_KEY, "key"),
    "retired key": Kind(retired, "StoredSecret.hash", AS_KEY, "key"),
    "imported secret": Kind(imported, "StoredSecret.hash", AS_KEY),
    "imported SHA-512": Kind(partial(imported, algorithm="sha512"), "StoredSecret.hash", AS_KEY),
    "client": Kind(partial(key, kind="client"), "StoredSecret.hash", AS_CLIENT),
    "retired client": Kind(partial(retired, kind="client"), "StoredSecret.hash", AS_CLIENT),
    "public client": Kind(partial(key, **PUBLIC), "StoredSecret.hash", AS_CLIENT),
    "token": Kind(token, "Token.hash", AS_TOKEN, "tok"),
    "portal": Kind(portal, "Portal.hash", [header, bearer], "por"),
    "session": Kind(session, "Session.hash", [header, bearer, cookie], "ses"),
    "operator key": Kind(operator_key, "Operator.hash", [header, bearer], "op"),
    "invitation": Kind(invitation, "Member.invitation_hash", [accept], "inv", "SIGN_IN_FAILED"),
    "password": Kind(password, "Member.password_hash", [sign_in], refusal="SIGN_IN_FAILED"),
}


def stored_hashes():
    """Every field of the layer's dataclasses that has "hash" in its name."""
    for found in pkgutil.walk_packages(keylatch.__path__, "keylatch."):
        for each in vars(importlib.import_module(found.name)).values():
            if isinstance(each, type) and dataclasses.is_dataclass(each) and each is not Derived:
                names = (field.name for field in dataclasses.fields(each))
                yield from (f"{each.__name__}.{name}" for name in names if "hash" in name)


def test_every_kind_of_secret_in_the_source_is_listed():
    assert {kind.stored_in for kind in SECRETS.values()} == set(stored_hashes())
    assert {kind.tag for kind in SECRETS.values()} - {None} == set(spelling._IDS)
    assert {name for kind in KINDS for name in (kind, f"retired {kind}")} <= set(SECRETS)


@pytest.mark.parametrize(
    ("name", "door"), [(name, door) for name, kind in SECRETS.items() for door in kind.doors]
)
def test_a_well_formed_wrong_secret_is_refused_where_the_right_one_works(org, operator, name, door):
    kind = SECRETS[name]
    made = kind.make(org, operator)
    right, wrong = made["secret"], near_miss(made["secret"])
    assert spelling.parse(wrong) == spelling.parse(right)
    assert (spelling.parse(wrong) or [None])[0] == kind.tag

    # Once more at the end, when a process may remember that the right one matched.
    outcomes = [door(org, made, secret) for secret in (wrong, right, wrong)]

    assert outcomes == [kind.refusal, "OK", kind.refusal]


@pytest.mark.parametrize("name", [name for name, kind in SECRETS.items() if kind.tag])
def test_a_secret_opens_no_door_of_another_kind(org, operator, name):
    made = {"id": org.master.id} | SECRETS[name].make(org, operator)
    others = {door for kind in SECRETS.values() for door in kind.doors} - {*SECRETS[name].doors}

    # The cookie is only one more place for whatever the header takes.
    outcomes = {door(org, made, made["secret"]) for door in others - {cookie}}

    assert outcomes <= {"KEY_INVALID", "SIGN_IN_FAILED"}
