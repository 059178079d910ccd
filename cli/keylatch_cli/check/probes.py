"""What each check does to the stack. A probe returns, or raises Failed or Skipped."""

import gzip
import json
import zlib
from collections.abc import Callable
from uuid import uuid4

from keylatch.clock import now
from keylatch.credentials import secret as spelling
from keylatch_cli.check import guards
from keylatch_cli.check.calls import Failed, expect, expect_outcome, unexpected
from keylatch_cli.check.scratch import SCOPE, Key, Scratch
from keylatch_cli.connection import body_of
from keylatch_cli.terminal import Json

SAMPLES = 10  # of each timed call, so that a cold start doesn't set the median
INDEX_SECONDS = 10
TRACK_SECONDS = 60
SWEEP_SECONDS = 180
GATEWAY_KEY_SECONDS = 600

_EVENT = {"name": "check"}
_CODINGS: dict[str, Callable[[bytes], bytes]] = {
    "identity": bytes,
    "gzip": gzip.compress,
    "deflate": zlib.compress,
}
_ORIGIN = {"origin": "https://shop.example"}
_ALLOW_ORIGIN = "access-control-allow-origin"


def api(scratch: Scratch) -> None:
    for _ in range(SAMPLES):
        expect("The status in /health", scratch.calls.json("GET", "/health").get("status"), "ok")


def operator_key(scratch: Scratch) -> None:
    if spelling.parse(scratch.operator_key) != ("op", []):
        raise Failed("KEYLATCH_KEY is not an operator key, which starts with kl_op_.")
    scratch.calls.json("GET", "/v1/organizations?limit=1", scratch.operator_key)


def keys(scratch: Scratch) -> None:
    key = scratch.new_key()
    identity = scratch.calls.json("GET", "/v1/whoami", key.secret)
    expect("The id in /v1/whoami", identity["id"], key.id)
    expect_outcome(scratch.calls.send("GET", "/v1/keys", key.secret), "403 ACCESS_DENIED")


def _forged(key: Key) -> Key:
    """Well formed, so that only the comparison with the stored hash can refuse it."""
    return Key(key.id, spelling.mint("key", key.id).reveal())


def guard(ask: guards.Guard, scratch: Scratch) -> None:
    key = scratch.new_key()
    for _ in range(SAMPLES):
        expect("The verdict on a good key", ask(scratch, key, SCOPE), "VALID")
    expect("The verdict on a scope that it lacks", ask(scratch, key, "app:other"), "ACCESS_DENIED")
    refusal = guards.UNAUTHORIZED if ask is guards.guard_function else "KEY_INVALID"
    expect("The verdict on a wrong secret", ask(scratch, _forged(key), SCOPE), refusal)


def revocation(scratch: Scratch) -> None:
    key = scratch.new_key()
    working = {name: ask for name, ask in guards.GUARDS.items() if name in scratch.passed}
    # Each of them sees the key first, so that a cache would have its verdict.
    scratch.calls.json("GET", "/v1/whoami", key.secret)
    for name, ask in working.items():
        expect(f"At {name}, the verdict on a good key", ask(scratch, key, SCOPE), "VALID")
    scratch.calls.json("DELETE", f"/v1/keys/{key.id}", scratch.root_key)
    response = scratch.calls.send("GET", "/v1/whoami", key.secret)
    if response.status_code not in (401, 403):
        raise unexpected(response, "401 for a revoked key")
    for name, ask in working.items():
        refusal = guards.UNAUTHORIZED if ask is guards.guard_function else "KEY_REVOKED"
        expect(f"At {name}, the verdict on a revoked key", ask(scratch, key, SCOPE), refusal)


def limits(scratch: Scratch) -> None:
    customers = f"/v1/projects/{scratch.project_id}/customers"
    scratch.post(customers, id="prepaid")
    scratch.post(f"{customers}/prepaid/credits", id="check", amount=2)
    key = scratch.new_key(customer_id="prepaid")
    verdicts = ", ".join(guards.verify(scratch, key, SCOPE) for _ in range(3))
    expect("With two credits, the result of three calls", verdicts, "VALID, VALID, OUT_OF_CREDITS")


def usage(scratch: Scratch) -> None:
    key = scratch.new_key()
    guards.verify(scratch, key, SCOPE)

    def counted() -> None:
        report = scratch.calls.json("GET", f"/v1/usage?key_id={key.id}", scratch.root_key)
        expect("The count of a key's calls", report["totals"]["allowed"], 1)

    scratch.calls.eventually("the usage report", INDEX_SECONDS, counted)


def key_source(scratch: Scratch) -> None:
    """These calls store nothing, but the gateway lets them by only with its two gateway keys."""
    writer, other = scratch.new_key("events:write"), scratch.new_key()

    def reach_the_function() -> None:
        for _ in range(3):  # a new gateway key may work for some calls before it works for all
            response = scratch.calls.send("POST", "/v1/track", writer.secret, json={"name": 0})
            if not body_of(response).get("details"):  # the gateway's own 400 has none
                raise unexpected(response, "the function's answer")
            response = scratch.calls.send("POST", "/v1/track", other.secret, json=_EVENT)
            expect_outcome(response, "403 ACCESS_DENIED")

    scratch.calls.eventually("API Gateway's keys", GATEWAY_KEY_SECONDS, reach_the_function)


def _track(scratch: Scratch, key: str, event: Json, coding: str = "identity") -> None:
    """A new gateway key may still fail now and then, so the event is one that is stored once."""
    body = _CODINGS[coding](json.dumps(event | {"id": uuid4().hex, "timestamp": now()}).encode())
    replies = []

    def answered() -> None:
        headers = {"content-encoding": coding}
        replies.append(scratch.calls.send("POST", "/v1/track", key, content=body, headers=headers))
        if replies[-1].status_code == 503:
            raise unexpected(replies[-1])

    scratch.calls.eventually("the track route", TRACK_SECONDS, answered)
    if not replies[-1].is_success:
        raise unexpected(replies[-1], f"a success for the encoding {coding}")


def events(scratch: Scratch) -> None:
    key = scratch.new_key("events:write", "events:read", customer_id="reader")
    _track(scratch, scratch.new_key("events:write", customer_id="other").secret, _EVENT)
    for _ in range(SAMPLES):
        _track(scratch, key.secret, _EVENT)

    def found() -> None:
        rows = scratch.calls.json("POST", "/v1/query", key.secret, {})["rows"]
        expect("The count of one customer's events", rows[0]["count"], SAMPLES)

    scratch.calls.eventually("the events", TRACK_SECONDS, found)


def compressed_bodies(scratch: Scratch) -> None:
    key = scratch.new_key("events:write")
    for coding in ("gzip", "deflate"):
        _track(scratch, key.secret, _EVENT, coding)


def refusals(scratch: Scratch) -> None:
    for path, key, wanted in (
        ("/v1/whoami", "", "401 AUTH_REQUIRED"),
        ("/v1/whoami", _forged(scratch.new_key()).secret, "401 KEY_INVALID"),
        ("/nowhere", "", "404 NOT_FOUND"),
    ):
        response = scratch.calls.send("GET", path, key, headers=_ORIGIN)
        expect_outcome(response, wanted)
        expect(f"The header {_ALLOW_ORIGIN} of a refusal", response.headers.get(_ALLOW_ORIGIN), "*")


def preflights(scratch: Scratch) -> None:
    asked = _ORIGIN | {"access-control-request-method": "POST"}
    asked |= {"access-control-request-headers": "authorization,content-type"}
    for path in ("/v1/track", "/v1/keys/key_0"):
        response = scratch.calls.send("OPTIONS", path, headers=asked)
        expect_outcome(response, "200")
        expect(f"The header {_ALLOW_ORIGIN}", response.headers.get(_ALLOW_ORIGIN), "*")
        allowed = response.headers.get("access-control-allow-headers")
        expect("The header access-control-allow-headers", allowed, "*,Authorization")


def console(scratch: Scratch) -> None:
    response = scratch.calls.send("GET", "/console/")
    expect_outcome(response, "200")
    expect("Its type", response.headers.get("content-type", "").partition(";")[0], "text/html")


def sweep(scratch: Scratch) -> None:
    """Only the sweep revokes the keys of a deleted project."""
    project = scratch.post("/v1/projects", name="Deleted")
    scratch.calls.json("DELETE", f"/v1/projects/{project['id']}", scratch.root_key)

    def revoked() -> None:
        key = scratch.calls.json("GET", f"/v1/keys/{project['master_key']['id']}", scratch.root_key)
        expect("The status of a deleted project's key", key["status"], "revoked")

    scratch.calls.eventually("the sweep, which runs every minute", SWEEP_SECONDS, revoked)
