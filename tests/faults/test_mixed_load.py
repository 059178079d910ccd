"""The short version of bench/faults.py."""

from collections import Counter
from dataclasses import replace

import pytest

from tests.support import faults, invariants
from tests.support.customer_load import MAX_KEYS
from tests.support.fleet import fleet_of
from tests.support.history import LIVE, NO_ANSWER, REFUSED, VALID, Answer, Job, Visit
from tests.support.mixed_load import SEATS, MixedLoad
from tests.support.receiver import receiving
from tests.support.sealed_load import Sighting
from tests.support.stored import Stored

pytestmark = pytest.mark.slow

LIMIT = 4


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    with fleet_of(4, tmp_path_factory.mktemp("fleet")) as fleet, receiving() as receiver:
        load = MixedLoad(fleet, receiver, calls=700, limit=LIMIT, seconds=500)
        load.run(seed=1)
        yield load


@pytest.fixture(scope="module")
def stored(load):
    return Stored.after(load)


def test_every_fault_fires_and_every_limit_is_reached(load):
    assert invariants.not_exercised(load, faults.NAMES) == []


@pytest.mark.parametrize("check", invariants.CHECKS)
def test_under_faults_and_a_killed_process(load, stored, check):
    assert list(check(load.history, stored)) == []


def answered(expected, answer):
    return lambda history, stored: {"answers": [(expected, "/v1/track", answer)]}


def visited(*visit, times=1):
    return lambda history, stored: {"visits": [Visit("/v1/guard", *visit)] * times}


def half_imported(history, stored):
    first, second = history.imports[0]
    return {"imports": [[first | {"result": "exists"}, second | {"result": "created"}]]}


def settled(units, replies=(True,), status=200, doubts=(), **wrong):
    """One job with an estimate of 10. Each count is `units`, except for the `wrong` ones."""
    verdict = Answer(status, {"valid": status == 200})
    job = Job("c", "key_1", 10, units, verdict, settling=bool(replies), replies=list(replies))
    right = {"key": units, "customer": units, "usage": units, "credits": 0, "credit_units": 0}
    return lambda history, stored: {"jobs": [job], "counts": {"c": right | wrong}, "doubts": doubts}


def not_settled(*counts, estimate=10):
    line = {"message": "not settled", "key_id": "key_1", "customer_id": "c", "units": 7}
    return [line | {"estimate": estimate, "counts": counts}]


COUNTS = "key", "customer", "usage"

# For each check, breaches: the fields to replace in the history, or in what is stored.
PLANTED = {
    invariants.no_refused_credential_gets_in: [answered(REFUSED, Answer(200))],
    invariants.no_live_credential_gets_401: [
        answered(LIVE, Answer(401, {"code": "KEY_INVALID"})),
        answered(LIVE, Answer(200, {"valid": False, "code": "KEY_INVALID"})),
    ],
    invariants.no_guard_admits_a_refused_credential: [visited(REFUSED, VALID)],
    invariants.no_guard_refuses_a_live_credential_but_for_its_limit: [
        visited(LIVE, "KEY_INVALID"),
        visited(LIVE, "RATE_LIMITED"),
        visited("quota", "OUT_OF_CREDITS"),
    ],
    invariants.no_guard_names_another_key_or_customer: [
        visited(LIVE, VALID, ("key_1", "acme"), ("key_2", "acme")),
        visited(LIVE, VALID, ("key_1", "acme"), ("key_1", None)),
    ],
    invariants.no_import_is_lost_doubled_or_stored_in_part: [
        lambda history, stored: {"imported": {}, "claimed": set()},
        lambda history, stored: {"imported": dict.fromkeys(stored.imported, "one secret")},
        lambda history, stored: {"claimed": set()},
        lambda history, stored: {"claimed": {*stored.claimed, "key_never_stored"}},
        half_imported,
    ],
    invariants.no_accepted_event_is_lost: [lambda history, stored: {"events": []}],
    invariants.no_limit_is_passed: [
        lambda history, stored: {"seats_taken": SEATS + 1},
        visited("quota", VALID, times=LIMIT + 1),
        visited("rate_limit", VALID, times=LIMIT + 1),
    ],
    invariants.no_change_lacks_its_entry: [lambda history, stored: {"entries": Counter()}],
    invariants.no_customer_gets_more_than_was_granted: [
        lambda history, stored: {"ledger": sorted(history.ledger)},
        lambda history, stored: {"used": stored.granted + 1},
        lambda history, stored: {"used": history.credits_spent - 1},
    ],
    invariants.no_more_is_billed_than_was_spent: [
        lambda history, stored: {"billed": stored.used + 1}
    ],
    invariants.no_top_up_is_lost_or_counted_twice: [
        lambda history, stored: {"credited": [*history.credited, "lost"]},
        lambda history, stored: {"granted": stored.granted - 1},
        lambda history, stored: {"granted": stored.granted + 1},
    ],
    invariants.no_top_up_lacks_its_entry: [
        lambda history, stored: {"credit_entries": Counter()},
        lambda history, stored: {"credit_entries": stored.credit_entries + stored.credit_entries},
    ],
    invariants.nothing_is_refunded_or_charged_twice: [
        *(settled(7, **{count: 4}) for count in COUNTS),
        *(settled(13, **{count: 16}) for count in COUNTS),
        settled(7, [False], doubts=not_settled("customer"), customer=4),
        settled(0, [], NO_ANSWER, customer=20),
    ],
    invariants.every_count_in_doubt_is_logged: [
        *(settled(7, **{count: 10}) for count in COUNTS),
        settled(7, [False]),
        settled(7, [False], doubts=not_settled("key"), usage=10),
        settled(7, [False], doubts=not_settled("usage", estimate=11), usage=10),
        settled(7, [True, False], doubts=not_settled("usage"), usage=10),
        settled(10, [], usage=0),
        settled(0, [], 503, key=10),
        settled(0, [], 503, customer=10),
    ],
    invariants.credit_units_are_the_credits_used_unless_in_doubt: [settled(7, credits=2)],
    invariants.no_portal_passes_max_keys: [
        lambda history, stored: {"most_in_portal": MAX_KEYS + 1},
        lambda history, stored: {"keys_in_portal": MAX_KEYS + 1},
    ],
    invariants.no_sealed_event_is_missed_doubled_or_brought_back: [
        lambda history, stored, seen=seen: {"sightings": [Sighting(*seen)]}
        for seen in [({}, {"1"}, set()), ({"1": 2}, set(), set()), ({"1": 1}, set(), {"1"})]
    ],
    invariants.every_change_reaches_the_webhook: [
        lambda history, stored: {"announced": {*stored.announced, "act_lost"}},
        lambda history, stored: {"messages": [(*each[:2], False) for each in history.messages]},
    ],
    invariants.no_message_is_made_up_or_changes_its_id: [
        lambda history, stored: {"messages": [("msg_1", "act_never_stored", False)]},
        lambda history, stored: {"messages": [(n, min(stored.announced), True) for n in "ab"]},
    ],
    invariants.every_failure_is_a_503_with_retry_after: [
        answered(LIVE, Answer(status)) for status in (403, 500, 503)
    ],
}


@pytest.mark.parametrize("check", invariants.CHECKS)
def test_a_check_finds_each_breach_that_is_planted(load, stored, check):
    for plant in PLANTED[check]:
        breach = plant(load.history, stored)
        damaged = (
            replace(record, **{name: breach[name] for name in breach.keys() & vars(record)})
            for record in (load.history, stored)
        )

        assert any(check(*damaged)), breach
