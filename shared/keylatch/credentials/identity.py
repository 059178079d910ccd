"""Who is calling: what the authorizer hands on to a function."""

import json
from dataclasses import dataclass, field
from typing import Self

from keylatch.clock import Millis
from keylatch.customers import customer
from keylatch.customers.customer import Customer
from keylatch.limits.windows import Quota, RateLimit, Window, windows_of, with_limits
from keylatch.permissions.grants import Grant

_ENCODER = json.JSONEncoder(separators=(",", ":"), default=vars, check_circular=False)


@dataclass(frozen=True)
class Payer:
    """The key whose limits a request spends, and as whose usage it counts."""

    id: str
    organization_id: str
    projects: list[str]


@dataclass(frozen=True, kw_only=True)
class Identity:
    id: str  # for a session, its member's
    kind: str
    name: str | None = None
    organization_id: str = ""  # empty for the operator
    grants: list[Grant] = field(default_factory=list)
    customer_id: str | None = None
    expires_at: Millis | None = None  # for a retired secret, no later than the end of its grace
    payer: Payer | None = None
    rate_limit: RateLimit | None = None
    quota: Quota | None = None
    secret_serial: int | None = None  # set only for a key, or a client that sent its secret
    session_id: str | None = None

    @property
    def meter_id(self) -> str:
        if self.kind == "portal":  # or each new link would bring a new count
            return customer.digest(self.customer_in(self.grants[0].project_id))
        return self.payer.id if self.payer else self.id

    @property
    def sent_no_secret(self) -> bool:
        return self.kind == "client" and self.secret_serial is None

    def windows(self, now: Millis) -> list[Window]:
        return windows_of(self.rate_limit, self.quota, now)

    def customer_in(self, project_id: str) -> str:
        """The id of the record that its pin names there. With no pin, it is that of no record."""
        return Customer.id_for(self.organization_id, project_id, self.customer_id or "")

    def dump(self) -> str:
        """An authorizer's context holds only scalars, so an identity travels as one string."""
        return _ENCODER.encode(self)

    @classmethod
    def load(cls, text: str) -> Self:
        fields = json.loads(text)
        fields["grants"] = [Grant(**grant) for grant in fields["grants"]]
        fields["payer"] = fields["payer"] and Payer(**fields["payer"])
        return cls(**with_limits(fields))
