"""Giving each message a delivery for every webhook that wants it."""

from keylatch import clock
from keylatch.chore import Chore
from keylatch.clock import Deadline
from keylatch.organizations.organization import Project
from keylatch.store import writes
from keylatch.store.records import Fetched
from keylatch.webhooks import outbox
from keylatch.webhooks.delivery import Delivery
from keylatch.webhooks.webhook import Webhooks


def route(chore: Chore, _deadline: Deadline) -> None:
    """It can be done again after a fault, since a delivery that is there already stays as it is."""
    (messages, began_at), owner, now = outbox.opened(chore), chore.organization_id, clock.now()
    fetched = Fetched((kind, each.project_id) for each in messages for kind in (Project, Webhooks))
    for message in messages:
        stored = fetched.get(Webhooks, message.project_id)
        if stored and Project.lives(fetched.get(Project, message.project_id), owner):
            for webhook in (each for each in stored.all if each.wants(message, began_at)):
                delivery, its_chore = Delivery.of(message, webhook, now).queued(owner, now)
                writes.transact(delivery, [writes.put(its_chore)])
