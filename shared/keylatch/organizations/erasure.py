"""Erasing what a deleted project or organization stored.

Each function yields wherever it may be stopped, and can be started again. For that, whatever leads
to other items goes after them.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import TypeVar

from keylatch import clock
from keylatch.chore import Chore, Job
from keylatch.clock import DAY, Millis
from keylatch.credentials.claim import Claim
from keylatch.credentials.key import Key
from keylatch.credentials.seats import Seat
from keylatch.customers import units
from keylatch.customers.customer import Customer, TopUp
from keylatch.customers.tier import Tier
from keylatch.customers.warning import Warned
from keylatch.events import storage
from keylatch.events.schema import Schema
from keylatch.indexing import Indexing
from keylatch.limits import meters
from keylatch.members.member import EmailClaim, Member
from keylatch.organizations.organization import Organization, Project
from keylatch.permissions import permits
from keylatch.record import Record
from keylatch.sealed.manifest import Mark
from keylatch.store import batches, records, spreading, writes
from keylatch.store.client import table
from keylatch.usage import refused, roster, tallies
from keylatch.usage.entry import Entry
from keylatch.usage.refused import Refused
from keylatch.webhooks import webhooks
from keylatch.webhooks.delivery import Delivery

R = TypeVar("R", bound=Record)

# A deleted organization has no more need of these.
_NEEDLESS = (Job.REVOCATIONS, Job.MARKS, Job.ALERTS, Job.CHECKUPS, Job.INDEXES, Job.MESSAGES)


def of_project(project: Project) -> Iterator[None]:
    """Its events, schemas, tiers, top-ups and webhooks. Its files are the sealer's to erase."""
    reach = permits.reach_deleted(project, clock.now())
    if mark := records.get(Mark, project.id):
        for chore in mark.chores(clock.now()):  # in case a restored table has lost it
            writes.insert(chore)
        discard([mark])
    webhooks.erase(project)
    queues = f"{project.organization_id}.{project.id}"
    yield from batches.drain(records.slice_of(Chore, Job.DELIVERIES, f"{queues}.", f"{queues}/"))
    for kind in (Schema, Tier, TopUp, Warned, Delivery):
        yield from batches.drain(records.slice_of(kind, project.id))
    yield from storage.erase(reach)


def of_customers(project: Project) -> Iterator[None]:
    """Only once no call is under way, since nothing else leads to what one would write later."""
    low, high = _below(project.id)
    for customer in records.owned(Customer, project.organization_id, low=low, high=high):
        yield from units.discard(customer.meter_id)
        meters.discard([customer.meter_id])
        discard([customer])
        yield


def of_refusals(project: Project, after: str | None) -> Iterator[str]:
    """They lie among those of its organization's other projects. Yields where to go on from."""
    first, _, low = (after or "").partition("/")
    for shard in (each for each in _refusal_shards(project.organization_id) if each >= first):
        for page in _pages(records.owned(Refused, shard, low=low if shard == first else "")):
            if its_own := [each for each in page if each.is_about(project.id)]:
                discard(its_own)
            yield page[-1].id


def of_organization(organization: Organization) -> Iterator[None]:
    """Its records, and its credentials first, since a call with one still leaves a trace."""
    owner = organization.id
    for job in _NEEDLESS:
        yield from batches.drain(records.slice_of(Chore, job, *_below(owner)))
    for name in (Key.list_name(owner), Key.list_name(owner, revoked=True)):
        yield from _with_their_meters(records.listed(Key, name))
    yield from _with_their_meters(records.listed(Member, Member.list_name(owner)))
    for claims in _pages(records.listed(Claim, Claim.list_name(owner))):
        discard(claims)
        yield
    for kind in (Seat, EmailClaim, Indexing):
        yield from batches.drain(records.slice_of(kind, owner))
    for project in records.listed(Project, Project.list_name(owner)):
        yield from of_project(replace(project, deleted_at=organization.deleted_at))
        yield from of_customers(project)
        discard([project])
        yield


def of_activity(organization_id: str) -> Iterator[None]:
    """The logs, and the meters of the keys and members that are known only from activity."""
    for entries in _pages(records.owned(Entry, organization_id)):
        named = {entry.key_id or entry.details.get("member_id") for entry in entries}
        meters.discard([each for each in named if each])
        discard(entries)
        yield
    yield from batches.drain(roster.whole(organization_id))
    for shard in _refusal_shards(organization_id):
        yield from batches.drain(records.slice_of(Refused, shard))


def of_usage(organization: Organization, since: Millis) -> Iterator[Millis]:
    """Yields the day to go on from."""
    now = clock.now()
    for day in tallies.days(organization, max(since, now - tallies.KEPT_FOR - DAY), now + 1):
        for part in tallies.slices(organization.id, day).values():
            yield from (day for _ in spreading.drain(part))
        yield day + DAY


def discard(some: Sequence[Record]) -> None:
    """Records of one table."""
    keys = [records.address(type(record), record.id) for record in some]
    batches.delete_all(table(some[0].TABLE), keys)


def _refusal_shards(organization_id: str) -> list[str]:
    return [f"{organization_id}#{each}" for each in refused.SHARDS]


def _with_their_meters(found: Iterable[Record]) -> Iterator[None]:
    for page in _pages(found):
        meters.discard([record.id for record in page])
        discard(page)
        yield


def _pages(found: Iterable[R]) -> Iterator[list[R]]:
    found = iter(found)
    while page := list(islice(found, batches.DRAINED_AT_ONCE)):
        yield page


def _below(name: str) -> tuple[str, str]:
    """Bounds that hold every name which starts with `name/`, since "0" follows "/"."""
    return f"{name}/", f"{name}0"
