"""`keylatch webhooks`."""

import io
import json
import time
from contextlib import redirect_stderr, redirect_stdout

import pytest
from standardwebhooks import Webhook

from tests.support.receiver import receiving


@pytest.fixture(scope="module")
def receiver():
    """It answers with the status at the end of the path, and outlasts every test's webhooks."""
    with receiving(lambda received: int(received.path[-3:])) as running:
        yield running


@pytest.fixture
def hook(keylatch, receiver):
    return keylatch.json("webhooks create", f"{receiver.url}/204")


@pytest.fixture
def sender(stack, monkeypatch):
    """The sender runs while the command sleeps."""

    def send(_seconds):
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            stack.send()

    monkeypatch.setattr(time, "sleep", send)


def test_a_secret_is_the_last_line_of_create_and_rotate_and_shown_nowhere_else(keylatch, receiver):
    created = keylatch.text("webhooks create --url", f"{receiver.url}/204").split()
    rotated = keylatch.text("webhooks rotate", created[1]).split()

    assert created[-1] != rotated[-1]
    for words in (created, rotated):
        assert [each for each in words if "whsec_" in each] == words[-1:]
    assert "whsec_" not in keylatch.text("webhooks get", created[1])


def test_a_url_from_standard_input_is_listed_by_its_host_alone(keylatch, receiver):
    url = f"{receiver.url}/private/204"
    made = json.loads(keylatch.run("webhooks create - --json", typed=f"{url}\n").out)

    [_, row] = keylatch.text("webhooks list").splitlines()

    assert row.split() == [made["id"], "127.0.0.1", "active", "-", "all"]
    assert url in keylatch.text("webhooks show", made["id"])
    assert [each["url"] for each in keylatch.json("webhooks list")] == [url]


def test_a_webhook_is_edited_disabled_and_enabled(keylatch, hook, receiver):
    def after(command, *options):
        return keylatch.json(f"webhooks {command}", hook["id"], *options)

    assert after("edit --type key --type tier.created")["types"] == ["key", "tier.created"]
    assert after("edit", "--url", f"{receiver.url}/200")["url"].endswith("/200")
    assert keylatch.text("webhooks list").endswith("key, tier.created\n")
    assert after("edit --clear types")["types"] is None
    assert [after(each)["status"] for each in ("disable", "enable")] == ["disabled", "active"]
    assert keylatch.failure("webhooks edit --type nothing", hook["id"]).endswith("Check --type.")
    assert keylatch.failure("webhooks create nowhere").endswith("Check --url.")


def test_on_a_terminal_a_webhook_is_deleted_only_after_a_yes(keylatch, hook):
    declined = keylatch.on_a_terminal(f"webhooks delete {hook['id']}", "n\n")

    assert "Delete the webhook to 127.0.0.1?" in declined.err
    assert keylatch.json("webhooks list")
    assert keylatch.on_a_terminal(f"webhooks delete {hook['id']}", "y\n").status == 0
    assert keylatch.text("webhooks list") == "No webhooks.\n"


def test_a_test_waits_until_its_message_is_delivered(keylatch, hook, receiver, sender):
    delivery = keylatch.json("webhooks test", hook["id"])

    assert (delivery["status"], delivery["last_result"]) == ("delivered", "HTTP 204")
    [received] = [each for each in receiver.received if each.id == delivery["id"]]
    message = Webhook(hook["secret"]).verify(received.body, received.headers)
    assert message["type"] == "webhook.test"


def test_a_test_that_fails_says_why_and_can_be_retried(keylatch, hook, receiver, sender, stack):
    keylatch.text("webhooks edit --type tier", hook["id"], "--url", f"{receiver.url}/410")

    ran = keylatch.run("webhooks test --json", hook["id"])

    assert (ran.status, ran.err) == (1, "keylatch: The message has not been delivered: HTTP 410.\n")
    keylatch.text("webhooks edit", hook["id"], "--url", f"{receiver.url}/204")
    keylatch.text("webhooks enable", hook["id"])
    keylatch.text("webhooks retry", hook["id"], json.loads(ran.out)["id"])
    stack.send()
    [_, row] = keylatch.text("webhooks deliveries", hook["id"]).splitlines()
    assert row.split()[2:] == ["webhook.test", "delivered", "2", "HTTP", "204", "-"]


def test_a_test_that_no_sender_attempts_fails_after_two_minutes(pauses, keylatch, hook):
    assert keylatch.json("webhooks test --no-wait", hook["id"])["status"] == "pending"
    assert pauses == []

    ran = keylatch.run("webhooks test", hook["id"])

    assert (ran.status, sum(pauses)) == (1, 120)
    assert "no attempt has been made" in ran.err


def test_a_signing_secret_given_as_an_id_is_not_sent(keylatch, hook, wire):
    wire.requests.clear()

    for command in ("webhooks get", f"webhooks retry {hook['id']}", "customers get"):
        assert "That is a secret" in keylatch.failure(command, hook["secret"])
    assert wire.requests == []
