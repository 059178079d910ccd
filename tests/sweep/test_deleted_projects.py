import pytest

from tests.webhooks.hooks import Hook


@pytest.mark.parametrize("seconds_per_run", [14, 0])
def test_a_deleted_project_is_erased_however_often_the_sweep_stops(
    stack, org, clock, stored, monkeypatch, seconds_per_run
):
    monkeypatch.setattr("sweep.app.SECONDS_PER_JOB", seconds_per_run)
    kept_id, kept = org.root.new_project()
    for master in (org.master, kept):
        master.post("/v1/track", {"events": [{"name": "x", "customer_id": "c"}] * 6})
    org.master.put(f"/v1/projects/{org.project_id}/schemas/log", {"fields": {}})
    org.new_tier()
    org.new_customer(credits=5, tier="pro")
    own = org.master.new_key(role="read", customer_id="acme")
    own.post("/v1/query")
    kept.post(f"/v1/projects/{kept_id}/customers", {"id": "acme"})
    on_both = [
        {"project_id": each, "scopes": ["events:read"]} for each in (org.project_id, kept_id)
    ]
    both = org.root.new_key(grants=on_both)
    for project_id in (org.project_id, kept_id) * 3:
        both.send("GET", f"/v1/projects/{project_id}/customers")
    org.root.delete(f"/v1/projects/{org.project_id}")

    for _ in range(2 if seconds_per_run else 30):
        stack.sweep()
        clock.shift(60)

    refusals = org.root.all("/v1/refusals", key_id=both.id)
    assert [each["project_id"] for each in refusals] == [kept_id] * 3
    assert [key.outcome() for key in (org.master, own, both)] == [
        "KEY_REVOKED",
        "KEY_REVOKED",
        "OK",
    ]
    tables = ("KEYS_TABLE", "USAGE_TABLE", "EVENTS_TABLE")
    left = [item["pk"]["S"] + item["sk"]["S"] for item in stored(*tables)]
    assert not [address for address in left if org.project_id in address or "#cus_" in address]
    assert kept.outcome("GET", f"/v1/projects/{kept_id}/customers/acme") == "OK"
    assert kept.post("/v1/query")["rows"] == [{"count": 6}]
    revocations = org.root.all("/v1/activity", type="key.revoked")
    assert sorted(each["key_id"] for each in revocations) == sorted([org.master.id, own.id])


def test_a_key_that_shows_only_after_the_first_sweep_is_revoked_too(stack, org, clock, meddler):
    def deleted_and_swept():
        org.root.delete(f"/v1/projects/{org.project_id}")
        stack.sweep()

    meddler.before("transact_write_items", deleted_and_swept)
    late = org.master.new_key(role="read")
    clock.shift(60)
    stack.sweep()

    assert late.outcome() == "KEY_REVOKED"


@pytest.mark.parametrize("writer", ["call", "portal"])
def test_what_a_call_under_way_writes_for_a_customer_is_erased_too(
    stack, org, clock, meddler, stored, writer
):
    def deleted_and_swept():
        org.root.delete(f"/v1/projects/{org.project_id}")
        stack.sweep()

    org.new_customer(credits=5)
    key = org.master.new_key(role="read", customer_id="acme")
    portal = org.root.new_portal(org.project_id, "acme", role="read")
    meddler.before("update_item", deleted_and_swept, "meter#cus_")
    key.post("/v1/query") if writer == "call" else portal.get("/v1/portal")
    clock.shift(60)
    stack.sweep()

    for path in ("/v1/whoami", "/v1/portal", "/v1/portal/keys", "/v1/keys"):
        portal.send("GET", path)

    assert not [item for item in stored("USAGE_TABLE") if "#cus_" in item["pk"]["S"]]


def test_revoking_a_deleted_projects_keys_leaves_no_message(stack, org, stored):
    Hook(org, "https://hooks.test")  # the sender never runs here
    org.root.delete(f"/v1/projects/{org.project_id}")

    stack.sweep(send=False)

    assert org.master.outcome() == "KEY_REVOKED"
    assert "chore#messages" not in [each["pk"]["S"] for each in stored("USAGE_TABLE")]
