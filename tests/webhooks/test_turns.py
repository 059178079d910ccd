"""Organizations, and the webhooks of one, take equal turns."""

import threading
from collections import Counter

from keylatch import clock, turns
from keylatch.chore import Chore, Job
from keylatch.clock import Deadline
from keylatch.store import writes
from send import queues
from tests.support.receiver import receiving
from tests.webhooks.hooks import Hook


def leave(**counts):
    for queue, count in counts.items():
        for _ in range(count):
            writes.insert(Chore.new(Job.DELIVERIES, queue.replace("_", "."), clock.now()))


def test_a_receiver_that_never_answers_holds_up_no_other(stack, operator, org, receiver):
    def answer(_received):
        if len(receiver.received) == 40:
            dead.closing.set()
        return 204

    stranger, keys = operator.new_organization(), {"keys": [{"name": "k", "role": "read"}] * 20}
    receiver.answer = answer
    with receiving() as dead:
        dead.answer = dead.never
        stuck = Hook(stranger, dead.url, types=["key"])
        for each in (stranger, org):
            Hook(each, receiver.url, types=["key"])
            each.master.post("/v1/keys/batch", keys)
        stack.send()

    assert len({each.id for each in receiver.received}) == 40
    assert "timed out" not in {each["last_result"] for each in stuck.deliveries}


def test_a_queue_an_organization_and_a_run_each_have_only_so_many_threads(stack):
    leave(a_1=12, b_1=9, b_2=9, b_3=9, **{f"c{n}": 9 for n in range(5)})
    started, full = [], threading.Barrier(64, timeout=30)

    def step(chore, _deadline):
        started.append(chore)
        if len(started) <= 64:
            full.wait()

    assert queues.serve({Job.DELIVERIES: step}, Deadline(60)) == set()

    first = Counter(each.organization_id for each in started[:64])
    assert first == {"a": 8, "b": 16, **{f"c{n}": 8 for n in range(5)}}
    assert len({each.id for each in started}) == len(started) == 84


def test_organizations_take_equal_turns_however_many_queues_they_have(stack, monkeypatch):
    monkeypatch.setattr(queues, "THREADS", 1)
    leave(big_1=3, big_2=3, big_3=3, small=3)
    order = []

    queues.serve({Job.DELIVERIES: lambda chore, _: order.append(chore.queue[:3])}, Deadline(60))

    assert order[:6] == ["big", "sma"] * 3


def test_when_its_time_is_up_a_run_starts_nothing_more(stack, monkeypatch):
    monkeypatch.setattr(queues, "THREADS", 1)
    leave(a=3)
    done = []

    def step(chore, deadline):
        done.append(chore)
        deadline._end = 0

    queues.serve({Job.DELIVERIES: step}, Deadline(60))
    first_run = len(done)
    queues.serve({Job.DELIVERIES: lambda chore, _: done.append(chore)}, Deadline(60))

    assert (first_run, len(done)) == (1, 3)


def test_what_one_organization_has_waiting_costs_a_look_only_so_much(
    stack, monkeypatch, store_calls
):
    monkeypatch.setattr(queues, "PAGE", 2)
    monkeypatch.setattr(turns, "PAGES_PER_ORGANIZATION", 3)
    for number in range(60):
        writes.insert(Chore.new(Job.DELIVERIES, f"a.{number % 20}", clock.now() + 1))
    leave(aa=1, b_1=1)
    done = []

    store_calls.clear()
    queues.serve({Job.DELIVERIES: lambda chore, _: done.append(chore.queue)}, Deadline(60))

    assert (sorted(done), store_calls.count("Query") < 20) == (["aa", "b.1"], True)
