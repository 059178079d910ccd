"""`keylatch customers`, but for its usage report."""

import httpx
import pytest

from keylatch.credentials.secret import mint_for_key


def test_a_customer_is_made_shown_listed_and_cleared(clock, keylatch, org):
    keylatch.text(
        "customers create acme --name Acme --rate-limit 20/10s --quota 5/total --metadata",
        '{"tier": 2}',
    )
    keylatch.text("customers top-up acme 100 --id first")
    org.master.new_key(role="track", customer_id="acme").post("/v1/track", {"name": "view"})

    shown = keylatch.text("customers show acme")
    assert "rate_limit: 19 left, resets in 10 s; quota: 4 left\n" in shown
    assert '{"tier": 2}' in shown
    assert keylatch.text("customers list").splitlines() == [
        "id    name  status  rate_limit  quota    credits                        tier  quota_left",
        "acme  Acme  active  20/10s      5/total  99 left (100 granted, 1 used)  -     4 of 5",
    ]
    fields = ["name", "metadata", "rate_limit", "credits"]
    edited = keylatch.json("customers edit acme --quota 9/day", *(f"--clear={f}" for f in fields))
    assert [edited[each] for each in fields] == [None, {}, None, None]
    assert edited["quota"] == {"limit": 9, "period": "day"}


def test_suspending_stops_a_customers_keys_and_shows_in_activity(keylatch, org):
    org.new_customer(name="A\x1b[2J\x9b")
    key = org.master.new_key(role="read", customer_id="acme")

    assert "A\\x1b[2J\\x9b" in keylatch.text("customers suspend acme")
    assert key.outcome("POST", "/v1/query") == "CUSTOMER_SUSPENDED"
    keylatch.text("customers resume acme")
    assert key.outcome("POST", "/v1/query") == "OK"
    _, *entries = keylatch.text("activity --type customer").splitlines()
    assert [each.split()[1] for each in entries] == [
        "customer.resumed",
        "customer.suspended",
        "customer.created",
    ]
    assert all('"customer_id": "acme"' in each and each.isprintable() for each in entries)


def test_ids_that_differ_at_all_are_different_customers(keylatch):
    ids = ["a/b", "a%2Fb", "../a", "a?b#c", "a b", " a b ", "A B", "a+b", "é", "e\u0301", "🦊"]
    for each in [*ids, "-x", "infosec_department_of_acme_corp"]:
        keylatch.text("customers create --", each)
        assert f"  {each}\n" in keylatch.text("customers suspend --", each)
    assert len(keylatch.json("customers usage --month last")) == len(ids) + 2


@pytest.mark.parametrize("command", ["get", "create", "usage"])
def test_what_cant_be_an_id_is_not_sent(keylatch, org, wire, command):
    for each in ("", " ", ".", ".."):
        assert "is not a customer's id" in keylatch.failure(f"customers {command}", each)
    assert "not valid text" in keylatch.failure(f"customers {command}", "\udcff")
    branded = mint_for_key(org.master.id, "acme_live").reveal()
    for each in (org.master.secret, branded, branded[:-20]):
        assert "is a secret" in keylatch.failure(f"customers {command}", each)
    assert wire.requests == []


def test_a_top_up_counts_once_even_if_its_reply_is_lost_and_may_be_negative(
    pauses, keylatch, org, wire
):
    org.new_customer()
    lost = [httpx.Response(504)]

    def lose_one_reply(request, deliver):
        reply = deliver(request)
        return lost.pop() if lost and request.method == "POST" else reply

    wire.meddle = lose_one_reply
    keylatch.text("customers top-up acme 100 --id paid")
    keylatch.text("customers top-up acme 100 --id paid")

    assert pauses == [1]
    assert keylatch.json("customers top-up acme -30 --id refund")["credits"]["granted"] == 70
    assert keylatch.failure("customers top-up acme 5 --id paid").startswith("CONFLICT")
    assert "--id" in keylatch.failure("customers top-up acme 5")
    assert "--projet" in keylatch.failure("customers top-up acme 5 --id new --projet x")


def test_a_key_that_is_out_of_credits_fails_without_waiting(pauses, keylatch, org):
    org.new_customer(credits=0)
    keylatch.use(org.master.new_key(role="read", customer_id="acme").secret)

    assert keylatch.failure("query").startswith("OUT_OF_CREDITS")
    assert pauses == []


def test_a_key_for_all_projects_must_name_one(keylatch, org):
    keylatch.use(org.root.secret)

    assert keylatch.failure("customers list").startswith("Give --project")
    assert keylatch.text(f"customers list --project {org.project_id}") == "No customers.\n"


@pytest.mark.parametrize("offer", ["--role read", "--scope events:read --event signup"])
def test_the_portal_link_is_the_last_line_and_makes_the_offer(clock, keylatch, org, offer):
    org.new_customer()
    org.root.new_project()
    keylatch.use(org.root.secret)

    ends, link = keylatch.text(
        f"customers portal acme --project {org.project_id} {offer} --max-keys 2 --expires-in 30m",
        *("--title", "Shop", "--return-url", "https://shop.example/"),
    ).splitlines()

    opened = org.root.using(link.partition("/portal/#secret=")[2]).get("/v1/portal")
    assert ends.endswith("until 2030-06-10T12:30:00Z.")
    assert (opened["max_keys"], "events:read" in opened["scopes"]) == (2, True)
    assert (opened["title"], opened["return_url"]) == ("Shop", "https://shop.example/")


def test_self_service_is_set_kept_and_cleared_and_keys_list_by_customer(keylatch, org):
    org.master.new_key(role="read", customer_id="other")
    key = keylatch.json("keys create Theirs --role read --customer a/b --self-service")

    assert keylatch.json(f"keys edit {key['id']} --name Renamed")["self_service"] is True
    assert keylatch.json(f"keys edit {key['id']} --no-self-service")["self_service"] is False
    assert [each["id"] for each in keylatch.json("keys list --customer a/b")] == [key["id"]]


def test_a_distant_reset_is_given_in_days(keylatch, org, clock):
    org.new_customer(quota={"limit": 5, "period": "month"})
    clock.shift(12 * 3600)
    assert "quota: 5 left, resets in 20 days\n" in keylatch.text("customers get acme")
