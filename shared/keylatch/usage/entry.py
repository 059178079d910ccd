"""An entry of the activity log."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from keylatch import ids, times
from keylatch.clock import DAY, Millis
from keylatch.permissions.grants import ALL, only_one
from keylatch.record import Record

KEPT_FOR = 366 * DAY
FOR_ADMINS = ("member", "organization")  # subjects that need * on every project
TYPES = (
    *(
        f"key.{what}"
        for what in ("created", "updated", "disabled", "enabled", "rotated", "revoked")
    ),
    "key.used",
    "key.auth_failed",
    *(f"project.{what}" for what in ("created", "updated", "master_key_reset", "deleted")),
    *(f"customer.{what}" for what in ("created", "updated", "suspended", "resumed", "credited")),
    *(f"customer.{what}_{state}" for what in ("quota", "credits") for state in ("low", "used_up")),
    *(f"webhook.{what}" for what in ("created", "updated", "rotated", "deleted", "disabled")),
    *(f"tier.{what}" for what in ("created", "updated")),
    *(f"member.{what}" for what in ("invited", "joined", "updated", "removed")),
    "member.password_changed",
    *(f"schema.{what}" for what in ("updated", "deleted")),
    *(f"organization.{what}" for what in ("created", "updated", "root_key_reset")),
    "events.deleted",
)


@dataclass(frozen=True, kw_only=True)
class Entry(Record):
    KIND = "activity"
    TABLE = "USAGE_TABLE"

    time: Millis
    type: str
    actor_id: str | None
    key_id: str | None
    projects: list[str]  # who holds usage:read on all of these may see the entry
    ip: str | None
    details: dict[str, Any]

    @staticmethod
    def list_name(organization_id: str, key_id: str) -> str:
        return f"activity#{organization_id}#{key_id}"

    @property
    def position(self) -> str:
        return self.id.partition("/")[2]

    @property
    def listing(self) -> tuple[str, str] | None:
        if self.key_id is None:
            return None
        return self.list_name(self.id.partition("/")[0], self.key_id), self.position

    @property
    def removed_at(self) -> Millis:
        return self.time + KEPT_FOR

    @property
    def subject(self) -> str:
        return self.type.partition(".")[0]

    @property
    def project_id(self) -> str | None:
        return only_one(self.projects)

    @property
    def public_id(self) -> str:
        return f"act_{self.position}"

    @property
    def shown(self) -> dict[str, Any]:
        """As the API shows it."""
        fields = ("type", "actor_id", "key_id", "project_id", "ip", "details")
        rest = {name: getattr(self, name) for name in fields}
        return {"id": self.public_id, "time": times.format_time(self.time), **rest}


@dataclass(frozen=True)
class Happening:
    """What an entry says, before it is known who did it and when."""

    type: str
    details: dict[str, Any]
    projects: Sequence[str] = (ALL,)
    key_id: str | None = None

    def entry(
        self, organization_id: str, actor_id: str | None, ip: str | None, now: Millis
    ) -> Entry:
        return Entry(
            id=f"{organization_id}/{ids.new_position(now)}",
            time=now,
            type=self.type,
            actor_id=actor_id,
            key_id=self.key_id,
            projects=list(self.projects),
            ip=ip,
            details=self.details,
        )
