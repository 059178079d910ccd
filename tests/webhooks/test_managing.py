"""Making and changing webhooks. The sender never runs here."""

from datetime import timedelta

import pytest

from keylatch.chore import Chore, Job
from keylatch.store import records
from keylatch.webhooks import addresses, outbox
from tests.webhooks.hooks import Hook, webhooks_path

URL = "https://hooks.test/in?token=5f0c1d2e3b4a"


def create(org, caller=None, **fields):
    path = webhooks_path(org.project_id)
    return (caller or org.master).send("POST", path, {"url": URL, **fields})


def test_a_webhook_shows_its_secret_only_when_it_is_made_or_rotated(org):
    made = create(org)
    shown, path = made.json(), f"{webhooks_path(org.project_id)}/{made.json()['id']}"
    secret = shown.pop("secret")

    assert (made.status_code, secret[:6], len(secret)) == (201, "whsec_", 50)
    assert (shown["url"], shown["types"], shown["status"]) == (URL, None, "active")
    assert org.master.get(path) == org.master.patch(path, {}) == shown
    assert org.master.all(webhooks_path(org.project_id)) == [shown]
    assert org.master.post(f"{path}/rotate")["secret"] != secret
    assert org.master.delete(path) == shown
    assert org.master.outcome("GET", path) == "NOT_FOUND"


def test_activity_names_the_host_and_no_more_of_the_url(org):
    hook = Hook(org, URL, types=["Key", "key"])
    hook.edit(url="https://other.test/9a8b", types=None, status="disabled")
    hook.edit(status="disabled"), hook.edit(status="active")
    org.master.post(f"{hook.path}/rotate"), org.master.delete(hook.path)

    entries = org.master.all("/v1/activity", type="webhook")[::-1]

    other = {"webhook_id": hook.id, "host": "other.test"}
    assert [(each["type"], each["details"]) for each in entries] == [
        ("webhook.created", other | {"host": "hooks.test", "types": ["key"]}),
        ("webhook.updated", other | {"fields": ["types", "url"]}),
        ("webhook.disabled", other | {"reason": "requested"}),
        ("webhook.updated", other | {"fields": ["status"]}),
        ("webhook.rotated", other),
        ("webhook.deleted", other),
    ]


def test_a_change_is_stored_with_its_message_and_the_time_at_which_it_began(org):
    Hook(org, URL)

    org.new_customer()

    [chore] = records.owned(Chore, Job.MESSAGES)
    [message], began_at = outbox.opened(chore)
    assert (message.type, began_at) == ("customer.created", message.time)


def test_the_local_stack_takes_a_loopback_url(org):
    assert create(org, url="http://127.0.0.1:8000").status_code == 201


def test_a_project_can_have_five_even_when_two_requests_race(org, meddler, clock):
    made = [(clock.shift(1), Hook(org, URL).id)[1] for _ in range(4)]
    clock.shift(1)
    meddler.before("transact_write_items", lambda: made.append(Hook(org, URL).id))

    sixth = create(org)

    assert (sixth.status_code, "5 webhooks" in sixth.json()["message"]) == (409, True)
    listed = org.master.all(webhooks_path(org.project_id), limit=2)
    assert [each["id"] for each in listed] == made[::-1]


def test_a_webhook_is_found_only_under_its_own_project(org):
    hook, (other_id, _) = Hook(org, URL), org.root.new_project()
    delivery, second = hook.test(), Hook(org, URL)

    assert org.root.outcome("GET", f"{webhooks_path(other_id)}/{hook.id}") == "NOT_FOUND"
    assert (second.deliveries, second.retry(delivery)) == ([], "NOT_FOUND")


@pytest.mark.parametrize(
    "restriction",
    [
        {"expires_at": "2031-01-01"},
        {"allowed_ips": ["127.0.0.1"]},
        {"allowed_origins": ["https://shop.test"]},
        {"rate_limit": {"limit": 99, "window_seconds": 60}},
        {"quota": {"limit": 99, "period": "day"}},
    ],
)
def test_a_restricted_key_can_not_make_change_or_rotate_one(org, restriction):
    key = org.master.new_key(role="admin", **restriction)
    key, hook = key.with_headers({"origin": "https://shop.test"}), Hook(org, URL)

    refused = [
        create(org, key).json()["code"],
        key.outcome("PATCH", hook.path, {"types": ["key"]}),
        key.outcome("POST", f"{hook.path}/rotate"),
    ]

    assert refused == ["ACCESS_DENIED"] * 3
    assert [key.outcome("POST", f"{hook.path}/test"), key.outcome("DELETE", hook.path)] == [
        "OK"
    ] * 2


def test_tests_and_retries_together_are_limited_to_ten_a_minute(org, clock):
    hook, other = Hook(org, URL), Hook(org, URL)
    failed = [(clock.shift(each), hook.test())[1] for each in (0, 5)]
    hook.edit(status="disabled"), hook.edit(status="active")
    clock.shift(15)
    for _ in range(7):
        hook.test()
    tenth = hook.retry(failed[0])

    eleventh = org.master.send("POST", f"{hook.path}/test")

    assert (tenth, hook.retry(failed[1])) == ("OK", "RATE_LIMITED")
    assert (eleventh.status_code, eleventh.headers["retry-after"]) == (429, "40")
    assert other.test()["status"] == "pending"
    clock.shift(timedelta(seconds=40))
    assert hook.retry(failed[1]) == "OK"


def test_bad_input_names_its_field_and_does_not_quote_the_url(org, monkeypatch):
    monkeypatch.delenv("LOCAL_WEBHOOKS")
    hook, longest = Hook(org, URL), URL.ljust(2048, "x")
    for name, value in [
        *(("url", each) for each in (None, "", f"{longest}x", URL.replace("https", "http"))),
        ("url", URL.replace("hooks.test", "127.0.0.1")),
        *(("types", each) for each in ([], ["keys"], ["key.used"], ["member"], ["key"] * 101)),
        *(("status", each) for each in (None, "paused")),
    ]:
        for reply in (
            create(org, **{name: value}),
            org.master.send("PATCH", hook.path, {name: value}),
        ):
            assert (reply.status_code, reply.json()["details"][0]["path"][0]) == (400, name)
            assert "5f0c1d2e3b4a" not in reply.text

    assert hook.edit(url=longest, types=["key"] * 100)["types"] == ["key"]


@pytest.mark.parametrize(
    ("url", "why"),
    [
        *((each, "https://") for each in ("http://a.test", "ftp://a.test", "a.test", "//a.test")),
        *((f"https://{each}a.test", "user name") for each in ("u@", "u:p@", "@")),
        *((f"https://{each}", "ASCII") for each in ("a.test/ x", "ä.test", "a\\@b", "a.test/\n")),
        *((f"https://{each}", "valid URL") for each in ("a.test:x", "a.test:65536", "[::1")),
        *(
            (f"https://{each}", "valid host")
            for each in ("", "/a", "a..test", "a.test:0", "a%2etest", "a" * 64, "[2606::1%25eth0]")
        ),
        *(
            (f"https://{each}/", "public address")
            for each in (
                *("127.0.0.1", "2130706433", "0x7f.1", "0177.0.0.1", "169.254.169.254"),
                *("[::1]", "[::ffff:10.0.0.1]", "LOCALHOST", "app.localhost."),
            )
        ),
    ],
)
def test_a_url_is_refused_with_its_cause(url, why):
    with pytest.raises(ValueError, match=why):
        addresses.checked_url(url, local=False)


@pytest.mark.parametrize(
    ("url", "local"),
    [
        *((f"https://{each}", False) for each in ("a.test", "A_b.test.:8443/?x#y", "1.1.1.1")),
        ("HTTPS://[2606:4700::1111]/", False),
        *((f"http://{each}:8000", True) for each in ("localhost", "127.0.0.1", "[::1]", "a.test")),
    ],
)
def test_a_good_url_is_kept_as_it_is(url, local):
    assert addresses.checked_url(url, local=local) == url


@pytest.mark.parametrize("url", ["http://10.0.0.1", "http://169.254.169.254", "ftp://localhost"])
def test_the_local_stack_allows_http_and_loopback_and_no_more(url):
    with pytest.raises(ValueError, match="must"):
        addresses.checked_url(url, local=True)
