from urllib.parse import quote

import pytest

from tests.events.calls import count, refusal, track

TOTAL = {"fields": {"total": {"type": "number", "required": True}}}


def _path(org, event_type="custom"):
    return f"/v1/projects/{org.project_id}/schemas/{quote(event_type, safe='')}"


def test_a_schema_is_put_replaced_read_and_deleted(org, api):
    assert api.outcome("GET", _path(org)) == "NOT_FOUND"
    api.put(_path(org), {"fields": {"old": {"type": "STRING"}}})
    assert api.get(_path(org))["fields"] == {"old": {"type": "string", "required": False}}
    schema = api.put(_path(org), TOTAL)
    assert (schema["type"], schema["fields"]) == ("custom", TOTAL["fields"])
    assert api.outcome("POST", "/v1/track", {"name": "e"}) == "INVALID_REQUEST"
    assert api.delete(_path(org)) == schema
    assert api.outcome("DELETE", _path(org)) == "NOT_FOUND"
    track(api, {"name": "e"})
    entries = [entry["type"] for entry in api.all("/v1/activity", type="schema")]
    assert sorted(entries) == ["schema.deleted", "schema.updated", "schema.updated"]


def test_any_type_that_an_event_can_have_can_have_a_schema(org, api):
    types = ["a", "a b", "a/b", "100%", "%41", "~", "?#", "é", "🎉" * 255 + "a", "🎉" * 255 + "b"]
    for event_type in types:
        api.put(_path(org, event_type), TOTAL)
        assert api.outcome("POST", "/v1/track", {"name": "e", "type": event_type}) != "OK"
    listed = api.all(f"/v1/projects/{org.project_id}/schemas", limit=1)
    assert sorted(schema["type"] for schema in listed) == sorted(types)


@pytest.mark.parametrize(
    ("kind", "fitting", "misfitting"),
    [
        ("string", ["", "1"], [1, ["a"]]),
        ("number", [0, -1.5, 10**400], ["1", True]),
        ("integer", [0, 3.0, 10**400], [1.5, "1", False]),
        ("boolean", [True, False], [0, "true"]),
        ("time", ["2026-03-01T12:00:00Z", "2026-03-01", 1772366400], ["2026-02-30", True, 10**400]),
    ],
)
def test_a_type_takes_its_own_values_and_null(org, api, kind, fitting, misfitting):
    api.put(_path(org), {"fields": {"a.b": {"type": kind}}})
    track(api, *({"name": "e", "properties": {"a": {"b": v}, "more": 1}} for v in [*fitting, None]))
    for value in misfitting:
        event = {"name": "e", "properties": {"a": {"b": value}}}
        assert refusal(api, "/v1/track", event) == ("INVALID_REQUEST", ["properties", "a.b"])


GOOD = {"name": "e", "properties": {"total": 1}}


@pytest.mark.parametrize("properties", [{}, {"total": None}, {"total": "1"}])
@pytest.mark.parametrize(
    ("route", "wrap", "place"),
    [
        ("/v1/track", lambda p: {"name": "e", **p}, []),
        ("/v1/track", lambda p: {"events": [GOOD, {"name": "e", **p}]}, ["events", 1]),
        ("/track", lambda p: {"type": "track", "payload": {"name": "e", **p}}, ["payload"]),
        ("/track", lambda p: {"type": "identify", "payload": {"profileId": 1, **p}}, ["payload"]),
        ("/track", lambda p: {"name": "e", **p}, []),
        ("/track", lambda p: [GOOD, {"name": "e", **p}], [1]),
        ("/identify", lambda p: {"profileId": "u", **p}, []),
    ],
    ids=["one", "batch", "openpanel", "openpanel profile", "databuddy", "its batch", "identify"],
)
def test_a_misfit_is_refused_on_every_way_in(org, api, route, wrap, place, properties):
    for event_type in ("custom", "profile"):
        api.put(_path(org, event_type), TOTAL)
    problem = refusal(api, route, wrap({"properties": properties}))
    assert problem == ("INVALID_REQUEST", [*place, "properties", "total"])
    assert count(api) == 0
    api.post(route, wrap({"properties": {"total": 1}}))


def test_a_schema_binds_only_its_type_in_its_project(org, api):
    api.put(_path(org, "sale"), TOTAL)
    track(api, {"name": "e"}, {"name": "e", "type": "Sale"})
    track(org.root.new_project()[1], {"name": "e", "type": "sale"})


def test_a_batch_of_more_types_than_one_read_fetches_is_checked_to_its_end(org, api):
    api.put(_path(org, "249"), TOTAL)
    events = [{"name": "e", "type": str(n)} for n in range(250)]
    assert refusal(api, "/v1/track", {"events": events})[1] == [
        "events",
        249,
        "properties",
        "total",
    ]


def test_schemas_need_their_own_scope_which_gives_nothing_else(org):
    manager = org.root.new_key(
        grants=[{"project_id": org.project_id, "scopes": ["schemas:manage"]}]
    )
    writer = org.master.new_key(role="read_write")
    for method, body in (("PUT", TOTAL), ("GET", None), ("DELETE", None)):
        assert writer.outcome(method, _path(org), body) == "ACCESS_DENIED"
        assert manager.outcome(method, _path(org), body) == "OK"
    assert manager.outcome("POST", "/v1/track", GOOD) == "ACCESS_DENIED"


def test_an_inactive_project_takes_no_schema(org, api):
    api.patch(f"/v1/projects/{org.project_id}", {"status": "inactive"})
    assert api.outcome("PUT", _path(org), TOTAL) == "PROJECT_INACTIVE"


@pytest.mark.parametrize(
    ("fields", "place"),
    [
        ({"a": {"type": "float"}}, ["fields", "a", "type"]),
        ({"a": {"type": "string", "requird": True}}, ["fields", "a", "requird"]),
        ({"a": "string"}, ["fields", "a"]),
        ({str(n): {"type": "string"} for n in range(2000)}, ["fields"]),
    ],
)
def test_a_faulty_schema_is_a_400_with_its_path(org, api, fields, place):
    assert refusal(api, _path(org), {"fields": fields}, "PUT") == ("INVALID_REQUEST", place)
