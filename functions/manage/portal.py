from typing import Annotated

from pydantic import Field

from keylatch import urls
from keylatch.caller import Caller
from keylatch.clock import DAY, SECOND
from keylatch.credentials.verdict import sooner
from keylatch.customers import customers, portal
from keylatch.limits.standing import Credits
from keylatch.permissions.grants import KEYS_MANAGE, PORTAL_SCOPES, Grant, projects_of
from keylatch.refusals import invalid
from keylatch.web.fields import Name, Scope, TimeOut, text, whole
from keylatch.web.models import Input, Listed, ListQuery, Reply, listed
from keylatch.web.request import Request
from keylatch.web.routes import Audience, Routes
from manage import customer_output
from manage.customer_output import CustomerLimits, CustomerUsage
from manage.customers import ONE, UnitsQuery
from manage.grants import Entries, Granting
from manage.key_input import Days, Rotation
from manage.key_output import PortalKey, last_use, revealed, shown, shown_among

routes = Routes("Portal", Audience.PORTAL, managing=True)


def _return_url(sent: str) -> str:
    scheme, address = urls.parse(sent)
    if scheme != "https" and not (address and address.is_loopback):
        raise ValueError("must start with https://, or with http:// for a loopback address")
    return sent


class NewPortalLink(Granting):
    max_keys: Annotated[int, whole(1, 100)] = 5
    expires_in_seconds: Annotated[int, whole(1, 3600)] = 900
    title: Annotated[str, text(60, strip=True, mends=True)] | None = Field(
        None, description="The page's heading, such as your product's name."
    )
    return_url: Annotated[str, text(urls.CHARACTERS, strip=True, then=_return_url)] | None = Field(
        None, description="The page's way back. It must be `https`, or `http` on loopback."
    )

    def offer(self, project_id: str) -> list[Grant]:
        offer = self.granted(like=[Grant(project_id, [])])
        self.require_only(offer, PORTAL_SCOPES, "a portal's offer")
        if projects_of(offer) != [project_id]:
            field = "grants" if self.grants else "project_id"
            raise invalid([field], "may name only the customer's own project")
        return offer


class NewPortalKey(Input):
    name: Name
    scopes: Annotated[list[Scope], Entries, Field(default_factory=list)]
    expires_in_days: Days | None = None


class PortalKeyChanges(Input):
    name: Name


class PortalLink(Reply):
    id: str
    url: str
    secret: str
    expires_at: TimeOut


class PortalCustomer(Reply):
    id: str
    name: str | None
    status: str
    tier: str | None
    credits: Credits | None
    limits: CustomerLimits


class PortalTier(Reply):
    id: str
    name: str | None
    scopes: list[str] | None


class PortalOut(Reply):
    customer: PortalCustomer
    tier: PortalTier | None
    scopes: list[str]
    max_keys: int
    title: str | None
    return_url: str | None
    expires_at: TimeOut


class PortalKeyWithSecret(PortalKey):
    secret: str


@routes.post(f"{ONE}/portal", status=201, audience=Audience.ORGANIZATION, needs=KEYS_MANAGE)
def create_portal_link(
    caller: Caller, request: Request, project_id: str, customer_id: str, body: NewPortalLink
) -> PortalLink:
    """Create a link to the portal, where a customer manages its own keys.

    The link works only as long as the key that created it does.
    """
    link, secret = portal.create(
        caller,
        project_id,
        customer_id,
        body.offer(project_id),
        max_keys=body.max_keys,
        lifetime=body.expires_in_seconds * SECOND,
        title=body.title,
        return_url=body.return_url,
    )
    return PortalLink(
        id=link.id,
        url=portal.url(request.base_url, secret),
        secret=secret.reveal(),
        expires_at=sooner(link.expires_at, caller.identity.expires_at),
    )


@routes.get("/v1/portal")
def get_portal(caller: Caller) -> PortalOut:
    """Get the customer, what is left of its limits and credits, and the scopes it can choose."""
    own = portal.opened(caller)
    metered = customers.metered(own.customer, caller.now)
    return PortalOut(
        customer=PortalCustomer.of(customer_output.shown(metered)),
        tier=PortalTier.of(metered.tier, id=metered.tier.tier_id) if metered.tier else None,
        scopes=list(dict.fromkeys(scope for each in own.portal.grants for scope in each.scopes)),
        max_keys=own.portal.max_keys,
        title=own.portal.title,
        return_url=own.portal.return_url,
        expires_at=caller.identity.expires_at,
    )


@routes.get("/v1/portal/usage")
def get_portal_usage(caller: Caller, query: UnitsQuery) -> CustomerUsage:
    """Get the units that the customer used in each UTC day. The default range is 30 days."""
    days = query.days(caller.now)
    return CustomerUsage.over(days, portal.usage(caller, days))


@routes.get("/v1/portal/keys")
def list_portal_keys(caller: Caller, query: ListQuery) -> Listed[PortalKey]:
    """List the customer's self-service keys, newest first. Revoked keys are left out."""
    page = portal.list_keys(caller, query.paging())
    show = shown_among(page.items)
    return listed(page, lambda key: PortalKey.of(show(key)))


@routes.post("/v1/portal/keys", status=201)
def create_portal_key(caller: Caller, body: NewPortalKey) -> PortalKeyWithSecret:
    """Create a key for the customer. Only this response has its secret.

    The key gets the `scopes` that you choose, or by default all that the portal link offers.
    """
    expires_at = body.expires_in_days and caller.now + body.expires_in_days * DAY
    issued = portal.make_key(caller, body.name, body.scopes or None, expires_at)
    return PortalKeyWithSecret.of(revealed(issued))


@routes.patch("/v1/portal/keys/<key_id>")
def rename_portal_key(caller: Caller, key_id: str, body: PortalKeyChanges) -> PortalKey:
    """Rename a key. The name is the only field that a customer can change."""
    used_at = last_use(key_id)
    return PortalKey.of(shown(portal.rename_key(caller, key_id, body.name), used_at))


@routes.delete("/v1/portal/keys/<key_id>")
def revoke_portal_key(caller: Caller, key_id: str) -> PortalKey:
    """Permanently revoke a key. A suspended customer can still do this."""
    used_at = last_use(key_id)
    return PortalKey.of(shown(portal.revoke_key(caller, key_id), used_at))


@routes.post("/v1/portal/keys/<key_id>/rotate")
def rotate_portal_key(caller: Caller, key_id: str, body: Rotation) -> PortalKeyWithSecret:
    """Give a key a new secret.

    This is refused if the key has permissions that the portal link doesn't offer.
    """
    used_at = last_use(key_id)
    issued = portal.rotate_key(caller, key_id, body.grace_seconds * SECOND)
    return PortalKeyWithSecret.of(revealed(issued, used_at))
