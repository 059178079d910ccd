from datetime import timedelta

import pytest

from keylatch.usage import entry
from tests.webhooks.hooks import Hook

pytestmark = pytest.mark.usefixtures("clock")


def types(caller, **query):
    return [each["type"] for each in reversed(caller.all("/v1/activity", **query))]


def test_a_keys_life_is_on_record_in_order(org):
    key = org.master.new_key(role="read", name="Shop")
    path = f"/v1/keys/{key.id}"
    key.outcome()
    org.master.patch(path, {"description": "d", "enabled": False})
    org.master.patch(path, {"description": "d"})  # changes nothing
    key.outcome()
    org.master.patch(path, {"enabled": True})
    org.master.post(f"{path}/rotate")
    org.master.delete(path)
    org.master.delete(path)

    life = "created used updated disabled auth_failed enabled rotated revoked"
    assert types(org.master, key_id=key.id, limit=3) == [f"key.{each}" for each in life.split()]
    [created] = org.master.all("/v1/activity", key_id=key.id, type="key.created")
    assert created | {"id": None} == {
        "id": None,
        "time": "2030-06-10T12:00:00Z",
        "type": "key.created",
        "actor_id": org.master.id,
        "key_id": key.id,
        "project_id": org.project_id,
        "ip": "127.0.0.1",
        "details": {"name": "Shop"},
    }


def test_every_other_change_is_on_record_too(org, operator):
    root, project = org.root, f"/v1/projects/{org.project_id}"
    member = root.post("/v1/members", {"email": "a@shop.example", "role": "read"})
    same = {"password": "x" * 12}
    joined = root.post("/v1/invitations/accept", {"invitation": member["invitation"], **same})
    root.using(joined).post("/v1/sessions/current/password", {"new_password": "y" * 12, **same})
    root.patch(f"/v1/members/{member['id']}", {"role": "viewer"})
    root.delete(f"/v1/members/{member['id']}")
    root.put(f"{project}/schemas/log", {"fields": {}})
    root.delete(f"{project}/schemas/log")
    org.master.post("/v1/events/delete", {"all": True})
    org.new_tier()
    root.patch(org.tier_path("pro"), {"name": "Pro"})
    org.new_customer(credits=1, low_credits=0, quota={"limit": 1, "period": "day"})
    org.master.new_key(role="read", customer_id="acme").post("/v1/query")
    hook = Hook(org, "https://hooks.test")  # the sender never runs here
    hook.edit(types=["key"], status="disabled"), root.post(f"{hook.path}/rotate")
    root.delete(hook.path)
    for change in ({"name": "Acme", "status": "suspended"}, {"status": "active"}):
        root.patch(org.customer_path(), change)
    root.patch(project, {"name": "New"})
    root.post(f"{project}/master-key")
    root.delete(project)
    operator.patch(f"/v1/organizations/{org.id}", {"plan": "pro"})
    root = root.using(operator.post(f"/v1/organizations/{org.id}/root-key"))

    others = {each for each in entry.TYPES if not each.startswith("key.")}
    assert {each for each in types(root) if not each.startswith("key.")} == others
    assert types(root, type="Schema") == ["schema.updated", "schema.deleted"]


def test_use_is_noted_once_a_day_and_failure_once_a_minute(org, clock):
    key, disabled = org.master.new_key(role="read"), org.master.new_key(role="read", enabled=False)
    for seconds in (0, 59, 1, 12 * 3600 - 61, 1):
        clock.shift(seconds)
        key.outcome()
        disabled.outcome()

    def noted(kind, whose):
        return org.master.all("/v1/activity", type=kind, key_id=whose.id)

    assert [each["time"][8:19] for each in noted("key.used", key)] == ["11T00:00:00", "10T12:00:00"]
    failures = noted("key.auth_failed", disabled)
    assert [each["time"][11:16] for each in failures] == ["00:00", "23:59", "12:01", "12:00"]
    assert failures[0]["details"] == {"code": "KEY_DISABLED"}


def test_entries_are_seen_only_by_those_who_may(org):
    org.root.post("/v1/members", {"email": "a@shop.example", "role": "read"})
    viewer = org.root.new_key(role="viewer")

    def subjects(caller):
        return {each.partition(".")[0] for each in types(caller)}

    assert subjects(org.root) == {"organization", "member", "project", "key"}
    assert subjects(viewer) == {"project", "key"}
    assert {each["project_id"] for each in org.master.all("/v1/activity")} == {org.project_id}


def test_entries_are_kept_a_year_and_outlive_their_key(org, clock):
    key = org.master.new_key(role="read")
    org.master.delete(f"/v1/keys/{key.id}")

    clock.shift(timedelta(days=365))
    assert types(org.master, type="key.revoked") == []
    assert types(org.master, key_id=key.id, period="400d") == ["key.created", "key.revoked"]
    clock.shift(timedelta(days=1))
    assert types(org.master, type="key.revoked", period="400d") == []


def test_a_range_includes_its_start_and_not_its_end(org, clock):
    for name in "abc":
        clock.shift(1)
        org.master.new_key(role="read", name=name)

    within = {"from": "2030-06-10T12:00:02Z", "to": "2030-06-10T12:00:03Z", "type": "key.created"}
    assert [each["details"]["name"] for each in org.master.all("/v1/activity", **within)] == ["b"]


def test_the_largest_inputs_leave_no_entry_over_10_kb(org, stored):
    name, label = "😀" * 100, "😀" * 256
    projects = [org.root.new_project(name=name)[0] for _ in range(3)]
    grants = [
        {"project_id": each, "scopes": ["events:read"], "names": [f"{n:0250}" for n in range(10)]}
        for each in projects
    ]
    org.root.new_key(name=name, grants=grants, description="d" * 1000, metadata={"m": "m" * 4000})
    org.root.post("/v1/members", {"email": f"{'a' * 64}@shop.example", "grants": grants})
    org.new_customer(label, name=name, metadata={"m": "m" * 4000})
    fields = {f"{n:0200}": {"type": "string"} for n in range(100)}
    org.master.put(f"/v1/projects/{org.project_id}/schemas/{label}", {"fields": fields})
    filters = [{"field": f"properties.{label[:240]}", "op": "eq", "value": label}] * 100
    org.master.post("/v1/events/delete", {"filters": filters})

    entries = [item for item in stored("USAGE_TABLE") if item["pk"]["S"] == f"activity#{org.id}"]
    assert 7000 < max(len(item["body"]["S"].encode()) for item in entries) < 10_240
