"""How secrets are spelt, hashed and hidden."""

import json
import zlib

import pytest

from keylatch.credentials import hashing, operator
from keylatch.credentials import secret as spelling
from keylatch.credentials.passes import Operator

ID, RANDOM = "0" * 24, "x" * 33


@pytest.mark.parametrize(
    "text",
    [f"kl_new_{ID}_{RANDOM}", f"kl_key_{RANDOM}", f"kl_key_{ID}_{ID}_{RANDOM}", f"kl_key_{ID}_x"],
)
def test_a_right_checksum_on_an_unknown_shape_is_refused_with_no_read(anonymous, store_calls, text):
    secret = f"{text}{zlib.crc32(text.encode()):08x}"
    assert (anonymous.using(secret).outcome(), store_calls) == ("KEY_INVALID", [])


def test_a_secret_shows_only_its_prefix_in_a_message_and_nothing_in_a_repr():
    key, client = spelling.mint("op"), spelling.mint_for_client()

    assert spelling.mask(f"No {key.reveal()} or {client.reveal()}.") == "No kl_… or sec_…."
    assert repr(key) == "Secret(…)"


def test_a_process_remembers_only_its_latest_matches(monkeypatch, hashes):
    monkeypatch.setattr(hashing, "REMEMBERED_MATCHES", 2)
    monkeypatch.setattr(hashing, "_matched", {})
    secrets = [spelling.mint_for_client() for _ in range(3)]
    pairs = [(secret, hashing.slow_hash(secret)) for secret in secrets]

    def runs_for(index):
        hashes.clear()
        assert hashing.matches(*pairs[index])
        return len(hashes)

    assert [runs_for(index) for index in (0, 1, 0, 2, 1, 0)] == [1, 1, 0, 1, 0, 1]


def test_a_client_secret_with_another_hint_costs_no_run_of_argon2(org, hashes):
    client = org.master.new_key(role="read", kind="client")
    hashes.clear()

    guess = client.using(client.record | {"secret": f"{client.secret}!"})
    assert (guess.outcome(), hashes) == ("KEY_INVALID", [])


# Last, since it ends the operator key that the others use.
def test_a_first_operator_key_whose_reply_is_lost_is_stored_once_with_its_time(
    clock, anonymous, meddler, stored
):
    meddler.remove(Operator, "operator")
    meddler.lose_reply("put_item")
    secret = operator.create().reveal()

    assert anonymous.using(secret).get("/v1/whoami")["kind"] == "operator"
    [item] = [each for each in stored("KEYS_TABLE") if each["pk"]["S"] == "operator#operator"]
    assert json.loads(item["body"]["S"])["created_at"] == 1_907_323_200_000


def test_every_kind_of_secret_is_masked_and_an_id_that_only_resembles_one_is_not():
    secrets = [
        spelling.mint("op").reveal(),
        spelling.mint_for_client().reveal(),
        f"whsec_{'a+/' * 14}a=",
    ]

    assert spelling.mask(" ".join(secrets)) == "kl_… sec_… whsec_…"
    assert spelling.mask("infosec_department_of_acme_corp") == "infosec_department_of_acme_corp"
