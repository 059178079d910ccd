"""Working through chores side by side, so that one that waits for a receiver holds up no other."""

from collections import Counter, deque
from collections.abc import Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from keylatch import clock, telemetry, turns
from keylatch.chore import Chore, Job
from keylatch.clock import Deadline
from keylatch.refusals import StoreFault

THREADS = 64
PER_ORGANIZATION = 16
PER_QUEUE = 8  # a webhook is a queue, so a dead one leaves room for its organization's others
PAGE = 200  # more than a queue gets through between two looks
LOOK_SECONDS = 3  # how soon it looks for new chores while it is busy


def serve(steps: Mapping[Job, turns.Step], deadline: Deadline) -> set[Job]:
    """Take each chore that is due once, until none is left. Returns the jobs that had a fault."""
    with ThreadPoolExecutor(THREADS) as pool:
        return _Run(steps, pool, deadline).to_its_end()


class _Run:
    def __init__(
        self, steps: Mapping[Job, turns.Step], pool: ThreadPoolExecutor, deadline: Deadline
    ) -> None:
        self._steps, self._pool, self._deadline = steps, pool, deadline
        self._running: dict[Future[Chore | None], Chore] = {}
        self._queues: list[deque[Chore]] = []
        self._taken: set[str] = set()
        self._served = Counter[str]()  # by organization
        self._waiting: set[str] = set()  # queues that have asked to be left for a later run
        self._failed: set[Job] = set()

    def to_its_end(self) -> set[Job]:
        while not self._deadline.passed and (self._look() or self._running):
            until_next_look = Deadline(min(LOOK_SECONDS, self._deadline.left))
            while self._start() and not until_next_look.passed:
                self._finish(until_next_look.left)
        while self._running:
            self._finish(None)
        return self._failed

    def _look(self) -> bool:
        found = (
            deque(each for each in own if each.id not in self._taken)
            for job in self._steps
            for own in turns.due(job, PAGE)
        )
        self._queues = [own for own in found if own and own[0].queue not in self._waiting]
        return bool(self._queues)

    def _start(self) -> bool:
        """Fill the free threads. Returns whether any chore is under way."""
        while len(self._running) < THREADS and not self._deadline.passed and (own := self._next()):
            chore = own.popleft()
            self._taken.add(chore.id)
            self._served[chore.organization_id] += 1
            step = self._steps[chore.job]
            self._running[self._pool.submit(turns.advance, step, chore, self._deadline)] = chore
        return bool(self._running)

    def _next(self) -> deque[Chore] | None:
        """The organization with the fewest threads goes first, and then its queue with fewest."""
        owners = Counter(each.organization_id for each in self._running.values())
        queues = Counter(each.queue for each in self._running.values())

        def has_room(head: Chore) -> bool:
            return (
                owners[head.organization_id] < PER_ORGANIZATION
                and queues[head.queue] < PER_QUEUE
                and head.queue not in self._waiting
            )

        def place(own: deque[Chore]) -> tuple[int, int, int, str]:
            owner = own[0].organization_id
            return owners[owner], self._served[owner], queues[own[0].queue], own[0].turn

        ready = (own for own in self._queues if own and has_room(own[0]))
        return min(ready, key=place, default=None)

    def _finish(self, seconds: float | None) -> None:
        for future in wait(self._running, seconds, FIRST_COMPLETED).done:
            chore = self._running.pop(future)
            try:
                left = future.result()
            except StoreFault as fault:  # it stays as it was, for the next run
                telemetry.report("task not updated", "sender_fault", cause=fault.cause)
                left = chore.failed(clock.now())
            if left is chore:
                self._waiting.add(chore.queue)
            elif left and left.failures:
                self._failed.add(chore.job)
