"""From a presented credential to its verdict. Every record is read anew, and consistently.

One of Keylatch's own takes one read. An imported secret takes two, its claims and then its key,
until the process knows which key to fetch along with the claims.
"""

from keylatch.clock import Millis
from keylatch.credentials import claim, hashing, verdict
from keylatch.credentials.claim import Claim
from keylatch.credentials.identity import Identity
from keylatch.credentials.key import Key
from keylatch.credentials.passes import Operator, Portal, Session, Token
from keylatch.credentials.presented import IMPORTED, Presented
from keylatch.credentials.verdict import Found
from keylatch.members.member import Member
from keylatch.permissions.places import Place
from keylatch.record import Record
from keylatch.refusals import Refusal
from keylatch.remembered import Remembered
from keylatch.store import records
from keylatch.store.records import Fetched, Wanted
from keylatch.usage.refused import UNKNOWN, Asked

# The record of the credential itself, and of its parent.
_RECORDS: dict[str, list[type[Record]]] = {
    "key": [Key],
    "client": [Key],
    "token": [Token, Key],
    "portal": [Portal, Key],
    "session": [Session, Member],
    "operator": [Operator],
}
REMEMBERED_IMPORTS = 10_000

# By a secret's hash, the key that it led to last time. It is a guess, which the claims confirm.
_led_to = Remembered[str, str](REMEMBERED_IMPORTS)


def named_by(presented: Presented) -> list[Wanted]:
    """What `find` reads first, for a caller that can fetch it along with other records."""
    if presented.secret and presented.kind == IMPORTED:
        hashes = hashing.fast_hashes(presented.secret)
        claims: list[Wanted] = [(Claim, each) for each in hashes]
        return [*claims, (Key, _led_to[hashes[0]])] if hashes[0] in _led_to else claims
    ids = (presented.id, presented.parent_id)
    return list(zip(_RECORDS[presented.kind], ids, strict=False))


def find(presented: Presented, fetched: Fetched | None = None) -> Found:
    if fetched is None and presented.kind in ("key", "client"):
        return Found(records.get(Key, presented.id))  # quicker than a batch of one
    wanted = named_by(presented)
    read = (fetched or Fetched()).add(wanted)
    if presented.kind == IMPORTED:
        key_id = _claimed_key_id(wanted, read)
        return Found(read.read(Key, key_id) if key_id else None)
    return Found(**{kind.KIND: read.get(kind, each) for kind, each in wanted})  # type: ignore[arg-type]


def is_unclaimed(presented: Presented, fetched: Fetched) -> bool:
    """Whether it could only be an imported secret, and is none. It reads nothing but claims.

    Any text may be one, so ask this before reading what all of an organization's calls read.
    """
    if presented.kind != IMPORTED:
        return False
    wanted = named_by(presented)
    led_to_a_key = any(kind is Key for kind, _ in wanted)
    return not led_to_a_key and _claimed_key_id(wanted, fetched.add(wanted)) is None


def authenticate(
    presented: Presented, found: Found, place: Place, now: Millis, asked: Asked = UNKNOWN
) -> Identity:
    """Judge a credential, and count a failure against the key that it names."""
    try:
        return verdict.judge(presented, found, place, now)
    except Refusal as refusal:
        # Links end in open tabs all the time, which says nothing about their maker.
        if found.key and presented.kind != "portal":
            # Imported late, to keep the authorizer's start short.
            from keylatch.usage import counting

            payer, active = verdict.payer_of(found.key), found.key.status(now) == "active"
            credential = found.token or found.key
            asked = asked.by(credential.customer_id, credential.grants)
            counting.count_failure(payer, refusal, place.ip, now, asked, active)
        raise


def _claimed_key_id(wanted: list[Wanted], fetched: Fetched) -> str | None:
    hashes = [each for kind, each in wanted if kind is Claim]
    first = claim.deciding(fetched.get(Claim, each) for each in hashes)
    if first is None:
        return None
    _led_to[hashes[0]] = first.key_id
    return first.key_id
