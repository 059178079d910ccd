"""A key or client, and the steps of its life."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from keylatch import ids
from keylatch.clock import DAY, Millis
from keylatch.credentials import hashing
from keylatch.credentials import secret as spelling
from keylatch.credentials.secret import Secret
from keylatch.customers.customer import Customer
from keylatch.limits.windows import Quota, RateLimit, with_limits
from keylatch.permissions import leash
from keylatch.permissions.grants import Grant, only_project, projects_of
from keylatch.permissions.leash import Leash
from keylatch.record import Record
from keylatch.refusals import Code, Refusal

KINDS = ("key", "client")
STATUSES = ("active", "disabled", "expired", "revoked")
VISIBLE_AFTER_END = 30 * DAY
SECRETS_IN_GRACE = 5
RETIRED_SECRETS_KEPT = 10  # ended ones too, so that a secret which turns up can be traced
_AT_ONCE = 0  # an end that has passed by every function's clock


@dataclass(frozen=True)
class StoredSecret:
    serial: int
    hash: str
    hint: str
    ends_at: Millis | None = None  # set when a rotation retires it

    def works(self, now: Millis) -> bool:
        return self.ends_at is None or now < self.ends_at

    def ended_by(self, deadline: Millis) -> Self:
        return replace(self, ends_at=deadline) if self.works(deadline) else self


@dataclass(frozen=True, kw_only=True)
class Draft:
    """What the maker of a key chooses."""

    name: str
    grants: list[Grant]
    kind: str = "key"
    public: bool = False
    customer_id: str | None = None
    self_service: bool = False
    description: str | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    enabled: bool = True
    expires_at: Millis | None = None
    rate_limit: RateLimit | None = None
    quota: Quota | None = None
    allowed_ips: list[str] | None = None
    allowed_origins: list[str] | None = None

    @property
    def projects(self) -> list[str]:
        return projects_of(self.grants)

    @property
    def leash(self) -> Leash:
        return Leash(**{name: getattr(self, name) for name in leash.FIELDS})


@dataclass(frozen=True, kw_only=True)
class Key(Draft, Record):
    KIND = "key"
    ADDED: ClassVar = {"self_service": False}

    organization_id: str
    purpose: str | None  # "root" or "master", for the keys that change by their own routes only
    secrets: list[StoredSecret]  # the newest first
    position: str
    created_by: str
    created_at: Millis
    updated_at: Millis
    rotated_at: Millis | None = None
    revoked_at: Millis | None = None

    @classmethod
    def revive(cls, fields: dict[str, Any]) -> Self:
        fields["grants"] = [Grant(**grant) for grant in fields["grants"]]
        fields["secrets"] = [StoredSecret(**secret) for secret in fields["secrets"]]
        return super().revive(with_limits(fields))

    @staticmethod
    def list_name(organization_id: str, *, revoked: bool = False) -> str:
        return f"{'revoked' if revoked else 'keys'}#{organization_id}"

    @property
    def listing(self) -> tuple[str, str]:
        name = self.list_name(self.organization_id, revoked=self.revoked_at is not None)
        return name, self.position

    @property
    def sublist(self) -> str | None:
        return self.customer_id and f"{self.listing[0]}#{self.customer_id}"

    @property
    def portal_of(self) -> str | None:
        """The record of the customer whose portal shows this key."""
        project_id = only_project(self.grants)
        if self.self_service and self.customer_id and project_id:
            return Customer.id_for(self.organization_id, project_id, self.customer_id)
        return None

    @property
    def removed_at(self) -> Millis | None:
        ended_at = self.revoked_at or self.expires_at
        return None if ended_at is None else ended_at + VISIBLE_AFTER_END

    @property
    def hint(self) -> str:
        return self.secrets[0].hint

    def secret(self, serial: int | None) -> StoredSecret | None:
        return next((each for each in self.secrets if each.serial == serial), None)

    def old_secrets(self, now: Millis) -> list[StoredSecret]:
        """The retired secrets that still work, or will if the key is enabled."""
        return [each for each in self.secrets[1:] if each.works(now) and not self.has_ended(now)]

    def has_ended(self, now: Millis) -> bool:
        return self.status(now) in ("revoked", "expired")

    def status(self, now: Millis) -> str:
        if self.revoked_at is not None:
            return "revoked"
        if self.expires_at is not None and now >= self.expires_at:
            return "expired"
        return "active" if self.enabled else "disabled"

    def edited(self, changes: dict[str, Any], now: Millis) -> Self:
        self._require_alive(now)
        return replace(self, **changes, updated_at=now)

    def revoked(self, now: Millis) -> Self:
        return replace(self, revoked_at=now, updated_at=now)

    def rotated(self, grace: Millis, now: Millis, prefix: str | None = None) -> tuple[Self, Secret]:
        self._require_alive(now)
        deadline = now + grace if grace else _AT_ONCE
        retired = [each.ended_by(deadline) for each in self.secrets[:RETIRED_SECRETS_KEPT]]
        if sum(each.works(now) for each in retired) > SECRETS_IN_GRACE:
            raise Refusal(
                Code.CONFLICT,
                f"{SECRETS_IN_GRACE} old secrets are still in their grace period. Wait for one "
                "to end, or rotate with a grace of 0 to end them all.",
            )
        stored, secret = _new_secret(self.id, self.kind, self.secrets[0].serial + 1, prefix)
        return replace(self, secrets=[stored, *retired], rotated_at=now, updated_at=now), secret

    def with_old_secrets_ended(self, now: Millis) -> Self:
        current, *retired = self.secrets
        return self.edited({"secrets": [current, *(s.ended_by(_AT_ONCE) for s in retired)]}, now)

    def _require_alive(self, now: Millis) -> None:
        if self.has_ended(now):
            raise Refusal(Code.CONFLICT, f"The key is {self.status(now)}, and can't be changed.")


@dataclass(frozen=True)
class Issued:
    """A key, at the one moment when its secret is known."""

    key: Key
    secret: Secret


def issue(
    draft: Draft,
    organization_id: str,
    created_by: str,
    now: Millis,
    purpose: str | None = None,
    prefix: str | None = None,
) -> Issued:
    key_id = ids.new_id("key")
    stored, secret = _new_secret(key_id, draft.kind, serial=1, prefix=prefix)
    return Issued(build(draft, key_id, stored, organization_id, created_by, now, purpose), secret)


def build(
    draft: Draft,
    key_id: str,
    secret: StoredSecret,
    organization_id: str,
    created_by: str,
    now: Millis,
    purpose: str | None = None,
) -> Key:
    return Key(
        **vars(draft),
        id=key_id,
        organization_id=organization_id,
        purpose=purpose,
        secrets=[secret],
        position=ids.new_position(now),
        created_by=created_by,
        created_at=now,
        updated_at=now,
    )


def _new_secret(
    key_id: str, kind: str, serial: int, prefix: str | None
) -> tuple[StoredSecret, Secret]:
    if kind == "client":
        secret = spelling.mint_for_client()
        return StoredSecret(serial, hashing.slow_hash(secret), secret.hint), secret
    secret = spelling.mint_for_key(key_id, prefix)
    return StoredSecret(serial, hashing.fast_hash(secret), secret.hint), secret
