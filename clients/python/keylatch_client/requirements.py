"""What a route needs of its caller, and the calls to `/v1/verify` that check it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from keylatch_client.exchange import Question

# As on the server. A test holds them together.
OWN_SCOPES = (
    "events:write",
    "events:read",
    "events:delete",
    "schemas:manage",
    "keys:read",
    "keys:manage",
    "keys:verify",
    "customers:manage",
    "tokens:create",
    "usage:read",
    "tier:use",
    "*",
)
SCOPE_CHARACTERS = 256
SCOPES_PER_CALL = 20
COST_PER_SCOPE = 1000
MOST_UNITS = 10**9


@dataclass(frozen=True)
class Requirement:
    """Raises at once for what Keylatch would refuse, which would be a 503 for every caller."""

    scope: str
    cost: int
    units: int | None = None
    estimate: int | None = None

    def __post_init__(self) -> None:
        parse_scope(self.scope)
        check_amount("cost", self.cost, 0, COST_PER_SCOPE)
        if self.units is not None:
            check_amount("units", self.units, 0, MOST_UNITS)
        if self.estimate is not None:
            check_amount("estimate", self.estimate, 1, MOST_UNITS)
        if self.units is not None and self.estimate is not None:
            raise ValueError("Give units for a fixed price or estimate for a variable one.")

    @property
    def names_units(self) -> bool:
        """Whether its `cost` counts against rate limits only."""
        return self.units is not None or self.estimate is not None

    @property
    def price(self) -> int:
        """What checking it spends of quotas and credits."""
        return int(self.estimate or (self.cost if self.units is None else self.units))


def parse_scope(scope: object) -> str:
    """The scope as Keylatch spells it. What follows `app:` keeps its letter case."""
    spelt = scope.strip() if isinstance(scope, str) else ""
    if spelt.lower() in OWN_SCOPES:
        return spelt.lower()
    if re.match("(?is)app:.", spelt) and len(spelt) <= SCOPE_CHARACTERS:
        return "app:" + spelt.partition(":")[2]
    # Not quoted: it may be a key, given in the wrong place.
    raise ValueError(
        f"scope must be like app:invoices, in at most {SCOPE_CHARACTERS} characters, "
        "or one of Keylatch's own scopes."
    )


def check_amount(name: str, amount: Any, least: int, most: int) -> None:
    is_number = isinstance(amount, Real) and not isinstance(amount, bool)
    if not (is_number and least <= amount <= most and amount == int(amount)):
        raise ValueError(f"{name} must be a whole number from {least} to {most:,}, not {amount!r}.")


def questions(
    requirements: Sequence[Requirement], per_call: int = SCOPES_PER_CALL
) -> Iterator[Question]:
    """One question, if the scopes fit in one. Otherwise all are checked before any spends."""
    # Repeated scopes stay, since each entry raises the most that a call may cost.
    scopes = [each.scope for each in requirements]
    first, *others = (scopes[at : at + per_call] for at in range(0, len(scopes), per_call))
    for batch in others:
        yield _question(batch, 0)
    cost, most = sum(each.cost for each in requirements), COST_PER_SCOPE * len(first)
    # The last call spends all of the units, so that one receipt covers them.
    no_units: Question = {}
    units: Question = {}
    if any(each.names_units for each in requirements):
        no_units, units = {"units": 0}, {"units": sum(each.price for each in requirements)}
    if any(each.estimate for each in requirements):
        units["settle_later"] = True
    while cost > most:
        yield _question(first, most) | no_units
        cost -= most
    yield _question(first, cost) | units


def _question(scopes: list[str], cost: int) -> Question:
    if len(scopes) == 1:  # in the form that every release understands
        return {"scope": scopes[0], "cost": cost}
    return {"scopes": scopes, "cost": cost}
