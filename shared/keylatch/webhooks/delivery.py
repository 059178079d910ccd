"""One message on its way to one webhook, and what each attempt means for both."""

import random
from dataclasses import dataclass, replace
from typing import Self

from keylatch.chore import Chore, Job
from keylatch.clock import DAY, HOUR, MINUTE, SECOND, Millis
from keylatch.record import Record
from keylatch.webhooks.message import Message
from keylatch.webhooks.webhook import Webhook

KEPT_FOR = 7 * DAY
# Between the ten attempts, as Standard Webhooks suggests.
WAITS = (5 * SECOND, 5 * MINUTE, 30 * MINUTE, *(n * HOUR for n in (2, 5, 10, 14, 20, 24)))
LONGEST_RETRY_AFTER = 6 * HOUR  # so that all the attempts fall well within KEPT_FOR
JITTER = 0.05
FAILING_FOR = 3 * DAY
LEAST_ATTEMPTS = 8  # before failures disable a webhook, however long a suspension held them up
GONE = 410


@dataclass(frozen=True)
class Result:
    """How an attempt went. It never holds text that the receiver wrote."""

    words: str
    status: int | None = None
    retry_after: Millis = 0

    @property
    def succeeded(self) -> bool:
        return self.status is not None and 200 <= self.status < 300


@dataclass(frozen=True, kw_only=True)
class Delivery(Record):
    """Its id is `project/webhook/position of the message`."""

    KIND = "delivery"
    TABLE = "USAGE_TABLE"

    type: str
    time: Millis
    body: str
    times_disabled: int  # the webhook's, when this became pending
    chore_id: str = ""  # after a retry it may have an earlier chore too, which must do nothing
    status: str = "pending"
    attempts: int = 0
    last_result: str | None = None
    next_attempt_at: Millis | None  # None unless it is pending

    @classmethod
    def of(cls, message: Message, webhook: Webhook, now: Millis) -> Self:
        return cls(
            id=cls.id_for(webhook, message.position),
            type=message.type,
            time=message.time,
            body=message.body,
            times_disabled=webhook.times_disabled,
            next_attempt_at=now,
        ).under(webhook)

    @staticmethod
    def id_for(webhook: Webhook, message_id: str) -> str:
        return f"{webhook.project_id}/{webhook.id}/{message_id.removeprefix('msg_')}"

    @property
    def position(self) -> str:
        return self.id.rpartition("/")[2]

    @property
    def message_id(self) -> str:
        return f"msg_{self.position}"

    @property
    def removed_at(self) -> Millis | None:
        return None if self.status == "pending" else self.time + KEPT_FOR

    def queued(self, organization_id: str, now: Millis) -> tuple[Self, Chore]:
        """With a chore to store along with it. Each webhook's chores are a queue of their own."""
        queue = ".".join([organization_id, *self.id.split("/")[:2]])
        chore = Chore.new(Job.DELIVERIES, queue, now, self.id)
        return replace(self, chore_id=chore.id), chore

    def under(self, webhook: Webhook) -> Self:
        """Disabling a webhook fails what is pending, with no need to write to each at once."""
        stopped = webhook.status != "active" or webhook.times_disabled != self.times_disabled
        return self._ended("failed") if stopped and self.status == "pending" else self

    def retried(self, webhook: Webhook, now: Millis) -> Self:
        return replace(
            self, status="pending", times_disabled=webhook.times_disabled, next_attempt_at=now
        )

    def attempted(self, result: Result, now: Millis) -> Self:
        tried = replace(self, attempts=self.attempts + 1, last_result=result.words)
        if result.succeeded:
            return tried._ended("delivered")
        if self.attempts >= len(WAITS):
            return tried._ended("failed")
        wait = int(WAITS[self.attempts] * random.uniform(1, 1 + JITTER))  # noqa: S311
        return replace(
            tried, next_attempt_at=now + max(wait, min(result.retry_after, LONGEST_RETRY_AFTER))
        )

    def _ended(self, status: str) -> Self:
        return replace(self, status=status, next_attempt_at=None)


def after_attempt(webhook: Webhook, result: Result, attempts: int, now: Millis) -> Webhook:
    """The webhook, once one of its deliveries has had that many attempts."""
    if webhook.status != "active":
        return webhook
    if result.succeeded:
        return replace(webhook, failing_since=None)
    if result.status == GONE:
        return webhook.disabled("gone", now)
    since = webhook.failing_since or now
    if now - since >= FAILING_FOR and attempts >= LEAST_ATTEMPTS:
        return webhook.disabled("failing", now)
    return replace(webhook, failing_since=since)
