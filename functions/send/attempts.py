"""One attempt at a delivery. It is noted only afterwards, so a message is never missed."""

from functools import partial

from keylatch import changes, clock, telemetry
from keylatch.chore import Chore
from keylatch.clock import Deadline
from keylatch.organizations.organization import Organization, Project
from keylatch.permissions import permits
from keylatch.store import writes
from keylatch.store.records import Fetched
from keylatch.webhooks import signing, webhooks
from keylatch.webhooks.delivery import Delivery, Result, after_attempt
from keylatch.webhooks.webhook import Webhook, Webhooks
from send import posting


def make(chore: Chore, _deadline: Deadline) -> Chore | None:
    owner, (project_id, webhook_id, _) = chore.organization_id, chore.subject.split("/")
    fetched = Fetched(
        [
            (Organization, owner),
            (Project, project_id),
            (Webhooks, project_id),
            (Delivery, chore.subject),
        ]
    )
    organization, stored = fetched.get(Organization, owner), _stored(chore, fetched)
    webhook = _webhook(fetched, project_id, webhook_id)
    if stored is None:
        return None
    lives = Project.lives(fetched.get(Project, project_id), owner)
    if not (webhook and lives and organization and not organization.deleted_at):
        writes.apply(writes.discard(stored))
        return None
    if organization.status != "active":
        return chore
    delivery = stored.under(webhook)
    if delivery.next_attempt_at is not None and delivery.next_attempt_at <= clock.now():
        delivery = _attempt(delivery, webhook, owner)
    try:
        if delivery != stored:
            writes.apply(writes.put(delivery))
    except writes.Stale:  # whoever changed it, the next run goes by what is stored
        return chore.resumed(clock.now())
    return None if delivery.next_attempt_at is None else chore.resumed(delivery.next_attempt_at)


def _stored(chore: Chore, fetched: Fetched) -> Delivery | None:
    """The chore's delivery, unless that is gone or has a later chore."""
    delivery = fetched.get(Delivery, chore.subject)
    if delivery is None or delivery.chore_id != chore.id:
        # The two are stored together, and the chore can show first.
        writes.require_landed(Delivery, [chore.subject])
        delivery = Fetched().read(Delivery, chore.subject)
    return delivery if delivery and delivery.chore_id == chore.id else None


def _webhook(fetched: Fetched, project_id: str, webhook_id: str) -> Webhook | None:
    stored = fetched.read(Webhooks, project_id)
    return stored.find(webhook_id) if stored else None


def _attempt(delivery: Delivery, webhook: Webhook, organization_id: str) -> Delivery:
    body = delivery.body.encode()
    headers = signing.headers(webhook, delivery.message_id, body, clock.now())
    result = posting.post(webhook.url, headers, body, local=webhooks.are_local())
    delivery = delivery.attempted(result, clock.now())
    telemetry.report(
        "webhook attempt",
        "webhook_delivered" if result.succeeded else "webhook_failed",
        organization_id=organization_id,
        webhook_id=webhook.id,
        host=webhook.host,
        message_id=delivery.message_id,
        attempt=delivery.attempts,
        result=result.words,
    )
    if after_attempt(webhook, result, delivery.attempts, clock.now()) != webhook:
        note = partial(_note, webhook, result, delivery.attempts, organization_id)
        return delivery.under(writes.settle(note))
    return delivery


def _note(tried: Webhook, result: Result, attempts: int, organization_id: str) -> Webhook:
    """Store what the attempt says of the webhook, unless that has been mended meanwhile."""
    fetched, now = Fetched(), clock.now()
    stored = fetched.read(Webhooks, tried.project_id)
    before = _webhook(fetched, tried.project_id, tried.id)
    if not (stored and before):
        return tried
    if (before.url, before.times_disabled) != (tried.url, tried.times_disabled):
        return before
    after = after_attempt(before, result, attempts, now)
    change = writes.put(stored.replacing(after))
    if after.status != before.status:
        permit = permits.act_as("sender", organization_id, None, now)
        entry = after.happening("disabled", reason=after.disabled_reason)
        changes.commit(permit, [change], [entry])
    elif after != before:
        writes.apply(change)
    return after
