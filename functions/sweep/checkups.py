"""What comes with a key's age. It looks at every key daily, and at one whose expiry is set."""

import heapq
from collections.abc import Iterable

from keylatch import clock
from keylatch.chore import Chore
from keylatch.clock import HOUR, Deadline, Millis
from keylatch.credentials.key import Key
from keylatch.limits import meters
from keylatch.store import records, writes
from keylatch.store.records import Fetched
from keylatch.usage import finding, findings
from keylatch.usage.finding import OF_AN_HOUR, Thresholds
from keylatch.usage.findings import Checkup
from sweep import alerts


def examine(chore: Chore, deadline: Deadline) -> Chore | None:
    now = clock.now()
    for checkup in findings.examine(_keys(chore), Thresholds(), now):
        _publish_new(checkup, now)
        _end_meter_with_key(checkup, now)
        if deadline.passed and not chore.subject:
            return chore.resumed(now, checkup.key.position)
    return None


def _keys(chore: Chore) -> Iterable[Key]:
    """The few that the chore names, or else all of its organization's."""
    if not (named := chore.subject.split()):
        names = (Key.list_name(chore.organization_id, revoked=each) for each in (False, True))
        lists = [records.listed(Key, name, before=chore.reached) for name in names]
        return heapq.merge(*lists, key=lambda key: key.position, reverse=True)
    fetched = Fetched((Key, each) for each in named)
    return filter(None, (fetched.get(Key, each) for each in named))


def _publish_new(checkup: Checkup, now: Millis) -> None:
    key, current = checkup.key, set()
    for each in checkup.findings:
        if each.type in OF_AN_HOUR:  # in case no request could leave word of it
            writes.insert(finding.watch(key.organization_id, key.id, now))
            continue
        current.add(each.type)
        if each.type not in checkup.notes.findings:
            alerts.publish(key, each, clock.floor(now, HOUR))
    if current != checkup.notes.findings:
        meters.note_findings(key.id, current)


def _end_meter_with_key(checkup: Checkup, now: Millis) -> None:
    """If the key's expiry is then put off, the next look has a month in which to undo this."""
    key = checkup.key
    removed_at = key.removed_at if key.has_ended(now) or finding.is_expiring(key, now) else None
    if checkup.notes.ttl != (removed_at and clock.whole_seconds(removed_at)):
        meters.expire(key.id, removed_at)
