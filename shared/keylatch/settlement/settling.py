"""Settling a receipt: moving each count that its call used from the estimate to the real amount.

Adding to a counter can't safely be repeated, and no transaction may touch a meter. So a request
first marks on the receipt which counts it will adjust, then adjusts them, and then notes how each
went. A count that is marked is never adjusted by another request.
"""

import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from keylatch import telemetry, times, toll
from keylatch.caller import Caller
from keylatch.clock import Deadline
from keylatch.credentials.key import Key
from keylatch.credentials.secret import mask
from keylatch.customers import lookup, units, warning, warnings
from keylatch.customers.customer import Customer
from keylatch.limits import meters
from keylatch.limits.meter import Counts, Meter, Price, credits_in
from keylatch.limits.standing import Standing
from keylatch.limits.windows import windows_of
from keylatch.organizations.organization import Project
from keylatch.permissions import grants
from keylatch.permissions.grants import KEYS_VERIFY
from keylatch.refusals import Refusal, StoreFault, not_found
from keylatch.settlement.receipt import CUSTOMER, DONE, IN_DOUBT, KEY, USAGE, Receipt
from keylatch.store import records, writes

PATIENCE_SECONDS = 2  # how long a repeat waits for another request that is adjusting the counts


@dataclass(frozen=True)
class Settled:
    complete: bool
    customer: Customer | None
    standing: Standing  # in the present period


def settle(caller: Caller, text: str, amount: int) -> Settled:
    wanted = Receipt, Receipt.id_for(text)
    receipt = caller.fetch([wanted]).get(*wanted)
    if (
        receipt is None
        or receipt.organization_id != caller.organization_id
        or not grants.giving(caller.live_grants, KEYS_VERIFY, receipt.project_id)
    ):
        raise not_found("receipt")
    caller.admit()
    return _Settlement(caller, receipt, amount).run()


class _Settlement:
    def __init__(self, caller: Caller, receipt: Receipt, amount: int) -> None:
        self._caller = caller
        self._receipt = receipt  # as it is stored
        self._amount = amount
        self._mark = secrets.token_hex(8)
        self._states: dict[str, str] = {}  # of the counts that this request has tried
        self._outdated = False  # whether the stored receipt may have moved on
        self._read_again = False  # whether the receipt was read more than once
        self._customer: Customer | None = None
        self._meters: list[Meter] = []  # the key's and the customer's, as they are today
        self._used: dict[str, Counts] = {}

    def run(self) -> Settled:
        try:
            toll.side_by_side([self._begin, self._read_records, self._read_meters])
            self._adjust()
        finally:  # after a fault too, so that a repeat can do what this request did not
            toll.side_by_side([self._confirm, lambda: self._caller.finish(None)])
        try:
            self._wait_for_others()
        finally:  # a failed read must not keep this request's own doubts out of the log
            _log_doubts(self._receipt)
        receipt, now = self._receipt, self._caller.now
        if any(count not in receipt.states for count in receipt.counts):
            raise StoreFault("a count was not adjusted, and a repeat will do it")
        if self._read_again:  # another request may have adjusted the meters since they were read
            self._read_meters()
        standings = [each.standing(self._used[each.id], now) for each in self._meters]
        return Settled(receipt.complete, self._customer, Standing.across(standings))

    def _begin(self) -> None:
        self._store(lambda receipt: receipt.begun(self._amount, self._mark))

    def _read_records(self) -> None:
        receipt, fetched, now = self._receipt, self._caller.fetched, self._caller.now
        customer = lookup.named_by(receipt.customer_record_id) if receipt.customer_id else []
        fetched.add([(Project, receipt.project_id), (Key, receipt.key_id), *customer])
        if not Project.lives(fetched.get(Project, receipt.project_id), receipt.organization_id):
            raise not_found("receipt")
        key = fetched.get(Key, receipt.key_id)
        self._meters = [Meter(receipt.key_id, windows_of(None, key.quota if key else None, now))]
        if own := fetched.get(Customer, receipt.customer_record_id):
            self._customer = own.under(lookup.tier_of(own, fetched))
            self._meters.append(self._customer.meter(now))

    def _read_meters(self) -> None:
        counts = [KEY, CUSTOMER] if self._receipt.customer_id else [KEY]
        self._used = meters.read_counts([self._receipt.meter(each).id for each in counts])

    def _adjust(self) -> None:
        own = [count for count, state in self._receipt.states.items() if state == self._mark]
        toll.side_by_side([partial(self._try, count) for count in own])

    def _try(self, count: str) -> None:
        self._states[count] = IN_DOUBT
        try:
            if count == USAGE:
                self._add_to_usage(self._receipt.change, self._receipt.credit_change)
            else:
                self._adjust_meter(count)
            self._states[count] = DONE
        except StoreFault as fault:
            if not fault.in_doubt:
                del self._states[count]

    def _adjust_meter(self, count: str) -> None:
        receipt, meter = self._receipt, self._receipt.meter(count)
        if receipt.change < 0:
            self._used[meter.id] = meters.refund(meter.id, receipt.returned(count))
            return
        price, seen = Price(cost=0, units=receipt.change), self._used[meter.id]
        shares, self._used[meter.id] = meters.spend(meter, price, self._caller.now, seen)
        if count == CUSTOMER and self._customer:
            caller, used = self._caller, self._used[meter.id]
            crossed = warning.crossings(self._customer, shares or {}, used, caller.now)
            warnings.give(caller.organization, crossed, caller.now)
        # Usage takes the split that the receipt expects, which calls since then may have changed.
        if count == CUSTOMER and (more := credits_in(shares or {}) - receipt.credit_change):
            try:
                self._add_to_usage(0, more)
            except StoreFault as fault:  # in doubt, or a repeat would adjust the meter again
                raise StoreFault(fault.cause) from None

    def _add_to_usage(self, change: int, credits: int) -> None:
        meter_id, day = self._receipt.meter(CUSTOMER).id, self._receipt.made_at
        units.add(meter_id, change, self._caller.now, credits=credits, day=day)

    def _confirm(self) -> None:
        def confirmed(receipt: Receipt) -> Receipt:
            return receipt.confirmed(self._mark, self._states)

        try:
            self._store(confirmed)
        except Refusal:  # the counts are as they are, and only a repeat will have to doubt them
            self._receipt = confirmed(self._receipt)

    def _wait_for_others(self) -> None:
        patience = Deadline(PATIENCE_SECONDS)
        while self._receipt.under_way and not patience.passed:
            time.sleep(0.05)
            self._receipt = self._stored()

    def _store(self, change: Callable[[Receipt], Receipt]) -> None:
        def attempt() -> None:
            if self._outdated:
                self._receipt = self._stored()
            changed = change(self._receipt)
            if changed != self._receipt:
                self._outdated = True
                writes.apply(writes.put(changed))
                self._receipt = replace(changed, version=changed.version + 1)
            self._outdated = False

        writes.settle(attempt)

    def _stored(self) -> Receipt:
        self._read_again = True
        receipt = records.get(Receipt, self._receipt.id)
        if receipt is None:
            raise not_found("receipt")
        return receipt


def _log_doubts(receipt: Receipt) -> None:
    """Each repeat says so again, so the line names the receipt, by its hash."""
    if doubted := [count for count in receipt.counts if receipt.states.get(count, DONE) != DONE]:
        telemetry.report(
            "not settled",
            "counting_fault",
            receipt=receipt.id,
            called_at=times.format_time(receipt.made_at),
            key_id=receipt.key_id,
            project_id=receipt.project_id,
            customer_id=receipt.customer_id and mask(receipt.customer_id),
            units=receipt.units,
            estimate=receipt.estimate,
            counts=doubted,
        )
