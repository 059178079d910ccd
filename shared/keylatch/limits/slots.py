"""An organization's slots, which bound how many functions its long calls hold at once."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from keylatch import clock
from keylatch.clock import SECOND, Deadline
from keylatch.limits.leases import Lease, Pool
from keylatch.limits.plans import PLANS
from keylatch.organizations.organization import Organization
from keylatch.refusals import Code, Refusal, StoreFault

FREE_SECONDS = 1
LEASE_LASTS = 30 * SECOND  # longer than a function may run


class Allowed(Deadline):
    """The time that a call may take: a second, and the rest once it has taken a slot."""

    def __init__(self, organization: Organization, seconds: float) -> None:
        super().__init__(min(seconds, FREE_SECONDS))
        self.lease: Lease | None = None
        self.refusal: Refusal | None = None  # set if it ended for want of a slot
        self._organization = organization
        self._rest = seconds - FREE_SECONDS

    @property
    def left(self) -> float:
        left = super().left
        if left or self._rest <= 0:
            return left
        rest, self._rest = self._rest, 0
        if self._take_slot():
            self._end += rest
        return super().left

    def _take_slot(self) -> bool:
        plan, slots = self._organization.plan, PLANS[self._organization.plan].slots
        if slots is None:
            return True
        message = (
            f"The {plan} plan allows {slots} slow queries, searches or deletes at once. A slow "
            "one runs for over a second."
        )
        try:
            pool = Pool(f"slots#{self._organization.id}", slots, LEASE_LASTS, message)
            self.lease = pool.take(clock.now())
        except StoreFault as fault:
            self.refusal = fault
        except Refusal:  # most calls end long before their lease would
            self.refusal = Refusal(Code.RATE_LIMITED, message, retry_after=1, limit_of="plan")
        return self.lease is not None


@contextmanager
def allowing(organization: Organization, seconds: float) -> Iterator[Allowed]:
    allowed = Allowed(organization, seconds)
    try:
        yield allowed
    finally:
        with suppress(StoreFault):  # then it ends by itself
            if allowed.lease:
                allowed.lease.give_back()
