"""Counting each request. A fault here is logged, and never changes a verdict."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from keylatch import clock, telemetry, toll
from keylatch.clock import DAY, HOUR, MINUTE, Millis
from keylatch.credentials.identity import Payer
from keylatch.credentials.secret import mask
from keylatch.customers import units
from keylatch.customers.customer import Customer
from keylatch.customers.warning import Crossing
from keylatch.limits import meters
from keylatch.refusals import Refusal, StoreFault
from keylatch.remembered import Remembered
from keylatch.store import writes
from keylatch.usage import finding, roster, tallies
from keylatch.usage.entry import Happening
from keylatch.usage.refused import UNKNOWN, Asked, Refused
from keylatch.usage.tallies import Address, Before

LOGGED_EACH_HOUR = 100  # of a key's refusals with each outcome
REMEMBERED_FLOODS = 10_000

_past_the_first = Remembered[tuple[str, str, Millis], bool](REMEMBERED_FLOODS)


class Charge(NamedTuple):
    customer: Customer
    units: int
    credit_units: int  # the part of them that was paid with credits


class Call(NamedTuple):
    payer: Payer
    refused: Refusal | None
    ip: str | None
    asked: Asked
    charges: Sequence[Charge]  # one for each project in which it was a customer's call
    crossings: Sequence[Crossing]  # the warnings that it has earned


def count_calls(calls: Sequence[Call], now: Millis) -> None:
    """All the counts are made side by side, so that they take one round trip."""
    counts: list[Callable[[], None]] = []
    for call in calls:
        counts.append(partial(count_call, call.payer, call.refused, call.ip, now, call.asked))
        counts += [partial(_count_units, call.payer, each, now) for each in call.charges]
    toll.side_by_side(counts)


def count_call(
    payer: Payer, refused: Refusal | None, ip: str | None, now: Millis, asked: Asked = UNKNOWN
) -> None:
    """Count a request that was allowed, or refused with 403 or 429."""
    outcome = telemetry.outcome_of(refused.code if refused else None)
    with _whatever_happens(payer):
        before = _count(payer, outcome, finding.SPIKE_CALLS, now)
        if refused:
            _log_refusal(Refused.of(payer, refused, asked, ip, now), outcome, before)
        # The last use is right to a minute, so only the first call of a minute writes it.
        elif before.marked_at < clock.floor(now, MINUTE):
            last_use = meters.note_use(payer.id, now)
            if last_use is None or last_use < clock.floor(now, DAY):
                _log(payer, "key.used", {}, payer.id, ip, now)


def count_failure(
    payer: Payer, refused: Refusal, ip: str | None, now: Millis, asked: Asked, active: bool
) -> None:
    """Only a key that is `active` has findings."""
    minute, outcome = clock.floor(now, MINUTE), "failed_auth"
    with _whatever_happens(payer):
        before = _count(payer, outcome, finding.AUTH_FAILURES if active else math.inf, now)
        with _whatever_happens(payer):
            _log_refusal(Refused.of(payer, refused, asked, ip, now), outcome, before)
        if before.marked_at < minute and tallies.mark_failure(payer, before, minute):
            _log(payer, "key.auth_failed", {"code": refused.code.name}, None, ip, now)


def log_lost_units(key_id: str, customer: Customer | None, lost: int, cause: str) -> None:
    """With all that the owner needs to correct an invoice, credits or the key's own quota."""
    logged: dict[str, object] = {"key_id": key_id, "units": lost, "cause": cause}
    if customer:
        logged |= {"project_id": customer.project_id, "customer_id": mask(customer.customer_id)}
    telemetry.report("not counted", "counting_fault", **logged)


def _count(payer: Payer, outcome: str, worth_a_look: float, now: Millis) -> Before:
    """Each step after the count is noted when done, so after a fault the next call does it."""
    before = tallies.add(payer, outcome, now)
    organization_id, address = payer.organization_id, Address.of(payer.id, outcome, now)
    with _whatever_happens(payer):
        if not before.listed:
            roster.add(organization_id, address, payer.projects)
            tallies.note(before, "listed", now)
        if before.this_hour + 1 >= worth_a_look and not before.watched:
            writes.insert(finding.watch(organization_id, payer.id, now))
            tallies.note(before, "watched", now)
    return before


def _log_refusal(entry: Refused, outcome: str, before: Before) -> None:
    """Keep a key's first of each hour, and after those the first of each minute.

    A busy count has several parts, each of which starts again from 0. So a process remembers
    having seen any of them pass the mark.
    """
    count = entry.key_id, outcome, clock.floor(entry.time, HOUR)
    if before.alike_this_hour >= LOGGED_EACH_HOUR:
        _past_the_first[count] = True
    if count not in _past_the_first or before.last_alike_at < clock.floor(entry.time, MINUTE):
        writes.insert(entry)


def _count_units(payer: Payer, charge: Charge, now: Millis) -> None:
    try:
        units.add(charge.customer.meter_id, charge.units, now, credits=charge.credit_units)
    except StoreFault as fault:
        log_lost_units(payer.id, charge.customer, charge.units, fault.cause)


def _log(
    payer: Payer, what: str, details: dict[str, str], actor: str | None, ip: str | None, now: Millis
) -> None:
    entry = Happening(what, details, payer.projects, payer.id).entry(
        payer.organization_id, actor, ip, now
    )
    writes.insert(entry)


@contextmanager
def _whatever_happens(payer: Payer) -> Iterator[None]:
    try:
        yield
    except StoreFault as fault:
        telemetry.report("not counted", "counting_fault", key_id=payer.id, cause=fault.cause)
