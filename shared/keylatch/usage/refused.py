"""An entry of the refusal log."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from keylatch import ids
from keylatch.clock import DAY, Millis
from keylatch.credentials.identity import Payer
from keylatch.credentials.secret import mask
from keylatch.customers.customer import Customer, digest
from keylatch.permissions.grants import ALL, Grant, only_one, projects_of
from keylatch.record import Record
from keylatch.refusals import Refusal

KEPT_FOR = 30 * DAY
SHARDS = "0123456789abcdef"  # by the first digit of the request id's digest
BY_CUSTOMER = "refusals"

_PROJECT_ID = re.compile(rf"prj_[0-9a-f]{{{ids.ID_DIGITS}}}")


@dataclass(frozen=True)
class Asked:
    """What is known of a request, in case it is refused."""

    request_id: str | None = None
    project_id: str | None = None
    scope: str | None = None
    customer_id: str | None = None
    grants: Sequence[Grant] = ()  # the credential's own, which for a token are not its key's

    def by(self, customer_id: str | None, grants: Sequence[Grant]) -> Self:
        return replace(self, customer_id=customer_id, grants=grants)


UNKNOWN = Asked()


@dataclass(frozen=True, kw_only=True)
class Refused(Record):
    """Its id is `organization#shard/digest of the request id/position`.

    A caller may be able to choose its request id, so the position keeps equal ones apart.
    """

    KIND = "refusal"
    TABLE = "USAGE_TABLE"

    time: Millis
    request_id: str | None
    code: str
    key_id: str  # for a token, its parent
    projects: list[str]  # the key's; who holds usage:read on all of these may see the entry
    customer_id: str | None
    customer_project_id: str | None  # the project whose customer that is
    project_id: str | None
    scope: str | None
    ip: str | None
    limit_of: str | None

    @classmethod
    def of(cls, payer: Payer, refusal: Refusal, asked: Asked, ip: str | None, now: Millis) -> Self:
        own, scope = projects_of(asked.grants), refusal.scope or asked.scope
        named = refusal.project_id or asked.project_id or ""
        # Any other text could be a misplaced secret.
        project_id = named if _PROJECT_ID.fullmatch(named) else only_one(own)
        # In a project that is not the credential's, the same customer id is somebody else's.
        customer_project_id = project_id if project_id in own or ALL in own else only_one(own)
        request = cls.request_name(payer.organization_id, asked.request_id or "")
        return cls(
            id=f"{request}/{ids.new_position(now)}",
            time=now,
            request_id=asked.request_id and mask(asked.request_id),
            code=refusal.code.name,
            key_id=payer.id,
            projects=payer.projects,
            customer_id=asked.customer_id,
            customer_project_id=customer_project_id,
            project_id=project_id,
            scope=scope and mask(scope),
            ip=ip,
            limit_of=refusal.limit_of,
        )

    @staticmethod
    def request_name(organization_id: str, request_id: str) -> str:
        """How the ids of one request's entries begin."""
        digits = hashlib.sha256(request_id.encode()).hexdigest()[:32]
        return f"{organization_id}#{digits[0]}/{digits}"

    @staticmethod
    def list_name(organization_id: str, key_id: str) -> str:
        return f"refusals#{organization_id}#{key_id}"

    @staticmethod
    def customer_name(organization_id: str, project_id: str, customer_id: str) -> str:
        return digest(Customer.id_for(organization_id, project_id, customer_id))

    @property
    def organization_id(self) -> str:
        return self.id.partition("#")[0]

    @property
    def position(self) -> str:
        return self.id.rpartition("/")[2]

    @property
    def listing(self) -> tuple[str, str]:
        return self.list_name(self.organization_id, self.key_id), self.position

    @property
    def sublist(self) -> str | None:
        if not (self.customer_id and self.customer_project_id):
            return None
        name = self.customer_name(self.organization_id, self.customer_project_id, self.customer_id)
        return f"{BY_CUSTOMER}#{name}"

    @property
    def removed_at(self) -> Millis:
        return self.time + KEPT_FOR

    def is_about(self, project_id: str) -> bool:
        return project_id in (self.project_id, self.customer_project_id)
