"""One request's caller: who it is, what it has spent, and the organization it acts in."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from keylatch.clock import Millis
from keylatch.credentials.identity import Identity
from keylatch.customers import warnings
from keylatch.limits.plans import PLANS
from keylatch.limits.spending import Spending
from keylatch.limits.windows import Window
from keylatch.organizations.organization import Organization, Project
from keylatch.permissions.grants import ALL, Grant, projects_of
from keylatch.permissions.holding import Holding
from keylatch.refusals import Code, Refusal, StoreFault
from keylatch.store.records import Fetched, Wanted
from keylatch.usage import counting
from keylatch.usage.counting import Call
from keylatch.usage.refused import UNKNOWN, Asked


class Caller:
    def __init__(
        self,
        identity: Identity,
        ip: str | None,
        now: Millis,
        *,
        managing: bool = False,
        minting: bool = False,
        despite_suspension: bool = False,
        fetched: Fetched | None = None,
        asked: Asked = UNKNOWN,
    ) -> None:
        self.identity = identity
        self.organization_id = identity.organization_id
        self.ip = ip
        self.now = now
        self.asked = asked
        self.spending = Spending(identity, now, plan_limits=self._plan_limits)
        self.fetched = fetched or Fetched()  # what this request has read, and need not again
        self.judged: list[Call] = []  # others' calls that it asked about, to count with its own
        self._finished = False  # a route may finish early, to count beside its last write
        self._managing = managing
        self._minting = minting
        self._despite_suspension = despite_suspension

    def admit(self) -> None:
        """Spend one unit of every limit, once. Raises a 429, or what `barred` gives.

        Costly work does so by itself, through `toll`. Put every check that can give a 403 first.
        """
        if self.spending.admitted:
            return
        if refusal := self.barred() or self.spending.spend():
            raise refusal

    def barred(self) -> Refusal | None:
        """The refusal that it gets for being of a suspended or deleted organization."""
        if self.identity.kind == "operator":
            return None
        organization = self.organization
        excused = self._despite_suspension and not organization.deleted_at
        return None if excused else organization.refusal

    def finish(self, refusal: Refusal | None) -> None:
        """Give back what a request that ends this way must not pay, and count it in usage."""
        if self._finished:
            return
        self._finished, code = True, refusal.code if refusal else None
        if code is Code.UNAVAILABLE:  # more calls to a failing store would only delay the reply
            self.spending.log_uncounted("the call got a 503")
            return
        if code and code.status in (401, 403, 429):
            self.spending.refund()
        elif code and code.status < 500:
            self.spending.refund_customers()
        calls = [*self.spending.calls(refusal, self.ip, self.asked), *self.judged]
        counting.count_calls(calls, self.now)
        if crossed := [each for call in calls for each in call.crossings]:
            warnings.give(self.organization, crossed, self.now)

    @cached_property
    def organization(self) -> Organization:
        wanted = Organization, self.organization_id
        organization = self.fetched.get(*wanted) or self._surroundings.get(*wanted)
        if organization is None:
            raise StoreFault("a credential's organization is missing")
        return organization

    @cached_property
    def live_grants(self) -> list[Grant]:
        """The grants, less those on deleted projects."""
        return [
            grant
            for grant in self.identity.grants
            if grant.project_id == ALL
            or Project.lives(
                self._surroundings.get(Project, grant.project_id), self.organization_id
            )
        ]

    @cached_property
    def holding(self) -> Holding:
        return Holding(self.identity.grants)

    def sees(self, scope: str, projects: Sequence[str]) -> bool:
        """Whether it holds the scope on all of a key's projects, and one of those still exists."""
        return all(self.holding.giving(scope, each) for each in projects) and any(
            self._live_holding.giving(scope, each) for each in projects
        )

    def fetch(self, wanted: Iterable[Wanted]) -> Fetched:
        """Read these in the same round trip as the caller's organization and projects."""
        named = [(Project, each) for each in projects_of(self.identity.grants) if each != ALL]
        return self.fetched.add([(Organization, self.organization_id), *named, *wanted])

    @cached_property
    def _live_holding(self) -> Holding:
        return Holding(self.live_grants)

    @cached_property
    def _surroundings(self) -> Fetched:
        return self.fetch([])

    def _plan_limits(self) -> list[Window]:
        limits = {}
        if self._managing:
            # Tokens count apart, or a leaked one could keep its parent from revoking anything.
            name = "tokens" if self.identity.kind == "token" else "manage"
            limits[name] = PLANS[self.organization.plan].management
        if self._minting:
            limits["mint"] = PLANS[self.organization.plan].minting
        return [limit.window(self.now, name, "plan") for name, limit in limits.items()]
