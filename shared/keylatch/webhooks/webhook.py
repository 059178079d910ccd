"""A project's webhooks, as they are stored."""

import secrets
from dataclasses import dataclass, field, replace
from typing import Any, Self

from keylatch import clock
from keylatch.clock import DAY, MINUTE, Millis
from keylatch.credentials.secret import mask
from keylatch.record import Record
from keylatch.refusals import Code, Refusal
from keylatch.usage.entry import Happening
from keylatch.webhooks.addresses import host_of
from keylatch.webhooks.message import Message

STATUSES = ("active", "disabled")
PER_PROJECT = 5
SENDS_PER_MINUTE = 10  # of tests and retries together
OLD_SECRET_SIGNS_FOR = DAY
OLD_SECRETS = 4


def _salt() -> str:
    return secrets.token_hex(16)


@dataclass(frozen=True, kw_only=True)
class Webhook:
    id: str
    project_id: str
    url: str
    types: list[str] | None  # whole names and first words; None for all
    created_at: Millis
    updated_at: Millis
    # A secret is derived from a salt and the stack's signing key, which is in no table.
    salt: str = field(default_factory=_salt)
    old_salts: dict[str, Millis] = field(default_factory=dict)  # each with when it stops signing
    status: str = "active"
    disabled_reason: str | None = None
    times_disabled: int = 0
    disabled_at: Millis | None = None  # the last time, whatever its status is now
    enabled_at: Millis | None = None  # when that ended
    old_types: list[str] | None = None  # for the changes that began before `types_since`
    types_since: Millis = 0
    failing_since: Millis | None = None
    sent_at: list[Millis] = field(default_factory=list)  # of the latest tests and retries

    @property
    def host(self) -> str:
        """All that a log may say of the URL."""
        return mask(host_of(self.url))

    def salts(self, now: Millis) -> list[str]:
        return [self.salt, *(salt for salt, end in self.old_salts.items() if now < end)]

    def wants(self, message: Message, began_at: Millis) -> bool:
        """Whether it is to get the message of a change that began then."""
        names = {message.type, message.type.partition(".")[0]}
        types = self.types if began_at >= self.types_since else self.old_types
        return (
            self._was_active(began_at)
            and (types is None or not names.isdisjoint(types))
            and not self._is_own_start_or_end(message)
        )

    def rotated(self, now: Millis) -> Self:
        old = {self.salt: now + OLD_SECRET_SIGNS_FOR, **self.old_salts}
        kept = {salt: old[salt] for salt in self.salts(now)[:OLD_SECRETS]}
        return replace(self, salt=_salt(), old_salts=kept, updated_at=now)

    def edited(self, changes: dict[str, Any], now: Millis) -> Self:
        edited = replace(self, **changes, updated_at=now)
        if "types" in changes:
            edited = replace(edited, old_types=self.types, types_since=now)
        if changes.keys() & {"url", "status"}:
            edited = replace(edited, failing_since=None)
        if changes.get("status") == "active":
            return replace(edited, disabled_reason=None, enabled_at=now)
        return edited.disabled("requested", now) if "status" in changes else edited

    def disabled(self, reason: str, now: Millis) -> Self:
        return replace(
            self,
            status="disabled",
            disabled_reason=reason,
            times_disabled=self.times_disabled + 1,
            disabled_at=now,
            enabled_at=None,
            updated_at=now,
        )

    def sending(self, now: Millis) -> Self:
        """With one more test or retry counted. Raises CONFLICT or RATE_LIMITED."""
        if self.status != "active":
            raise Refusal(Code.CONFLICT, "The webhook is disabled. Enable it first.")
        recent = [each for each in self.sent_at if now < each + MINUTE]
        if len(recent) >= SENDS_PER_MINUTE:
            raise Refusal(
                Code.RATE_LIMITED,
                f"A webhook takes {SENDS_PER_MINUTE} tests and retries a minute.",
                retry_after=clock.whole_seconds(recent[0] + MINUTE - now),
            )
        return replace(self, sent_at=[*recent, now])

    def happening(self, what: str, **details: object) -> Happening:
        details = {"webhook_id": self.id, "host": self.host, **details}
        return Happening(f"webhook.{what}", details, [self.project_id])

    def _was_active(self, moment: Millis) -> bool:
        if self.disabled_at is None or moment <= self.disabled_at:
            return moment >= self.created_at
        return self.enabled_at is not None and moment >= self.enabled_at

    def _is_own_start_or_end(self, message: Message) -> bool:
        is_either = message.type in ("webhook.created", "webhook.disabled")
        return is_either and message.data["details"]["webhook_id"] == self.id


@dataclass(frozen=True, kw_only=True)
class Webhooks(Record):
    """All of one project's, under the project's id. One version then guards their number."""

    KIND = "webhooks"

    all: list[Webhook] = field(default_factory=list)  # newest first

    @classmethod
    def revive(cls, fields: dict[str, Any]) -> Self:
        fields["all"] = [Webhook(**each) for each in fields["all"]]
        return super().revive(fields)

    def find(self, webhook_id: str) -> Webhook | None:
        return next((each for each in self.all if each.id == webhook_id), None)

    def adding(self, webhook: Webhook) -> Self:
        if len(self.all) >= PER_PROJECT:
            raise Refusal(
                Code.CONFLICT, f"A project can have {PER_PROJECT} webhooks. Delete one first."
            )
        return replace(self, all=[webhook, *self.all])

    def replacing(self, webhook: Webhook) -> Self:
        return replace(self, all=[webhook if each.id == webhook.id else each for each in self.all])

    def without(self, webhook: Webhook) -> Self:
        return replace(self, all=[each for each in self.all if each.id != webhook.id])
