"""Working through one job's chores, with a turn for each organization."""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import groupby, islice

from keylatch import clock, ids, telemetry
from keylatch.chore import Chore, Job
from keylatch.clock import Deadline, Millis
from keylatch.store import records, writes

# Does some of a chore, even if the deadline has passed. Returns what is left of it, if anything.
Step = Callable[[Chore, Deadline], Chore | None]

PAGE = 1000
PAGES_PER_ORGANIZATION = 25  # its other queues wait until these have shrunk
SHORTEST_TURN = 0.1  # seconds; with less, finding where it stopped would be all that a chore does
_FAILURES = {
    Job.USAGE_PLANS: ("gateway key not attached", "sweep_fault"),
    Job.MESSAGES: ("message not queued", "sender_fault"),
    Job.DELIVERIES: ("delivery not attempted", "sender_fault"),
}


def take(job: Job, step: Step, deadline: Deadline) -> bool:
    """Organizations share the time equally. Returns whether no chore failed.

    Those who have waited longest go first, and a chore that has failed after all that have not.
    """
    waiting = sorted(due(job), key=lambda own: _place(own[0]))
    all_well = True
    while waiting:
        for served, own in enumerate(waiting):
            share = max(deadline.left / (len(waiting) - served), SHORTEST_TURN)
            all_well &= _work(step, own, Deadline(min(share, deadline.left)))
            if deadline.passed:
                return all_well
        waiting = [own for own in waiting if own]
    return all_well


def due(job: Job, most: int = PAGE) -> Iterator[deque[Chore]]:
    """Each queue's next chores. No queue or organization can make this take long."""
    now, low, size, pages = clock.now(), "", min(most, PAGE), Counter[str]()
    while page := list(islice(records.owned(Chore, job, low=low, size=size), size)):
        cut_off = page[-1].queue if len(page) == size else None
        for queue, chores in groupby(page, lambda each: each.queue):
            own = _oldest(job, queue, now, size) if queue == cut_off else chores
            if ready := sorted((each for each in own if each.is_due(now)), key=_place):
                yield deque(ready)
        if cut_off is None:
            return
        owner = page[-1].organization_id
        pages[owner] += 1
        passed = owner if pages[owner] == PAGES_PER_ORGANIZATION else cut_off
        low = f"{passed}0"  # "0" follows "." and "/"


def _oldest(job: Job, queue: str, now: Millis, size: int) -> Iterator[Chore]:
    """The list may lag. Then a chore's step is done again, and its write turned down."""
    name, later = Chore.list_name(job, queue), ids.first_position(now + 1)
    return islice(records.listed(Chore, name, before=later, size=size, oldest_first=True), size)


def _place(chore: Chore) -> tuple[int, str]:
    return chore.failures, chore.turn


def _work(step: Step, own: deque[Chore], turn: Deadline) -> bool:
    all_well = True
    while own:
        left = advance(step, own.popleft(), turn)
        if left and left.failures:
            all_well = False
        elif left and left.is_due(clock.now()):
            own.append(left)
        if turn.passed:
            break
    return all_well


def advance(step: Step, chore: Chore, turn: Deadline) -> Chore | None:
    """Returns what is left of the chore, as it is now stored."""
    try:
        left = step(chore, turn)
    except Exception as error:
        message, metric = _FAILURES.get(chore.job, ("chore failed", "sweep_fault"))
        logged = {"job": chore.job, "organization_id": chore.organization_id}
        telemetry.report(message, metric, **logged, **telemetry.describe(error))
        left = chore.failed(clock.now())
    if left is chore:
        return chore
    with suppress(writes.Stale):  # another run has noted its own progress
        writes.apply(writes.put(left) if left else writes.delete(chore))
        return left and replace(left, version=left.version + 1)
    return None
