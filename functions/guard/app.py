"""To a REST API, exactly `Unauthorized` is a 401, and anything else that is raised a fault."""

from typing import Any

from keylatch import bounds, clock, telemetry
from keylatch.credentials import guarding
from keylatch.credentials.guarding import Visit
from keylatch.credentials.verification import Answer
from keylatch.permissions.grants import parse_scope
from keylatch.refusals import Code, Refusal, invalid
from keylatch.web import policies
from keylatch.web.request import headers_of, source_ip


class Unauthorized(Exception):
    pass


def handler(event: dict[str, Any], _context: object) -> dict[str, Any]:
    decided = _decide(event)
    # Lambda logs what is raised, so it is raised out here, with no cause that could quote a header.
    if decided is None:
        raise RuntimeError("The guard could not decide.")
    code, context = decided
    if _is_http_api(event):
        return {"isAuthorized": code is None, "context": context}
    if code and code.status == 401:
        raise Unauthorized("Unauthorized")
    principal = context.get("key_id", "anonymous")
    return policies.policy(event, "Deny" if code else "Allow", principal, context, _method(event))


def _decide(event: dict[str, Any]) -> tuple[Code | None, dict[str, str]] | None:
    """The refusal's code if any, and the context. None after a fault, which it logs."""
    logged = {"request_id": event.get("requestContext", {}).get("requestId")}
    try:
        visit = _visit(event)
        answer = guarding.for_gateway(visit, clock.now())
    except Exception as error:
        is_setting = isinstance(error, Refusal) and error.code is Code.INVALID_REQUEST
        cause = {"cause": str(error)} if is_setting else telemetry.describe(error)
        telemetry.report("guard fault", "guard_fault", **logged, **cause)
        return None
    if code := answer.code:
        outcome = telemetry.outcome_of(code)
        telemetry.report("guard refused", outcome, code=code.name, **answer.logged, **logged)
    return code, _context(answer)


def _visit(event: dict[str, Any]) -> Visit:
    """No error here quotes a variable's value, which may be a misplaced secret."""
    variables = event.get("stageVariables") or {}
    if not variables.get("keylatch_project"):
        raise invalid(["keylatch_project"], "is not among the stage's variables")
    own = f"keylatch_scope_{_method(event).lower().removeprefix('$')}"
    name = own if own in variables else "keylatch_scope"
    if name not in variables:
        raise invalid([own], "is not among the stage's variables, and nor is keylatch_scope")
    try:
        scope = parse_scope(variables[name])
    except ValueError as error:
        raise invalid([name], str(error)) from None
    ip = event["requestContext"]["http"]["sourceIp"] if _is_http_api(event) else source_ip(event)
    request_id = event["requestContext"].get("requestId")
    return Visit(headers_of(event), ip, variables["keylatch_project"], scope, request_id)


def _context(answer: Answer) -> dict[str, str]:
    if refusal := answer.refusal:
        # A gateway response holds these unescaped, so the message is the code's fixed text.
        wait = "" if refusal.retry_after is None else str(refusal.retry_after)
        return {"code": refusal.code.name, "message": refusal.code.message, "retry_after": wait}
    holder = answer.admitted()
    context = {
        "key_id": holder.id,
        "organization_id": holder.key.organization_id,
        "customer_id": holder.customer_id or "",
        "scopes": guarding.scopes_of(answer),
        "metadata": bounds.compact(holder.key.metadata),
    }
    if facts := answer.customer_facts:
        context["customer"] = bounds.compact(facts)
    return context


def _is_http_api(event: dict[str, Any]) -> bool:
    return event.get("version") == "2.0"


def _method(event: dict[str, Any]) -> str:
    if _is_http_api(event):
        return str(event["requestContext"]["http"]["method"])
    return str(event["methodArn"].split("/")[2])
