"""The demo organization of the local stack, with a week of made-up events and its customers."""

import random
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from keylatch import clock
from keylatch.caller import Caller
from keylatch.clock import DAY, Deadline, Millis
from keylatch.credentials import lookup, operator, verdict
from keylatch.credentials.identity import Identity
from keylatch.credentials.presented import OPERATOR_ID, as_key
from keylatch.credentials.secret import Secret
from keylatch.events import tracking
from keylatch.events.event import Event
from keylatch.limits.plans import DEFAULT_PLAN
from keylatch.members import members
from keylatch.members.member import EmailClaim, Member
from keylatch.organizations import organizations, projects
from keylatch.organizations.organization import Organization
from keylatch.permissions.grants import ALL, of_role
from keylatch.permissions.places import Place
from keylatch.record import Record
from keylatch.refusals import Refusal
from keylatch.store import records, writes
from keylatch_cli.local import demo_customers
from keylatch_cli.local.demo_customers import PortalLink

EMAIL = "admin@demo.example"
EVENTS = 240
SEEDING_SECONDS = 20

_MARKER_ID = "demo"


@dataclass(frozen=True, kw_only=True)
class Marker(Record):
    """Tells a later start, or another stack on the same tables, which the demo is."""

    KIND = "local"

    organization_id: str
    project_id: str


@dataclass(frozen=True)
class Demo:
    organization_id: str
    project_id: str
    operator_key: Secret | None = None  # None where an earlier start made it
    root_key: Secret | None = None


def ensure() -> Demo:
    """Of several stacks that start at once, the one that makes the operator key seeds."""
    operator_key = operator.create()
    deadline = Deadline(0 if operator_key else SEEDING_SECONDS)
    while not (marker := records.get(Marker, _MARKER_ID)) and not deadline.passed:
        time.sleep(0.1)
    if marker and not _is_deleted(marker.organization_id):
        return Demo(marker.organization_id, marker.project_id, operator_key)

    now = clock.now()
    as_operator = Caller(Identity(id=OPERATOR_ID, kind="operator"), None, now - 7 * DAY)
    organization, root = organizations.create(as_operator, "Demo", DEFAULT_PLAN)
    admin = _admin(organization.id)
    project, _ = projects.create(admin, "Demo shop", None)
    events = list(_week(now))
    tracking.track(admin, [tracking.Arrival(event, project.id) for event in events])
    demo_customers.seed(admin, project.id, events)
    with suppress(writes.Stale):
        new = Marker(id=_MARKER_ID, organization_id=organization.id, project_id=project.id)
        writes.apply(writes.put(replace(new, version=marker.version if marker else 0)))
    return Demo(organization.id, project.id, operator_key, root.secret)


def works(key: Secret) -> bool:
    """Whether a call from this machine would be let in. Asking is not counted as a use."""
    try:
        presented = as_key(key.reveal())
        found = lookup.find(presented)
        verdict.judge(presented, found, Place("127.0.0.1", None), clock.now())
    except Refusal:
        return False
    return not (found.key and records.require(Organization, found.key.organization_id).refusal)


def invite(organization_id: str) -> Secret | None:
    """An invitation for the demo's admin, unless that member has a password already."""
    admin = _admin(organization_id)
    claim = records.get(EmailClaim, EmailClaim.id_for(organization_id, EMAIL))
    if claim is None:
        return members.invite(admin, EMAIL, [of_role("admin", ALL)])[1]
    if records.require(Member, claim.member_id).status == "invited":
        return members.invite_again(admin, claim.member_id)[1]
    return None


def portal_link(demo: Demo) -> PortalLink | None:
    return demo_customers.portal_link(_admin(demo.organization_id), demo.project_id)


def _is_deleted(organization_id: str) -> bool:
    organization = records.get(Organization, organization_id)
    return organization is None or organization.deleted_at is not None


def _admin(organization_id: str) -> Caller:
    grants = [of_role("admin", ALL)]
    identity = Identity(id="demo", kind="system", organization_id=organization_id, grants=grants)
    return Caller(identity, None, clock.now())


def _week(now: Millis) -> Iterator[Event]:
    dice = random.Random(7)  # noqa: S311 (sample data)
    for _ in range(EVENTS):
        [name] = dice.choices(["page_view", "add_to_cart", "purchase", "signup"], [12, 4, 3, 1])
        properties: dict[str, object] = {"country": dice.choice(["BR", "DE", "IN", "JP", "US"])}
        if name == "purchase":
            properties["total"] = dice.randrange(500, 20_000) / 100
        elif name == "page_view":
            properties["path"] = dice.choice(["/", "/pricing", "/docs", "/checkout"])
        yield {
            "name": name,
            "timestamp": now - dice.randrange(7 * DAY - clock.HOUR),
            "source": dice.choice(["web", "web", "ios", "android"]),
            "customer_id": dice.choice(list(demo_customers.CUSTOMERS)),
            "user_id": f"u{dice.randrange(1, 40)}",
            "properties": properties,
        }
