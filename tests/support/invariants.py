"""What must hold after a mixed load, whatever the faults. Each check gives its breaches."""

from collections import Counter
from functools import partial
from itertools import accumulate

from tests.support import failing_s3, settled_counts
from tests.support.customer_load import MAX_KEYS
from tests.support.guarded_load import GUARDS
from tests.support.history import (
    FAULT,
    GUARD_FUNCTION,
    GUARDED,
    LIVE,
    NO_ANSWER,
    PREPAID,
    REFUSED,
    VALID,
)
from tests.support.mixed_load import SEATS

FULL = "KEY_LIMIT_REACHED"
USED_UP = {"rate_limit": "RATE_LIMITED", "quota": "QUOTA_EXCEEDED", PREPAID: "OUT_OF_CREDITS"}
CHANGES = {
    f"key.{what}" for what in ("created", "updated", "disabled", "enabled", "rotated", "revoked")
}


def no_refused_credential_gets_in(history, stored):
    for expected, path, answer in history.answers:
        if expected == REFUSED and answer.status not in (NO_ANSWER, 401, 503):
            yield f"{path} gave {answer.status}"
    yield from (f"{event['id']} is stored" for event in stored.events if event["name"] == REFUSED)


def no_live_credential_gets_401(history, stored):
    for expected, path, answer in history.answers:
        invalid = answer.body.get("valid") is False and answer.body["code"] != "OUT_OF_CREDITS"
        if expected == LIVE and (answer.status == 401 or invalid):
            yield f"{path} gave {answer.body['code']}"


def no_guard_admits_a_refused_credential(history, stored):
    for visit in history.visits:
        if visit.who == REFUSED and visit.code == VALID:
            yield f"{visit.guard} admitted {visit.owner}"


def no_guard_refuses_a_live_credential_but_for_its_limit(history, stored):
    for visit in history.visits:
        if visit.who != REFUSED and visit.code not in (VALID, FAULT, USED_UP.get(visit.who)):
            yield f"{visit.guard} gave {visit.code} to {visit.owner}"


def no_guard_names_another_key_or_customer(history, stored):
    for visit in history.visits:
        if visit.code == VALID and visit.named != visit.owner:
            yield f"{visit.guard} took {visit.owner} for {visit.named}"


def no_import_is_lost_doubled_or_stored_in_part(history, stored):
    for results in history.imports:
        keys = [each["key"]["id"] for each in results]
        yield from (f"{each} is not stored" for each in keys if each not in stored.imported)
        if len({each["result"] for each in results}) > 1:
            yield f"only some of {keys} were new"
    copies = Counter(stored.imported.values())
    yield from (f"{name} has {count} keys" for name, count in copies.items() if count > 1)
    yield from (f"{each} lacks its key or claim" for each in stored.claimed ^ set(stored.imported))


def no_accepted_event_is_lost(history, stored):
    copies = Counter(event["id"] for event in stored.events)
    accepted = (each for _, ids, answer in history.tracked if answer.ok for each in ids)
    yield from (f"{each} is stored {copies[each]} times" for each in accepted if copies[each] != 1)


def no_limit_is_passed(history, stored):
    for limited in ("rate_limit", "quota"):
        tracked, guarded = history.admitted(limited)
        admitted = guarded + max(tracked, sum(event["name"] == limited for event in stored.events))
        if admitted > history.limit:
            yield f"a {limited} of {history.limit} admitted {admitted}"
    if (seated := max(history.most_seated, stored.seats_taken)) > SEATS:
        yield f"a plan of {SEATS} keys had {seated}"


def no_change_lacks_its_entry(history, stored):
    for key_id, entry_type in Counter(history.changes) - stored.entries:
        yield f"{key_id} has no {entry_type}"
    # This covers the changes that got a 503 or no answer too, and an entry with no change.
    logged = Counter(key_id for key_id, what in stored.entries.elements() if what in CHANGES)
    for key_id in logged.keys() | stored.key_versions.keys():
        if logged[key_id] != (version := stored.key_versions.get(key_id, 0)):
            yield f"{key_id} was written {version} times, and has {logged[key_id]} entries"


def no_customer_gets_more_than_was_granted(history, stored):
    if (lowest := min(accumulate(history.ledger))) < 0:
        yield f"at one time, {-lowest} more units were admitted than had been paid for"
    # An event can be stored although its call got a 503 or no answer.
    tracked, _ = history.admitted(PREPAID)
    unanswered = sum(event["name"] == PREPAID for event in stored.events) - tracked
    if not (got := history.credits_spent + unanswered) <= stored.used <= stored.granted:
        yield f"{got} units were admitted, with {stored.used} of {stored.granted} credits used"


def no_more_is_billed_than_was_spent(history, stored):
    if stored.billed > stored.used:
        yield f"usage is {stored.billed}, with {stored.used} credits used"


def no_top_up_is_lost_or_counted_twice(history, stored):
    yield from (f"{each} is not stored" for each in set(history.credited) - stored.top_ups.keys())
    landed = sum(history.top_ups[each] for each in stored.top_ups)
    if stored.granted != landed:
        yield f"top-ups of {landed} in all granted {stored.granted}"


def no_top_up_lacks_its_entry(history, stored):
    landed, logged = Counter(stored.top_ups.items()), stored.credit_entries
    for top_up in (landed - logged) + (logged - landed):
        yield f"{top_up} landed {landed[top_up]} times, and has {logged[top_up]} entries"


def nothing_is_refunded_or_charged_twice(history, stored):
    yield from settled_counts.unexplained(history, stored, settled_counts.at_most_once)


def every_count_in_doubt_is_logged(history, stored):
    logged = partial(settled_counts.exact_unless_logged, stored.doubts)
    yield from settled_counts.unexplained(history, stored, logged)
    for job in history.jobs:
        if not all(job.replies) and not settled_counts.not_settled(stored.doubts, job):
            yield f"{job} was incomplete, and no line says so"


def credit_units_are_the_credits_used_unless_in_doubt(history, stored):
    doubted = {line.get("customer_id") for line in stored.doubts}
    doubted |= {job.customer_id for job in history.jobs if job.verdict.status == NO_ANSWER}
    for customer_id, counts in stored.counts.items():
        if customer_id not in doubted and counts["credit_units"] != counts["credits"]:
            yield f"{customer_id} has {counts}"


def no_portal_passes_max_keys(history, stored):
    if (held := max(history.most_in_portal, stored.keys_in_portal)) > MAX_KEYS:
        yield f"a portal of {MAX_KEYS} keys had {held}"


def no_sealed_event_is_missed_doubled_or_brought_back(history, stored):
    for seen in history.sightings:
        yield from (f"{each} is missed" for each in seen.must_have - seen.counts.keys())
        yield from (f"{each} is doubled" for each, count in seen.counts.items() if count != 1)
        yield from (f"{each} is back" for each in seen.must_lack & seen.counts.keys())


def every_change_reaches_the_webhook(history, stored):
    """By its entry, which every answered change has."""
    taken = {entry_id for _, entry_id, taken in history.messages if taken}
    yield from (f"{each} never arrived" for each in stored.announced - taken)


def no_message_is_made_up_or_changes_its_id(history, stored):
    sent = Counter(entry_id for _, entry_id in {each[:2] for each in history.messages})
    yield from (f"{each} was not stored" for each in sent.keys() - stored.announced)
    yield from (f"{each} came under {count} ids" for each, count in sent.items() if count > 1)


def every_failure_is_a_503_with_retry_after(history, stored):
    for expected, path, answer in history.answers:
        usual = answer.status in (NO_ANSWER, 200, 201, 401, 429)
        denied = answer.body.get("code") == FULL or (expected, answer.status) == (GUARDED, 403)
        raised = (path, answer.status) == (GUARD_FUNCTION, 500)  # an authorizer can give no 503
        if not (
            usual or denied or raised or (answer.status == 503 and "retry-after" in answer.headers)
        ):
            yield f"{path} gave {answer}"


CHECKS = [
    no_refused_credential_gets_in,
    no_live_credential_gets_401,
    no_guard_admits_a_refused_credential,
    no_guard_refuses_a_live_credential_but_for_its_limit,
    no_guard_names_another_key_or_customer,
    no_import_is_lost_doubled_or_stored_in_part,
    no_accepted_event_is_lost,
    no_limit_is_passed,
    no_change_lacks_its_entry,
    no_customer_gets_more_than_was_granted,
    no_more_is_billed_than_was_spent,
    no_top_up_is_lost_or_counted_twice,
    no_top_up_lacks_its_entry,
    nothing_is_refunded_or_charged_twice,
    every_count_in_doubt_is_logged,
    credit_units_are_the_credits_used_unless_in_doubt,
    no_portal_passes_max_keys,
    no_sealed_event_is_missed_doubled_or_brought_back,
    every_change_reaches_the_webhook,
    no_message_is_made_up_or_changes_its_id,
    every_failure_is_a_503_with_retry_after,
]


def not_exercised(load, fault_names):
    """What a run must have met for its checks to mean anything, and didn't."""
    history, codes = load.history, Counter()
    codes.update(answer.body.get("code") for _, _, answer in history.answers)
    codes.update((who, answer.status) for who, _, answer in history.tracked)
    full = {path for _, path, each in history.answers if each.body.get("code") == FULL}
    fired = load.fleet.relay.fired + load.fleet.s3.fired
    settled = [job for job in history.jobs if any(job.replies)]
    met = {name: fired[name] for name in (*fault_names, *failing_s3.NAMES)} | {
        "a killed sender": history.senders_killed,
        "a failed attempt": not all(taken for _, _, taken in history.messages),
        "a killed sealer": history.sealers_killed,
        "a delete in the sealed project": history.sightings[-1].must_lack,
        "files read": load.fleet.s3.ranges_read,
        "every call made": len(history.answers) == load.calls,
        "a killed process": any(server.process.poll() for server in load.fleet.servers),
        "a 503": codes["UNAVAILABLE"],
        "a refused credential": codes[REFUSED, 401],
        "an accepted event": codes[LIVE, 200],
        "a full rate limit": codes["rate_limit", 429],
        "a full quota": codes["quota", 429],
        "a full plan": "/v1/keys/batch" in full,
        "a full portal": "/v1/portal/keys" in full,
        "credits spent": history.credits_spent,
        "credits used up": codes["OUT_OF_CREDITS"],
        "a top-up answered twice": len(history.credited) > len(set(history.credited)),
        "a smaller settlement": any(job.units < job.estimate for job in settled),
        "a larger settlement": any(job.units > job.estimate for job in settled),
        "a settlement answered twice": any(len(job.replies) > 1 for job in settled),
        "a settlement in doubt": any(not all(job.replies) for job in history.jobs),
        "every kind of change": {what for _, what in history.changes} == CHANGES,
        "an import sent again": any(each[0]["result"] == "exists" for each in history.imports),
    }
    for guard in GUARDS:
        seen = [each for each in history.visits if each.guard == guard and each.code != FAULT]
        met[f"an admission by {guard}"] = any(each.code == VALID for each in seen)
        met[f"a refused credential at {guard}"] = any(each.who == REFUSED for each in seen)
        met[f"a full limit at {guard}"] = any(each.code in USED_UP.values() for each in seen)
    return [name for name, seen in met.items() if not seen]
