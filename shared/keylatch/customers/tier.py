"""A named set of rules that many customers of a project share."""

from dataclasses import dataclass
from typing import Any, Self

from keylatch.clock import Millis
from keylatch.limits.windows import Quota, RateLimit, with_limits
from keylatch.record import Record

ID = r"[a-z0-9_-]{1,40}"
SCOPES_BYTES = 2048  # every call reads its tier, and a read is charged by the 4 KB
RULES = ("rate_limit", "quota", "overage", "low_credits")  # a customer may have its own of each


@dataclass(frozen=True, kw_only=True)
class Tier(Record):
    KIND = "tier"

    name: str | None = None
    rate_limit: RateLimit | None = None
    quota: Quota | None = None
    overage: str | None = None
    low_credits: int | None = None
    scopes: list[str] | None = None  # the app: scopes that its customers can use; None for any
    created_at: Millis
    updated_at: Millis

    @classmethod
    def revive(cls, fields: dict[str, Any]) -> Self:
        return super().revive(with_limits(fields))

    @staticmethod
    def id_for(project_id: str, tier_id: str) -> str:
        return f"{project_id}/{tier_id}"

    @property
    def project_id(self) -> str:
        return self.id.partition("/")[0]

    @property
    def tier_id(self) -> str:
        return self.id.partition("/")[2]
