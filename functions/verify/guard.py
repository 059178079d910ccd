"""Forward auth, as nginx, Caddy and Traefik ask it."""

from keylatch.credentials import guarding, presented
from keylatch.credentials.guarding import PROXY_KEY, Visit, spelt
from keylatch.credentials.presented import Headers, Presented
from keylatch.permissions.places import address_in
from keylatch.refusals import Refusal, invalid
from keylatch.web.fields import SCOPE
from keylatch.web.models import Reply
from keylatch.web.replies import limit_headers
from keylatch.web.request import Request, headers_of
from keylatch.web.routes import Audience, Routes

routes = Routes("Verify", Audience.PROXY)

REAL_IP = "X-Real-IP"


class Allowed(Reply):
    allowed: bool = True


@routes.get("/v1/guard/<project_id>/<scope>")
def guard(request: Request, project_id: str, scope: str) -> Allowed:
    """Check a request that your proxy received, and spend 1 unit of the caller's limits.

    Send the proxy's key in `Keylatch-Key`, and the caller's address in `X-Real-IP`. Pass on the
    caller's credential and `Origin` in their usual headers.

    A 200 has the headers `Keylatch-Key-Id`, `Keylatch-Customer-Id` and `Keylatch-Scopes`,
    percent-encoded. A refusal of the caller has `Keylatch-Request-Id`. A 400 means that the proxy
    is configured wrongly.
    """
    headers = headers_of(request.event)
    proxy_key = _proxy_key(headers)
    visit = Visit(headers, _address(headers), project_id, _scope(scope), request.id)
    answer = guarding.for_proxy(proxy_key, request.ip, visit, request.now)
    if answer.holder:
        request.logged.update(answer.logged, organization_id=answer.holder.key.organization_id)
    if answer.standing:
        request.reply_headers.update(limit_headers(answer.standing))
    if answer.refusal:  # nginx can read a response's headers, but not its body
        request.reply_headers["Keylatch-Request-Id"] = request.id
    holder = answer.admitted()
    request.reply_headers.update(
        {
            "Keylatch-Key-Id": holder.id,
            "Keylatch-Customer-Id": spelt(holder.customer_id or ""),
            "Keylatch-Scopes": guarding.scopes_of(answer),
        }
    )
    return Allowed()


def _proxy_key(headers: Headers) -> Presented:
    sent = _only(headers, PROXY_KEY)
    try:
        return presented.as_key(sent)
    except Refusal:
        raise invalid([PROXY_KEY], "is not a key") from None


def _address(headers: Headers) -> str:
    address = address_in(_only(headers, REAL_IP))
    if address is None:
        raise invalid([REAL_IP], "must be one IP address")
    return address


def _only(headers: Headers, name: str) -> str:
    """Two values mean that the proxy added its own to one that its caller wrote."""
    values = headers.get(name.lower(), ())
    if len(values) != 1:
        raise invalid([name], "must be set once, by the proxy")
    return values[0]


def _scope(text: str) -> str:
    try:
        return str(SCOPE.parse(text))
    except ValueError as error:
        raise invalid(["scope"], str(error)) from None
