"""The one way in which a call spends limits, on Keylatch's own routes and at the guards."""

from collections.abc import Callable

from keylatch.clock import Millis
from keylatch.credentials.identity import Identity
from keylatch.customers import lookup, warning
from keylatch.customers.customer import Customer
from keylatch.customers.tier import Tier
from keylatch.limits import meters
from keylatch.limits.meter import Counts, Meter, Price, Shares, credits_in, hardest
from keylatch.limits.standing import Standing
from keylatch.limits.windows import Window
from keylatch.refusals import Code, Refusal, StoreFault
from keylatch.store.records import Fetched, Wanted
from keylatch.usage import counting
from keylatch.usage.counting import Call, Charge
from keylatch.usage.refused import UNKNOWN, Asked

ONE_UNIT = Price()


class Spending:
    """What one call spends of its credential's limits and its customers': all of them, or none."""

    def __init__(
        self,
        identity: Identity,
        now: Millis,
        price: Price = ONE_UNIT,
        plan_limits: Callable[[], list[Window]] = list,
    ) -> None:
        self.now = now
        self.price = price
        self.own_limits = identity.windows(now)  # a route may change these until it is admitted
        self.tier: Tier | None = None
        self.admitted = False
        self._identity = identity
        self._plan_limits = plan_limits  # asked late, since that reads the organization
        # All by the id of their meter. A call has a customer in each project that it is about.
        self._customers: dict[str, Customer] = {}
        self._used: dict[str, Counts] = {}  # the latest that are known
        self._spent: dict[str, Shares] = {}

    @property
    def customer(self) -> Customer | None:
        """Of a call about one project, with its tier's rules filled in."""
        return next(iter(self._customers.values()), None)

    def reads(self, project_id: str) -> list[Wanted]:
        """What `bind` reads, for a caller that can fetch it along with other records."""
        record_id = self._customer_in(project_id)
        return lookup.named_by(record_id) if record_id else []

    def bind(self, project_id: str, fetched: Fetched) -> None:
        """If the credential's customer has a record in the project, its rules now bind the call."""
        if self.admitted:
            raise RuntimeError("The call was admitted without this customer's limits.")
        record_id = self._customer_in(project_id)
        if record_id and (customer := lookup.find(record_id, fetched)):
            self.tier = lookup.tier_of(customer, fetched)
            self._customers[customer.meter_id] = customer.under(self.tier)

    @property
    def suspension(self) -> Refusal | None:
        return next((each.refusal for each in self._customers.values() if each.refusal), None)

    def spend(self) -> Refusal | None:
        """Admit the call, or give the 429 with nothing spent.

        The meters are spent in turn, and given back if a later one refuses. A transaction would
        cost twice as much, and conflict under load. The customers' come last, since all of their
        keys share them.
        """
        waiting = self._meters()
        while waiting:
            meter = waiting[0]
            try:
                shares, self._used[meter.id] = meters.spend(meter, self.price, self.now)
            except StoreFault as fault:
                if fault.in_doubt:
                    self._spent[meter.id] = meter.shares(self.price, {})
                self.log_uncounted(fault.cause)
                raise
            if shares is None:
                self.refund()
                # A later meter may be harder to wait out.
                return hardest(m.refusal(self.price, self.counts(m), self.now) for m in waiting)
            self._spent[waiting.pop(0).id] = shares
        self.admitted = True
        return None

    def refund(self) -> None:
        """Give everything back, for a call that is refused after all."""
        self.admitted = False
        for meter_id in list(self._spent):
            self._give_back(meter_id, self._spent.pop(meter_id))

    def refund_customers(self) -> None:
        """For a call that got no result after costly work. It pays nothing that is billed.

        It still counts against its credential's limits and all rate limits, which bound such work.
        """
        for meter_id in self._spent.keys() & self._customers.keys():
            self._give_back(meter_id, _billed(self._spent.pop(meter_id)))

    def standing(self) -> Standing:
        """What is left of every limit. It reads the meters that the call did not get to."""
        return Standing.across([m.standing(self.counts(m), self.now) for m in self._meters()])

    def counts(self, meter: Meter) -> Counts:
        if meter.id not in self._used:
            self._used[meter.id] = meters.counts_of(meter)
        return self._used[meter.id]

    def credit_units(self, customer: Customer) -> int:
        return credits_in(self._spent[customer.meter_id])

    def calls(self, refusal: Refusal | None, ip: str | None, asked: Asked = UNKNOWN) -> list[Call]:
        """The call as usage counts it, if it does: allowed, or with this refusal."""
        identity = self._identity
        refused = refusal if refusal and refusal.code.status in (403, 429) else None
        if not (identity.payer and self.price and (refused or self.admitted)):
            return []
        paying = [each for each in self._customers.values() if each.meter_id in self._spent]
        charges = [Charge(each, self.price.units, self.credit_units(each)) for each in paying]
        crossed = [
            crossing
            for each in paying
            for crossing in warning.crossings(
                each, self._spent[each.meter_id], self._used[each.meter_id], self.now
            )
        ]
        asked = asked.by(identity.customer_id, identity.grants)
        return [
            Call(identity.payer, refused, ip, asked, charges if self.price.units else [], crossed)
        ]

    def log_uncounted(self, cause: str) -> None:
        """After a fault, say whose limits may have paid for a call that is not in their usage."""
        for meter_id in list(self._spent):
            self._log_uncounted(meter_id, self._spent.pop(meter_id), cause)

    def _customer_in(self, project_id: str) -> str | None:
        pinned = self._identity.customer_id is not None
        # In a project that is not the credential's, the same id is somebody else's.
        covered = any(grant.covers(project_id) for grant in self._identity.grants)
        return self._identity.customer_in(project_id) if pinned and covered else None

    def _meters(self) -> list[Meter]:
        own = Meter(self._identity.meter_id, [*self.own_limits, *self._plan_limits()])
        return [own, *(customer.meter(self.now) for customer in self._customers.values())]

    def _give_back(self, meter_id: str, shares: Shares) -> None:
        try:
            if shares:
                self._used[meter_id] = meters.refund(meter_id, shares)
        except StoreFault as fault:  # that may cost the units, but the refusal stands
            self._log_uncounted(meter_id, shares, fault.cause)

    def _log_uncounted(self, meter_id: str, shares: Shares, cause: str) -> None:
        if _billed(shares):
            customer = self._customers.get(meter_id)
            counting.log_lost_units(self._identity.meter_id, customer, self.price.units, cause)


def _billed(shares: Shares) -> Shares:
    return {each: share for each, share in shares.items() if each.code is not Code.RATE_LIMITED}
