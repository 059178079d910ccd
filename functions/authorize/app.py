"""A refusal is a Deny, which the gateway turns into 401. An exception is always a fault: 503."""

from typing import Any

from keylatch import clock, telemetry
from keylatch.credentials import lookup, presented
from keylatch.credentials.identity import Identity
from keylatch.organizations import gateway_keys
from keylatch.permissions import grants
from keylatch.permissions.grants import EVENTS_DELETE, EVENTS_READ, EVENTS_WRITE
from keylatch.permissions.places import Place
from keylatch.refusals import Refusal
from keylatch.usage.refused import Asked
from keylatch.web.policies import policy
from keylatch.web.request import headers_of, query_of, source_ip

TRACKING = frozenset({"/v1/track", "/track", "/identify"})
# The routes with ApiKeyRequired in the template, and the scope that each needs.
SCOPES = dict.fromkeys(TRACKING, EVENTS_WRITE) | {
    "/v1/query": EVENTS_READ,
    "/v1/events/search": EVENTS_READ,
    "/v1/events/delete": EVENTS_DELETE,
}
UNDER_USAGE_PLAN = frozenset(SCOPES)


def handler(event: dict[str, Any], _context: object) -> dict[str, Any]:
    now, key, request_id = clock.now(), None, event["requestContext"].get("requestId")
    try:
        headers = headers_of(event)
        # A beacon can set no header. An id is all that a URL may carry: never a secret.
        if _route(event) in TRACKING and (ids := query_of(event).get("client_id")):
            headers.setdefault(presented.CLIENT_ID, []).extend(ids)
        credential = presented.in_headers(headers)
        found = lookup.find(credential)
        key = found.key
        place = Place(source_ip(event), ",".join(headers.get("origin", ())))
        asked = Asked(request_id, scope=SCOPES.get(_route(event)))
        return _allow(event, lookup.authenticate(credential, found, place, now, asked), now)
    except Exception as error:
        logged = {"request_id": request_id, "key_id": key and key.id}
        if isinstance(error, Refusal) and error.code.status == 401:
            telemetry.report("refused", "failed_auth", code=error.code.name, **logged)
            # The gateway puts these into its reply unescaped, so they are fixed text.
            context = {"code": error.code.name, "message": error.code.message}
            return policy(event, "Deny", "anonymous", context)
        telemetry.report("fault", "fault", **logged, **telemetry.describe(error))
    # Lambda logs what is raised, so it is raised out here, with no cause that could quote a header.
    raise RuntimeError("The authorizer could not decide.")


def _route(event: dict[str, Any]) -> str:
    return str(event.get("resource") or event["path"])


def _allow(event: dict[str, Any], identity: Identity, now: clock.Millis) -> dict[str, Any]:
    reply = policy(event, "Allow", identity.id, {"identity": identity.dump()})
    if _route(event) in UNDER_USAGE_PLAN:
        reply["usageIdentifierKey"] = (
            gateway_keys.key_to_charge(identity.organization_id, now)
            if _may_succeed(event, identity)
            else gateway_keys.refusals_key()
        )
    return reply


def _may_succeed(event: dict[str, Any], identity: Identity) -> bool:
    """Only for the choice of a gateway key. The function decides what is allowed."""
    # A portal's grants are an offer, which it can't use itself.
    return identity.kind != "portal" and grants.anywhere(identity.grants, SCOPES[_route(event)])
