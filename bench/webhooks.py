"""What the refusal log, warnings and webhooks cost."""

import itertools
import os
import time
from collections import Counter
from functools import partial
from unittest.mock import patch

from bench import trips
from bench.rig import Rig
from bench.timing import Row
from keylatch import clock
from keylatch.clock import MINUTE
from keylatch.credentials.identity import Payer
from keylatch.permissions.grants import Grant
from keylatch.refusals import Code, Refusal
from keylatch.store import signing_key
from keylatch.store.client import client
from keylatch.usage import counting
from keylatch.usage.refused import Asked
from send import app as sender
from tests.settlement.shop import Shop, monthly
from tests.support.receiver import receiving
from tests.webhooks.hooks import Hook

REFUSALS = 10_000
MESSAGES = 1000


def rows():
    with (
        patch.dict(os.environ, LOCAL_WEBHOOKS="true"),
        patch.object(signing_key, "current", lambda: b"in place of Secrets Manager"),
    ):
        yield from _usual_work()
        yield from _flood()
        yield from _sending()


def _usual_work():
    rig, names = Rig(), itertools.count()
    shop = Shop(rig.org, quota=monthly(10**9), credits=10**9, low_credits=10)
    made = len(trips.usual_calls(partial(shop.verify, 1)))
    yield Row("A customer's call that crosses no threshold", "allowed", 1, [(made, 7)], "calls")
    made = len(trips.usual_calls(lambda: shop.edit(name=f"name {next(names)}")))
    yield Row("Changing a customer, with no webhook", "allowed", 1, [(made, 8)], "calls")


def _flood():
    """A 403 is the worst case, since its count is its only other write."""
    org, writes = Rig().org, Counter()
    key = org.master.new_key(role="read", customer_id="acme")
    payer, start = Payer(key.id, org.id, [org.project_id]), clock.floor(clock.now(), MINUTE)
    asked = Asked("a request", customer_id="acme", grants=[Grant(org.project_id, [])])

    def note(params, **_):
        item = params.get("Item", {})
        logged = item.get("pk", {"S": ""})["S"].startswith("refusal#")
        writes[logged] += 1 + ("list" in item) + ("sublist" in item)

    client().meta.events.register("provide-client-params", note)
    for number in range(REFUSALS):
        now = start + number * MINUTE // REFUSALS
        counting.count_call(payer, Refusal(Code.ACCESS_DENIED), None, now, asked)
    client().meta.events.unregister("provide-client-params", note)
    work, beside = f"{REFUSALS:,} refusals of one key in a minute", "their counts alone"
    yield Row(work, beside, 1.25, [(writes.total(), writes[False])], "writes")


def _sending():
    rig = Rig()
    stranger = rig.operator.new_organization()
    ends = []

    def slowly(_received):
        time.sleep(0.1)
        ends.append(time.monotonic())
        return 204

    with receiving(slowly) as slow, receiving() as dead:
        dead.answer = dead.never
        for org, receiver in ((stranger, dead), (rig.org, slow)):
            Hook(org, receiver.url, types=["key.created"])
            for _ in range(MESSAGES // 25):
                org.master.post("/v1/keys/batch", {"keys": [{"name": "k", "role": "read"}] * 25})
        began = time.monotonic()
        assert sender.handler({}, None) == {"failed": []}
    delivered = len({each.id for each in slow.received})
    work = f"{MESSAGES:,} messages, beside as many to a receiver that never answers"
    yield Row(work, "delivered in one run", 1, [(MESSAGES, delivered)], "messages")
    yield Row("Their time", "a run", 1, [(max(ends) - began, sender.SECONDS)], "s")
