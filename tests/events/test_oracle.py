"""Answers equal DuckDB's, on public data and on generated events and queries."""

import csv
import json
import random
from datetime import UTC, datetime, timedelta
from importlib.metadata import distribution

import pytest

from tests.events.calls import ids, rows, track, where
from tests.events.oracle import Oracle

pytestmark = pytest.mark.real_store

FUNCTIONS = ("count", "count_distinct", "sum", "avg", "min", "max")


def _metrics(field):
    return [{"fn": fn, "field": f"properties.{field}"} for fn in FUNCTIONS]


def _assert_same(api, oracle, query):
    ours, theirs = rows(api, **query), oracle.rows(query)
    assert len(ours) == len(theirs), query
    for our_row, their_row in zip(ours, theirs, strict=True):
        assert list(our_row) == list(their_row), query
        for column, cell in their_row.items():
            # DuckDB adds floats and so rounds as it goes. To Python, True equals 1.
            rounded = column in ("sum", "avg") and cell is not None
            expected = pytest.approx(cell, rel=1e-12) if rounded else cell
            assert our_row[column] == expected, query
            assert isinstance(our_row[column], bool) == isinstance(cell, bool), query
    return len(ours)


def _loaded(operator, events):
    api = operator.new_organization().master
    track(api, *events)
    return api, Oracle(events)


def _vega(name):
    """A file inside the vega-datasets package, whose own loader might go to the network."""
    return distribution("vega-datasets").locate_file(f"vega_datasets/_data/{name}").read_text()


@pytest.fixture(scope="module")
def public(operator):
    """406 cars (StatLib, 1983), some figures missing, and Seattle's weather for 2012-15 (NOAA)."""
    cars = [
        {"name": "car", "source": car["Origin"], "timestamp": f"{car['Year'][:10]}T00:00:00Z"}
        | {"properties": car}
        for car in json.loads(_vega("cars.json"))
    ]
    days = [
        {"name": "day", "timestamp": f"{day.pop('date').replace('/', '-')}T07:30:00Z"}
        | {"source": day.pop("weather"), "properties": {n: float(v) for n, v in day.items()}}
        for day in csv.DictReader(_vega("seattle-weather.csv").splitlines())
    ]
    return _loaded(operator, cars + days)


SEATTLE = {"timezone": "America/Los_Angeles", "from": "2012-01-01"}


@pytest.mark.parametrize(
    "query",
    [
        {"metrics": _metrics("Horsepower")},
        {"group_by": ["source", "properties.Cylinders"], "metrics": _metrics("Miles_per_Gallon")},
        {"group_by": ["properties.Horsepower"], "order_by": "-count", "limit": 20},
        {
            "group_by": ["properties.Name"],
            "filters": [where("properties.Name", "contains", "ford")],
        },
        {"interval": "month", "filters": [where("properties.Horsepower", "ne", 150)]},
        {"interval": "month", "group_by": ["source"], "metrics": _metrics("temp_min")} | SEATTLE,
        {"interval": "day", "to": "2012-12-31", "metrics": _metrics("precipitation")} | SEATTLE,
        {"group_by": ["source"], "metrics": _metrics("wind"), "order_by": "-avg"}
        | {"filters": [where("source", "not_in", ["sun"]), where("properties.temp_max", "lt", 10)]},
    ],
)
def test_answers_on_public_data_equal_duckdb_s(public, query):
    assert _assert_same(*public, query) > 0


# Each with a moment at which its clocks change, if they do.
ZONES = [
    ("Europe/Paris", "2024-03-31T01:00Z"),
    ("Europe/Paris", "2024-10-27T01:00Z"),
    ("America/New_York", "2024-11-03T06:00Z"),
    ("America/St_Johns", "2024-03-10T05:30Z"),
    ("America/Sao_Paulo", "2017-10-15T03:00Z"),
    ("America/Sao_Paulo", "2018-02-18T02:00Z"),
    ("Asia/Kathmandu", "2024-02-29T18:15Z"),
    ("UTC", "1970-01-01T00:00Z"),
]
VALUES = [None, True, False, 0, 1, 1.0, -3, 2.5, 40, "", "1", "a", "ab", "B", "é", "true"]
VALUES += [[], [1], ["1"], {"b": 1}, {"b": "a"}, {"b": None}]
OWN = {"name": "abB", "type": "ab", "source": "ab1", "customer_id": "ab", "user_id": "a1é"}
FIELDS = [*OWN, *(f"properties.{path}" for path in ("v", "v", "w", "w", "v.b", "absent"))]


def _near(chance, moment):
    minutes = chance.choice([90, 2000])
    away = timedelta(minutes=chance.randint(-minutes, minutes), milliseconds=chance.choice([0, -1]))
    at = (datetime.fromisoformat(moment) + away).astimezone(UTC)
    return at.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _event(chance, number):
    own = {field: chance.choice(among) for field, among in OWN.items()}
    for field in chance.sample(["source", "customer_id", "user_id"], chance.randint(0, 2)):
        del own[field]
    properties = {name: chance.choice(VALUES) for name in "vw" if chance.random() < 0.9}
    moment = _near(chance, chance.choice(ZONES)[1])
    return own | {"id": f"e{number:03}", "timestamp": moment, "properties": properties}


def _filter(chance):
    field = chance.choice(FIELDS)
    values = list(OWN[field]) if field in OWN else VALUES[1:]
    op = chance.choice("eq ne gt gte lt lte in not_in contains exists".split())  # noqa: SIM905
    special = {"exists": chance.random() < 0.5, "contains": chance.choice(["a", "b", "1", ""])}
    special["in"] = special["not_in"] = chance.choices(values, k=4)
    return where(field, op, special.get(op, chance.choice(values)))


def _selection(chance):
    zone, change = chance.choice(ZONES)
    selection = {
        "timezone": zone,
        "filters": [_filter(chance) for _ in range(chance.randint(0, 2))],
    }
    ends = sorted(_near(chance, change) for _ in "ab")
    if chance.random() < 0.5:
        ends = [end[:10] for end in ends]
    return selection | {
        n: at for n, at in zip(("from", "to"), ends, strict=True) if chance.random() < 0.4
    }


def _query(chance):
    query = _selection(chance)
    query["group_by"] = sorted(set(chance.sample(FIELDS, chance.randint(0, 2))))
    query["metrics"] = [{"fn": fn, "field": chance.choice(FIELDS[4:])} for fn in FUNCTIONS]
    query["metrics"].append({"fn": "count", "as": "events"})
    if chance.random() < 0.6:
        query["interval"] = chance.choice(["minute", "hour", "day", "month"])
    if chance.random() < 0.5:
        query["order_by"] = chance.choice(["", "-"]) + chance.choice(
            [*FUNCTIONS, *query["group_by"]]
        )
        query["limit"] = chance.choice([1, 10, 1000])
    return query


@pytest.fixture(scope="module")
def generated(operator):
    chance = random.Random(0)
    return _loaded(operator, [_event(chance, number) for number in range(500)])


@pytest.mark.parametrize("seed", range(2))
def test_generated_queries_equal_duckdb_s(generated, seed):
    chance = random.Random(seed)
    assert sum(_assert_same(*generated, _query(chance)) for _ in range(30)) > 100


@pytest.mark.parametrize("zone", sorted({zone for zone, _ in ZONES}))
@pytest.mark.parametrize("interval", ["hour", "day", "month"])
def test_intervals_around_a_clock_change_equal_duckdb_s(generated, zone, interval):
    assert _assert_same(*generated, {"interval": interval, "timezone": zone}) > 5


def test_generated_searches_find_what_duckdb_finds(generated):
    api, oracle = generated
    chance = random.Random(0)
    for selection in (_selection(chance) for _ in range(25)):
        assert ids(api, **selection, limit=200) == oracle.ids(selection), selection
