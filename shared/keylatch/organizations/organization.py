"""Organizations and projects, as they are stored."""

from dataclasses import dataclass, field, replace
from typing import ClassVar, TypeGuard

from keylatch.chore import Chore, Job
from keylatch.clock import Millis
from keylatch.record import Record
from keylatch.refusals import Code, Refusal

ORGANIZATION_STATUSES = ("active", "suspended")
PROJECT_STATUSES = ("active", "inactive")


@dataclass(frozen=True, kw_only=True)
class Organization(Record):
    KIND = "organization"
    LIST = "organizations"
    ADDED: ClassVar = {"status": "active", "deleted_at": None, "webhooks": 0}

    name: str
    plan: str
    root_key_id: str
    status: str = "active"
    plan_changed_at: Millis | None = None
    gateway_key: str | None = None  # set once it is on the usage plan of `plan`
    gateway_key_settles_at: Millis | None = None
    newest_seats: list[str] = field(default_factory=list)  # the last taken on a limited plan
    webhooks: int = 0  # in all its projects; a change reads this record anyway, and theirs not
    position: str
    created_at: Millis
    updated_at: Millis
    deleted_at: Millis | None = None  # the record stays until the sweep has erased the rest

    @property
    def listing(self) -> tuple[str, str]:
        return self.LIST, self.position

    @property
    def refusal(self) -> Refusal | None:
        """What its credentials are told, if they are turned away."""
        if self.deleted_at:
            return Refusal(Code.KEY_INVALID)
        return None if self.status == "active" else Refusal(Code.ORGANIZATION_SUSPENDED)

    def chores(self, now: Millis) -> list[Chore]:
        """What deleting it leaves for the sweep."""
        return [
            Chore.of(Job.USAGE_PLANS, self.id, "deleted", now),
            Chore.of(Job.DELETED_ORGANIZATIONS, self.id, "", now),
        ]


@dataclass(frozen=True, kw_only=True)
class Project(Record):
    KIND = "project"
    DELETED_LIST = "deleted-projects"
    ADDED: ClassVar = {"key_prefix": None}

    organization_id: str
    name: str
    status: str = "active"
    retention_days: int | None
    key_prefix: str | None = None
    master_key_id: str
    position: str
    created_at: Millis
    updated_at: Millis
    deleted_at: Millis | None = None  # the record stays until the sweep has erased the rest
    keys_swept_to: str | None = None  # never set; where one is stored, revoking starts there

    @staticmethod
    def list_name(organization_id: str) -> str:
        return f"projects#{organization_id}"

    @property
    def listing(self) -> tuple[str, str]:
        name = self.DELETED_LIST if self.deleted_at else self.list_name(self.organization_id)
        return name, self.position

    @staticmethod
    def lives(project: "Project | None", organization_id: str) -> TypeGuard["Project"]:
        """What is deleted, or belongs to another organization, does not exist."""
        return bool(
            project and project.organization_id == organization_id and not project.deleted_at
        )

    def require_active(self) -> None:
        if self.status != "active":
            raise Refusal(
                Code.PROJECT_INACTIVE,
                f"Project {self.id} is inactive, and takes no events, schemas or new keys.",
            )

    def chores(self, now: Millis) -> list[Chore]:
        """What deleting it leaves for the sweep."""
        revoking = Chore.of(Job.REVOCATIONS, self.organization_id, self.id, now)
        return [
            replace(revoking, reached=self.keys_swept_to),
            Chore.of(Job.DELETED_PROJECTS, self.organization_id, self.id, now),
        ]
