"""What a webhook gets, and how that is signed."""

import json
import shutil
import subprocess
from datetime import timedelta

from standardwebhooks import Webhook, WebhookVerificationError

from keylatch.usage import entry
from keylatch.webhooks import message
from tests.doors.doors import DOORS, Guarded, app_key
from tests.support import processes
from tests.support.foreign import imported_key
from tests.support.receiver import receiving
from tests.webhooks.hooks import Hook


def verifies(secret, received):
    try:
        return Webhook(secret).verify(received.body, received.headers) == received.message
    except WebhookVerificationError:
        return False


def test_a_change_arrives_once_as_its_activity_entry_and_is_signed(stack, org, hook, receiver):
    org.new_customer("müller & söhne", name='"Müller" \U0001f511')

    stack.send(), stack.send()

    [received] = receiver.received
    [shown] = org.master.get("/v1/activity", type="customer")["data"]
    assert received.message == {"type": shown["type"], "timestamp": shown["time"], "data": shown}
    assert (received.path, received.headers["content-type"]) == ("/hook", "application/json")
    assert verifies(hook.secret, received)
    assert not verifies(Hook(org, receiver.url).secret, received)
    assert hook.deliveries == [
        {
            "id": received.id,
            "type": "customer.created",
            "time": shown["time"],
            "status": "delivered",
            "attempts": 1,
            "last_result": "HTTP 204",
            "next_attempt_at": None,
        }
    ]


def test_the_npm_package_verifies_a_message_with_either_secret(stack, org, receiver):
    package = processes.NODE_MODULES / "standardwebhooks"
    processes.need(shutil.which("node") and package.exists(), "Node, and npm")
    hook = Hook(org, receiver.url, types=["customer"])
    secrets = [hook.secret, org.master.post(f"{hook.path}/rotate")["secret"], "whsec_" + "A" * 44]
    org.new_customer(name="\U0001f511")
    stack.send()
    [received] = receiver.received
    script = """
        const [folder, secrets, body, headers] = JSON.parse(require("fs").readFileSync(0, "utf8"));
        const { Webhook } = require(folder);
        Date.now = () => headers["webhook-timestamp"] * 1000;
        for (const secret of secrets) {
          try { console.log(new Webhook(secret).verify(body, headers).type); }
          catch { console.log("refused"); }
        }
    """
    given = json.dumps([str(package), secrets, received.body.decode(), received.headers])

    printed = subprocess.check_output(["node", "-e", script], input=given, text=True)

    assert printed.split() == ["customer.created", "customer.created", "refused"]


def test_an_old_secret_signs_for_24_hours_after_its_rotation(stack, org, receiver, clock):
    hook = Hook(org, receiver.url, types=["webhook.test"])
    secrets = [hook.secret, org.master.post(f"{hook.path}/rotate")["secret"]]
    clock.shift(timedelta(hours=1))
    secrets.append(org.master.post(f"{hook.path}/rotate")["secret"])
    signing = []

    for wait in (timedelta(hours=23, seconds=-1), timedelta(seconds=1), timedelta(hours=1)):
        clock.shift(wait)
        hook.test(), stack.send()
        signing.append([verifies(each, receiver.received[-1]) for each in secrets])

    assert signing == [[True, True, True], [False, True, True], [False, False, True]]


def test_only_the_four_latest_old_secrets_go_on_signing(stack, org, receiver):
    hook = Hook(org, receiver.url, types=["webhook.test"])
    secrets = [hook.secret, *(org.master.post(f"{hook.path}/rotate")["secret"] for _ in range(5))]

    hook.test(), stack.send()

    assert [verifies(each, receiver.received[0]) for each in secrets] == [False, *[True] * 5]


def test_a_webhook_gets_what_usage_read_on_its_project_shows_and_no_more(
    stack, operator, org, receiver, clock
):
    root, master, here = org.root, org.master, f"/v1/projects/{org.project_id}"
    reader = master.new_key(grants=[{"scopes": ["usage:read"]}])
    other_id, other = root.new_project()
    stranger = operator.new_organization()
    clock.shift(1)
    hook = Hook(org, receiver.url)

    for owner in (master, other, stranger.master):
        key = owner.new_key(role="read")
        key.get("/v1/whoami")
        owner.patch(f"/v1/keys/{key.id}", {"name": "renamed", "enabled": False})
        owner.patch(f"/v1/keys/{key.id}", {"enabled": True})
        owner.post(f"/v1/keys/{key.id}/rotate"), owner.delete(f"/v1/keys/{key.id}")
        key.send("GET", "/v1/whoami"), imported_key(owner)
    for projects in (["*"], [org.project_id, other_id]):
        root.new_key(grants=[{"project_id": each, "scopes": ["events:read"]} for each in projects])
    invited = {"email": "a@shop.example", "role": "read", "project_id": org.project_id}
    root.post("/v1/members", invited)
    operator.patch(f"/v1/organizations/{org.id}", {"name": "renamed"})
    org.new_tier(), master.patch(org.tier_path("pro"), {"name": "Pro"})
    org.new_customer(credits=1, low_credits=0, quota={"limit": 1, "period": "day"})
    master.post("/v1/verify", {"key": app_key(org, customer_id="acme").secret})
    master.patch(org.customer_path(), {"name": "Acme", "status": "suspended"})
    master.patch(org.customer_path(), {"status": "active"})
    master.put(f"{here}/schemas/log", {"fields": {}}), master.delete(f"{here}/schemas/log")
    master.post("/v1/events/delete", {"all": True}), master.patch(here, {"name": "renamed"})
    second = Hook(org, receiver.url, types=["finding"])
    second.edit(types=["finding.unused"], status="disabled")
    master.post(f"{second.path}/rotate"), master.delete(second.path)
    root.post(f"{here}/master-key"), root.delete(f"/v1/projects/{other_id}")
    stack.send()

    got = {each.message["data"]["id"]: each.message["data"] for each in receiver.received}
    assert got == {
        each["id"]: each
        for each in reader.all("/v1/activity", **{"from": hook.made["created_at"]})
        if each["type"] not in ("key.used", "key.auth_failed")
        and each["details"].get("webhook_id") != hook.id
    }
    unseen = set(entry.TYPES).intersection(message.TYPES) - set(receiver.types)
    assert unseen == {"project.created"}  # which comes before any webhook


def test_types_pick_by_whole_name_or_first_word(stack, org, receiver):
    Hook(org, receiver.url, types=["customer", "key.revoked"])

    org.new_customer(credits=5), org.new_tier()
    org.master.delete(f"/v1/keys/{app_key(org).id}")
    stack.send()

    assert receiver.types == ["customer.created", "customer.credited", "key.revoked"]


def test_a_test_message_is_sent_whatever_the_types(stack, org, receiver):
    hook = Hook(org, receiver.url, types=["key"])

    delivery = hook.test()
    stack.send()

    [received] = receiver.received
    assert (delivery["id"], delivery["status"]) == (received.id, "pending")
    assert received.message == {
        "type": "webhook.test",
        "timestamp": delivery["time"],
        "data": {"webhook_id": hook.id, "project_id": org.project_id},
    }


def test_a_batch_reaches_every_webhook_of_each_keys_project(stack, org, receiver):
    other_id, _ = org.root.new_project()
    org.root.post(f"/v1/projects/{other_id}/webhooks", {"url": f"{receiver.url}/other"})
    for name in "ab":
        Hook(org, f"{receiver.url}/{name}", types=["key"])
    projects = [org.project_id] * 24 + [other_id]

    keys = [{"name": "k", "role": "read", "project_id": each} for each in projects]
    org.root.post("/v1/keys/batch", {"keys": keys})
    stack.send()

    paths = [each.path for each in receiver.received if each.message["type"] == "key.created"]
    assert sorted(paths) == ["/hook/a"] * 24 + ["/hook/b"] * 24 + ["/hook/other"]


def test_a_warning_arrives_from_every_guard(stack, org, receiver):
    Hook(org, receiver.url, types=["customer.quota_used_up"])
    api = Guarded.of(org)

    for door in DOORS:
        org.new_customer(door.__name__, quota={"limit": 1, "period": "day"})
        door(api, app_key(org, customer_id=door.__name__).headers)
    stack.send()

    warned = [each.message["data"]["details"]["customer_id"] for each in receiver.received]
    assert sorted(warned) == sorted(door.__name__ for door in DOORS)


def test_a_finding_arrives_only_for_a_key_of_that_project_alone(stack, org, receiver):
    Hook(org, receiver.url, types=["finding"])
    other_id, other = org.root.new_project()
    soon = {"expires_at": "2030-06-12T00:00:00Z"}
    key = app_key(org, **soon)
    other.new_key(role="read", **soon)
    for projects in (["*"], [org.project_id, other_id]):
        grants = [{"project_id": each, "scopes": ["events:read"]} for each in projects]
        org.root.new_key(grants=grants, **soon)

    stack.sweep(), stack.send()

    [received] = receiver.received
    [finding] = org.master.get("/v1/findings", key_id=key.id)["data"]
    assert (received.message["type"], received.message["data"]) == ("finding.expiring", finding)


def test_only_changes_that_began_while_it_was_active_arrive(stack, org, receiver, clock):
    def change(name):
        clock.shift(1), org.new_customer(name), clock.shift(1)

    with receiving() as elsewhere:
        Hook(org, elsewhere.url)
        change("before")
        hook = Hook(org, receiver.url, types=["customer"])
        change("active")
        hook.edit(status="disabled")
        change("disabled")
        hook.edit(status="active")
        org.new_customer("active again")
        stack.send()

    names = [each.message["data"]["details"]["customer_id"] for each in receiver.received]
    assert sorted(names) == ["active", "active again"]


def test_a_change_that_is_overtaken_by_disabling_can_be_retried(
    stack, org, hook, receiver, meddler, clock
):
    def disable():
        clock.shift(1), hook.edit(status="disabled"), clock.shift(1)

    meddler.before("get_item", disable, holding="/late")
    org.new_customer("late"), org.new_customer("too late")
    stack.send()
    [failed] = [each for each in hook.deliveries if each["type"] == "customer.created"]
    hook.edit(status="active", types=["key"]), hook.retry(failed), stack.send()

    assert (failed["status"], failed["attempts"]) == ("failed", 0)
    assert [each.id for each in receiver.received] == [failed["id"]]


def test_nothing_arrives_for_a_change_that_was_not_stored(stack, org, hook, receiver, meddler):
    meddler.fail("transact_write_items")

    outcome = org.master.outcome("POST", f"/v1/projects/{org.project_id}/customers", {"id": "a"})
    stack.send()

    assert (outcome, receiver.received) == ("UNAVAILABLE", [])


def test_a_change_stores_a_message_only_while_the_organization_has_a_webhook(
    org, receiver, meddler, store_calls
):
    def change(name):
        store_calls.clear()
        org.new_customer(name)
        return len(store_calls), len(transactions[-1]["TransactItems"])

    transactions = meddler.requests("transact_write_items")
    change("the key's first call")
    calls, items = change("before")
    first, second = Hook(org, receiver.url), Hook(org, receiver.url)
    org.master.delete(first.path)
    with_one = change("with one")
    org.master.delete(second.path)

    assert (with_one, change("after")) == ((calls, items + 1), (calls, items))


def test_a_fault_while_messages_are_queued_loses_and_doubles_none(
    stack, org, hook, receiver, meddler, caplog
):
    def then_fail(call):
        meddler.fail("transact_write_items")
        return call()

    org.master.post("/v1/keys/batch", {"keys": [{"name": "k", "role": "read"}] * 3})
    meddler.instead("transact_write_items", then_fail)

    stack.send(), stack.send()

    assert caplog.messages.count("message not queued") == 1
    assert receiver.types == ["key.created"] * 3


def test_new_types_apply_to_the_changes_that_follow(stack, org, receiver, clock):
    hook = Hook(org, receiver.url, types=["key"])
    app_key(org), org.new_customer("before"), clock.shift(1)

    hook.edit(types=["tier"])
    app_key(org), org.new_tier(), stack.send()

    assert receiver.types == ["key.created", "tier.created"]


def test_a_finding_that_is_published_again_is_the_same_message(
    stack, org, receiver, meddler, clock
):
    Hook(org, receiver.url, types=["finding"])
    stack.sweep()
    app_key(org, expires_in_days=2)
    meddler.fail("update_item", "findings")

    stack.sweep(), clock.shift(60), stack.sweep()

    assert receiver.types == ["finding.expiring"]


def test_under_keylatch_dev_a_receiver_can_call_back_before_it_answers(server):
    org, seen = server.operator.new_organization(), []

    def look_up(received):
        seen.append(org.master.get(org.customer_path())["id"])
        receiver.closing.set()
        return 204

    with receiving(look_up) as receiver:
        hook = Hook(org, receiver.url)
        org.new_customer()
        assert receiver.closing.wait(60)

    assert seen == ["acme"]
    assert verifies(hook.secret, receiver.received[0])
