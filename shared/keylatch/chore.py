"""A piece of work that is left for the sweep, so that the sweep need not look for any."""

from dataclasses import dataclass, replace
from enum import StrEnum, auto
from typing import Self

from keylatch import ids
from keylatch.clock import MINUTE, Millis
from keylatch.record import Record

LONGEST_PAUSE = 30 * MINUTE
SEALERS_LONGEST_PAUSE = 3 * MINUTE  # what is deleted must leave its files within the hour


class Job(StrEnum):
    USAGE_PLANS = auto()
    REVOCATIONS = auto()
    MARKS = auto()
    ALERTS = auto()
    CHECKUPS = auto()
    INDEXES = auto()
    DELETED_PROJECTS = auto()
    DELETED_ORGANIZATIONS = auto()
    SEALING = auto()  # the sealer's, where those above are the sweep's
    MESSAGES = auto()  # the sender's, as is the next
    DELIVERIES = auto()


@dataclass(frozen=True, kw_only=True)
class Chore(Record):
    """Its id is `job/queue/name`. A queue is an organization's id, perhaps with `.more`."""

    KIND = "chore"
    TABLE = "USAGE_TABLE"

    subject: str  # what it is about, in its job's own terms
    turn: str  # a position: when it is due, and its place among those due at that moment
    reached: str | None = None  # where it stopped, likewise in its job's terms
    failures: int = 0  # in a row

    @classmethod
    def of(cls, job: Job, queue: str, subject: str, due_at: Millis) -> Self:
        """The one chore about this subject, however often it is left."""
        turn = ids.new_position(due_at)
        return cls(id=f"{job}/{queue}/{subject}", subject=subject, turn=turn)

    @classmethod
    def new(cls, job: Job, queue: str, due_at: Millis, subject: str = "") -> Self:
        """One more, since an earlier one that is being done may have missed the change."""
        turn = ids.new_position(due_at)
        return cls(id=f"{job}/{queue}/{turn}", subject=subject, turn=turn)

    @staticmethod
    def list_name(job: str, queue: str) -> str:
        return f"chores#{job}#{queue}"

    @property
    def listing(self) -> tuple[str, str]:
        return self.list_name(self.job, self.queue), self.turn

    @property
    def job(self) -> Job:
        return Job(self.id.partition("/")[0])

    @property
    def queue(self) -> str:
        return self.id.split("/", 2)[1]

    @property
    def organization_id(self) -> str:
        return self.queue.partition(".")[0]

    def is_due(self, now: Millis) -> bool:
        return self.turn < ids.first_position(now + 1)

    def resumed(self, due_at: Millis, reached: str | None = None) -> Self:
        return replace(self, turn=ids.new_position(due_at), reached=reached, failures=0)

    def failed(self, now: Millis) -> Self:
        """It is tried again in the next run, and then ever more rarely."""
        longest = SEALERS_LONGEST_PAUSE if self.job is Job.SEALING else LONGEST_PAUSE
        pause = min((2**self.failures - 1) * MINUTE, longest)
        return replace(self, turn=ids.new_position(now + pause), failures=self.failures + 1)
