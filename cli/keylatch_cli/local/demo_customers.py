"""The demo's customers: invented companies, each with a tier, a key, usage and a refused call."""

import uuid
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from keylatch.caller import Caller
from keylatch.clock import DAY, HOUR, Millis, floor
from keylatch.credentials import keys
from keylatch.credentials.identity import Payer
from keylatch.credentials.key import Draft, Key
from keylatch.credentials.secret import Secret
from keylatch.credentials.verdict import payer_of
from keylatch.customers import customers, portal, tiers, units
from keylatch.customers.customer import Customer
from keylatch.events.event import Event
from keylatch.limits import meters
from keylatch.limits.meter import Meter, Price, credits_in
from keylatch.limits.windows import Quota, RateLimit
from keylatch.permissions.grants import TIER_USE, Grant, of_role
from keylatch.refusals import Code, Refusal
from keylatch.store import records
from keylatch.usage import counting, roster, tallies
from keylatch.usage.refused import Asked
from keylatch.usage.tallies import Address

IN_PORTAL = "northwind"
TIERS: dict[str, dict[str, Any]] = {
    "free": {
        "name": "Free",
        "rate_limit": RateLimit(10, 60),
        "quota": Quota(10, "day"),
        "overage": "credits",
        "low_credits": 100,
        "scopes": ["app:invoices"],
    },
    "pro": {
        "name": "Pro",
        "rate_limit": RateLimit(60, 60),
        "quota": Quota(1000, "month"),
        "scopes": ["app:invoices", "app:reports"],
    },
    "business": {
        "name": "Business",
        "rate_limit": RateLimit(600, 60),
        "quota": Quota(100_000, "month"),
        "overage": "allow",
        "scopes": ["app:invoices", "app:reports", "app:exports"],
    },
}
CUSTOMERS: dict[str, dict[str, Any]] = {
    "fabrikam": {"name": "Fabrikam", "tier": "business", "status": "suspended"},
    "contoso": {"name": "Contoso", "tier": "free", "granted": 500},
    IN_PORTAL: {"name": "Northwind", "tier": "pro"},
}
REFUSED = {
    "fabrikam": (Code.CUSTOMER_SUSPENDED, "app:invoices"),
    "contoso": (Code.ACCESS_DENIED, "events:delete"),
    IN_PORTAL: (Code.NOT_IN_TIER, "app:exports"),
}
_ROLE = "read_write"


@dataclass(frozen=True)
class PortalLink:
    secret: Secret
    expires_at: Millis


def seed(admin: Caller, project_id: str, events: Sequence[Event]) -> None:
    """Make the customers, as if each had sent its events through its key, one to a call."""
    for tier_id, settings in TIERS.items():
        tiers.create(admin, project_id, tier_id, settings)
    grants = [of_role(_ROLE, project_id), Grant(project_id, [TIER_USE])]
    draft = Draft(name="", grants=grants, self_service=True)
    drafts = [
        replace(draft, name=f"{settings['name']} production", customer_id=customer_id)
        for customer_id, settings in CUSTOMERS.items()
    ]
    for customer_id, issued in zip(CUSTOMERS, keys.create(admin, drafts), strict=True):
        made = customers.create(admin, project_id, customer_id, CUSTOMERS[customer_id])
        calls = [event["timestamp"] for event in events if event["customer_id"] == customer_id]
        payer = payer_of(issued.key)
        for day, of_day in groupby(sorted(calls), lambda moment: floor(moment, DAY)):
            *earlier, last = of_day
            tallies.add(payer, "allowed", last, len(earlier) + 1)
            roster.add(payer.organization_id, Address.of(payer.id, "allowed", day), payer.projects)
        _charge(made.customer.under(made.tier), sorted(calls), admin.now)
        meters.note_use(issued.key.id, max(calls))
        _refuse(payer, project_id, customer_id, grants, admin.now)


def _refuse(
    payer: Payer, project_id: str, customer_id: str, grants: Sequence[Grant], now: Millis
) -> None:
    code, scope = REFUSED[customer_id]
    asked = Asked(str(uuid.uuid4()), project_id, scope, customer_id, grants)
    counting.count_call(payer, Refusal(code), "203.0.113.7", now, asked)


def _charge(customer: Customer, calls: Sequence[Millis], now: Millis) -> None:
    """Add the calls up in memory by the customer's rules, and then store the sums."""
    used: Counter[str] = Counter()
    for day, of_day in groupby(calls, lambda moment: floor(moment, DAY)):
        count = credits = 0
        for moment in of_day:
            shares = customer.meter(moment).shares(Price(), used)
            used.update({window.counter: share for window, share in shares.items()})
            count, credits = count + 1, credits + credits_in(shares)
        units.add(customer.meter_id, count, day, credits=credits)
    for window in customer.meter(now).windows:
        spent = used[window.counter]
        meters.spend(Meter(customer.meter_id, [window]), Price(spent, spent), now)


def portal_link(admin: Caller, project_id: str) -> PortalLink | None:
    """A link made as the root key. None for a kept demo that has lost, or never had, its parts."""
    root = records.require(Key, admin.organization.root_key_id)
    identity = replace(admin.identity, id=root.id, secret_serial=root.secrets[0].serial)
    maker, offer = Caller(identity, None, admin.now), [of_role(_ROLE, project_id)]
    try:
        link, secret = portal.create(maker, project_id, IN_PORTAL, offer, max_keys=5, lifetime=HOUR)
    except Refusal:
        return None
    return PortalLink(secret, link.expires_at)
