"""When a customer is about to run out of its quota or its credits, and when it has."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from keylatch import times
from keylatch.clock import DAY, Millis
from keylatch.customers.customer import Customer
from keylatch.limits.meter import Counts, Shares
from keylatch.limits.windows import Window
from keylatch.record import Record
from keylatch.refusals import Code
from keylatch.usage.entry import Happening

QUOTA_LOW_PERCENT = 80


@dataclass(frozen=True, kw_only=True)
class Warned(Record):
    """Turns down a repeat of a warning, since a refund lets use cross a threshold again.

    Its id names the counter and the limit. For credits, the limit is the sum of the top-ups.
    """

    KIND = "warned"
    TABLE = "USAGE_TABLE"

    ends_at: Millis | None  # of the quota's period

    @property
    def removed_at(self) -> Millis | None:
        return self.ends_at and self.ends_at + DAY


class Crossing(NamedTuple):
    once: Warned
    happening: Happening


def crossings(customer: Customer, shares: Shares, used: Counts, now: Millis) -> list[Crossing]:
    """The thresholds that were crossed by the write which added `shares` and left `used`."""
    added = {window.counter: share for window, share in shares.items()}
    return [
        _crossing(what, customer, window, used[window.counter])
        for window in customer.meter(now).windows
        if window.counter in added
        for what, threshold in _thresholds(customer, window)
        if used[window.counter] - added[window.counter] < threshold <= used[window.counter]
    ]


def _thresholds(customer: Customer, window: Window) -> Iterator[tuple[str, int]]:
    if window.code is Code.QUOTA_EXCEEDED:
        yield "quota_low", -(-window.limit * QUOTA_LOW_PERCENT // 100)
        yield "quota_used_up", window.limit
    if window.code is Code.OUT_OF_CREDITS:
        if customer.low_credits is not None:
            yield "credits_low", window.limit - customer.low_credits
        yield "credits_used_up", window.limit


def _crossing(what: str, customer: Customer, window: Window, used: int) -> Crossing:
    figures: dict[str, Any]
    if window.code is Code.QUOTA_EXCEEDED:
        resets_at = window.ends_at and times.format_time(window.ends_at)
        figures = {"limit": window.limit, "period": window.name, "resets_at": resets_at}
    else:
        figures = {"granted": window.limit, "low_credits": customer.low_credits}
    details = {"customer_id": customer.customer_id, "name": customer.name, **figures}
    details |= {"used": used, "remaining": max(0, window.limit - used)}
    name = f"{customer.meter_id}/{what}/{window.counter}/{window.limit}"
    return Crossing(
        Warned(id=f"{customer.project_id}/{name}", ends_at=window.ends_at),
        Happening(f"customer.{what}", details, [customer.project_id]),
    )
