"""Messages wait for the sender in a chore, which is stored along with what they tell of."""

import json
from collections.abc import Sequence

from keylatch import bounds
from keylatch.chore import Chore, Job
from keylatch.clock import Millis
from keylatch.organizations.organization import Organization
from keylatch.store import writes
from keylatch.store.client import Item
from keylatch.webhooks.message import Message


def holding(
    organization: Organization, messages: Sequence[Message], began_at: Millis
) -> list[Item]:
    """One write, or none if nobody can be listening. `began_at` is when the change began."""
    if not (organization.webhooks and messages):
        return []
    subject = bounds.compact({"began_at": began_at, "messages": list(map(vars, messages))})
    return [writes.put(Chore.new(Job.MESSAGES, organization.id, began_at, subject))]


def opened(chore: Chore) -> tuple[list[Message], Millis]:
    """What `holding` was given."""
    held = json.loads(chore.subject)
    return [Message(**each) for each in held["messages"]], held["began_at"]
