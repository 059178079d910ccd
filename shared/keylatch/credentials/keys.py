"""Making, listing and changing keys."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

from keylatch import changes, clock
from keylatch.caller import Caller
from keylatch.chore import Chore, Job
from keylatch.clock import SECOND, Millis
from keylatch.credentials import key_index, seats
from keylatch.credentials.key import Draft, Issued, Key, issue
from keylatch.limits import meters
from keylatch.organizations.organization import Organization, Project
from keylatch.pages import Page, Paging, fill_page
from keylatch.permissions import key_permits, permits
from keylatch.permissions.grants import KEYS_READ, only_one
from keylatch.permissions.permits import Permit
from keylatch.refusals import Code, Refusal, StoreFault
from keylatch.store import records, writes
from keylatch.store.client import Item
from keylatch.usage import finding
from keylatch.usage.entry import Happening

_OWN_ROUTES = {
    "root": "POST /v1/organizations/{id}/root-key",
    "master": "POST /v1/projects/{id}/master-key",
}


@dataclass(frozen=True)
class Filter:
    project_id: str | None = None
    scope: str | None = None
    kind: str | None = None
    customer_id: str | None = None
    created_by: str | None = None
    status: str | None = None

    def passes(self, key: Key, now: Millis) -> bool:
        return (
            (self.scope is None or any(self.scope in grant.scopes for grant in key.grants))
            and self.kind in (None, key.kind)
            and self.customer_id in (None, key.customer_id)
            and self.created_by in (None, key.created_by)
            and self.status in (None, key.status(now))
        )


def happening(what: str, key: Key, **details: object) -> Happening:
    return Happening(f"key.{what}", {"name": key.name, **details}, key.projects, key.id)


def create(caller: Caller, drafts: Sequence[Draft]) -> list[Issued]:
    """Make all of the keys, or none."""
    permit, *_ = [key_permits.to_hand_out(caller, draft) for draft in drafts]
    projects = permits.named_projects(caller, (g for draft in drafts for g in draft.grants))
    for project in projects:
        project.require_active()
    prefixes: dict[str | None, str | None] = {
        project.id: project.key_prefix for project in projects
    }
    already_read = [caller.organization]  # good for the first attempt only

    @cache
    def made() -> list[Issued]:
        maker = caller.organization_id, caller.identity.id, caller.now
        return [
            issue(each, *maker, prefix=prefixes.get(only_one(each.projects))) for each in drafts
        ]

    def attempt() -> None:
        organization = already_read.pop() if already_read else _organization_now(caller)
        seats.require_room(organization, len(drafts))  # before a client's secret is hashed
        store_new(permit, organization, [issued.key for issued in made()])

    writes.settle(attempt)
    return made()


def list_page(caller: Caller, wanted: Filter, paging: Paging) -> Page[Key]:
    sight = permits.sight(caller, KEYS_READ, wanted.project_id)
    return fill_page(
        key_index.listed(caller, paging, wanted.customer_id, revoked=wanted.status == "revoked"),
        paging.limit,
        position=lambda key: key.position,
        keep=lambda key: sight.shows(key.projects) and wanted.passes(key, caller.now),
    )


def edit(caller: Caller, key_id: str, wanted: Mapping[str, Any]) -> Key:
    only_disables = wanted == {"enabled": False}
    touches_seat = "expires_at" in wanted or "self_service" in wanted

    def attempt() -> Key:
        # The clock is read after the organization. A key made since then, into a seat that
        # had expired, changes the organization's version; one made before shows as expiry here.
        organization = _organization_now(caller) if touches_seat else None
        key = key_permits.to_see(caller, key_id)
        check = key_permits.to_stop if only_disables else key_permits.to_hand_out
        permit = check(caller, key)
        changed = changes.differences(key, wanted)
        key_permits.require_own_leash_kept(caller, key, changed)
        _require_ordinary(key)
        edited = key.edited(changed, clock.now())
        if not changed:
            return key
        check(caller, edited)
        seating = seats.keep(organization, [edited]) if organization else []
        if edited.portal_of != key.portal_of:  # its seat has moved
            seating.append(seats.free(key))
        stored = [writes.put(edited), *seating]
        if "expires_at" in changed or changed.get("enabled"):
            stored += _checkup([key, edited])
        changes.commit(permit, stored, _edits(edited, changed))
        return edited

    return writes.settle(attempt)


def rotate(caller: Caller, key_id: str, grace: Millis) -> Issued:
    def attempt() -> Issued:
        key = key_permits.to_see(caller, key_id)
        permit = key_permits.to_hand_out(caller, key)
        _require_ordinary(key)
        return store_rotated(permit, key, grace)

    return writes.settle(attempt)


def end_old_secrets(caller: Caller, key_id: str) -> Key:
    def attempt() -> Key:
        key = key_permits.to_see(caller, key_id)
        permit = key_permits.to_hand_out(caller, key)
        _require_ordinary(key)
        now = clock.now()
        ended = key.with_old_secrets_ended(now)
        if not key.old_secrets(now):
            return key
        entry = happening("updated", key, fields=["old_secrets"])
        changes.commit(permit, [writes.put(ended)], [entry])
        return ended

    return writes.settle(attempt)


def revoke(caller: Caller, key_id: str) -> Key:
    def attempt() -> Key:
        key = key_permits.to_see(caller, key_id)
        permit = key_permits.to_stop(caller, key)
        _require_ordinary(key)
        return store_revoked(permit, key)

    return writes.settle(attempt)


def store_new(
    permit: Permit,
    organization: Organization,
    keys: Sequence[Key],
    also: Sequence[Item] = (),
    **details: object,
) -> None:
    """Store keys for which the organization, as it was read, has room. Raises writes.Stale."""
    stored = [*map(writes.put, keys), *seats.take(organization, keys), *_checkup(keys), *also]
    changes.commit(permit, stored, [happening("created", key, **details) for key in keys])


def store_rotated(permit: Permit, key: Key, grace: Millis) -> Issued:
    """Rotate a key as it was read. Raises writes.Stale."""
    project_id = only_one(key.projects)
    project = permit.caller.fetched.read(Project, project_id) if project_id else None
    rotated, secret = key.rotated(grace, clock.now(), project.key_prefix if project else None)
    entry = happening("rotated", key, grace_seconds=grace // SECOND)
    changes.commit(permit, [writes.put(rotated)], [entry])
    return Issued(rotated, secret)


def store_revoked(permit: Permit, key: Key) -> Key:
    """Revoke a key as it was read, unless it is revoked already. Raises writes.Stale."""
    if key.revoked_at is not None:
        return key
    revoked = key.revoked(clock.now())
    changes.commit(permit, [writes.put(revoked), seats.free(key)], [happening("revoked", key)])
    with suppress(StoreFault):  # the sweep's daily look at the key does it instead
        meters.expire(key.id, revoked.removed_at)
    return revoked


def _checkup(keys: Sequence[Key]) -> list[Item]:
    """Has the sweep look at those that expire soon, without waiting for its daily round."""
    now = clock.now()
    soon = " ".join({key.id for key in keys if finding.is_expiring(key, now)})
    return [writes.put(Chore.new(Job.CHECKUPS, keys[0].organization_id, now, soon))] if soon else []


def _edits(key: Key, changed: Mapping[str, Any]) -> list[Happening]:
    fields = sorted(name for name in changed if name != "enabled")
    edits = [happening("updated", key, fields=fields)] if fields else []
    if "enabled" in changed:
        edits.append(happening("enabled" if key.enabled else "disabled", key))
    return edits


def _require_ordinary(key: Key) -> None:
    if key.purpose:
        route = _OWN_ROUTES[key.purpose]
        raise Refusal(Code.CONFLICT, f"A {key.purpose} key can be changed only through {route}.")


def _organization_now(caller: Caller) -> Organization:
    return records.require(Organization, caller.organization_id)
