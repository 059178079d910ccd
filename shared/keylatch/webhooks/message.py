"""What webhooks are told."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

from keylatch import bounds, ids, times
from keylatch.clock import Millis
from keylatch.usage import entry, finding
from keylatch.usage.entry import FOR_ADMINS, Entry
from keylatch.usage.finding import Finding

TEST = "webhook.test"
# The first two can come with every call. After the third, the project has no webhooks.
_NEVER_SENT = ("key.used", "key.auth_failed", "project.deleted")
TYPES = (
    *(
        each
        for each in entry.TYPES
        if each not in _NEVER_SENT and each.partition(".")[0] not in FOR_ADMINS
    ),
    *(f"finding.{each}" for each in finding.TYPES),
    TEST,
)


@dataclass(frozen=True)
class Message:
    position: str  # makes its id, which stays the same however often it is sent
    project_id: str
    type: str
    time: Millis
    data: dict[str, Any]

    @classmethod
    def new(cls, project_id: str, message_type: str, data: dict[str, Any], now: Millis) -> Self:
        return cls(ids.new_position(now), project_id, message_type, now, data)

    @classmethod
    def of_finding(cls, project_id: str, found: Finding, hour: Millis, now: Millis) -> Self:
        """One that is published again for the same hour is the same message."""
        digits = hashlib.sha256(f"{found.key_id} {found.type}".encode()).hexdigest()[:16]
        position = ids.first_position(hour) + digits
        return cls(position, project_id, f"finding.{found.type}", now, vars(found))

    @property
    def body(self) -> str:
        timestamp = times.format_time(self.time)
        return bounds.compact({"type": self.type, "timestamp": timestamp, "data": self.data})


def messages_of(entries: Iterable[Entry]) -> list[Message]:
    """An entry that names several projects, or all, needs more than one project's usage:read."""
    return [
        Message(each.position, each.project_id, each.type, each.time, each.shown)
        for each in entries
        if each.project_id and each.type in TYPES
    ]
