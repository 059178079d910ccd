"""The permission checks. Storage takes a permit, and only a check here can make one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from keylatch.caller import Caller
from keylatch.clock import Millis
from keylatch.credentials.identity import Identity
from keylatch.organizations.organization import Organization, Project
from keylatch.permissions import grants
from keylatch.permissions.grants import ALL, Grant
from keylatch.permissions.holding import Holding
from keylatch.refusals import Code, Refusal, denied, invalid, not_found
from keylatch.store import records
from keylatch.store.records import Fetched, Wanted

SWEEP = "sweep"  # as an actor

_SEAL = object()


@dataclass(frozen=True)
class Permit:
    """Proof that a caller passed a check."""

    caller: Caller
    seal: object = field(repr=False)

    def __post_init__(self) -> None:
        if self.seal is not _SEAL:
            raise TypeError("Only a permission check can make a permit.")


@dataclass(frozen=True)
class Reach(Permit):
    """The events of one project that a caller may write, read or delete."""

    project_id: str
    grants: Sequence[Grant]

    @property
    def pin(self) -> str | None:
        return self.caller.identity.customer_id

    @property
    def narrowed(self) -> bool:
        return all(grant.narrowed for grant in self.grants)

    def reaches(self, event_type: str, source: str | None, name: str) -> bool:
        return bool(self._holding.reaching(event_type, source, name))

    @cached_property
    def _holding(self) -> Holding:
        return Holding(self.grants)


@dataclass(frozen=True)
class Sight(Permit):
    """Which keys, or whose usage, a list may show."""

    scope: str
    project_id: str | None

    @property
    def projects(self) -> list[str] | None:
        """A key that shows names one of these. None if it may name any."""
        if self.project_id is not None:
            return [self.project_id]
        held = grants.projects_of(g for g in self.caller.live_grants if g.gives(self.scope))
        return None if ALL in held else held

    def shows(self, projects: Sequence[str]) -> bool:
        """Whether to show something that belongs to a key which names these projects."""
        picked = self.project_id is None or self.project_id in projects
        return picked and self.caller.sees(self.scope, projects)


def missing(scope: str, project_id: str, *alternatives: str) -> Refusal:
    where = "every project (*)" if project_id == ALL else f"project {project_id}"
    message = f"This needs the scope {' or '.join([scope, *alternatives])} on {where}."
    return Refusal(Code.ACCESS_DENIED, message, scope=scope, project_id=project_id)


def require(caller: Caller, scope: str, projects: Iterable[str]) -> Permit:
    for project_id in projects:
        if not caller.holding.giving(scope, project_id):
            raise missing(scope, project_id)
    return Permit(caller, _SEAL)


def require_somewhere(held: Sequence[Grant], *scopes: str) -> None:
    if not any(grants.anywhere(held, scope) for scope in scopes):
        raise Refusal(
            Code.ACCESS_DENIED, f"This needs the scope {' or '.join(scopes)}.", scope=scopes[0]
        )


def require_held(caller: Caller, wanted: Sequence[Grant]) -> None:
    """Nobody hands out more than they hold."""
    if gap := caller.holding.first_not_held(wanted):
        scope, project_id = gap
        raise Refusal(
            Code.ACCESS_DENIED,
            f"A credential can't grant more than it has. This one lacks the scope {scope} on "
            f"project {project_id}, or has it for fewer events.",
            scope=scope,
            project_id=project_id,
        )


def administer(caller: Caller) -> Permit:
    """Allows anything within the caller's organization."""
    return require(caller, ALL, [ALL])


def operate(caller: Caller) -> Permit:
    if caller.identity.kind != "operator":
        raise denied("Only the operator key works on /v1/organizations.")
    return Permit(caller, _SEAL)


def use_portal(caller: Caller) -> Permit:
    if caller.identity.kind != "portal":
        raise denied("Only the secret of a portal link works on /v1/portal.")
    return Permit(caller, _SEAL)


def act_for_self(caller: Caller) -> Permit:
    """Lets a member change what is that member's own, whatever the grants."""
    if caller.identity.session_id is None:
        raise denied("Only a member's session has a password to change.")
    return Permit(caller, _SEAL)


def act_as(actor_id: str, organization_id: str, ip: str | None, now: Millis) -> Permit:
    """For those with no credential: scheduled work, and a member who proved an invitation."""
    identity = Identity(id=actor_id, kind="system", organization_id=organization_id)
    return Permit(Caller(identity, ip, now), _SEAL)


def reach_deleted(project: Project, now: Millis) -> Reach:
    """Lets the sweep erase a project's events, once it has been deleted."""
    if project.deleted_at is None:
        raise denied(f"Project {project.id} has not been deleted.")
    return reach_whole(project, now)


def reach_whole(project: Project, now: Millis) -> Reach:
    """Lets the sealer copy a project's events."""
    caller = act_as(SWEEP, project.organization_id, None, now).caller
    return Reach(caller, _SEAL, project.id, [Grant(project.id, [ALL])])


def reach(caller: Caller, scope: str, project_id: str | None) -> Reach:
    project_id = chosen_project(caller.identity.grants, project_id)
    giving = grants.giving(caller.identity.grants, scope, project_id)
    if not giving:
        raise missing(scope, project_id)
    return Reach(caller, _SEAL, project_id, giving)


def enter(reaches: Sequence[Reach], also: Iterable[Wanted] = ()) -> list[Project]:
    """The projects of an event call. Where the pin has a record, its rules now bind the call.

    One read fetches them all, and leaves what is `also` wanted in `caller.fetched`.
    """
    caller = reaches[0].caller
    project_ids = [each.project_id for each in reaches]
    caller.asked = replace(caller.asked, project_id=project_ids[0])
    fetched = caller.fetched.add(
        [
            (Organization, caller.organization_id),
            *((Project, each) for each in project_ids),
            *(wanted for each in project_ids for wanted in caller.spending.reads(each)),
            *also,
        ]
    )
    projects = [live(caller, fetched.get(Project, each), each) for each in project_ids]
    for project_id in project_ids:
        caller.spending.bind(project_id, fetched)
    if suspension := caller.spending.suspension:
        raise suspension
    return projects


def sight(caller: Caller, scope: str, project_id: str | None) -> Sight:
    if project_id not in (None, ALL):
        project(caller, project_id or "", scope)
    require_somewhere(caller.live_grants, scope)
    return Sight(caller, _SEAL, scope, project_id)


def chosen_project(held: Sequence[Grant], project_id: str | None) -> str:
    """The project that a request names, or else the only one that its grants name."""
    project_id = project_id or grants.only_project(held)
    if project_id is None:
        raise invalid(["project_id"], "is required, since the grants name several projects or all")
    if project_id == ALL:
        raise invalid(["project_id"], "must be one project, not *")
    return project_id


def project(caller: Caller, project_id: str, *scopes: str) -> tuple[Project, Permit]:
    """A project on which the caller holds one of the scopes: else a 403, and then a 404."""
    if not any(grants.giving(caller.identity.grants, scope, project_id) for scope in scopes):
        raise missing(scopes[0], project_id, *scopes[1:])
    return live(caller, records.get(Project, project_id), project_id), Permit(caller, _SEAL)


def live(caller: Caller, found: Project | None, project_id: str) -> Project:
    if not Project.lives(found, caller.organization_id):
        raise not_found(f"project as {project_id}")
    return found


def named_projects(caller: Caller, wanted: Iterable[Grant]) -> list[Project]:
    """The projects that new grants name. One that is not there is a 404."""
    named = [each for each in grants.projects_of(wanted) if each != ALL]
    fetched = Fetched((Project, each) for each in named)
    return [live(caller, fetched.get(Project, each), each) for each in named]
