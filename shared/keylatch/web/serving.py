"""The way of a request through a function: who, input, route, limits, count, log."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

from aws_lambda_powertools.event_handler import APIGatewayRestResolver, Response

from keylatch import clock, telemetry, toll
from keylatch.caller import Caller
from keylatch.credentials.identity import Identity
from keylatch.permissions import permits
from keylatch.permissions.grants import EVENT_SCOPES
from keylatch.refusals import Code, Refusal, StoreFault, denied, invalid
from keylatch.usage.refused import Asked
from keylatch.web import body, replies
from keylatch.web.models import Nothing
from keylatch.web.request import Request, split_at_route
from keylatch.web.routes import Audience, Route, Routes
from keylatch.web.validation import validate

_KEPT_TO = {
    "operator": "The operator key works only on /v1/organizations and /v1/whoami.",
    "portal": "The secret of a portal link works only on /v1/portal and /v1/whoami.",
}


class Function:
    """A Lambda handler that serves these routes."""

    def __init__(self, *groups: Routes) -> None:
        self.routes = [route for group in groups for route in group.all]
        self._resolver = APIGatewayRestResolver()
        for route in self.routes:
            self._resolver.route(route.path, route.method)(self._endpoint(route))
        self._resolver.not_found(lambda _: self._endpoint(None)())

    def __call__(self, event: dict[str, Any], context: Any) -> dict[str, Any]:
        if event["httpMethod"] == "HEAD":
            return self({**event, "httpMethod": "GET"}, context) | {"body": ""}
        _, path = split_at_route(event, event["path"])
        return self._resolver.resolve({**event, "path": path}, context)

    def _endpoint(self, route: Route | None) -> Any:
        def endpoint(**path: str) -> Response[str]:
            request = Request(self._resolver.current_event.raw_event, clock.now())
            return _Exchange(route, request).answer(path)

        endpoint.__name__ = route.function.__name__ if route else "not_found"
        return endpoint


class _Exchange:
    def __init__(self, route: Route | None, request: Request) -> None:
        self._route = route
        self._request = request
        self._caller: Caller | None = None

    def answer(self, path: Mapping[str, str]) -> Response[str]:
        refusal, code, logged = None, None, {}
        try:
            response = self._run(path)
        except Exception as error:
            refusal = self._refusal(error)
            code, response = refusal.code, replies.refused(refusal, self._request.id)
            logged = telemetry.describe(error) if code.status >= 500 else {}
        response.headers = {
            **replies.HEADERS,
            **response.headers,
            **self._request.reply_headers,
            **self._account(refusal),
        }
        self._log(response.status_code, code or self._request.verdict, logged)
        return response

    def _run(self, path: Mapping[str, str]) -> Response[str]:
        route = self._route
        if route is None:
            raise Refusal(Code.NOT_FOUND)
        if route.behind_authorizer:
            self._caller = caller = _caller(route, self._request, path.get("project_id"))
            _require_audience(route, caller)
        with toll.paid_by(self._caller.admit if self._caller else None):
            result = route.function(**_arguments(route, self._request, self._caller, path))
            toll.pay()  # a route that only read a record has not yet been charged
        return result if isinstance(result, Response) else replies.success(route.status, result)

    def _refusal(self, error: Exception) -> Refusal:
        if not isinstance(error, Refusal):
            return Refusal(Code.INTERNAL)
        with suppress(StoreFault):  # it is refused either way
            if self._caller and error.code.status < 500:
                return self._caller.barred() or error
        return error

    def _account(self, refusal: Refusal | None) -> Mapping[str, str]:
        """Count what the caller used, and give its limit headers."""
        if self._caller:
            self._caller.finish(refusal)
        with suppress(StoreFault):  # the verdict stands without its headers
            if self._caller and not (refusal and refusal.code is Code.UNAVAILABLE):
                return replies.limit_headers(self._caller.spending.standing())
        return {}

    def _log(self, status: int, code: Code | None, more: Mapping[str, object]) -> None:
        route, identity = self._route, self._caller.identity if self._caller else None
        who = {
            "key_id": identity and identity.meter_id,
            "organization_id": identity and identity.organization_id,
        }
        telemetry.report(
            "request",
            telemetry.outcome_of(code),
            request_id=self._request.id,
            # The route's pattern, never the path, which may hold a misplaced secret.
            route=route and f"{route.method} {route.path}",
            status=status,
            code=code and code.name,
            milliseconds=clock.now() - self._request.now,
            **(who | self._request.logged),
            **more,
        )


def _caller(route: Route, request: Request, project_id: str | None) -> Caller:
    context = request.event["requestContext"].get("authorizer") or {}
    if "identity" not in context:
        raise Refusal(Code.AUTH_REQUIRED)
    identity = Identity.load(context["identity"])
    has_a_plan = identity.kind != "operator"
    caller = Caller(
        identity,
        request.ip,
        request.now,
        managing=route.managing and has_a_plan,
        minting=route.minting and has_a_plan,
        despite_suspension=route.despite_suspension,
        asked=Asked(request.id, project_id, route.needs),
    )
    # Elsewhere no customer's rules bind a token, so one could use up what all of them share.
    if identity.kind == "token" and route.needs not in EVENT_SCOPES:
        caller.spending.own_limits.clear()
    return caller


def _require_audience(route: Route, caller: Caller) -> None:
    if route.audience is Audience.OPERATOR:
        permits.operate(caller)
    elif route.audience is Audience.PORTAL:
        permits.use_portal(caller)
    elif route.audience is Audience.ORGANIZATION and caller.identity.kind in _KEPT_TO:
        raise denied(_KEPT_TO[caller.identity.kind])
    if route.needs:
        permits.require_somewhere(caller.identity.grants, route.needs)


def _arguments(
    route: Route, request: Request, caller: Caller | None, path: Mapping[str, str]
) -> dict[str, Any]:
    wanted = route.annotations
    arguments: dict[str, Any] = {"caller": caller, "request": request}
    arguments |= {name: _decoded(name, value) for name, value in path.items()}
    # A link to a web page may carry any query, and a proxy passes on its caller's.
    if route.tag and route.audience is not Audience.PROXY:
        sent = _body(route, request)
        arguments["query"] = validate(wanted.get("query", Nothing), request.query())
        arguments["body"] = validate(wanted.get("body", Nothing), sent)
    return {name: value for name, value in arguments.items() if name in wanted}


def _body(route: Route, request: Request) -> Any:
    charset = request.charset or ("utf-8" if route.utf_8 or request.from_browser else None)
    is_base64 = bool(request.event.get("isBase64Encoded"))
    return body.parse(request.event.get("body"), is_base64=is_base64, charset=charset)


def _decoded(name: str, part: str) -> str:
    try:
        return unquote(part, errors="strict")
    except UnicodeError:
        raise invalid([name], "must be UTF-8") from None
