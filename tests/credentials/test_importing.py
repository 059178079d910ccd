"""Keys whose secrets another system gave out."""

import base64
import hashlib

import pytest

from keylatch.remembered import Remembered
from tests.support.foreign import (
    IMPORT,
    entry,
    hashed,
    import_one,
    imported_key,
    old_secret,
    outcome_of_import,
)

pytestmark = pytest.mark.usefixtures("clock")


def test_an_imported_key_is_a_key_like_any_other(org, stored):
    secret = old_secret()
    fields = {"customer_id": "acme", "quota": {"limit": 3, "period": "day"}, "metadata": {"a": 1}}

    response = org.master.send("POST", IMPORT, {"keys": [entry(secret=secret, **fields)]})

    [result] = response.json()["data"]
    key, user = result["key"], org.master.using(secret)
    assert (response.status_code, result["result"]) == (200, "created")
    assert key == org.master.get(f"/v1/keys/{key['id']}")
    assert {name: key[name] for name in fields} == fields
    assert (key["hint"], key["created_by"]) == (secret[-4:], org.master.id)
    assert user.get("/v1/whoami")["id"] == key["id"]
    assert [user.outcome("POST", "/v1/query") for _ in range(3)] == ["OK", "OK", "QUOTA_EXCEEDED"]
    [created] = org.master.all("/v1/activity", key_id=key["id"], type="key.created")
    assert created["details"] == {"name": "old", "imported": True}
    assert secret[8:] not in response.text + str(stored("KEYS_TABLE", "USAGE_TABLE"))


@pytest.mark.parametrize("scheme", ["Bearer", "Api-Key", "api-key"])
def test_it_is_sent_wherever_a_key_is(org, anonymous, scheme):
    for key in (imported_key(org.master), org.master):
        assert anonymous.outcome(headers={"authorization": f"{scheme} {key.secret}"}) == "OK"


@pytest.mark.parametrize("secret", ["!" * 19 + "~", "_:=,;\"'\\/+" * 51 + "ab", "KL_" + "x" * 20])
def test_any_visible_ascii_of_20_to_512_characters_will_do(org, secret):
    import_one(org.master, secret=secret)

    assert org.master.using(secret).outcome() == "OK"


SPELLINGS = {
    "hex": bytes.hex,
    "upper-case hex": lambda digest: f" {digest.hex().upper()}\n",
    "base64": lambda digest: base64.b64encode(digest).decode(),
    "bare base64": lambda digest: base64.b64encode(digest).decode().rstrip("="),
    "base64url": lambda digest: base64.urlsafe_b64encode(digest).decode(),
    "bare base64url": lambda digest: base64.urlsafe_b64encode(digest).decode().rstrip("="),
}


@pytest.mark.parametrize("algorithm", ["sha256", "sha512"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_digest_is_read_however_it_is_spelt(org, algorithm, spelling):
    secrets = [old_secret() for _ in range(200)]
    digests = {each: hashlib.new(algorithm, each.encode()).digest() for each in secrets}
    # One in which the two kinds of base64 differ.
    secret = next(s for s, d in digests.items() if {*b"+/"} <= {*base64.b64encode(d)})
    digest = SPELLINGS[spelling](digests[secret])

    key = import_one(org.master, hash={"algorithm": algorithm.upper(), "digest": digest})["key"]

    assert (org.master.using(secret).outcome(), key["hint"]) == ("OK", "")
    assert org.master.using(digest.strip()).outcome() == "KEY_INVALID"


@pytest.mark.parametrize("hint", ["", "sk_live_wxyz"])
def test_a_hint_is_kept_and_plays_no_part_in_matching(org, hint):
    key = imported_key(org.master, hint=hint)

    assert (key.record["hint"], key.outcome()) == (hint, "OK")


GOOD = "x" * 20
WRONG = [
    ({}, ["secret"]),
    ({"secret": GOOD[1:]}, ["secret"]),
    ({"secret": "x" * 513}, ["secret"]),
    ({"secret": f"kl_{GOOD}"}, ["secret"]),
    ({"secret": f"{GOOD} "}, ["secret"]),
    ({"secret": f"{GOOD}é"}, ["secret"]),
    ({"secret": GOOD, **hashed(GOOD)}, ["hash"]),
    ({"hash": {"algorithm": "md5", "digest": "0" * 32}}, ["hash", "algorithm"]),
    ({"hash": {"algorithm": "sha512", "digest": "0" * 64}}, ["hash", "digest"]),
    ({"hash": {"algorithm": "sha256", "digest": "0" * 128}}, ["hash", "digest"]),
    ({"hash": {"algorithm": "sha256", "digest": "A" * 43 + "!"}}, ["hash", "digest"]),
    ({"hash": {"algorithm": "sha256", "digest": "A" * 20 + "...." + "A" * 23}}, ["hash", "digest"]),
    ({"secret": GOOD, "hint": "x" * 13}, ["hint"]),
    ({"secret": GOOD, "kind": "client"}, ["kind"]),
    ({"secret": GOOD, "public": True}, ["public"]),
    ({"secret": GOOD, "role": "admin", "customer_id": "acme"}, ["role"]),
    ({"secret": GOOD, "expires_at": "2030-06-10T12:00:00Z"}, ["expires_at"]),
]


@pytest.mark.parametrize(("wrong", "path"), WRONG, ids=range(len(WRONG)))
def test_one_wrong_entry_is_named_and_none_is_imported(org, wrong, path):
    good = old_secret()

    response = org.master.send("POST", IMPORT, {"keys": [entry(secret=good), entry(**wrong)]})

    assert response.json()["details"][0]["path"] == ["keys", 1, *path]
    assert GOOD[1:] not in response.text
    assert org.master.using(good).outcome() == "KEY_INVALID"


def test_ten_are_imported_in_order_and_eleven_are_too_many(org):
    entries = [entry(name=f"k{number}", secret=old_secret()) for number in range(11)]

    assert org.master.outcome("POST", IMPORT, {"keys": entries}) == "INVALID_REQUEST"
    import_one(org.master, **entries[3])
    results = org.master.post(IMPORT, {"keys": entries[:10]})["data"]
    assert [(each["key"]["name"], each["result"]) for each in results] == [
        (f"k{number}", "exists" if number == 3 else "created") for number in range(10)
    ]


def test_nobody_imports_more_than_they_hold(org):
    manager = org.master.new_key(grants=[{"scopes": ["keys:manage", "events:write"]}])
    entries = [entry(secret=old_secret(), role=role) for role in ("track", "read")]

    assert manager.outcome("POST", IMPORT, {"keys": entries}) == "ACCESS_DENIED"
    assert outcome_of_import(manager, **entries[0]) == "created"


def test_a_project_must_be_there_and_active(org):
    org.master.patch(f"/v1/projects/{org.project_id}", {"status": "inactive"})

    assert outcome_of_import(org.master, secret=old_secret()) == "PROJECT_INACTIVE"
    assert outcome_of_import(org.root, secret=old_secret(), project_id="prj_1") == "NOT_FOUND"


def test_imports_take_seats_and_can_be_run_again_on_a_full_plan(operator):
    master = operator.new_organization(plan="free").master
    entries = [entry(secret=old_secret()) for _ in range(3)]

    assert master.outcome("POST", IMPORT, {"keys": entries}) == "KEY_LIMIT_REACHED"
    outcomes = [outcome_of_import(master, **each) for each in (*entries, entries[0])]
    assert outcomes == ["created", "created", "KEY_LIMIT_REACHED", "exists"]


def test_rotating_gives_a_keylatch_secret_and_the_old_one_lives_out_its_grace(org, clock):
    old = imported_key(org.master, "sha512", role="admin")
    token = old.new_token(role="read")
    new = old.using(old.post(f"/v1/keys/{old.id}/rotate", {"grace_seconds": 60}))

    assert new.secret.startswith("kl_key_")
    assert [each.outcome() for each in (old, token, new)] == ["OK", "OK", "OK"]
    clock.shift(60)
    assert [each.outcome() for each in (old, token, new)] == ["KEY_INVALID", "KEY_INVALID", "OK"]


def test_it_takes_two_reads_and_then_one_until_the_process_forgets_it(
    org, store_calls, monkeypatch
):
    monkeypatch.setattr("keylatch.credentials.lookup._led_to", Remembered(2))
    first, second, third = (imported_key(org.master) for _ in range(3))

    def reads(key):
        store_calls.clear()
        assert key.outcome("GET", "/v1/tokens") == "NOT_FOUND"  # so the function reads nothing
        return len(store_calls)

    assert [reads(each) for each in (first, first, second, third, first)] == [2, 1, 2, 2, 2]
