"""A customer of one project, and the rules that all of its credentials share."""

import hashlib
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from keylatch.clock import Millis
from keylatch.customers.tier import RULES, Tier
from keylatch.limits.meter import Meter
from keylatch.limits.standing import Standing
from keylatch.limits.windows import Quota, RateLimit, Window, with_limits
from keylatch.record import Record
from keylatch.refusals import Code, Refusal, invalid

OWNER = "customer"  # of a limit
STATUSES = ("active", "suspended")
MOST_CREDITS = 10**15  # JavaScript counts exactly up to nine times that


def digest(record_id: str) -> str:
    """A short name for the customer, whose own id may be any text."""
    return f"cus_{hashlib.sha256(record_id.encode()).hexdigest()[:32]}"


@dataclass(frozen=True, kw_only=True)
class Customer(Record):
    KIND = "customer"
    ADDED: ClassVar = dict.fromkeys(["tier", "billing_day", "overage", "low_credits"])

    name: str | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    rate_limit: RateLimit | None = None
    quota: Quota | None = None
    tier: str | None = None
    billing_day: int | None = None
    overage: str | None = None
    low_credits: int | None = None
    status: str = "active"
    granted: int | None = None  # the sum of its top-ups; None unless it prepays
    prepayments_ended: int = 0
    newest_seats: list[str] = field(default_factory=list)  # the last taken through its portal
    position: str
    created_at: Millis
    updated_at: Millis

    @classmethod
    def revive(cls, fields: dict[str, Any]) -> Self:
        return super().revive(with_limits(fields))

    @staticmethod
    def id_for(organization_id: str, project_id: str, customer_id: str) -> str:
        return f"{organization_id}/{project_id}/{customer_id}"

    @staticmethod
    def list_name(project_id: str) -> str:
        return f"customers#{project_id}"

    @property
    def project_id(self) -> str:
        return self.id.split("/", 2)[1]

    @property
    def customer_id(self) -> str:
        """The id that its keys are pinned to."""
        return self.id.split("/", 2)[2]

    @property
    def meter_id(self) -> str:
        return digest(self.id)

    @property
    def listing(self) -> tuple[str, str]:
        return self.list_name(self.project_id), self.position

    @property
    def tier_record_id(self) -> str | None:
        return self.tier and Tier.id_for(self.project_id, self.tier)

    def under(self, tier: Tier | None) -> Self:
        """With its tier's rule wherever it has none of its own. Never store the result."""
        if tier is None:
            return self
        inherited = [rule for rule in RULES if getattr(self, rule) is None]
        return replace(self, **{rule: getattr(tier, rule) for rule in inherited})

    def facts(self, standing: Standing) -> dict[str, Any]:
        """What a guarded API is told of it."""
        credits = standing.credits
        return {
            "id": self.customer_id,
            "name": self.name,
            "metadata": self.metadata,
            "tier": self.tier,
            "credits": credits and vars(credits),
        }

    def meter(self, now: Millis) -> Meter:
        windows = [self.rate_limit.window(now, owner=OWNER)] if self.rate_limit else []
        if self.quota:
            quota = self.quota.window(now, self.billing_day or 1, OWNER)
            has_nothing_to_pay_with = self.overage == "credits" and self.granted is None
            if self.overage and not has_nothing_to_pay_with:
                quota = replace(quota, overage=self.overage)
            windows.append(quota)
        if self.granted is not None:
            # Each prepayment has a counter of its own, so that it starts from 0 with no reset.
            name = f"credits{self.prepayments_ended}"
            windows.append(Window(name, self.granted, None, Code.OUT_OF_CREDITS, owner=OWNER))
        return Meter(self.meter_id, windows)

    def edited(self, changes: dict[str, Any], now: Millis) -> Self:
        ended = self.prepayments_ended + ("granted" in changes)
        return replace(self, **changes, prepayments_ended=ended, updated_at=now)

    def credited(self, amount: int, now: Millis) -> Self:
        granted = (self.granted or 0) + amount
        if abs(granted) > MOST_CREDITS:
            raise invalid(
                ["amount"], f"would raise the total of granted credits above {MOST_CREDITS}"
            )
        return replace(self, granted=granted, updated_at=now)

    @property
    def refusal(self) -> Refusal | None:
        return None if self.status == "active" else Refusal(Code.CUSTOMER_SUSPENDED)

    def require_active(self) -> None:
        if refusal := self.refusal:
            raise refusal


@dataclass(frozen=True, kw_only=True)
class TopUp(Record):
    """Stays for good, so that a payment hook may repeat itself at any time."""

    KIND = "top-up"

    amount: int

    @staticmethod
    def id_for(customer: Customer, top_up_id: str) -> str:
        return f"{customer.project_id}/{customer.meter_id}/{top_up_id}"
