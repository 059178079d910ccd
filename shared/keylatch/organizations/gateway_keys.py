"""Which gateway key, and so which usage plan, an organization's calls are charged to."""

import hashlib
import os

from keylatch.clock import SECOND, Millis
from keylatch.organizations.organization import Organization
from keylatch.refusals import StoreFault
from keylatch.remembered import Remembered
from keylatch.store import records

REMEMBERED_FOR = 60 * SECOND
REMEMBERED_ORGANIZATIONS = 10_000

_remembered = Remembered[str, tuple[str, Millis]](REMEMBERED_ORGANIZATIONS)


def shared_key() -> str:
    return os.environ["SHARED_GATEWAY_KEY"]


def refusals_key() -> str:
    """For calls that can't succeed, so that they use up no tenant's allowance."""
    return os.environ["REFUSALS_GATEWAY_KEY"]


def own_key(organization_id: str) -> str:
    """Differs from stack to stack, so tables restored into a new one get new gateway keys.

    It is no secret: the gateway takes it from the authorizer alone, never from a caller.
    """
    return hashlib.sha256(f"{shared_key()}{organization_id}".encode()).hexdigest()


def is_attached(organization: Organization) -> bool:
    return organization.gateway_key == own_key(organization.id)


def key_to_charge(organization_id: str, now: Millis) -> str:
    """The organization's own key once it has settled, and until then the shared one."""
    key, until = _remembered.get(organization_id, ("", 0))
    if now < until:
        return key
    try:
        organization = records.get(Organization, organization_id)
    except StoreFault:
        return shared_key()  # a usage plan is best effort, and must not fail the call
    if organization is None or organization.refusal:
        key = refusals_key()
    elif is_attached(organization) and now >= (organization.gateway_key_settles_at or 0):
        key = own_key(organization_id)
    else:
        key = shared_key()
    _remembered[organization_id] = key, now + REMEMBERED_FOR
    return key
