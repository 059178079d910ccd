"""What the callers of a mixed load were told. The invariants hold it against what is stored."""

from collections import Counter
from dataclasses import dataclass, field

NO_ANSWER = 0
LIVE, REFUSED, PREPAID = "live", "refused", "prepaid"
GUARDED = "guarded"  # an answer whose verdict is judged as a visit
GUARD_FUNCTION = "the guard function"  # in place of a path
VALID, FAULT = "VALID", "FAULT"


@dataclass(frozen=True)
class Answer:
    status: int
    body: dict = field(default_factory=dict)
    headers: dict = field(default_factory=dict)

    @property
    def ok(self):
        return self.status in (200, 201)


@dataclass(frozen=True)
class Visit:
    """What one of the three guards said of a request."""

    guard: str
    who: str  # LIVE, REFUSED, PREPAID, or the name of the caller's limit
    code: str  # VALID, FAULT, or the refusal's
    owner: tuple = ()  # the ids of the credential and of its customer
    named: tuple = ()  # the same, as the guard gave them


@dataclass
class Job:
    """A call that is verified on an estimate, and may then be settled."""

    customer_id: str
    key_id: str
    estimate: int  # no other job has the same, so a log line can be traced to its job
    units: int
    verdict: Answer
    settling: bool = False  # from before a settlement is first sent
    replies: list = field(default_factory=list)  # `complete` of each settlement that got a 200


@dataclass
class History:
    limit: int  # of the rate limit, and of the quota
    answers: list = field(default_factory=list)  # (LIVE, REFUSED or GUARDED, path, answer)
    tracked: list = field(default_factory=list)  # (who, event ids, answer)
    changes: list = field(default_factory=list)  # (key id, type of entry), once answered
    seated: set = field(default_factory=set)  # made, and no revocation has been sent
    most_seated: int = 0
    top_ups: dict = field(default_factory=dict)  # amounts by id, from before each is first sent
    credited: list = field(default_factory=list)  # a top-up's id, each time that it is answered
    ledger: list = field(default_factory=list)  # in order: + a top-up sent, - a call admitted
    most_in_portal: int = 0
    sightings: list = field(default_factory=list)  # of the sealed project
    sealers_killed: int = 0
    messages: list = field(default_factory=list)  # (its id, its entry's, whether it got a 2xx)
    senders_killed: int = 0
    visits: list = field(default_factory=list)
    imports: list = field(default_factory=list)  # the results of each import that was answered
    jobs: list = field(default_factory=list)

    def admitted(self, who):
        """By the track route, and by the guards."""
        return (
            sum(each == who and answer.ok for each, _, answer in self.tracked),
            sum(each.who == who and each.code == VALID for each in self.visits),
        )

    @property
    def statuses(self):
        return Counter(answer.status for _, _, answer in self.answers)

    @property
    def credits_spent(self):
        return -sum(move for move in self.ledger if move < 0)
