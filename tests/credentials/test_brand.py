"""Secrets that start with their project's own prefix."""

import zlib

import pytest

from keylatch.credentials import secret as spelling
from tests.doors.doors import DOORS, Guarded, app_key
from tests.support.foreign import IMPORT, entry, import_one, imported_key

ID = "key_" + "0123456789ab" * 2


def brand(org, prefix):
    return org.master.send("PATCH", f"/v1/projects/{org.project_id}", {"key_prefix": prefix})


def rotated(api, key):
    return api.using(api.post(f"/v1/keys/{key.id}/rotate", {"grace_seconds": 60}))


def starts(*keys):
    """All that comes before the id, or for a client before the random part."""
    return [each.secret.rsplit("_", 2)[0] for each in keys]


def with_checksum(text):
    return f"{text}{zlib.crc32(text.encode()):08x}"


def test_a_branded_key_is_a_kl_key_with_another_start(org, store_calls):
    plain = app_key(org)
    project_id, master = org.root.new_project(key_prefix="acme_live")
    key = master.new_key(role="read")

    assert master.get(f"/v1/projects/{project_id}")["key_prefix"] == "acme_live"
    assert key.secret.startswith(f"acme_live_{key.id[4:]}_")
    assert len(key.secret) - len("acme_live") == len(plain.secret) - len("kl_key")
    assert key.record["hint"] == f"acme_live_…{key.secret[-4:]}"
    assert master.post("/v1/keys/find", {"secret": key.secret})["id"] == key.id
    store_calls.clear()
    assert key.outcome("GET", "/v1/tokens") == "NOT_FOUND"  # so the function reads nothing
    assert store_calls == ["GetItem"]


@pytest.mark.parametrize("door", DOORS)
def test_every_guard_takes_one_until_it_is_revoked(org, door):
    brand(org, "acme")
    api, key = Guarded.of(org), app_key(org)

    before = door(api, key.headers).code
    org.master.delete(f"/v1/keys/{key.id}")

    assert starts(api.backend, key) == ["acme"] * 2
    assert (before, door(api, key.headers).code in ("KEY_REVOKED", "401")) == ("VALID", True)


def test_only_ordinary_keys_that_name_that_project_alone_get_the_prefix(org):
    brand(org, "acme"), org.new_customer()
    root, (other_id, _) = org.root, org.root.new_project(key_prefix="other")
    portal = org.master.new_portal(org.project_id, "acme", role="read")
    own = portal.using(portal.post("/v1/portal/keys", {"name": "own"}))
    projects = [[org.project_id], [other_id], [org.project_id, other_id], ["*"]]
    grants = [[{"project_id": each, "scopes": ["events:read"]} for each in ids] for ids in projects]
    batch = root.post(
        "/v1/keys/batch", {"keys": [{"name": "k", "grants": each} for each in grants]}
    )
    keys = [*map(root.using, batch["data"]), org.master.new_key(role="read", kind="client")]

    expected = ["acme", "other", "kl_key", "kl_key", "sec"]
    assert starts(*keys) == starts(*(rotated(root, each) for each in keys)) == expected
    assert starts(own, own.using(portal.post(f"/v1/portal/keys/{own.id}/rotate"))) == ["acme"] * 2
    assert org.master.new_token(role="read").secret.startswith("kl_tok_")
    assert root.post(f"/v1/projects/{org.project_id}/master-key")["secret"].startswith("kl_key_")


def test_earlier_secrets_keep_working_whatever_becomes_of_the_prefix(org):
    keys = [imported_key(org.master)]
    for prefix in ("acme_test", "acme_live", None):
        brand(org, prefix)
        keys.append(rotated(org.master, keys[0]))

    assert starts(*keys[1:]) == ["acme_test", "acme_live", "kl_key"]
    assert [each.outcome() for each in keys] == ["OK"] * 4


def test_a_secret_under_another_prefix_is_a_wrong_secret(org):
    key = app_key(org)
    respelt = with_checksum(key.secret.replace("kl_key", "acme")[:-8])

    assert key.using(respelt).outcome() == "KEY_INVALID"


@pytest.mark.parametrize("prefix", ["ab", "a1", "a" * 16, "a__b", "klx", "secret", "x_kl", "key"])
def test_a_good_prefix_gives_secrets_that_work_and_are_masked(org, prefix):
    brand(org, prefix)
    key = app_key(org)

    assert (key.outcome(), key.record["hint"][:-4]) == ("OK", f"{prefix}_…")
    assert spelling.mask(f"<{key.secret}>") == f"<{prefix}_…>"


@pytest.mark.parametrize("prefix", ["infosec", "whsec", "sparkl", "x_sec_y"])
def test_a_prefix_that_ends_like_another_secret_hides_all_of_its_own(prefix):
    assert spelling.mask(spelling.mint_for_key(ID, prefix).reveal()).endswith("_…")


@pytest.mark.parametrize(
    "prefix",
    [
        "",
        "a",
        "a" * 17,
        "Acme",
        "1a",
        "_a",
        "a_",
        "a-b",
        "ab\n",
        "äb",
        "kl",
        "sec",
        "kl_x",
        "sec_x",
        7,
    ],
)
def test_a_bad_prefix_is_refused(org, prefix):
    made = org.root.send("POST", "/v1/projects", {"name": "p", "key_prefix": prefix})

    for reply in (made, brand(org, prefix)):
        assert (reply.status_code, reply.json()["details"][0]["path"]) == (400, ["key_prefix"])


def test_only_the_whole_shape_with_its_checksum_cannot_be_imported(org):
    brand(org, "acme_live")
    own = spelling.mint_for_key(ID, "acme_live").reveal()
    foreign = [
        "acme_live_4eC39HqLyjWDarjtT1zdp7dc",
        own[:-1] + ("0" if own[-1] != "0" else "1"),
        with_checksum(own[:-9]),
        with_checksum(f"sec{own[9:-8]}"),
    ]

    refused = org.master.send("POST", IMPORT, {"keys": [entry(secret=own)]})
    for each in foreign:
        import_one(org.master, secret=each)

    assert (refused.status_code, "Keylatch made" in refused.text) == (400, True)
    assert [org.master.using(each).outcome() for each in foreign] == ["OK"] * 4
