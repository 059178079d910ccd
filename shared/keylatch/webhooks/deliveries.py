"""Listing a webhook's deliveries, and asking for a test or a retry."""

from collections.abc import Callable

from keylatch import clock
from keylatch.caller import Caller
from keylatch.clock import Millis
from keylatch.pages import Page, Paging, fill_page
from keylatch.permissions import permits
from keylatch.permissions.grants import ALL
from keylatch.refusals import Code, Refusal, not_found
from keylatch.store import records, writes
from keylatch.store.partitions import LAST
from keylatch.webhooks import webhooks
from keylatch.webhooks.delivery import Delivery
from keylatch.webhooks.message import TEST, Message
from keylatch.webhooks.webhook import Webhook


def list_page(caller: Caller, project_id: str, webhook_id: str, paging: Paging) -> Page[Delivery]:
    webhook = webhooks.get(caller, project_id, webhook_id)
    low, high = f"{webhook.id}/", f"{webhook.id}/{paging.after or LAST}"
    found = records.owned(
        Delivery, project_id, low=low, high=high, descending=True, size=paging.size
    )
    rest = (each.under(webhook) for each in found if each.position != paging.after)
    return fill_page(rest, paging.limit, position=lambda each: each.position)


def test(caller: Caller, project_id: str, webhook_id: str) -> Delivery:
    def new(webhook: Webhook, now: Millis) -> Delivery:
        data = {"webhook_id": webhook.id, "project_id": project_id}
        return Delivery.of(Message.new(project_id, TEST, data, now), webhook, now)

    return _send(caller, project_id, webhook_id, new)


def retry(caller: Caller, project_id: str, webhook_id: str, message_id: str) -> Delivery:
    def again(webhook: Webhook, now: Millis) -> Delivery:
        stored = records.get(Delivery, Delivery.id_for(webhook, message_id))
        if stored is None:
            raise not_found("delivery")
        if (status := stored.under(webhook).status) != "failed":
            raise Refusal(Code.CONFLICT, f"Only a failed delivery can be retried. It is {status}.")
        return stored.retried(webhook, now)

    return _send(caller, project_id, webhook_id, again)


def _send(
    caller: Caller, project_id: str, webhook_id: str, pending: Callable[[Webhook, Millis], Delivery]
) -> Delivery:
    permits.project(caller, project_id, ALL)

    def attempt() -> Delivery:
        (stored, webhook), now = webhooks.existing(project_id, webhook_id), clock.now()
        delivery, chore = pending(webhook, now).queued(caller.organization_id, now)
        counted = stored.replacing(webhook.sending(now))
        writes.transact(chore, [writes.put(delivery), writes.put(counted)])
        return delivery

    return writes.settle(attempt)
