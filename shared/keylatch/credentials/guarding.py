"""The two doors that are handed a whole request: a proxy's forward auth, and an authorizer."""

from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import quote

from keylatch import telemetry
from keylatch.caller import Caller
from keylatch.clock import Millis
from keylatch.credentials import lookup, presented, verification
from keylatch.credentials.identity import Identity
from keylatch.credentials.presented import Headers, Presented
from keylatch.credentials.verification import Answer, Question
from keylatch.limits.meter import Price
from keylatch.organizations.organization import Organization, Project
from keylatch.permissions.grants import KEYS_VERIFY, Grant
from keylatch.permissions.places import Place
from keylatch.refusals import Code, Refusal, invalid
from keylatch.remembered import Remembered
from keylatch.store.records import Fetched, Wanted
from keylatch.usage.refused import Asked

PROXY_KEY = "Keylatch-Key"
REMEMBERED_PROJECTS = 10_000


class _Known(NamedTuple):
    """What is known of a project. It says what to fetch, and decides nothing."""

    organization_id: str
    guessed_at: bool  # whether the last credential that this process was sent named no key


_known = Remembered[str, _Known](REMEMBERED_PROJECTS)


@dataclass(frozen=True)
class Visit:
    """A request to the user's API, and what it needs there."""

    headers: Headers
    ip: str
    project_id: str
    scope: str
    request_id: str | None = None

    def question(self) -> tuple[Question, Refusal | None]:
        """Also gives the refusal that the headers earn by themselves, with nothing read."""
        # A cookie on the user's API is that API's own.
        headers = {name: values for name, values in self.headers.items() if name != "cookie"}
        try:
            credential, refusal = presented.in_headers(headers), None
        except Refusal as error:
            credential, refusal = None, error
        place = Place(self.ip, ",".join(headers.get("origin", ())))
        return Question(credential, [self.scope], self.project_id, Price(), place), refusal


def for_gateway(visit: Visit, now: Millis) -> Answer:
    """Judge as a backend would that holds keys:verify on the project alone.

    Raises INVALID_REQUEST if there is no such project.
    """
    question, refusal = visit.question()
    fetched = Fetched()
    sent = question.credential
    if sent is None or not _fetch(visit.project_id, sent, question, fetched):
        return Answer(refusal or Refusal(Code.KEY_INVALID))
    project = fetched.get(Project, visit.project_id)
    if project is None or project.deleted_at:
        raise invalid(["keylatch_project"], "names no project")
    identity = Identity(
        id="guard",
        kind="system",
        organization_id=project.organization_id,
        grants=[Grant(project.id, [KEYS_VERIFY])],
    )
    backend = Caller(identity, None, now, fetched=fetched, asked=Asked(visit.request_id))
    answer = verification.answer(backend, question)
    backend.finish(None)
    return answer


def for_proxy(proxy_key: Presented, proxy_ip: str, visit: Visit, now: Millis) -> Answer:
    """Raises INVALID_REQUEST if the proxy is at fault, so that its caller is never blamed."""
    question, refusal = visit.question()
    fetched = Fetched()
    _fetch(visit.project_id, proxy_key, question, fetched)
    found = lookup.find(proxy_key, fetched)
    asked = Asked(visit.request_id, visit.project_id, KEYS_VERIFY)
    try:
        identity = lookup.authenticate(proxy_key, found, Place(proxy_ip, None), now, asked)
    except Refusal as error:
        raise _refused_proxy(error, found.key.id if found.key else None) from None
    proxy = Caller(identity, proxy_ip, now, fetched=fetched, asked=asked)
    _admit(proxy, visit.project_id)
    answer = Answer(refusal) if refusal else verification.answer(proxy, question)
    proxy.finish(None)
    return answer


def spelt(text: str) -> str:
    """As a header holds it. With no space or line end left, one value can't pass for two."""
    return quote(text, safe=":*")


def scopes_of(answer: Answer) -> str:
    """As a header holds them, parted by spaces."""
    return " ".join(map(spelt, answer.scopes or ()))


def _fetch(project_id: str, sent: Presented, question: Question, fetched: Fetched) -> bool:
    """Read what the check needs, as a rule in one batch. Returns whether `sent` names a key.

    Every call reads the organization, so a flood of made-up credentials must not. After one of
    those, the next credential is read by itself first.
    """
    known = _known.get(project_id)
    doubtful = known and known.guessed_at
    if lookup.is_unclaimed(sent, fetched) or (doubtful and not lookup.find(sent, fetched).key):
        return False
    owner: list[Wanted] = [(Organization, known.organization_id)] if known else []
    fetched.add([*lookup.named_by(sent), *question.reads, *owner])
    is_key = lookup.find(sent, fetched).key is not None
    if project := fetched.get(Project, project_id):
        _known[project_id] = _Known(project.organization_id, guessed_at=not is_key)
    return is_key


def _admit(proxy: Caller, project_id: str) -> None:
    if not proxy.barred() and not verification.may_verify(proxy, project_id):
        proxy.finish(Refusal(Code.ACCESS_DENIED))
        raise invalid(
            ["project_id"], f"is not a project on which the key in {PROXY_KEY} has {KEYS_VERIFY}"
        )
    try:
        proxy.admit()
    except Refusal as error:
        proxy.finish(error)
        if error.code.status not in (401, 429):
            raise
        raise _refused_proxy(error, proxy.identity.meter_id) from None


def _refused_proxy(refusal: Refusal, key_id: str | None) -> Refusal:
    # The 400 alone would hide an outage, or guessing, from the alarm on failed authentication.
    outcome = telemetry.outcome_of(refusal.code)
    telemetry.report("proxy refused", outcome, code=refusal.code.name, key_id=key_id)
    return invalid([PROXY_KEY], f"the proxy's own key is refused, with {refusal.code.name}")
