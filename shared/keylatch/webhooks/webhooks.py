"""Making, listing, changing and deleting webhooks."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from keylatch import changes, clock, ids
from keylatch.caller import Caller
from keylatch.credentials.secret import Secret
from keylatch.organizations.organization import Organization, Project
from keylatch.pages import Page, Paging, fill_page
from keylatch.permissions import key_permits, permits
from keylatch.permissions.grants import ALL
from keylatch.permissions.permits import Permit
from keylatch.refusals import not_found
from keylatch.store import records, writes
from keylatch.store.client import Item
from keylatch.usage.entry import Happening
from keylatch.webhooks import signing
from keylatch.webhooks.webhook import Webhook, Webhooks

POSITION = rf"[0-9]{{15}}whk_[0-9a-f]{{{ids.ID_DIGITS}}}"


def are_local() -> bool:
    """Whether they may use http and loopback addresses. Only the local stack sets this."""
    return os.environ.get("LOCAL_WEBHOOKS") == "true"


def create(
    caller: Caller, project_id: str, url: str, types: list[str] | None
) -> tuple[Webhook, Secret]:
    permit, now = _to_hand_out(caller, project_id), caller.now
    webhook = Webhook(
        id=ids.new_id("whk"),
        project_id=project_id,
        url=url,
        types=types,
        created_at=now,
        updated_at=now,
    )
    secret = signing.secret_of(webhook)  # once the change is stored, nothing may fail its reply

    def attempt() -> None:
        stored = [writes.put(_all(project_id).adding(webhook)), _counted(permit, 1)]
        changes.commit(permit, stored, [webhook.happening("created", types=types)])

    writes.settle(attempt)
    return webhook, secret


def list_page(caller: Caller, project_id: str, paging: Paging) -> Page[Webhook]:
    permits.project(caller, project_id, ALL)
    newest = sorted(_all(project_id).all, key=_position, reverse=True)
    rest = (each for each in newest if paging.after is None or _position(each) < paging.after)
    return fill_page(rest, paging.limit, position=_position)


def get(caller: Caller, project_id: str, webhook_id: str) -> Webhook:
    permits.project(caller, project_id, ALL)
    return existing(project_id, webhook_id)[1]


def edit(caller: Caller, project_id: str, webhook_id: str, wanted: Mapping[str, Any]) -> Webhook:
    permit = _to_hand_out(caller, project_id)

    def attempt() -> Webhook:
        stored, webhook = existing(project_id, webhook_id)
        if changed := changes.differences(webhook, wanted):
            webhook = webhook.edited(changed, caller.now)
            changes.commit(
                permit, [writes.put(stored.replacing(webhook))], _edits(webhook, changed)
            )
        return webhook

    return writes.settle(attempt)


def rotate(caller: Caller, project_id: str, webhook_id: str) -> tuple[Webhook, Secret]:
    permit = _to_hand_out(caller, project_id)

    def attempt() -> tuple[Webhook, Secret]:
        stored, webhook = existing(project_id, webhook_id)
        rotated = webhook.rotated(clock.now())
        secret, entry = signing.secret_of(rotated), rotated.happening("rotated")
        changes.commit(permit, [writes.put(stored.replacing(rotated))], [entry])
        return rotated, secret

    return writes.settle(attempt)


def delete(caller: Caller, project_id: str, webhook_id: str) -> Webhook:
    _, permit = permits.project(caller, project_id, ALL)

    def attempt() -> Webhook:
        stored, webhook = existing(project_id, webhook_id)
        left = [writes.put(stored.without(webhook)), _counted(permit, -1)]
        changes.commit(permit, left, [webhook.happening("deleted")])
        return webhook

    return writes.settle(attempt)


def erase(project: Project) -> None:
    """Those of a deleted project, so that its organization no longer counts them."""
    permit = permits.act_as(permits.SWEEP, project.organization_id, None, clock.now())

    def attempt() -> None:
        stored = _all(project.id)
        if stored.all:
            gone = [writes.delete(stored), _counted(permit, -len(stored.all))]
            changes.commit(permit, gone, [each.happening("deleted") for each in stored.all])
        elif stored.version:
            writes.apply(writes.delete(stored))

    writes.settle(attempt)


def existing(project_id: str, webhook_id: str) -> tuple[Webhooks, Webhook]:
    stored = _all(project_id)
    webhook = stored.find(webhook_id)
    if webhook is None:
        raise not_found("webhook")
    return stored, webhook


def _all(project_id: str) -> Webhooks:
    return records.get(Webhooks, project_id) or Webhooks(id=project_id)


def _to_hand_out(caller: Caller, project_id: str) -> Permit:
    """A webhook would go on receiving after its maker expired, and anywhere, and without limit."""
    _, permit = permits.project(caller, project_id, ALL)
    key_permits.require_unleashed(caller, "create, change or rotate a webhook")
    return permit


def _counted(permit: Permit, more: int) -> Item:
    organization = records.require(Organization, permit.caller.organization_id)
    return writes.put(replace(organization, webhooks=organization.webhooks + more))


def _position(webhook: Webhook) -> str:
    return ids.first_position(webhook.created_at) + webhook.id


def _edits(webhook: Webhook, changed: Mapping[str, Any]) -> list[Happening]:
    disabled = changed.get("status") == "disabled"
    fields = sorted(name for name in changed if not (disabled and name == "status"))
    edits = [webhook.happening("updated", fields=fields)] if fields else []
    if disabled:
        edits.append(webhook.happening("disabled", reason=webhook.disabled_reason))
    return edits
