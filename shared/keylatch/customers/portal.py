"""The portal: a link through which a customer manages its own keys, and nothing else."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from keylatch import changes, clock, ids
from keylatch.caller import Caller
from keylatch.clock import DAY, SECOND, Millis
from keylatch.credentials import hashing, key_index, keys, seats
from keylatch.credentials import secret as spelling
from keylatch.credentials.key import Draft, Issued, Key, issue
from keylatch.credentials.passes import Portal
from keylatch.credentials.secret import Secret
from keylatch.customers import customers, units
from keylatch.customers.customer import Customer
from keylatch.customers.units import Day, Days
from keylatch.limits.windows import RateLimit
from keylatch.organizations.organization import Organization, Project
from keylatch.pages import Page, Paging, fill_page
from keylatch.permissions import grants, permits
from keylatch.permissions.grants import KEYS_MANAGE, Grant
from keylatch.permissions.permits import Permit
from keylatch.refusals import denied, not_found
from keylatch.store import records, writes

NEW_KEYS = RateLimit(100, DAY // SECOND)  # for all of a customer's portals together
_TOO_MANY_NEW_KEYS = f"At most {NEW_KEYS.limit} keys a day can be made here. Try again tomorrow."


@dataclass(frozen=True)
class Opened:
    """What a portal secret leads to."""

    permit: Permit
    portal: Portal
    project: Project
    customer: Customer

    def shows(self, key: Key) -> bool:
        return key.portal_of == self.customer.id

    def key(self, key_id: str) -> Key:
        key = records.get(Key, key_id)
        if key is None or not self.shows(key):
            raise not_found("key")
        return key


def url(base_url: str, secret: Secret) -> str:
    """The secret sits in the fragment, which a browser sends to no server."""
    return f"{base_url}/portal/#secret={secret.reveal()}"


def create(
    caller: Caller,
    project_id: str,
    customer_id: str,
    offer: list[Grant],
    *,
    max_keys: int,
    lifetime: Millis,
    title: str | None = None,
    return_url: str | None = None,
) -> tuple[Portal, Secret]:
    maker = caller.identity
    if maker.secret_serial is None:
        raise denied("Only a key, or a client that sends its secret, can create a portal link.")
    permits.require_held(caller, offer)
    customers.existing(caller, project_id, customer_id, KEYS_MANAGE)

    portal_id = ids.new_id("por")
    secret = spelling.mint("por", portal_id, maker.id)
    portal = Portal(
        id=portal_id,
        hash=hashing.fast_hash(secret),
        key_id=maker.id,
        secret_serial=maker.secret_serial,
        grants=offer,
        customer_id=customer_id,
        max_keys=max_keys,
        title=title,
        return_url=return_url,
        expires_at=caller.now + lifetime,
    )
    writes.insert(portal)
    return portal, secret


def opened(caller: Caller) -> Opened:
    permit = permits.use_portal(caller)
    [project_id] = grants.projects_of(caller.identity.grants)
    record_id = caller.identity.customer_in(project_id)
    fetched = caller.fetch([(Portal, caller.identity.id), (Customer, record_id)])
    project = permits.live(caller, fetched.get(Project, project_id), project_id)
    portal, customer = fetched.get(Portal, caller.identity.id), fetched.get(Customer, record_id)
    if portal is None or customer is None:
        raise not_found("customer")
    return Opened(permit, portal, project, customer)


def usage(caller: Caller, days: Days) -> list[Day]:
    customer = opened(caller).customer
    return units.by_day(customer.meter_id, days)


def list_keys(caller: Caller, paging: Paging) -> Page[Key]:
    own = opened(caller)
    found = key_index.listed(caller, paging, own.customer.customer_id)
    return fill_page(found, paging.limit, position=lambda key: key.position, keep=own.shows)


def make_key(
    caller: Caller, name: str, scopes: Collection[str] | None, expires_at: Millis | None
) -> Issued:
    own = opened(caller)
    own.customer.require_active()
    # Revoking frees a place at once, but the key's records stay for a month.
    daily = replace(NEW_KEYS.window(caller.now, "keys"), message=_TOO_MANY_NEW_KEYS)
    caller.spending.own_limits.append(daily)
    draft = Draft(
        name=name,
        grants=_part_of(own.portal.grants, scopes),
        customer_id=own.customer.customer_id,
        self_service=True,
        expires_at=expires_at,
    )
    own.project.require_active()
    prefix = own.project.key_prefix
    issued = issue(draft, caller.organization_id, own.portal.key_id, caller.now, prefix=prefix)

    def attempt() -> None:
        organization = records.require(Organization, caller.organization_id)
        customer = records.require(Customer, own.customer.id)
        turn = seats.take_in_portal(customer, issued.key, own.portal.max_keys)
        # The plan is the project owner's affair, and not its customer's.
        seats.require_room(organization, 1, "No more keys can be created for now. Contact support.")
        keys.store_new(own.permit, organization, [issued.key], [turn])

    writes.settle(attempt)
    return issued


def rename_key(caller: Caller, key_id: str, name: str) -> Key:
    own = opened(caller)

    def attempt() -> Key:
        key = own.key(key_id)
        own.customer.require_active()
        renamed = key.edited({"name": name}, clock.now())
        if name == key.name:
            return key
        entry = keys.happening("updated", renamed, fields=["name"])
        changes.commit(own.permit, [writes.put(renamed)], [entry])
        return renamed

    return writes.settle(attempt)


def rotate_key(caller: Caller, key_id: str, grace: Millis) -> Issued:
    own = opened(caller)

    def attempt() -> Issued:
        key = own.key(key_id)
        own.customer.require_active()
        permits.require_held(caller, key.grants)
        return keys.store_rotated(own.permit, key, grace)

    return writes.settle(attempt)


def revoke_key(caller: Caller, key_id: str) -> Key:
    own = opened(caller)
    return writes.settle(lambda: keys.store_revoked(own.permit, own.key(key_id)))


def _part_of(offer: list[Grant], scopes: Collection[str] | None) -> list[Grant]:
    if scopes is None:
        return offer
    for scope in scopes:
        if not grants.anywhere(offer, scope):
            raise denied(f"This portal does not offer the scope {scope}.")
    parts = (replace(each, scopes=[s for s in each.scopes if s in scopes]) for each in offer)
    return [part for part in parts if part.scopes]
