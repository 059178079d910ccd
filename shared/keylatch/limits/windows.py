"""Rate limits and quotas, as fixed windows."""

import calendar
import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from keylatch import clock, times
from keylatch.clock import DAY, SECOND, Millis
from keylatch.refusals import Code

PERIODS = ("day", "month", "total")
OVERAGES = ("refuse", "credits", "allow")
MOST_LIMIT = 10**15
MOST_WINDOW_SECONDS = 366 * 86_400
_NUMBERED = re.compile(r"([a-z]+)([0-9]+)")


@dataclass(frozen=True)
class Window:
    """One count, and its limit. The counter's name leaves the limit out, so that can change."""

    name: str
    limit: int
    ends_at: Millis | None
    code: Code
    message: str | None = None  # for its refusal, where the code's own would not do
    overage: str = "refuse"  # what becomes of units past the limit
    owner: str = "key"  # or "customer" or "plan"

    @property
    def counter(self) -> str:
        return self.name if self.ends_at is None else f"{self.name}@{self.ends_at // SECOND}"

    def seconds_left(self, now: Millis) -> int | None:
        return None if self.ends_at is None else clock.whole_seconds(self.ends_at - now)

    def replaces(self, counter: str) -> bool:
        """Whether that counted an earlier prepayment, or this rate limit at another length."""
        mine, other = (_NUMBERED.match(name) for name in (self.name, counter))
        if mine is None or other is None or mine[1] != other[1]:
            return False
        return int(other[2]) < int(mine[2]) if self.ends_at is None else other[2] != mine[2]


def counter_ended_before(counter: str, moment: Millis) -> bool:
    """A quota's counter lasts a day longer, since a call of its period may yet be settled."""
    name, _, end = counter.partition("@")
    return bool(end) and int(end) * SECOND + (DAY if name in PERIODS else 0) < moment


@dataclass(frozen=True)
class RateLimit:
    limit: int
    window_seconds: int

    def window(self, now: Millis, name: str = "rate", owner: str = "key") -> Window:
        length = self.window_seconds * SECOND
        ends_at = clock.floor(now, length) + length
        name += str(self.window_seconds)
        return Window(name, self.limit, ends_at, Code.RATE_LIMITED, owner=owner)

    def within(self, other: "RateLimit") -> bool:
        return self.limit * math.ceil(other.window_seconds / self.window_seconds) <= other.limit


@dataclass(frozen=True)
class Quota:
    limit: int
    period: str

    def window(self, now: Millis, billing_day: int = 1, owner: str = "key") -> Window:
        midnight = clock.floor(now, DAY) + DAY
        ends_at = {"day": midnight, "month": _month_end(now, billing_day), "total": None}
        return Window(
            self.period, self.limit, ends_at[self.period], Code.QUOTA_EXCEEDED, owner=owner
        )

    def within(self, other: "Quota") -> bool:
        if PERIODS.index(self.period) >= PERIODS.index(other.period):
            return self.limit <= other.limit
        return other.period == "month" and self.limit * 31 <= other.limit


def _month_end(now: Millis, billing_day: int) -> Millis:
    """The next start of the billing day, which in a shorter month is its last day."""

    def start_in(months: int) -> Millis:
        year, month = months // 12, months % 12 + 1
        day = min(billing_day, calendar.monthrange(year, month)[1])
        return times.to_millis(datetime(year, month, day, tzinfo=UTC))

    today = times.to_datetime(now)
    this_month = today.year * 12 + today.month - 1
    return start_in(this_month + (start_in(this_month) <= now))


def with_limits(fields: dict[str, Any]) -> dict[str, Any]:
    """Turn the JSON of a rate limit and a quota, among other fields, into those."""
    fields["rate_limit"] = fields["rate_limit"] and RateLimit(**fields["rate_limit"])
    fields["quota"] = fields["quota"] and Quota(**fields["quota"])
    return fields


def windows_of(rate_limit: RateLimit | None, quota: Quota | None, now: Millis) -> list[Window]:
    return [limit.window(now) for limit in (rate_limit, quota) if limit]
