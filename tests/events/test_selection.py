"""Filters and ranges, which queries, searches and deletes share."""

import json

import pytest

from tests.events.calls import (
    DELETE,
    SEARCH,
    count,
    delete,
    ids,
    refusal,
    search,
    track,
    where,
    with_values,
)

LONG = 2**64 + 1
VALUES = [None, False, True, 0, 1, 1.0, 2.5, LONG, "", "1", "ab", "B", [1], {"a": 1, "b": 2}]


@pytest.fixture(scope="module")
def mixed(operator):
    api = operator.new_organization().master
    track(api, *with_values(*VALUES), {"name": "e", "id": "missing"})
    return api


def _except(*left_out):
    return [value for value in VALUES if json.dumps(value) not in map(json.dumps, left_out)]


@pytest.mark.parametrize(
    ("op", "value", "passing"),
    [
        ("eq", 1, [1, 1.0]),
        ("eq", True, [True]),
        ("eq", 0, [0]),
        ("eq", "1", ["1"]),
        ("eq", "", [""]),
        ("eq", LONG, [LONG]),
        ("eq", float(LONG), []),
        ("eq", [1.0], [[1]]),
        ("eq", [True], []),
        ("eq", "[1]", []),
        ("eq", {"b": 2, "a": 1}, [{"a": 1, "b": 2}]),
        ("ne", 1, _except(None, 1, 1.0)),
        ("gt", 1, [2.5, LONG]),
        ("gt", float(LONG), [LONG]),
        ("gte", 1, [1, 1.0, 2.5, LONG]),
        ("lt", 1, [0]),
        ("lte", "B", ["", "1", "B"]),
        ("gt", False, [True]),
        ("gte", [1], []),
        ("in", [True, 0, "ab", [1], LONG], [True, 0, LONG, "ab", [1]]),
        ("in", [], []),
        ("not_in", [1, "1", False], _except(None, 1, 1.0, "1", False)),
        ("not_in", [], _except(None)),
        ("contains", "b", ["ab"]),
        ("contains", "1", ["1"]),
        ("exists", True, _except(None)),
        ("exists", False, [None, None]),
        (" GTE ", 2.5, [2.5, LONG]),
    ],
)
def test_an_op_passes_these_values_and_no_others(mixed, op, value, passing):
    filters = [where("properties.v", op, value)]
    found = [event["properties"].get("v") for event in search(mixed, filters=filters)]
    assert sorted(map(json.dumps, found)) == sorted(map(json.dumps, passing))
    assert count(mixed, filters=filters) == len(passing)


def test_every_filter_must_hold(mixed):
    filters = [where("properties.v", "gt", 0), where("properties.v", "lt", 2), where("id", "ne", 4)]
    assert ids(mixed, filters=filters) == ["5"]


def test_a_path_finds_a_nested_property_or_one_with_a_dot_in_its_name(api):
    shapes = [{"a": {"b": 1}}, {"a.b": 1}, {"a": 1}, {"a": [{"b": 1}]}, {"A": {"b": 1}}]
    track(api, *({"name": "e", "id": n, "properties": each} for n, each in enumerate(shapes)))
    assert ids(api, filters=[where("properties.a.b", "eq", 1)]) == ["0", "1"]


@pytest.mark.parametrize("field", ["name", "id", "type", "source", "customer_id", "user_id"])
def test_each_of_the_event_s_own_fields_can_be_filtered(api, field):
    track(api, {"name": "e", field: "x"}, {"name": "e", field: "y"}, {"name": "e"})
    assert [event[field] for event in search(api, filters=[where(field, "eq", "x")])] == ["x"]


@pytest.mark.parametrize("path", ["/v1/query", SEARCH, DELETE])
@pytest.mark.parametrize(
    ("body", "place"),
    [
        ({"filters": [where("name", "eq", None)]}, ["filters", 0, "value"]),
        ({"filters": [where("name", "in", ["a", None])]}, ["filters", 0, "value"]),
        ({"filters": [where("name", "in", "a")]}, ["filters", 0, "value"]),
        ({"filters": [where("name", "exists", "yes")]}, ["filters", 0, "value"]),
        ({"filters": [where("name", "contains", 1)]}, ["filters", 0, "value"]),
        ({"filters": [where("timestamp", "gt", "soon")]}, ["filters", 0, "value"]),
        ({"filters": [{"field": "name", "op": "eq"}]}, ["filters", 0, "value"]),
        ({"filters": [where("name", "like", "a")]}, ["filters", 0, "op"]),
        ({"filters": [where("total", "eq", 1)]}, ["filters", 0, "field"]),
        ({"filters": [where("properties.", "eq", 1)]}, ["filters", 0, "field"]),
        ({"filters": [where("name", "eq", "e")] * 101}, ["filters"]),
        ({"period": "1d", "filter": []}, ["filter"]),
        ({"period": "1d", "timezone": "../../etc/passwd"}, ["timezone"]),
        ({"period": "1d", "to": "2026-01-01"}, ["period"]),
        ({"from": "2026-01-03", "to": "2026-01-01"}, ["from"]),
    ],
)
def test_a_faulty_selection_is_a_400_with_its_path(mixed, path, body, place):
    assert refusal(mixed, path, body) == ("INVALID_REQUEST", place)


MOMENTS = {
    "a": "2026-03-28T22:59:59.999Z",
    "b": "2026-03-28T23:00:00Z",  # midnight in Paris, on a day of 23 hours
    "c": "2026-03-29T00:00:00Z",
    "d": "2026-03-29T21:59:59.999Z",
    "e": "2026-03-29T22:00:00Z",
    "f": "2026-03-30T00:00:00Z",
}
PARIS = {"timezone": "europe/paris"}


@pytest.mark.parametrize(
    ("selection", "chosen"),
    [
        ({"from": MOMENTS["b"], "to": MOMENTS["e"]}, "bcd"),
        ({"from": MOMENTS["b"], "to": MOMENTS["b"]}, ""),
        ({"to": MOMENTS["b"]}, "a"),
        ({"from": "2026-03-29", "to": "2026-03-29"}, "cde"),
        ({"from": "2026-03-29", "to": "2026-03-29"} | PARIS, "bcd"),
        ({"from": "0001-01-01", "to": "9999-12-31"} | PARIS, "abcdef"),
        ({"filters": [where("timestamp", "gt", MOMENTS["d"])]}, "ef"),
        ({"filters": [where("timestamp", "lt", "2026-03-29")]}, "ab"),
        ({"filters": [where("timestamp", "lt", "2026-03-29")]} | PARIS, "a"),
        ({"filters": [where("timestamp", "in", ["2026-03-30", MOMENTS["a"]])]} | PARIS, "ae"),
    ],
)
def test_a_range_picks_the_same_events_to_count_list_and_delete(api, selection, chosen):
    track(api, *({"name": "e", "id": name, "timestamp": at} for name, at in MOMENTS.items()))
    assert ids(api, **selection) == list(chosen)
    assert count(api, **selection) == delete(api, **selection) == len(chosen)
    assert ids(api) == [name for name in MOMENTS if name not in chosen]


def test_a_period_runs_from_that_long_ago_on(clock, api):
    moments = {"old": "11:29:59.999", "edge": "11:30:00", "future": "13:00:00"}
    track(
        api, *({"name": "e", "id": n, "timestamp": f"2030-06-10 {t}"} for n, t in moments.items())
    )
    assert ids(api, period="30m") == ["edge", "future"]


def _customers_by_day(api):
    days, customers = range(1, 21), ("acme", "acme#1", "Acme", "other", None)
    events = [{"customer_id": c, "timestamp": f"2026-01-{d:02}"} for d in days for c in customers]
    track(api, *({"name": "e"} | event for event in events))


@pytest.mark.parametrize("read", [count, search])
@pytest.mark.parametrize("pinned", [True, False], ids=["pinned", "filtered"])
def test_the_store_reads_only_the_one_customer_s_events(api, items_read, read, pinned):
    _customers_by_day(api)
    if pinned:
        read(api.new_key(role="read", customer_id="acme"))
    else:
        read(api, filters=[where("customer_id", "eq", "acme")])
    assert [json.loads(item["body"]["S"])["customer_id"] for item in items_read] == ["acme"] * 20


@pytest.mark.parametrize(("pin", "in_range"), [({}, 15), ({"customer_id": "acme"}, 3)])
@pytest.mark.parametrize("read", [count, search])
def test_the_store_reads_only_the_range(api, items_read, read, pin, in_range):
    _customers_by_day(api)
    read(api.new_key(role="read", **pin), **{"from": "2026-01-05", "to": "2026-01-07"})
    assert len(items_read) == in_range
