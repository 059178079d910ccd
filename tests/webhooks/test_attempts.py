"""Retries, disabling, suspension and erasure."""

import json
from datetime import datetime, timedelta
from itertools import pairwise

import pytest

from keylatch.store import signing_key
from send import app as sender
from tests.support.receiver import receiving
from tests.webhooks.hooks import Hook

HOUR = timedelta(hours=1)


def until_next_attempt(hook, clock):
    clock.move_to(datetime.fromisoformat(hook.deliveries[-1]["next_attempt_at"]))


def fail_again(stack, hook, clock, times):
    for _ in range(times):
        until_next_attempt(hook, clock)
        stack.send()


@pytest.mark.parametrize(
    ("status", "state"),
    [(200, "delivered"), (299, "delivered"), *((each, "pending") for each in (300, 404, 500))],
)
def test_only_a_2xx_counts(stack, hook, receiver, status, state):
    receiver.answer = lambda _: status

    hook.test(), stack.send()

    [delivery] = hook.deliveries
    assert (delivery["status"], delivery["last_result"]) == (state, f"HTTP {status}")


def test_ten_attempts_over_three_days_end_in_a_disabled_webhook(stack, org, hook, receiver, clock):
    receiver.answer = lambda _: 500
    delivery = hook.test()

    fail_again(stack, hook, clock, 9)
    before = hook.shown
    fail_again(stack, hook, clock, 1)

    times = [int(each.headers["webhook-timestamp"]) for each in receiver.received]
    waits = [5, 300, 1800, *(n * 3600 for n in (2, 5, 10, 14, 20, 24))]
    for (earlier, later), wait in zip(pairwise(times), waits, strict=True):
        assert wait <= later - earlier <= wait * 1.05 + 1
    assert {(each.id, each.body) for each in receiver.received} == {
        (delivery["id"], receiver.received[0].body)
    }
    assert (before["status"], before["failing_since"]) == ("active", delivery["time"])
    assert (hook.shown["status"], hook.shown["disabled_reason"]) == ("disabled", "failing")
    assert hook.states == [("failed", 10)]
    [entry] = org.master.get("/v1/activity", type="webhook.disabled")["data"]
    assert entry["details"] == {"webhook_id": hook.id, "host": "127.0.0.1", "reason": "failing"}


def test_a_success_between_failures_keeps_the_webhook_active(stack, hook, receiver, clock):
    doomed = hook.test()
    receiver.answer = lambda received: 500 if received.id == doomed["id"] else 204
    fail_again(stack, hook, clock, 3)

    hook.test(), stack.send()
    recovered = hook.shown["failing_since"]
    fail_again(stack, hook, clock, 5)
    hook.test(), stack.send()
    fail_again(stack, hook, clock, 2)

    assert (recovered, hook.shown["status"]) == (None, "active")
    assert hook.states[-1] == ("failed", 10)


def test_nothing_is_tried_before_it_is_due(stack, hook, receiver, clock):
    receiver.answer = lambda _: 500
    hook.test(), stack.send()

    until_next_attempt(hook, clock)
    clock.shift(-0.002), stack.send()

    assert hook.states == [("pending", 1)]


@pytest.mark.parametrize(
    ("header", "wait"),
    [
        ("600", "2030-06-10T12:10:00"),
        ("Mon, 10 Jun 2030 13:00:00 GMT", "2030-06-10T13:00:00"),
        ("9" * 30, "2030-06-10T18:00:00"),
        *((each, "2030-06-10T12:00:05") for each in ("1", "-9", "soon", "10 Jun 2030 13:00")),
    ],
)
def test_retry_after_can_put_the_next_attempt_off_by_up_to_six_hours(
    stack, hook, receiver, header, wait
):
    receiver.answer = lambda _: [f"HTTP/1.1 429 -\r\nRetry-After: {header}\r\n\r\n".encode()]

    hook.test(), stack.send()

    assert hook.deliveries[0]["next_attempt_at"].startswith(wait)


def test_a_410_disables_the_webhook_and_tells_the_others(stack, org, receiver, clock):
    Hook(org, receiver.url, types=["webhook.disabled"])
    with receiving(lambda _: 500) as gone:
        hook = Hook(org, gone.url, types=["key"])
        hook.test(), stack.send()
        gone.answer = lambda _: 410
        hook.test(), stack.send()
        clock.shift(HOUR), stack.send()

    assert (hook.shown["disabled_reason"], len(gone.received)) == ("gone", 2)
    assert hook.states == [("failed", 1), ("failed", 1)]
    assert [each.message["data"]["details"]["reason"] for each in receiver.received] == ["gone"]


@pytest.mark.parametrize("mend", ["url", "status"])
def test_a_410_does_not_disable_a_webhook_that_was_mended_meanwhile(stack, hook, receiver, mend):
    def mended_first(_received):
        if mend == "status":
            hook.edit(status="disabled")
        hook.edit(**{mend: {"url": f"{receiver.url}/new", "status": "active"}[mend]})
        return 410

    hook.edit(types=["key"]), hook.test()
    receiver.answer = mended_first
    stack.send()

    assert hook.shown["status"] == "active"


def test_disabling_fails_what_is_pending_until_it_is_retried(stack, org, receiver):
    hook = Hook(org, receiver.url, types=["key"])
    first, _ = hook.test(), hook.test()

    hook.edit(status="disabled")
    while_disabled = hook.states, hook.retry(first), org.master.outcome("POST", f"{hook.path}/test")
    hook.edit(status="active")
    retries = hook.retry(first), hook.retry(first)
    stack.send(), stack.send()

    assert while_disabled == ([("failed", 0)] * 2, "CONFLICT", "CONFLICT")
    assert retries == ("OK", "CONFLICT")
    assert hook.states == [("failed", 0), ("delivered", 1)]
    assert {each.id for each in receiver.received} == {first["id"]}
    assert hook.retry(first) == "CONFLICT"


def test_a_delivery_that_is_retried_while_it_still_has_a_chore_is_tried_once(
    stack, hook, receiver, clock
):
    receiver.answer = lambda _: 500
    hook.edit(types=["key"])
    delivery = hook.test()
    hook.edit(status="disabled"), hook.edit(status="active"), hook.retry(delivery)

    stack.send(), fail_again(stack, hook, clock, 1)

    assert [each.id for each in receiver.received] == [delivery["id"]] * 2


def test_a_webhook_that_is_deleted_during_an_attempt_is_not_disabled(stack, org, hook, receiver):
    receiver.answer = lambda _: org.master.delete(hook.path) and 410

    hook.test(), stack.send()

    assert org.master.all("/v1/activity", type="webhook.disabled") == []


def test_a_chore_that_can_not_be_removed_stops_no_other(
    stack, hook, receiver, meddler, monkeypatch
):
    monkeypatch.setattr("send.queues.THREADS", 1)
    hook.test(), hook.test()
    meddler.fail("delete_item", "chore#deliveries")

    reports = [sender.handler({}, None) for _ in range(2)]

    assert reports == [{"failed": ["deliveries"]}, {"failed": []}]
    assert (hook.states, len(receiver.received)) == ([("delivered", 1)] * 2, 2)


def test_a_new_url_gets_what_is_pending_and_starts_with_no_failures(stack, org, receiver, clock):
    with receiving(lambda _: 500) as broken:
        hook = Hook(org, broken.url, types=["key"])
        hook.test(), stack.send()

    edited = hook.edit(url=receiver.url)
    fail_again(stack, hook, clock, 1)

    assert (edited["failing_since"], hook.states) == (None, [("delivered", 2)])


def test_while_an_organization_is_suspended_its_messages_wait(
    stack, operator, org, hook, receiver, clock, store_calls
):
    receiver.answer = lambda _: 500
    hook.test(), stack.send()
    for n in range(30):
        org.new_customer(f"c{n}")
    org.suspend(operator), stack.send()

    clock.shift(timedelta(days=10)), store_calls.clear(), stack.send()
    waiting, calls = len(receiver.received), sorted(store_calls)
    operator.patch(f"/v1/organizations/{org.id}", {"status": "active"}), stack.send()

    assert (waiting, set(calls)) == (1, {"Query", "BatchGetItem"})
    assert calls.count("BatchGetItem") < 20
    assert hook.states == [*[("pending", 1)] * 30, ("pending", 2)]
    assert hook.shown["status"] == "active"


def test_deliveries_are_listed_for_seven_days_newest_first(stack, org, hook, clock):
    sent = [hook.test()["id"] for _ in range(3)]
    stack.send()

    clock.shift(timedelta(days=7, seconds=-1))
    listed = [each["id"] for each in org.master.all(f"{hook.path}/deliveries", limit=2)]
    clock.shift(1)

    assert (listed, hook.deliveries) == (sent[::-1], [])


def test_a_deleted_webhook_gets_nothing_more(stack, org, hook, receiver, stored):
    hook.test(), org.new_customer()

    org.master.delete(hook.path), stack.send()

    left = [each["pk"]["S"] for each in stored("USAGE_TABLE")]
    assert receiver.received == []
    assert not [each for each in left if each.startswith(("delivery#", "chore#deliveries"))]


def test_an_attempt_that_could_not_be_noted_is_made_again(stack, hook, receiver, meddler, caplog):
    delivery = hook.test()
    meddler.fail("put_item", "delivery#")

    reports = [sender.handler({}, None) for _ in range(2)]

    assert reports == [{"failed": ["deliveries"]}, {"failed": []}]
    assert [each.id for each in receiver.received] == [delivery["id"]] * 2
    assert hook.states == [("delivered", 1)]
    assert [each.sender_fault for each in caplog.records if each.levelname == "ERROR"] == [[1]]


def test_a_chore_that_shows_before_its_delivery_is_not_dropped(stack, hook, receiver, meddler):
    def without_the_delivery(call):
        reply = call()
        tables = reply["Responses"].items()
        return reply | {"Responses": {name: items for name, items in tables if "Keys" in name}}

    hook.test()
    meddler.instead("batch_get_item", without_the_delivery, holding="delivery#")
    stack.send()

    assert hook.states == [("delivered", 1)]


def test_without_the_signing_key_nothing_is_made_or_sent(stack, org, hook, receiver, monkeypatch):
    hook.test()
    with monkeypatch.context() as patch:
        patch.setenv("WEBHOOK_SIGNING_KEY_ARN", "missing")
        outcomes = [
            org.master.outcome("POST", hook.path.rpartition("/")[0], {"url": receiver.url}),
            org.master.outcome("POST", f"{hook.path}/rotate"),
        ]
        stack.send()

    assert outcomes == ["UNAVAILABLE"] * 2
    assert (receiver.received, hook.states) == ([], [("pending", 0)])
    assert len(org.master.all("/v1/activity", type="webhook")) == 1


def test_a_value_that_is_copied_into_the_signing_key_is_used_within_five_minutes(stack, clock):
    signing_key.current()
    arn = stack.references["WebhookSigningKey"]
    signing_key.client().put_secret_value(SecretId=arn, SecretString="the old stack's")

    clock.shift(300)

    assert signing_key.current() == b"the old stack's"


@pytest.mark.parametrize("what", ["project", "organization"])
def test_erasure_leaves_no_refusal_warning_webhook_or_delivery(
    stack, operator, org, receiver, clock, stored, what
):
    def traces(*kinds):
        items = stored("KEYS_TABLE", "USAGE_TABLE")
        return [json.dumps(each) for each in items if each["pk"]["S"].startswith(kinds)]

    def fill(owner):
        Hook(owner, receiver.url), owner.new_customer(credits=1)
        key = owner.master.new_key(role="read", customer_id="acme")
        key.post("/v1/query"), key.send("POST", "/v1/query")
        owner.root.send("POST", f"/v1/projects/{owner.project_id}/schemas")

    kinds = "refusal#", "warned#", "webhooks#", "delivery#", "chore#deliveries", "chore#messages"
    receiver.answer = lambda received: 204 if "key." in received.message["type"] else 500
    kept = operator.new_organization()
    if what == "project":
        kept = type(org)(org.id, org.root, *org.root.new_project())
    fill(org), fill(kept), stack.send()
    org.new_customer("not yet queued")
    assert all(org.project_id in "".join(traces(kind)) for kind in kinds)

    sent = len(receiver.received)
    org.delete(operator) if what == "organization" else org.root.delete(
        f"/v1/projects/{org.project_id}"
    )
    for _ in range(4):
        stack.sweep(), clock.shift(61)

    assert org.project_id not in "".join(traces(*kinds))
    assert all(kept.project_id in "".join(traces(kind)) for kind in kinds[:-1])
    assert not [each for each in receiver.received[sent:] if org.project_id.encode() in each.body]
    [organization] = traces(f"organization#{kept.id}")
    assert '\\"webhooks\\":1' in organization
