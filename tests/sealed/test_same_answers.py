"""Whatever has happened to a project, its answers are those of the table alone, to the letter."""

import itertools
import random
from datetime import timedelta
from unittest.mock import patch

import pytest

from keylatch import times
from keylatch.clock import now
from keylatch.events.selection import ORDERINGS
from keylatch.sealed import sealing
from keylatch.store.engine import Session
from tests.events.calls import delete, track, where, with_values
from tests.sealed import odd
from tests.sealed.sealer import any_way, assert_same, old

pytestmark = pytest.mark.slow

V = "properties.v"


def readers(org):
    def narrowed(*grants):
        return [{"scopes": ["events:read"], **each} for each in grants]

    many = [f"n{n}" for n in range(20)]
    return [
        *[org.master] * 3,
        org.master.new_key(role="read", customer_id="o'b"),
        org.master.new_key(grants=narrowed({"sources": ["é"], "names": ["a", "'", *many]})),
        org.master.new_key(grants=narrowed({"types": ["a"]}, {"names": ["b"]}), customer_id="acme"),
    ]


@pytest.mark.parametrize("seed", range(2))
def test_through_tracking_deleting_sealing_and_expiry(
    org, sealer, clock, monkeypatch, caplog, seed
):
    monkeypatch.setattr(sealing, "FULL", 25_000)
    dice, api, asking = random.Random(seed), org.master, readers(org)
    sent = [odd.event(dice, number) for number in range(200)]
    track(api, *sent)
    sealer.seal(api)

    def track_some():
        ages = [0, 59_000, 61_000, 179_000, 181_000, -600_000]
        new = [odd.event(dice, len(sent) + n) for n in range(dice.choice([1, 20]))]
        for each in new[::2]:
            each["timestamp"] = times.format_time(now() - dice.choice(ages))
        track(api, *new, *dice.sample(sent, 5))
        sent.extend(new)

    def keep_for():
        api.patch(f"/v1/projects/{org.project_id}", {"retention_days": dice.choice([None, 1, 1])})

    steps = {
        track_some: 5,
        lambda: delete(
            api, filters=[where("id", "in", [e["id"] for e in dice.sample(sent, 9)])]
        ): 3,
        lambda: sealer.run(minutes=dice.choice([0.5, 1, 3])): 6,
        lambda: clock.shift(timedelta(hours=dice.choice([1, 13, 24]))): 2,
        keep_for: 1,
    }
    checksum = [{"fn": "count"}, {"fn": "count_distinct", "field": "id"}]
    for _ in range(25):
        dice.choices(list(steps), steps.values())[0]()
        assert_same(api, {"metrics": checksum})
        assert_same(dice.choice(asking), odd.query(dice), any_way)

    assert len(sealer.files(org)) > 2
    assert "files not read" not in caplog.messages


def test_every_op_and_metric_on_every_kind_of_value(org, sealer, monkeypatch):
    monkeypatch.setattr(sealing, "FULL", 10**6)
    api, events = org.master, with_values(None, *odd.VALUES)
    track(api, *(each | {"timestamp": 0} for each in events))
    sealer.seal(api)
    metrics = [{"fn": fn, "field": V} for fn in odd.FUNCTIONS]
    dice, bounds = (
        random.Random(0),
        [*odd.NUMBERS, 0.5, -(2**70) + 0.0, 10**400, True, "a", "\uffff", [1]],
    )

    assert len(assert_same(api, {"metrics": metrics, "group_by": [V]})) > 40
    assert len(assert_same(api, {"metrics": metrics, "group_by": ["id"]})) == len(events)
    for bound in bounds:
        for op in dice.sample(list(ORDERINGS), 2):
            assert_same(api, {"metrics": metrics, "filters": [where(V, op, bound)]})
    texts = [*map(str, range(60)), "a"]
    assert_same(
        api, {"metrics": metrics, "filters": [where(V, "not_in", [*texts, *range(60)])] * 9}
    )
    for op in ("in", "not_in", "contains", "exists", "eq", "ne") * 3:
        assert_same(api, {"group_by": ["id"], "filters": [odd.a_filter(dice, V, op)]})


def test_of_equal_numbers_the_answer_does_not_show_which_came_first(org):
    track(org.master, *with_values(1.0, 1, 1.0, -0.0))
    metrics = [{"fn": fn, "field": V} for fn in ("max", "sum")]

    answer = org.master.send("POST", "/v1/query", {"group_by": [V], "metrics": metrics}).text

    assert answer.count('"properties.v":0,"max":0,"sum":0.0') == 1
    assert answer.count('"properties.v":1,"max":1,"sum":3.0') == 1


@pytest.mark.parametrize("functions", [["sum"], ["min", "max"], odd.FUNCTIONS])
def test_fifty_metrics_on_many_fields_take_two_passes_over_the_files(
    org, sealer, monkeypatch, functions
):
    monkeypatch.setattr(sealing, "FULL", 10**6)
    dice, names = random.Random(0), ["it's", "$1", *(f"p{n}" for n in range(53))]
    events = [
        each | {"properties": {name: dice.choice(odd.VALUES) for name in dice.sample(names, 30)}}
        for each in old(*range(20))
    ]
    track(org.master, *events, *old(20, name="no numbers"))
    sealer.seal(org.master)
    metrics = [
        {"fn": fn, "field": f"properties.{name}", "as": name}
        for fn, name in zip(itertools.cycle(functions), names[:50])
    ]

    with patch.object(Session, "rows", autospec=True, side_effect=Session.rows) as statements:
        rows = assert_same(org.master, {"metrics": metrics, "group_by": ["name"]})

    assert [row["name"] for row in rows] == ["e", "no numbers"]
    assert sum(call.args[1].count("read_parquet") for call in statements.call_args_list) == 2
    assert_same(org.master, {"metrics": metrics, "group_by": ["properties.p0"], "interval": "hour"})
