"""Judging a credential for the user's own backend. All three guards end here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from keylatch.caller import Caller
from keylatch.credentials import lookup
from keylatch.credentials.identity import Identity
from keylatch.credentials.key import Key
from keylatch.credentials.presented import IMPORTED, Presented
from keylatch.credentials.secret import mask
from keylatch.credentials.verdict import Found
from keylatch.customers.customer import Customer
from keylatch.limits.meter import Price
from keylatch.limits.spending import Spending
from keylatch.limits.standing import Standing
from keylatch.organizations.organization import Project
from keylatch.permissions import grants, permits
from keylatch.permissions.access import Access
from keylatch.permissions.grants import ALL, KEYS_VERIFY, Grant
from keylatch.permissions.places import Place
from keylatch.refusals import Code, Refusal, invalid, not_found
from keylatch.settlement import receipts
from keylatch.store import records
from keylatch.store.records import Wanted
from keylatch.usage.refused import Asked

_OPEN_AN_API = ("key", "client", "token", IMPORTED)


@dataclass(frozen=True)
class Question:
    presented: Presented | None  # None if it was malformed
    scopes: Sequence[str]  # it must hold them all
    project_id: str | None
    price: Price
    place: Place
    settle_later: bool = False

    @property
    def credential(self) -> Presented | None:
        """None unless it is a key, token or client with its secret: no other opens an API."""
        sent = self.presented
        return sent if sent and sent.secret and sent.kind in _OPEN_AN_API else None

    @property
    def reads(self) -> list[Wanted]:
        """The records that answering needs, as far as that is known before any is read."""
        project: list[Wanted] = [(Project, self.project_id)] if self.project_id else []
        return [*project, *(lookup.named_by(self.credential) if self.credential else ())]


@dataclass(frozen=True)
class Holder:
    """What the backend may know of a credential whose secret was right."""

    id: str
    key: Key  # for a token, its parent
    customer_id: str | None
    grants: list[Grant]


@dataclass(frozen=True)
class Answer:
    refusal: Refusal | None  # None if it is valid
    holder: Holder | None = None
    standing: Standing | None = None
    customer: Customer | None = None
    scopes: list[str] | None = None  # those that a valid credential can use in the project
    receipt: str | None = None

    @property
    def code(self) -> Code | None:
        return self.refusal.code if self.refusal else None

    @property
    def customer_facts(self) -> dict[str, Any] | None:
        """What the backend is told of the customer, if that has a record."""
        return self.customer.facts(self.standing) if self.customer and self.standing else None

    @property
    def logged(self) -> dict[str, str | None]:
        """For the request's log line. It names a key only if the secret was right."""
        if self.holder is None:
            return {"key_id": None}
        pin = self.holder.customer_id
        return {"key_id": self.holder.key.id, "customer_id": pin and mask(pin)}

    def admitted(self) -> Holder:
        """Who was let in. Raises the refusal, if there is one."""
        if self.refusal or self.holder is None:
            raise self.refusal or Refusal(Code.KEY_INVALID)
        return self.holder


def verify(caller: Caller, question: Question) -> Answer:
    caller.fetch(question.reads)
    permits.require_somewhere(caller.live_grants, KEYS_VERIFY)
    caller.admit()
    return answer(caller, question)


def answer(backend: Caller, question: Question) -> Answer:
    """For a backend that has been admitted. The credential's call is counted with its own."""
    presented = question.credential
    found = lookup.find(presented, backend.fetched) if presented else Found()
    holder = _holder(backend, found)
    if presented is None or holder is None or backend.organization.deleted_at:
        return Answer(Refusal(Code.KEY_INVALID))
    try:
        identity = lookup.authenticate(
            presented, found, question.place, backend.now, _asked(backend, question)
        )
    except Refusal as refusal:
        return Answer(refusal, None if refusal.code is Code.KEY_INVALID else holder)
    if question.project_id is None and (holder.customer_id or question.settle_later):
        question = replace(question, project_id=_implied_project(backend, holder))
    if question.scopes or question.project_id or question.settle_later:
        chosen = permits.chosen_project(holder.grants, question.project_id)
        question = replace(question, project_id=chosen)
    return _spend(backend, identity, holder, question)


def may_verify(backend: Caller, project_id: str) -> bool:
    """Whether the project is there, in the backend's organization, and within its grants."""
    return bool(grants.giving(backend.identity.grants, KEYS_VERIFY, project_id)) and Project.lives(
        backend.fetched.read(Project, project_id),
        backend.organization_id,
    )


def _asked(backend: Caller, question: Question) -> Asked:
    return Asked(backend.asked.request_id, question.project_id, next(iter(question.scopes), None))


def _holder(backend: Caller, found: Found) -> Holder | None:
    """None for a credential with no grant in the backend's reach: to it, there is no such key."""
    if found.key is None or found.key.organization_id != backend.organization_id:
        return None
    credential = found.token or found.key
    backend.fetched.add(
        (Project, each)
        for each in grants.projects_of(credential.grants)
        if each != ALL and grants.giving(backend.identity.grants, KEYS_VERIFY, each)
    )
    counted = [
        grant
        for grant in credential.grants
        if grant.project_id == ALL or may_verify(backend, grant.project_id)
    ]
    return Holder(credential.id, found.key, credential.customer_id, counted) if counted else None


def _implied_project(backend: Caller, holder: Holder) -> str | None:
    """Customers belong to a project, so leaving it out must not get round a customer's rules."""
    verifying = (grant for grant in backend.live_grants if grant.gives(KEYS_VERIFY))
    project_id = grants.only_project(holder.grants) or grants.only_project(verifying)
    if project_id is None and any(records.owned(Customer, backend.organization_id, size=1)):
        raise invalid(["project_id"], "is required, because the credential has several projects")
    return project_id


def _spend(backend: Caller, identity: Identity, holder: Holder, question: Question) -> Answer:
    project_id, spending = question.project_id, Spending(identity, backend.now, question.price)
    if project_id and may_verify(backend, project_id):
        spending.bind(project_id, backend.fetched)
    access = Access(
        holder.grants, project_id or "", spending.tier.scopes if spending.tier else None
    )
    refusal = (
        backend.organization.refusal
        or _permission(backend, holder, access, question)
        or spending.suspension
        or _tier(access, question)
        or spending.spend()
    )
    given = Answer(refusal, holder, spending.standing(), spending.customer)
    if project_id and not refusal:
        receipt = receipts.issue(identity, project_id, spending) if question.settle_later else None
        given = replace(given, scopes=access.usable, receipt=receipt)
    backend.judged += spending.calls(refusal, question.place.ip, _asked(backend, question))
    return given


def _permission(
    backend: Caller, holder: Holder, access: Access, question: Question
) -> Refusal | None:
    project_id = question.project_id
    if project_id is None:
        return None
    verifying = grants.giving(backend.identity.grants, KEYS_VERIFY, project_id)
    for scope in question.scopes:
        if not (verifying and access.is_granted(scope)):
            return permits.missing(scope, project_id)
    if not (verifying and any(grant.covers(project_id) for grant in holder.grants)):
        return Refusal(Code.ACCESS_DENIED)
    return None if may_verify(backend, project_id) else not_found("project")


def _tier(access: Access, question: Question) -> Refusal | None:
    for scope in question.scopes:
        if not access.is_in_tier(scope):
            return Refusal(
                Code.NOT_IN_TIER, f"The customer's tier does not include {scope}.", scope=scope
            )
    return None
