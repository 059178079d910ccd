"""What an earlier release stored still works, kind by kind, through the API."""

import json
import os
from collections import Counter
from datetime import timedelta

import pytest
from moto.core import DEFAULT_ACCOUNT_ID
from moto.sns.models import sns_backends
from standardwebhooks import Webhook

from keylatch.limits import slots
from keylatch.organizations.organization import Organization
from keylatch.store import records
from keylatch.store.client import client
from tests.formats.write_dump import EVENTS, PASSWORD
from tests.sealed.sealer import Sealer, assert_same
from tests.support import tables
from tests.support.api import Api
from tests.support.foreign import hashed, outcome_of_import
from tests.support.receiver import receiving
from tests.webhooks.hooks import webhooks_path

NEW_KEY = ("POST", "/v1/keys", {"name": "new", "role": "read"})


def event_ids(api):
    return [event["id"] for event in api.post("/v1/events/search", {})["data"]]


def sign_in(old, email):
    person = {"organization_id": old.ids["organization"], "email": email, "password": PASSWORD}
    return old.anonymous.outcome("POST", "/v1/sessions", person)


def test_each_credential_is_judged_as_it_was(old):
    verdicts = dict.fromkeys(["operator", "root", "master", "client", "session"], "OK")
    verdicts |= {"retired": "OK", "rotated": "OK", "disabled": "KEY_DISABLED"}
    verdicts |= {"revoked": "KEY_REVOKED", "signed_out": "KEY_REVOKED"}

    assert {name: old[name].outcome() for name in verdicts} == verdicts
    public = old.anonymous.with_headers({"openpanel-client-id": old["public"].id})
    assert public.outcome("POST", "/v1/track", {"name": "visit"}) == "OK"


def test_restrictions_of_a_key_and_a_token_still_hold(old, stack):
    key = old["restricted"].with_headers({"Origin": "https://eu.shop.example"})
    token = old["token"].with_headers({"Origin": "https://shop.example"})
    elsewhere = Api.of(stack.gateway, "192.0.2.1").with_headers(key.headers)
    refund = {"name": "refund", "id": "e3", "customer_id": "acme"}
    old["master"].post("/v1/track", refund)

    assert (event_ids(key), event_ids(token)) == (["e2"], ["e3", "e2"])
    assert old["restricted"].outcome() == old["token"].outcome() == "ORIGIN_NOT_ALLOWED"
    assert elsewhere.outcome() == "IP_NOT_ALLOWED"


def test_what_had_an_end_still_ends(old, clock):
    assert len(event_ids(old["fleeting"])) == 1
    clock.shift(timedelta(days=7))

    assert event_ids(old["fleeting"]) == []
    assert (old["retired"].outcome(), old["rotated"].outcome()) == ("KEY_INVALID", "OK")
    assert old["restricted"].outcome() == old["session"].outcome() == "KEY_EXPIRED"


def test_keys_are_listed_and_can_be_changed(old):
    root, path = old["root"], f"/v1/keys/{old['restricted'].id}"
    [listed] = root.all("/v1/keys", customer_id="acme")
    assert (listed["description"], listed["metadata"]) == ("Has every restriction", {"tier": 2})
    assert [key["id"] for key in root.all("/v1/keys", status="revoked")] == [old["revoked"].id]

    assert root.patch(path, {"name": "Renamed"})["grants"] == listed["grants"]
    assert root.using(root.post(f"/v1/keys/{old['client'].id}/rotate", {})).outcome() == "OK"
    assert root.delete(path)["status"] == "revoked"


def test_a_key_is_found_by_its_secrets_and_its_old_one_can_be_ended(old):
    root = old["root"]

    found = root.post("/v1/keys/find", {"secret": old["retired"].secret})
    assert (found["id"], len(found["old_secrets"])) == (old["rotated"].id, 1)
    root.delete(f"/v1/keys/{found['id']}/old-secrets")
    assert (old["retired"].outcome(), old["rotated"].outcome()) == ("KEY_INVALID", "OK")


def test_imported_and_ended_secrets_are_still_known(old):
    if "imported" not in old.dump["credentials"]:  # the first release stored neither
        assert outcome_of_import(old["master"], secret="MadeUpForTests_imported") == "created"
        return
    imported, ended = old["imported"], old["ended"]

    outcomes = [each.outcome() for each in (imported, old["by_hash"], ended)]
    assert outcomes == ["OK", "OK", "KEY_INVALID"]
    assert old["root"].post("/v1/keys/find", {"secret": ended.secret})["id"] == ended.id
    assert outcome_of_import(old["master"], **hashed(imported.secret, "sha512")) == "exists"
    assert outcome_of_import(old["small"], secret=imported.secret) == "CONFLICT"


def test_a_customers_keys_are_found_before_and_after_the_sweep_has_indexed_them(
    old, stack, clock, meddler
):
    queries = meddler.requests("query")
    for _ in range(3):
        found = old["root"].all("/v1/keys", customer_id="acme")
        assert [key["id"] for key in found] == [old["restricted"].id]
        index = queries[-1]["IndexName"]
        stack.sweep()
        clock.shift(timedelta(minutes=2))

    assert index == "sublisting"


def test_customers_keep_their_rules_credits_usage_and_portal(old):
    customers = f"/v1/projects/{old.ids['project']}/customers"
    if "portal" not in old.dump["credentials"]:  # the first release had none
        assert old["root"].all(customers) == []
        return
    portal, own = old["portal"], old["own"]

    again = old["root"].post(f"{customers}/globex/credits", {"id": "pay_1", "amount": 2})
    assert again["credits"] == {"granted": 2, "used": 1, "remaining": 1}
    assert [again["limits"][each]["remaining"] for each in ("rate_limit", "quota")] == [4, 8]
    assert [own.outcome("POST", "/v1/query") for _ in range(2)] == ["OK", "OUT_OF_CREDITS"]
    assert old["suspended"].outcome("POST", "/v1/query") == "CUSTOMER_SUSPENDED"
    usage = portal.get("/v1/portal/usage")
    counted_credits_apart = "tiered" in old.dump["credentials"]
    assert (usage["total"], usage["credit_units"]) == (2, 1 + counted_credits_apart)
    assert [key["id"] for key in portal.all("/v1/portal/keys")] == [own.id]
    assert portal.outcome("POST", "/v1/portal/keys", {"name": "more"}) == "KEY_LIMIT_REACHED"


def test_tiers_keep_their_rules_and_receipts_can_be_settled(old):
    if "tiered" not in old.dump["credentials"]:  # no release before 1.2 had any
        assert old["root"].all(f"/v1/projects/{old.ids['project']}/tiers") == []
        return

    def settle(name, units):
        return old["master"].send(
            "POST", "/v1/settle", {"receipt": old[name].secret, "units": units}
        )

    assert [settle("settled", units).status_code for units in (9, 8)] == [200, 409]
    assert settle("unsettled", 6).json()["customer"]["credits"]["used"] == 5
    verdict = old["master"].post(
        "/v1/verify", {"key": old["tiered"].secret, "scope": "app:reports"}
    )
    assert (verdict["valid"], verdict["quota"]["used"]) == (True, 10)


def test_counts_that_were_spread_add_up_and_are_erased(old, stack, clock, stored):
    if "busy" in old.dump["credentials"]:  # no release before 1.2 spread them
        usage = f"/v1/projects/{old.ids['project']}/customers/busy/usage"
        assert old["root"].get(usage)["total"] == 5
        assert old["root"].get("/v1/usage", key_id=old["busy"].id)["totals"]["allowed"] == 5

    for each in old["operator"].all("/v1/organizations"):
        old["operator"].patch(f"/v1/organizations/{each['id']}", {"status": "suspended"})
        old["operator"].delete(f"/v1/organizations/{each['id']}")
    for _ in range(2):
        clock.shift(60)
        stack.sweep()

    counts = ("units#", f"usage#{old.ids['organization']}")
    assert not [item for item in stored("USAGE_TABLE") if item["pk"]["S"].startswith(counts)]


def test_organizations_and_projects_know_their_admin_keys(old):
    listed = old["operator"].all("/v1/organizations")
    assert [each["plan"] for each in listed][-2:] == ["free", "enterprise"]
    assert [each["retention_days"] for each in old["root"].all("/v1/projects")] == [1, None]

    old["root"].post(f"/v1/projects/{old.ids['project']}/master-key")
    old["operator"].post(f"/v1/organizations/{old.ids['organization']}/root-key")
    assert old["master"].outcome() == old["root"].outcome() == "KEY_REVOKED"


def test_an_organization_stays_suspended_or_deleted_and_a_slot_taken(
    old, stack, clock, monkeypatch
):
    if "of_deleted" not in old.dump["credentials"]:  # the first release had none of these
        assert {each["status"] for each in old["operator"].all("/v1/organizations")} == {"active"}
        return
    assert old["of_suspended"].outcome("GET", "/v1/keys") == "ORGANIZATION_SUSPENDED"
    assert old["of_deleted"].outcome() == "KEY_INVALID"
    monkeypatch.setattr(slots, "FREE_SECONDS", 0)
    small = records.require(Organization, old["small"].get("/v1/whoami")["organization_id"])
    assert [slots.Allowed(small, 9).passed for _ in range(2)] == [False, True]

    for _ in range(2):
        clock.shift(timedelta(minutes=1))
        stack.sweep()
    assert old["of_deleted"].id not in str(tables.scan(client(), tables.names()["Keys"]))


def test_usage_is_the_same_before_and_after_the_sweep_has_listed_it(old, stack, clock, store_calls):
    until_now = {"from": "2026-03-10", "to": "2026-03-10T14:00:00Z"}
    clock.shift(timedelta(hours=1))
    before = old["master"].get("/v1/usage", **until_now)
    for _ in range(2):
        stack.sweep()
        clock.shift(timedelta(minutes=2))
    store_calls.clear()

    assert old["master"].get("/v1/usage", **until_now) == before
    assert (store_calls.count("Query"), len(before["keys"]) > 5) == (1, True)


def test_seats_fill_a_plan_until_one_expires(old, clock):
    assert old["small"].outcome(*NEW_KEY) == "KEY_LIMIT_REACHED"
    clock.shift(timedelta(days=20))

    assert [old["small"].outcome(*NEW_KEY) for _ in range(2)] == ["OK", "KEY_LIMIT_REACHED"]


def test_an_organizations_gateway_key_is_on_its_usage_plan(old):
    outcomes = Counter(old["small"].outcome("POST", "/v1/track", {}) for _ in range(51))

    assert outcomes == {"INVALID_REQUEST": 50, "RATE_LIMITED": 1}


@pytest.mark.parametrize("limit", ["rate", "day", "month", "total"])
def test_a_meter_keeps_its_count_and_last_use(old, limit):
    key = old[limit]
    assert old["root"].get(f"/v1/keys/{key.id}")["last_used_at"].startswith("2026-03-10T13:03")

    refusal = "RATE_LIMITED" if limit == "rate" else "QUOTA_EXCEEDED"
    assert [key.outcome(), key.outcome()] == ["OK", refusal]


def test_usage_and_activity_are_reported(old):
    root, disabled = old["root"], old["disabled"].id

    counted = root.get("/v1/usage", key_id=old["counted"].id)["totals"]
    assert counted == {"allowed": 1, "denied": 1, "limited": 1, "failed_auth": 0}
    assert root.get("/v1/usage")["totals"]["failed_auth"] == 1
    of_key = root.all("/v1/activity", key_id=disabled)
    assert [entry["type"] for entry in of_key] == ["key.auth_failed", "key.created"]
    assert root.all("/v1/activity")[-1]["type"] == "organization.created"


def test_members_keep_their_passwords_emails_and_invitations(old):
    assert [each["status"] for each in old["root"].all("/v1/members")] == ["invited", "active"]
    assert sign_in(old, "JOINED@example.com") == "OK"
    assert sign_in(old, "guessed@example.com") == "RATE_LIMITED"
    second = {"email": "invited@example.com", "role": "read"}
    assert old["root"].outcome("POST", "/v1/members", second) == "CONFLICT"

    acceptance = {"invitation": old["invitation"].secret, "password": PASSWORD}
    assert old.anonymous.outcome("POST", "/v1/invitations/accept", acceptance) == "OK"


def test_events_come_back_whole_and_are_known_when_sent_again(old):
    master = old["master"]
    master.post("/v1/track", {"events": EVENTS})

    found = master.post("/v1/events/search", {})["data"]
    assert [
        {name: got[name] for name in sent} for got, sent in zip(found[::-1], EVENTS, strict=True)
    ] == EVENTS
    assert master.outcome("POST", "/v1/track", {"name": "n", "type": "order"}) == "INVALID_REQUEST"
    assert master.post("/v1/events/delete", {"to": "2000-01-01"})["deleted"] == 1


def test_a_sealed_project_answers_from_its_files_and_one_that_was_not_is_sealed(old, stack, clock):
    sealer = Sealer(stack, clock)
    if "sealed" in old.dump["credentials"]:
        api, expected = old["sealed"], 3
    else:
        api, expected = old["master"], 2
        sealer.seal(api)
    asked = {"group_by": ["id", "properties.item", "properties.big"]}
    asked["metrics"] = [{"fn": "sum", "field": "properties.total"}]

    for _ in range(2):
        assert len(assert_same(api, asked)) == expected
        sealer.run(minutes=3)


def test_a_brand_is_kept_and_a_project_without_one_can_take_one(old):
    if "branded" in old.dump["credentials"]:
        portal = old["branded_portal"]
        assert (old["branded"].outcome(), portal.get("/v1/portal")["title"]) == ("OK", "Acme API")
        assert portal.post("/v1/portal/keys", {"name": "k"})["secret"].startswith("acme_live_")
    path = f"/v1/projects/{old.ids['project']}"

    assert old["root"].get(path)["key_prefix"] is None
    old["root"].patch(path, {"key_prefix": "shop"})
    assert old["master"].new_key(role="read").secret.startswith("shop_")


def test_a_webhooks_messages_go_out_under_its_secrets_and_refusals_are_listed(old, stack, clock):
    if "hooked" not in old.dump["credentials"]:
        assert old["root"].all(webhooks_path(old.ids["project"])) == []
        return
    master, who = old["hooked"], old["hooked"].get("/v1/whoami")
    project_id = who["grants"][0]["project_id"]
    old["operator"].patch(f"/v1/organizations/{who['organization_id']}", {"status": "active"})
    with receiving() as receiver:
        master.patch(f"{webhooks_path(project_id)}/{old['webhook'].id}", {"url": receiver.url})
        clock.shift(timedelta(minutes=1)), stack.send()

    assert receiver.types == ["customer.quota_low", "customer.quota_used_up", "webhook.test"]
    for each in ("webhook", "retired_webhook"):
        Webhook(old[each].secret).verify(receiver.received[0].body, receiver.received[0].headers)
    [refusal] = master.all("/v1/refusals", customer_id="acme", project_id=project_id)
    assert (refusal["key_id"], refusal["limit_of"]) == (old["refused"].id, "customer")
    assert master.all("/v1/refusals", request_id=refusal["request_id"]) == [refusal]


def test_the_sweep_carries_on_where_it_stopped(old, stack, clock):
    topic = sns_backends[DEFAULT_ACCOUNT_ID]["us-east-1"].topics[os.environ["FINDINGS_TOPIC"]]
    topic.sent_notifications.clear()
    doomed = old.ids["deleted_project"]
    assert old["root"].outcome("GET", f"/v1/projects/{doomed}") == "NOT_FOUND"

    clock.shift(timedelta(minutes=1))
    stack.sweep()

    published = [json.loads(sent[1])["key_id"] for sent in topic.sent_notifications]
    watched = [old["small"].id] if "of_deleted" in old.dump["credentials"] else []
    assert published == [old["unannounced"].id, *watched]
    assert old["doomed"].outcome() == "KEY_REVOKED"
    assert doomed not in str(tables.scan(client(), tables.names()["Events"]))


def later_format(item, body):
    item["format"] = {"N": "1000"}


def unknown_field(item, body):
    body["allowed_countries"] = ["DE"]


def unknown_field_in_a_grant(item, body):
    body["grants"][0]["users"] = ["u1"]


@pytest.mark.parametrize(
    ("kind", "credential", "alter"),
    [
        *(
            (kind, credential, alter)
            for kind, credential in [
                ("key", "master"),
                ("key", "token"),
                ("token", "token"),
                ("session", "session"),
                ("member", "session"),
                ("operator", "operator"),
                ("organization", "master"),
                ("project", "master"),
                ("schema", "master"),
            ]
            for alter in (later_format, unknown_field)
        ),
        ("key", "master", unknown_field_in_a_grant),
    ],
)
def test_a_record_that_this_release_cannot_read_whole_lets_nothing_in(old, kind, credential, alter):
    for item in old.dump["tables"]["Keys"]:
        if item["pk"]["S"].startswith(f"{kind}#"):
            body = json.loads(item["body"]["S"])
            alter(item, body)
            altered = item | {"body": {"S": json.dumps(body)}}
            client().put_item(TableName=tables.names()["Keys"], Item=altered)

    assert old[credential].outcome("POST", "/v1/track", EVENTS[1]) == "UNAVAILABLE"
