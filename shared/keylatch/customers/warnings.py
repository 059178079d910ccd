"""Putting warnings in the activity log. A fault here is logged, and never changes a verdict."""

from collections.abc import Iterable
from contextlib import suppress

from keylatch import telemetry
from keylatch.clock import Millis
from keylatch.customers.warning import Crossing
from keylatch.organizations.organization import Organization
from keylatch.refusals import StoreFault
from keylatch.store import writes
from keylatch.webhooks import outbox
from keylatch.webhooks.message import messages_of


def give(organization: Organization, crossings: Iterable[Crossing], now: Millis) -> None:
    for once, happening in crossings:
        entry = happening.entry(organization.id, None, None, now)
        outgoing = outbox.holding(organization, messages_of([entry]), now)
        try:
            with suppress(writes.Stale):  # it has been given already
                writes.transact(entry, [writes.put(once), *outgoing])
        except StoreFault as fault:
            logged = {"type": entry.type, "project_id": entry.project_id, "cause": fault.cause}
            telemetry.report("not warned", "counting_fault", **logged)
