"""How a call's price falls on the windows of a key or a customer, and when it doesn't fit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from keylatch.clock import Millis
from keylatch.limits.standing import Standing
from keylatch.limits.windows import Window
from keylatch.refusals import Code, Refusal

Counts = Mapping[str, int]  # by the name of each counter; a missing one is 0
Shares = Mapping[Window, int]  # what a call adds to each window

# Of several limits that are used up, a refusal names the one that is hardest to wait out.
_HARDEST_FIRST = (Code.OUT_OF_CREDITS, Code.QUOTA_EXCEEDED, Code.RATE_LIMITED)


@dataclass(frozen=True)
class Price:
    cost: int = 1  # against rate limits
    units: int = 1  # against quotas and credits

    def __bool__(self) -> bool:
        return bool(self.cost or self.units)


@dataclass(frozen=True)
class Meter:
    """The windows that are counted in one place: a key's, or a customer's."""

    id: str
    windows: Sequence[Window]

    def window(self, code: Code) -> Window | None:
        return next((window for window in self.windows if window.code is code), None)

    def standing(self, used: Counts, now: Millis) -> Standing:
        return Standing([(window, used.get(window.counter, 0)) for window in self.windows], now)

    def shares(self, price: Price, used: Counts) -> Shares:
        shares = {
            window: price.cost if window.code is Code.RATE_LIMITED else price.units
            for window in self.windows
        }
        if pair := self._quota_before_credits:
            quota, credits = pair
            shares[quota] = min(price.units, _left(quota, used))
            shares[credits] -= shares[quota]
        return {window: share for window, share in shares.items() if share}

    def refusal(self, price: Price, used: Counts, now: Millis) -> Refusal | None:
        return hardest(
            self._refusal(window, price, share, used, now)
            for window, share in self.shares(price, used).items()
            if window.overage != "allow" and share > _left(window, used)
        )

    def bounds(self, price: Price, used: Counts) -> dict[str, tuple[int | None, int | None]]:
        """The least and most that each counter may be, for the shares to be right and to fit."""
        shares = self.shares(price, used)
        bounds: dict[str, tuple[int | None, int | None]] = {
            window.counter: (None, window.limit - share)
            for window, share in shares.items()
            if window.overage != "allow"
        }
        pair = self._quota_before_credits
        if pair and pair[1] in shares:  # credits pay only for what the quota has no room for
            quota = pair[0]
            full_at = quota.limit - shares.get(quota, 0)
            bounds[quota.counter] = (full_at or None, full_at if quota in shares else None)
        return bounds

    @property
    def _quota_before_credits(self) -> tuple[Window, Window] | None:
        quota, credits = self.window(Code.QUOTA_EXCEEDED), self.window(Code.OUT_OF_CREDITS)
        return (quota, credits) if quota and credits and quota.overage == "credits" else None

    def _refusal(
        self, full: Window, price: Price, share: int, used: Counts, now: Millis
    ) -> Refusal:
        pair = self._quota_before_credits
        if pair and full is pair[1]:  # the next period's quota may make up for the credits
            share, full = price.units - _left(full, used), pair[0]
        wait = full.seconds_left(now) if share <= full.limit else None
        return Refusal(full.code, full.message, retry_after=wait, limit_of=full.owner)


def credits_in(shares: Shares) -> int:
    return sum(share for window, share in shares.items() if window.code is Code.OUT_OF_CREDITS)


def hardest(refusals: Iterable[Refusal | None]) -> Refusal | None:
    """One refusal for several limits. It says when to come back only if all of them will end."""
    found = [each for each in refusals if each]
    if not found:
        return None
    first = min(found, key=lambda each: _HARDEST_FIRST.index(each.code))
    waits = [each.retry_after for each in found if each.retry_after is not None]
    wait = max(waits) if len(waits) == len(found) else None
    return Refusal(first.code, first.message, retry_after=wait, limit_of=first.limit_of)


def _left(window: Window, used: Counts) -> int:
    return max(0, window.limit - used.get(window.counter, 0))
