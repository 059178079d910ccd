"""A tier's scopes decide what its customers' credentials can do today."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.doors import doors
from tests.doors.doors import SCOPE, Guarded

pytestmark = pytest.mark.usefixtures("clock")

APP = ["app:a", "app:b", "app:c"]


def holding(org, *scopes, **fields):
    return org.master.new_key(grants=[{"scopes": scopes}], **{"customer_id": "acme"} | fields)


def verify(org, key, *scopes):
    asked = {"scopes": scopes} if scopes else {}
    return org.master.post("/v1/verify", {"key": key.secret, "project_id": org.project_id, **asked})


@pytest.mark.parametrize("door", doors.DOORS)
@pytest.mark.parametrize("held", [SCOPE, "tier:use"])
def test_a_downgrade_and_an_upgrade_reach_an_existing_key(org, door, held):
    org.new_tier("free", scopes=[]), org.new_tier("pro", scopes=[SCOPE])
    org.new_customer(tier="free", credits=9)
    api, key, codes = Guarded.of(org), holding(org, held), []

    for tier in ("free", "pro", "free"):
        org.master.patch(org.customer_path(), {"tier": tier})
        codes.append(door(api, key.headers).code)

    assert codes == ["NOT_IN_TIER", "VALID", "NOT_IN_TIER"]
    assert org.master.get(org.customer_path())["credits"]["used"] == 1
    assert org.master.get("/v1/usage", key_id=key.id)["totals"]["denied"] == 2


def test_each_check_covers_all_scopes_before_the_next_begins(org):
    org.new_tier(scopes=["app:a"])
    org.new_customer(tier="pro", credits=0)
    key = holding(org, "app:a", "app:b")
    assert verify(org, key, "app:a")["code"] == "OUT_OF_CREDITS"
    assert verify(org, key, "app:a", "app:b")["code"] == "NOT_IN_TIER"

    org.master.patch(org.customer_path(), {"status": "suspended"})

    assert verify(org, key, "app:b")["code"] == "CUSTOMER_SUSPENDED"
    assert verify(org, key, "app:b", "app:c")["code"] == "ACCESS_DENIED"


def test_the_guards_list_what_can_be_used_and_the_grants_stay_as_stored(org):
    org.new_tier(scopes=[SCOPE, "app:new"])
    org.new_customer(tier="pro")
    held = ["tier:use", "app:dropped", "events:read"]
    api, key = Guarded.of(org), holding(org, *held)

    context = doors.guard_function(doors.http_event(api.variables, key.headers))["context"]

    usable = f"events:read {SCOPE} app:new"
    assert context["scopes"] == api.forward(key.headers).headers["keylatch-scopes"] == usable
    assert verify(org, key)["key"]["grants"][0]["scopes"] == held


def test_tier_use_is_handed_out_like_any_scope_and_hands_out_no_other(org):
    org.new_tier(scopes=["app:a"])
    org.new_customer(tier="pro")
    key, without = holding(org, "tier:use", "tokens:create"), holding(org, "app:a", "tokens:create")

    def token(maker, scope):
        return maker.outcome("POST", "/v1/tokens", {"grants": [{"scopes": [scope]}]})

    assert [token(key, "app:a"), token(without, "tier:use")] == ["ACCESS_DENIED"] * 2
    assert verify(org, key.new_token(grants=[{"scopes": ["tier:use"]}]), "app:a")["valid"]
    portal = org.master.new_portal(org.project_id, "acme", grants=[{"scopes": ["tier:use"]}])
    by_name = {"name": "x", "scopes": ["app:a"]}
    assert portal.outcome("POST", "/v1/portal/keys", by_name) == "ACCESS_DENIED"
    own = portal.using(portal.post("/v1/portal/keys", {"name": "x"}))
    assert verify(org, own, "app:a")["valid"]


def test_tier_use_on_one_project_gives_nothing_on_another(org):
    other_id, _ = org.root.new_project()
    org.new_tier(scopes=["app:a"])
    org.new_customer(tier="pro")
    grants = [
        {"project_id": other_id, "scopes": ["tier:use"]},
        {"project_id": org.project_id, "scopes": ["app:b"]},
    ]
    key = org.root.new_key(grants=grants, customer_id="acme")

    asked = {"key": key.secret, "project_id": org.project_id, "scope": "app:a"}
    assert org.root.post("/v1/verify", asked)["code"] == "ACCESS_DENIED"


@settings(max_examples=60)
@pytest.mark.slow
@given(
    held=st.sets(st.sampled_from([*APP, "tier:use", "events:read"]), min_size=1),
    listed=st.none() | st.sets(st.sampled_from(APP)),
    customer_id=st.sampled_from(["acme", "acme", "no tier", "no record", None]),
    asked=st.sets(st.sampled_from([*APP, "events:read", "keys:manage"]), min_size=1, max_size=2),
)
def test_no_credential_gains_a_scope_that_its_tier_does_not_give(
    org, held, listed, customer_id, asked
):
    if not org.master.all(org.tier_path()):
        org.new_tier(), org.new_customer(tier="pro"), org.new_customer("no tier")
    org.master.patch(org.tier_path("pro"), {"scopes": None if listed is None else sorted(listed)})
    pin = {"customer_id": customer_id} if customer_id else {}
    key = org.master.new_key(grants=[{"scopes": sorted(held)}], **pin)

    usable = held - {"tier:use"}
    granted = set(held)
    if customer_id == "acme" and listed is not None:
        usable = (usable - set(APP)) | (listed if "tier:use" in held else listed & held)
        granted |= set(APP) if "tier:use" in held else set()
    refusal = "NOT_IN_TIER" if asked <= granted else "ACCESS_DENIED"

    assert verify(org, key, *sorted(asked))["code"] == ("VALID" if asked <= usable else refusal)
    assert sorted(verify(org, key)["scopes"]) == sorted(usable)
