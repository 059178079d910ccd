"""The credentials that have one fixed secret: tokens, portals, sessions and the operator key."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

from keylatch.clock import DAY, Millis
from keylatch.permissions.grants import Grant
from keylatch.record import Record

# For this long after it ends, a token, portal or session is told that it has expired.
REMEMBERED = DAY


@dataclass(frozen=True, kw_only=True)
class Derived(Record):
    """One that a key made, and that dies with that key."""

    hash: str
    secret_serial: int  # which of its key's secrets made it
    grants: list[Grant]
    customer_id: str | None
    expires_at: Millis

    @classmethod
    def revive(cls, fields: dict[str, Any]) -> Self:
        fields["grants"] = [Grant(**grant) for grant in fields["grants"]]
        return super().revive(fields)

    @property
    def removed_at(self) -> Millis:
        return self.expires_at + REMEMBERED


@dataclass(frozen=True, kw_only=True)
class Token(Derived):
    KIND = "token"

    allowed_origins: list[str] | None


@dataclass(frozen=True, kw_only=True)
class Portal(Derived):
    """Its grants are an offer: keys made through it may hold them, and it can't use them itself."""

    KIND = "portal"
    ADDED: ClassVar = {"title": None, "return_url": None}

    key_id: str
    max_keys: int
    title: str | None = None
    return_url: str | None = None


@dataclass(frozen=True, kw_only=True)
class Session(Record):
    KIND = "session"

    hash: str
    member_epoch: int
    expires_at: Millis
    revoked_at: Millis | None = None

    @property
    def removed_at(self) -> Millis:
        return self.expires_at + REMEMBERED


@dataclass(frozen=True, kw_only=True)
class Operator(Record):
    KIND = "operator"

    hash: str
    created_at: Millis
