"""The one way to make a change that is on the record: with a permit, and with its entry."""

from collections.abc import Mapping, Sequence
from typing import Any

from keylatch import clock
from keylatch.permissions.permits import SWEEP, Permit
from keylatch.store import writes
from keylatch.store.client import Item
from keylatch.usage.entry import Happening
from keylatch.webhooks import outbox
from keylatch.webhooks.message import messages_of


def commit(
    permit: Permit,
    changes: Sequence[Item],
    happenings: Sequence[Happening],
    organization_id: str | None = None,
) -> None:
    """Store the changes, their activity entries and their messages, or nothing. Raises Stale.

    The operator, who has no organization, names the one in whose log the entries go.
    """
    caller = permit.caller
    log, now = organization_id or caller.organization_id, clock.now()
    first, *others = (each.entry(log, caller.identity.id, caller.ip, now) for each in happenings)
    stored = [*changes, *map(writes.put, others)]
    # The sweep changes only what belongs to deleted projects, where no webhook is listening.
    if caller.identity.id != SWEEP and (messages := messages_of([first, *others])):
        stored += outbox.holding(caller.organization, messages, caller.now)
    writes.transact(first, stored)


def differences(record: object, wanted: Mapping[str, Any]) -> dict[str, Any]:
    """The wanted values that the record doesn't have already."""
    # Compared as text, because to Python the metadata {"a": 1} equals {"a": true}.
    return {name: new for name, new in wanted.items() if repr(getattr(record, name)) != repr(new)}
