"""`keylatch refusals`."""

import json

import pytest

from tests.doors.doors import app_key


def refuse(org, secret, **asked):
    """Gives the request's id."""
    verdict = org.master.post("/v1/verify", {"key": secret, "project_id": org.project_id, **asked})
    assert not verdict["valid"]
    return verdict["request_id"]


def test_a_refusal_is_found_by_its_request_its_key_and_its_customer(keylatch, org, clock):
    key, other = app_key(org, customer_id="acme"), app_key(org, customer_id="globex")
    request_id = refuse(org, key.secret, scope="app:other")
    refuse(org, other.secret, scope="app:other")
    clock.shift(1)

    [entry] = keylatch.json("refusals --request", request_id)

    assert [entry] == org.master.all("/v1/refusals", key_id=key.id)
    assert keylatch.json("refusals --key", key.id) == [entry]
    assert keylatch.json("refusals --customer acme") == [entry]
    keylatch.use(org.root.secret)
    assert keylatch.json("refusals --customer acme --project", org.project_id) == [entry]
    assert keylatch.failure("refusals --customer acme").startswith("Give --project")


def test_after_a_week_a_refusal_is_found_by_its_request_or_with_a_range(keylatch, org, clock):
    key = app_key(org)
    request_id = refuse(org, key.secret, scope="app:other")
    clock.shift(8 * 86_400)

    assert keylatch.text("refusals --key", key.id).startswith("No refusals.\nCheck the id")
    for options in (f"--request {request_id}", f"--key {key.id} --period 9d"):
        assert request_id in keylatch.text(f"refusals {options}")
    assert keylatch.json("refusals --from 2030-06-10 --to 2030-06-10 --key", key.id)
    assert not keylatch.json("refusals --from 2030-06-09 --to 2030-06-09 --key", key.id)


def test_each_refusal_has_its_reason_in_words(keylatch, org, clock):
    def reason(key, **asked):
        request_id = refuse(org, key.secret, **asked)
        return keylatch.text("refusals --request", request_id).rpartition("  ")[2].strip()

    org.new_tier(scopes=[], quota={"limit": 1, "period": "month"})
    org.new_customer(tier="pro")
    pinned = app_key(org, customer_id="acme", grants=[{"scopes": ["app:a"]}])
    limited = app_key(org, rate_limit={"limit": 1, "window_seconds": 60})

    assert reason(pinned, scope="app:b").endswith("may not make this call, which needs app:b.")
    assert reason(pinned, scope="app:a") == "The customer's tier does not include app:a."
    assert reason(pinned, cost=2) == "The call would have exceeded the customer's quota."
    assert reason(limited, cost=2) == "The call would have exceeded the key's rate limit."
    org.master.post(f"/v1/keys/{limited.id}/rotate")
    assert reason(limited) == "The secret was wrong, or had been replaced."
    org.master.delete(f"/v1/keys/{pinned.id}")
    assert reason(pinned) == "The credential has been revoked."


def test_a_code_of_a_later_release_is_listed_without_a_reason(keylatch, org, wire):
    def renamed(request, deliver):
        reply = deliver(request)
        page = json.loads(reply.read().replace(b"ACCESS_DENIED", b"NEW_CODE"))
        return type(reply)(200, json=page)

    request_id = refuse(org, app_key(org).secret, scope="app:other")
    wire.meddle = renamed

    assert keylatch.text("refusals --request", request_id).split()[-2:] == ["NEW_CODE", "-"]


@pytest.mark.parametrize("options", ["", "--key a --customer b", "--request a --project prj_1"])
def test_options_that_pick_no_one_list_are_a_misuse(offline, options):
    ran = offline.run(f"refusals {options}")

    assert ran.status == 2
    assert "--customer" in ran.err


def test_a_secret_given_as_an_id_is_not_sent(keylatch, org, wire):
    for option in ("--request", "--key", "--customer"):
        assert "That is a secret" in keylatch.failure("refusals", option, org.root.secret)

    assert not any(org.root.secret in str(each.url) for each in wire.requests)
