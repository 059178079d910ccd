"""A stand-in for Keylatch in your application's tests. It needs no server."""

import json
import secrets
import threading
import uuid
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field
from typing import Any, Self
from unittest import mock

import httpx

from keylatch_client.exchange import Question
from keylatch_client.refusals import WORDS
from keylatch_client.requirements import (
    COST_PER_SCOPE,
    MOST_UNITS,
    SCOPES_PER_CALL,
    check_amount,
    parse_scope,
)
from keylatch_client.verdict import Customer

__all__ = ["FakeKey", "FakeKeylatch"]

_RETRY_SECONDS = 60
# To get these two, a test sends no key, or a key that lacks the scope.
_REFUSALS = [code for code in WORDS if code not in ("AUTH_REQUIRED", "ACCESS_DENIED")]
_Json = dict[str, Any]


@dataclass
class FakeKey:
    """A key that only its own fake knows, and what has been charged to it."""

    id: str
    secret: str = field(repr=False)
    scopes: list[str]
    customer: Customer | None
    metadata: Mapping[str, Any]
    refusal: str | None
    units_charged: int = 0  # to quotas and credits, after any settlements
    cost_charged: int = 0  # to rate limits

    @property
    def headers(self) -> dict[str, str]:
        return {"x-api-key": self.secret}


class FakeKeylatch:
    """Inside a `with` block, it answers the calls to `URL`, even of a client that was made earlier.

    A call to any other address is sent as usual, so it never stands in for a real Keylatch.
    """

    URL = "http://keylatch.invalid"  # a reserved name, which no server can have

    def __init__(self) -> None:
        self._keys: dict[str, FakeKey] = {}  # by secret
        self._receipts: dict[str, _Receipt] = {}
        self._lock = threading.Lock()
        self._patches = ExitStack()

    def create_key(
        self,
        *scopes: str,
        customer: str | Customer | None = None,
        metadata: Mapping[str, Any] | None = None,
        refusal: str | None = None,
    ) -> FakeKey:
        """`customer` is an id or a whole record. `refusal` is a code, such as `KEY_REVOKED`."""
        if not scopes:
            raise ValueError("A key needs at least one scope.")
        if refusal is not None and refusal not in _REFUSALS:
            raise ValueError(f"refusal must be one of {', '.join(_REFUSALS)}.")
        if isinstance(customer, str):
            customer = Customer(customer, None, {}, None)
        held = list(dict.fromkeys(map(parse_scope, scopes)))
        key = FakeKey(_random("key"), _random("fake"), held, customer, metadata or {}, refusal)
        self._keys[key.secret] = key
        return key

    def __enter__(self) -> Self:
        sync, asynchronous = httpx.HTTPTransport, httpx.AsyncHTTPTransport
        send, send_async = sync.handle_request, asynchronous.handle_async_request

        def handle(transport: httpx.HTTPTransport, request: httpx.Request) -> httpx.Response:
            return self._answer(request) or send(transport, request)

        async def handle_async(
            transport: httpx.AsyncHTTPTransport, request: httpx.Request
        ) -> httpx.Response:
            return self._answer(request) or await send_async(transport, request)

        patch = self._patches.enter_context
        patch(mock.patch.object(sync, "handle_request", handle))
        patch(mock.patch.object(asynchronous, "handle_async_request", handle_async))
        return self

    def __exit__(self, *_: object) -> None:
        self._patches.close()

    def _answer(self, request: httpx.Request) -> httpx.Response | None:
        if request.url.host != httpx.URL(self.URL).host:
            return None
        route = {"/v1/verify": self._verify, "/v1/settle": self._settle}.get(request.url.path)
        if route is None:
            raise NotImplementedError("FakeKeylatch answers only /v1/verify and /v1/settle.")
        try:
            with self._lock:
                status, body = 200, route(json.loads(request.content))
        except _Failure as failure:
            status, body = failure.status, failure.body
        return httpx.Response(status, json=body | {"request_id": str(uuid.uuid4())})

    def _verify(self, asked: _Json) -> _Json:
        scopes, cost, units = _read_question(asked)
        key = self._keys.get(str(asked.get("key")).strip())
        if key is None or key.refusal == "KEY_INVALID":
            return {"valid": False, "code": "KEY_INVALID"}
        code = _code(key, scopes, cost, units)
        verdict: _Json = {"valid": code == "VALID", "code": code}
        verdict["key"] = {
            "id": key.id,
            "name": "test",
            "customer_id": key.customer and key.customer.id,
            "grants": [{"project_id": asked.get("project_id") or "*", "scopes": key.scopes}],
            "metadata": dict(key.metadata),
        }
        if not _is_401(code):
            verdict["customer"] = key.customer and asdict(key.customer)
        if code in ("RATE_LIMITED", "QUOTA_EXCEEDED"):
            verdict["retry_after"] = _RETRY_SECONDS
        if code == "VALID":
            key.cost_charged += cost
            key.units_charged += units
            verdict["scopes"] = [each for each in key.scopes if _is_in_tier(key, each)]
            if asked.get("settle_later"):
                verdict["receipt"] = _random("rcpt")
                self._receipts[verdict["receipt"]] = _Receipt(key, units)
        return verdict

    def _settle(self, asked: _Json) -> _Json:
        if not (isinstance(asked.get("receipt"), str) and asked["receipt"]):
            raise _invalid("receipt")
        units = _amount("units", asked.get("units"), MOST_UNITS)
        receipt = self._receipts.get(asked["receipt"])
        if receipt is None:
            raise _Failure(404, "NOT_FOUND")
        if receipt.settled and units != receipt.units:
            raise _Failure(409, "CONFLICT")
        receipt.key.units_charged += units - receipt.units
        receipt.units, receipt.settled = units, True
        customer = receipt.key.customer
        return {"units": units, "complete": True, "customer": customer and asdict(customer)}


@dataclass
class _Receipt:
    key: FakeKey
    units: int
    settled: bool = False


class _Failure(Exception):
    """A response that is no verdict or settlement."""

    def __init__(self, status: int, code: str, **more: object) -> None:
        self.status, self.body = status, {"code": code, **more}


def _code(key: FakeKey, scopes: list[str], cost: int, units: int) -> str:
    """Checks in Keylatch's order: the call itself, the key, its scopes, and then its limits."""
    refusal = key.refusal
    if refusal in ("ORGANIZATION_SUSPENDED", "UNAVAILABLE"):
        raise _Failure(WORDS[refusal][0], refusal)
    if refusal and _is_401(refusal):
        return refusal
    if "*" not in key.scopes and not set(scopes) <= set(key.scopes):
        return "ACCESS_DENIED"
    # A tier or a limit never refuses a call that asks nothing of it.
    asked = {
        "NOT_IN_TIER": not all(_is_in_tier(key, each) for each in scopes),
        "RATE_LIMITED": cost,
        "QUOTA_EXCEEDED": units,
        "OUT_OF_CREDITS": units,
    }
    return refusal if refusal and asked.get(refusal, True) else "VALID"


def _is_in_tier(key: FakeKey, scope: str) -> bool:
    return key.refusal != "NOT_IN_TIER" or not scope.startswith("app:")


def _read_question(asked: _Json) -> tuple[list[str], int, int]:
    """Gives the scopes, cost and units. A call that Keylatch would reject must fail a test too."""
    if unknown := asked.keys() - {"key", *Question.__annotations__}:
        raise _invalid(min(unknown))
    if asked.get("key") and (asked.get("client_id") or asked.get("client_secret")):
        raise _invalid("key")
    if asked.get("project_id") == "":
        raise _invalid("project_id")
    scopes = _scopes("scopes", asked["scopes"]) if "scopes" in asked else []
    cost = _amount("cost", asked.get("cost", 1), COST_PER_SCOPE * max(1, len(scopes)))
    units = _amount("units", asked.get("units", cost), MOST_UNITS)
    settle_later = asked.get("settle_later", False)
    if not isinstance(settle_later, bool) or (settle_later and not units):
        raise _invalid("settle_later")
    if "scope" in asked:
        scopes += _scopes("scope", [asked["scope"]])
    return scopes, cost, units


def _scopes(name: str, scopes: object) -> list[str]:
    if not (isinstance(scopes, list) and 1 <= len(scopes) <= SCOPES_PER_CALL):
        raise _invalid(name)
    try:
        return [parse_scope(each) for each in scopes]
    except ValueError:
        raise _invalid(name) from None


def _amount(name: str, amount: Any, most: int) -> int:
    try:
        check_amount(name, amount, 0, most)
    except ValueError:
        raise _invalid(name) from None
    return int(amount)


def _invalid(name: str) -> _Failure:
    return _Failure(400, "INVALID_REQUEST", details=[{"path": [name]}])


def _is_401(code: str) -> bool:
    return code in WORDS and WORDS[code][0] == 401


def _random(prefix: str) -> str:
    return f"{prefix}_{secrets.token_hex(12)}"
