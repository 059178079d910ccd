"""The portal's routes. test_portal_bounds.py tries every way out of them."""

from datetime import timedelta

import pytest

from keylatch.credentials import seats
from keylatch.credentials import secret as spelling
from keylatch.credentials.key import Key
from keylatch.credentials.passes import Portal
from keylatch.customers import portal as portals
from keylatch.customers.customer import Customer
from keylatch.store import records, writes

pytestmark = pytest.mark.usefixtures("clock")

KEYS = "/v1/portal/keys"
OFFER = [{"scopes": ["events:read", "events:write"], "names": ["visit"]}, {"scopes": ["app:a"]}]
NEW = {"name": "Own"}


@pytest.fixture
def link(org):
    """Makes portal links for the customer `acme`."""
    org.new_customer(name="Acme", metadata={"ours": 1})

    def make(maker=org.master, **fields):
        return maker.new_portal(org.project_id, "acme", **{"grants": OFFER} | fields)

    return make


def own_key(portal, **fields):
    return portal.using(portal.post(KEYS, NEW | fields))


def asking_for_a_link(org, maker, body):
    return maker.send("POST", f"{org.customer_path()}/portal", body)


def test_a_link_holds_its_secret_in_the_fragment_and_lasts_15_minutes(org, link, clock):
    portal = link()

    assert portal.record["url"] == f"http://127.0.0.1/portal/#secret={portal.secret}"
    assert portal.record["expires_at"] == "2030-06-10T12:15:00Z"
    assert portal.get("/v1/whoami")["kind"] == "portal"
    clock.shift(899)
    assert portal.get("/v1/portal") == {
        "customer": {
            "id": "acme",
            "name": "Acme",
            "status": "active",
            "credits": None,
            "tier": None,
            "limits": {"rate_limit": None, "quota": None, "overage": "refuse", "low_credits": None},
        },
        "tier": None,
        "scopes": ["events:read", "events:write", "app:a"],
        "max_keys": 5,
        "title": None,
        "return_url": None,
        "expires_at": "2030-06-10T12:15:00Z",
    }
    clock.shift(1)
    assert portal.outcome("GET", "/v1/portal") == "KEY_EXPIRED"
    assert org.master.get("/v1/usage")["totals"]["failed_auth"] == 0


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({}, "role"),
        ({"role": "admin"}, "role"),
        ({"grants": [{"scopes": ["tokens:create"]}]}, "grants"),
        ({"grants": [{"scopes": ["app:a"], "project_id": "*"}]}, "grants"),
        ({"grants": [{"scopes": ["app:a"]}, {"scopes": ["app:a"], "project_id": "p"}]}, "grants"),
        ({"role": "read", "project_id": "*"}, "project_id"),
        ({"role": "read", "max_keys": 101}, "max_keys"),
        ({"role": "read", "max_keys": 0}, "max_keys"),
        ({"role": "read", "expires_in_seconds": 3601}, "expires_in_seconds"),
    ],
)
def test_an_offer_beyond_the_bounds_names_its_field(org, link, body, field):
    assert asking_for_a_link(org, org.root, body).json()["details"][0]["path"] == [field]


def test_the_maker_needs_keys_manage_here_and_the_whole_offer(org, link):
    def outcome(*grants):
        maker = org.root.new_key(kind="client", grants=list(grants))
        return asking_for_a_link(org, maker, {"role": "read"}).status_code

    manage, read = (
        {"project_id": org.project_id, "scopes": [s]} for s in ("keys:manage", "events:read")
    )
    elsewhere = manage | {"project_id": org.root.new_project()[0]}

    assert outcome(manage, read) == 201
    assert (
        outcome(manage)
        == outcome(elsewhere, read)
        == outcome(manage, read | {"names": ["a"]})
        == 403
    )


def test_a_session_makes_no_link_and_a_customer_needs_a_record(org):
    assert asking_for_a_link(org, org.master, {"role": "read"}).status_code == 404

    org.new_customer()
    member = org.root.post("/v1/members", {"email": "a@shop.example", "role": "admin"})
    accepted = {"invitation": member["invitation"], "password": "a long password"}
    session = org.root.using(org.root.post("/v1/invitations/accept", accepted))
    assert asking_for_a_link(org, session, {"role": "read"}).status_code == 403


@pytest.mark.parametrize(
    ("method", "suffix", "body", "code"),
    [
        ("DELETE", "", None, "KEY_REVOKED"),
        ("PATCH", "", {"enabled": False}, "KEY_DISABLED"),
        ("POST", "/rotate", {}, "KEY_INVALID"),
        ("POST", "/rotate", {"grace_seconds": 60}, "OK"),
    ],
)
def test_a_link_dies_with_its_maker_and_its_keys_do_not(org, link, method, suffix, body, code):
    maker = org.master.new_key(role="admin")
    portal = link(maker)
    key = own_key(portal)

    org.master.send(method, f"/v1/keys/{maker.id}{suffix}", body)

    assert (portal.outcome("GET", "/v1/portal"), key.outcome()) == (code, "OK")


def test_a_link_ends_no_later_than_its_maker(org, link):
    portal = link(org.master.new_key(role="admin", expires_at="2030-06-10T12:05:00Z"))

    assert portal.record["expires_at"] == "2030-06-10T12:05:00Z"


def test_a_key_is_pinned_and_holds_the_chosen_part_of_the_offer(org, link):
    portal = link()
    whole, part = own_key(portal), own_key(portal, scopes=["Events:Read"], expires_in_days=2)

    here = {"project_id": org.project_id}
    assert whole.record["grants"] == [each | here for each in OFFER]
    assert part.record["grants"] == [{"scopes": ["events:read"], "names": ["visit"], **here}]
    assert [each.record["expires_at"] for each in (whole, part)] == [None, "2030-06-12T12:00:00Z"]
    stored = org.master.get(f"/v1/keys/{part.id}")
    facts = [stored[name] for name in ("name", "customer_id", "self_service", "created_by")]
    assert facts == ["Own", "acme", True, org.master.id]
    [entry] = org.master.all("/v1/activity", key_id=part.id)
    assert entry["actor_id"] == portal.id


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"scopes": ["app:a", "events:delete"]}, "ACCESS_DENIED"),
        ({"scopes": ["*"]}, "ACCESS_DENIED"),
        ({"scopes": []}, "INVALID_REQUEST"),
        ({"scopes": None}, "INVALID_REQUEST"),
        ({"customer_id": "other"}, "INVALID_REQUEST"),
    ],
)
def test_a_key_beyond_the_offer_is_refused(link, fields, code):
    portal = link()

    assert (portal.outcome("POST", KEYS, NEW | fields), portal.all(KEYS)) == (code, [])


def test_a_key_is_renamed_rotated_and_revoked_and_our_notes_never_show(org, link):
    portal = link()
    notes = {"description": "Ours", "metadata": {"ours": 1}}
    key = org.master.new_key(grants=OFFER, customer_id="acme", self_service=True, **notes)
    path = f"{KEYS}/{key.id}"

    replies = [portal.post(KEYS, NEW), *portal.all(KEYS, limit=1)]
    replies += [portal.patch(path, {"name": "New"}) for _ in range(2)]
    rotated = portal.post(f"{path}/rotate", {"grace_seconds": 60})
    assert [each.outcome() for each in (key, portal.using(rotated))] == ["OK", "OK"]
    replies += [rotated, portal.delete(path)]

    assert not {"metadata", "description", "created_by"} & {name for r in replies for name in r}
    assert (replies[-1]["name"], replies[-1]["status"]) == ("New", "revoked")
    assert (key.outcome(), len(portal.all(KEYS))) == ("KEY_REVOKED", 1)
    changes = [e for e in org.master.all("/v1/activity", key_id=key.id) if e["type"] != "key.used"]
    assert [(each["type"], each["details"]) for each in changes[1:4]] == [
        ("key.revoked", {"name": "New"}),
        ("key.rotated", {"name": "New", "grace_seconds": 60}),
        ("key.updated", {"name": "New", "fields": ["name"]}),
    ]
    assert len(changes) == 5


def test_a_key_that_holds_more_than_the_offer_can_be_renamed_and_revoked_only(org, link):
    portal = link()
    key = org.master.new_key(role="read", customer_id="acme", self_service=True)
    path = f"{KEYS}/{key.id}"

    assert portal.outcome("POST", f"{path}/rotate") == "ACCESS_DENIED"
    assert portal.outcome("PATCH", path, NEW) == portal.outcome("DELETE", path) == "OK"


def test_a_key_shows_only_if_it_is_self_service_pinned_and_of_this_project_alone(org, link):
    portal, other_id = link(), org.root.new_project()[0]
    shown = {
        "role": "read",
        "project_id": org.project_id,
        "customer_id": "acme",
        "self_service": True,
    }
    both = [{"project_id": each, "scopes": ["app:a"]} for each in (org.project_id, other_id)]
    differences = [
        {"self_service": False},
        {"customer_id": "b"},
        {"project_id": other_id},
        {"project_id": "*"},
    ]
    hidden = [org.root.new_key(**shown | each) for each in differences]
    hidden.append(org.root.new_key(grants=both, customer_id="acme", self_service=True))
    hidden.append(org.master.new_key(role="read", self_service=True))

    assert portal.all(KEYS) == []
    for key_id in ("key_none", *(each.id for each in hidden)):
        assert portal.outcome("DELETE", f"{KEYS}/{key_id}") == "NOT_FOUND"
    org.master.patch(f"/v1/keys/{hidden[0].id}", {"self_service": True})
    assert [each["id"] for each in portal.all(KEYS)] == [hidden[0].id]


def test_max_keys_counts_the_active_and_disabled_keys_that_the_portal_sees(org, link, clock):
    def room():
        portal = link(max_keys=2)
        outcome = portal.send("POST", KEYS, NEW).json()
        if "id" in outcome:
            portal.delete(f"{KEYS}/{outcome['id']}")
        return outcome.get("code", "OK")

    org.new_customer("acme2")
    own_key(org.master.new_portal(org.project_id, "acme2", role="read"))
    own_key(link(), expires_in_days=1)
    ours = org.master.new_key(role="read", customer_id="acme", enabled=False)
    outcomes = [room()]
    for self_service in (True, False, True):
        org.master.patch(f"/v1/keys/{ours.id}", {"self_service": self_service})
        outcomes.append(room())
    clock.shift(timedelta(days=1))

    assert [*outcomes, room()] == ["OK", "KEY_LIMIT_REACHED", "OK", "KEY_LIMIT_REACHED", "OK"]


def test_a_key_made_meanwhile_is_counted(org, link, meddler):
    portal = link(max_keys=1)
    meddler.before("transact_write_items", lambda: own_key(portal, name="First"))

    assert portal.outcome("POST", KEYS, NEW) == "KEY_LIMIT_REACHED"
    assert [each["name"] for each in portal.all(KEYS)] == ["First"]


def test_the_count_waits_for_the_last_key_to_show_whole(link, meddler):
    portal = link()
    first = own_key(portal)
    waits = meddler.requests("transact_get_items")

    own_key(portal)

    assert first.id in str(waits)


def test_the_plans_limit_holds_too_and_a_key_takes_one_seat_wherever_it_shows(operator):
    org = operator.new_organization(plan="free")
    portal = org.master.new_portal(org.project_id, org.new_customer()["id"], role="read")
    key = own_key(portal)
    for self_service in (False, True):
        org.master.patch(f"/v1/keys/{key.id}", {"self_service": self_service})

    own_key(portal)
    refusal = portal.send("POST", KEYS, NEW).json()
    assert (refusal["code"], "plan" in refusal["message"]) == ("KEY_LIMIT_REACHED", False)


def test_a_suspended_customer_can_look_and_revoke_and_no_more(org, link):
    path = f"{KEYS}/{own_key(link()).id}"
    org.master.patch(org.customer_path(), {"status": "suspended"})
    portal = link()

    for call in [("POST", KEYS, NEW), ("PATCH", path, NEW), ("POST", f"{path}/rotate")]:
        assert portal.outcome(*call) == "CUSTOMER_SUSPENDED"
    for call in [("GET", KEYS), ("GET", "/v1/portal/usage"), ("DELETE", path)]:
        assert portal.outcome(*call) == "OK"
    assert portal.get("/v1/portal")["customer"]["status"] == "suspended"


def test_an_inactive_project_takes_no_key_and_a_deleted_one_has_no_portal(org, link):
    portal = link()

    org.root.patch(f"/v1/projects/{org.project_id}", {"status": "inactive"})
    assert portal.outcome("POST", KEYS, NEW) == "PROJECT_INACTIVE"
    org.root.delete(f"/v1/projects/{org.project_id}")
    assert portal.outcome("GET", "/v1/portal") == "NOT_FOUND"


def test_calls_count_per_customer_and_spend_no_other_limit(operator, clock):
    org = operator.new_organization(plan="free")
    tight = {"quota": {"limit": 3, "period": "total"}}
    for customer_id in ("acme", "other"):
        org.new_customer(customer_id, credits=1, **tight)
    maker = org.master.new_key(role="admin", **tight)
    first, second, other = (
        maker.new_portal(org.project_id, each, role="read") for each in ("acme", "acme", "other")
    )

    assert {each.outcome("GET", "/v1/portal") for each in [first, second] * 10} == {"OK"}
    assert [each.outcome("GET", KEYS) for each in (first, other)] == ["RATE_LIMITED", "OK"]
    customer = org.master.get(org.customer_path())
    assert (customer["credits"]["used"], customer["limits"]["quota"]["remaining"]) == (0, 3)
    clock.shift(10)
    own_key(first).post("/v1/query")
    assert first.get("/v1/portal")["customer"]["credits"]["used"] == 1
    assert [each.get("/v1/portal/usage")["total"] for each in (first, other)] == [1, 0]


def test_a_link_that_was_never_made_opens_nothing(org):
    secret = spelling.mint("por", "por_" + "0" * 24, org.master.id)

    assert org.root.using(secret.reveal()).outcome() == "KEY_INVALID"


def test_a_link_whose_maker_or_customer_is_gone_opens_nothing(org, link, meddler):
    maker = org.master.new_key(role="admin")
    orphan, portal = link(maker), link()
    meddler.remove(Key, maker.id)
    meddler.remove(Customer, Customer.id_for(org.id, org.project_id, "acme"))

    assert (orphan.outcome(), portal.outcome("GET", "/v1/portal")) == ("KEY_INVALID", "NOT_FOUND")


def test_a_link_that_expires_from_the_table_during_a_call_opens_nothing(link, monkeypatch, meddler):
    portal, opened = link(), portals.opened

    def removed_first(caller):
        meddler.remove(Portal, portal.id)
        return opened(caller)

    monkeypatch.setattr(portals, "opened", removed_first)

    assert portal.outcome("GET", KEYS) == "NOT_FOUND"


def test_its_keys_come_in_pages_and_from_the_customers_index(org, link, meddler):
    portal = link()
    made = [own_key(portal).id for _ in range(2)]
    queries = meddler.requests("query")

    first = portal.get(KEYS, limit=1)
    second = portal.get(KEYS, limit=1, cursor=first["next_cursor"])

    assert [[key["id"] for key in page["data"]] for page in (second, first)] == [made[:1], made[1:]]
    assert all("acme" in str(each) and each["Limit"] == 3 for each in queries)


def test_each_customer_has_seats_and_calls_of_its_own(operator):
    org = operator.new_organization(plan="pro")
    other_id, other = org.root.new_project()
    places = [
        (org.master, org.project_id, "a"),
        (org.master, org.project_id, "b"),
        (other, other_id, "a"),
    ]
    for maker, project_id, customer in places:
        maker.post(f"/v1/projects/{project_id}/customers", {"id": customer})
    links = [maker.new_portal(*place, role="read", max_keys=1) for maker, *place in places]
    again = org.master.new_portal(org.project_id, "a", role="read", max_keys=1)

    def make(portal):
        reply = portal.send("POST", KEYS, NEW)
        spent = int(reply.headers["ratelimit-limit"]) - int(reply.headers["ratelimit-remaining"])
        return reply.status_code, spent

    assert [make(each) for each in links] == [(201, 1)] * 3
    assert make(again) == (403, 1)


def test_a_seat_counts_only_in_its_own_row(org):
    rows = [seats.Seat(id=f"{org.id}/{row}/key", expires_at=None) for row in "abc"]
    for seat in rows:
        writes.insert(seat)

    assert [seats._taken(org.id, 9, f"{row}/") for row in "abc"] == [1, 1, 1]


def test_a_stranger_is_turned_away_before_its_input_is_read(org):
    assert org.master.outcome("POST", KEYS, {"name": 1}) == "ACCESS_DENIED"


def test_a_key_with_no_pin_or_no_one_project_is_in_no_portal_and_has_a_plain_seat(org):
    unpinned = org.master.new_key(role="read", self_service=True)
    everywhere = org.root.new_key(role="read", customer_id="acme", self_service=True)

    for key in (unpinned, everywhere):
        assert records.get(Key, key.id).portal_of is None
        assert records.get(seats.Seat, f"{org.id}/{key.id}")


def test_a_link_that_allows_fewer_keys_than_there_are_makes_none(link):
    for _ in range(2):
        own_key(link())

    assert link(max_keys=1).outcome("POST", KEYS, NEW) == "KEY_LIMIT_REACHED"


def test_a_link_ends_with_a_secret_that_its_maker_no_longer_holds(org, link):
    maker = org.master.new_key(role="admin")
    portal = link(maker)
    while records.get(Key, maker.id).secret(1):
        org.master.post(f"/v1/keys/{maker.id}/rotate")

    assert portal.outcome() == "KEY_INVALID"
