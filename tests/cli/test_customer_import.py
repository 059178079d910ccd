"""`keylatch customers import`, and the customers of `keys import`."""

import json
import uuid

import httpx
import pytest

from keylatch_cli import client
from keylatch_cli.importing.customers import sending

IMPORT = "customers import"
DRY = f"{IMPORT} --dry-run"
KEYS = "keys import --scope app:a"


def rows_of(command, line, file):
    return {row["id"]: row for row in command.json(line, file)["rows"]}


def changes(wire):
    return [each for each in wire.requests if each.method != "GET"]


def keys_of(*customers):
    rows = (f"{each},old_{uuid.uuid4().hex}\n" for each in customers)
    return "customer,secret\n" + "".join(rows)


def test_every_field_arrives_and_a_second_run_changes_nothing(keylatch, org, saved):
    org.new_tier("pro")
    org.new_tier("free")
    file = saved(
        "Customer ID,Company,Plan,Billing day,Overage,Rate limit,Monthly quota,"
        "Low credits,Credits\n"
        'a/b,Acme,Pro,31,Credits,20/10s,"10,000",0,"1,500"\n'
        "007,,,,,,,,\n007,,,,,,,,\n"
    )

    first, again = (keylatch.json(f"{IMPORT} --tier free", file) for _ in range(2))

    assert (first["created"], first["skipped"], again["exists"]) == (2, 1, 2)
    expected = {
        "name": "Acme",
        "tier": "pro",
        "billing_day": 31,
        "overage": "credits",
        "rate_limit": {"limit": 20, "window_seconds": 10},
        "quota": {"limit": 10_000, "period": "month"},
        "low_credits": 0,
        "credits": {"granted": 1500, "used": 0, "remaining": 1500},
    }
    acme, plain = (keylatch.json("customers get", each) for each in ("a/b", "007"))
    assert {name: acme[name] for name in expected} == expected
    assert (plain["tier"], plain["credits"]) == ("free", None)


def test_a_customer_that_differs_changes_only_with_update(keylatch, org, saved):
    org.new_tier("pro")
    org.new_tier("free")
    org.new_customer(name="Old", tier="pro", billing_day=5)
    file = saved("id,name,tier,billing_day\nacme,New,,\n")

    assert "not changed without --update: name." in keylatch.text(f"{IMPORT} --tier free", file)
    assert keylatch.json("customers get acme")["name"] == "Old"
    assert keylatch.json(f"{IMPORT} --tier free --update", file)["updated"] == 1
    acme = keylatch.json("customers get acme")
    assert (acme["name"], acme["tier"], acme["billing_day"]) == ("New", "pro", 5)


def test_credits_count_once_after_a_lost_reply_a_stop_or_another_amount(
    pauses, keylatch, org, wire, saved
):
    file, lost = saved("id,credits\nacme,100\n"), [httpx.Response(504)]

    def fail(request, deliver):
        if request.url.path.endswith("/credits"):
            return httpx.Response(500)
        reply = deliver(request)
        return lost.pop() if lost and request.method == "POST" else reply

    working, wire.meddle = wire.meddle, fail
    stopped = keylatch.run(IMPORT, file)
    wire.meddle = working

    assert (stopped.status, "HTTP 500" in stopped.err) == (1, True)
    assert "Not imported: 1." in stopped.out
    assert keylatch.json(IMPORT, file)["updated"] == 1
    assert keylatch.json(IMPORT, file)["exists"] == 1
    assert keylatch.json(f"{IMPORT} --update", saved("id,credits\nacme,70\n"))["differs"] == 1
    assert keylatch.json("customers get acme")["credits"]["granted"] == 100
    assert keylatch.failure("customers top-up acme 1 --id opening-credits").startswith("CONFLICT")


@pytest.mark.parametrize(
    ("row", "cause"), [("b,,32", "Line 3 (b): '32' in billing_day"), ("b,gold,", "no tier gold")]
)
def test_one_wrong_row_stops_all_rows(keylatch, wire, saved, row, cause):
    ran = keylatch.run(IMPORT, saved(f"id,tier,billing_day\na,,1\n{row}\n"))

    assert (ran.status, cause in ran.err, changes(wire)) == (1, True, [])


def test_more_customers_than_the_management_limit_all_arrive(
    pauses, keylatch, operator, org, saved
):
    operator.patch(f"/v1/organizations/{org.id}", {"plan": "free"})

    report = keylatch.json(IMPORT, saved("id\n" + "".join(f"c{n}\n" for n in range(22))))

    assert (report["created"], bool(pauses)) == (22, True)


@pytest.mark.parametrize(
    ("content", "field", "value"),
    [
        ("id;credits\na;1.234.567", "opening_credits", 1_234_567),
        ("id;credits;quota\na;1.500;2.000.000/day", "opening_credits", 1500),
        ("id,credits\na,-20.00", "opening_credits", -20),
        ("id,quota\na,5 per Day", "quota", {"limit": 5, "period": "day"}),
        ("id,Daily quota\na,5", "quota", {"limit": 5, "period": "day"}),
        ("id,Rate limit (per minute)\na,5", "rate_limit", {"limit": 5, "window_seconds": 60}),
        ("id,rate_limit\na,5 / 2 hours", "rate_limit", {"limit": 5, "window_seconds": 7200}),
        (
            '{"customers": [{"id": "a", "rate_limit": {"limit": 5, "window_seconds": 9}}]}',
            "rate_limit",
            {"limit": 5, "window_seconds": 9},
        ),
        ("Our customers\n\nCustomer,Account ID\nAcme,a", "name", "Acme"),
        (f"id,name\na,{'n' * 101}", "name", "n" * 100),
    ],
)
def test_values_are_read_as_people_write_them(offline, saved, content, field, value):
    assert rows_of(offline, DRY, saved(content))["a"][field] == value


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name\nAcme", "--id-column"),
        ("id,external_id\n1,a", "could be in 'id' or 'external_id'"),
        ("id,name\nNULL,Acme", "it has no id"),
        ("id\n..", "is not a customer's id"),
        ("id,name\n1.2E+11,Acme", "a spreadsheet rounded"),
        ("id,name\na,One\na,Two", "line 2 has the same id"),
        ("id,tier\na,Pro Plus", "is not a tier's id"),
        ("id,overage\na,yes", "must be one of"),
        ("id,billing_day\na,0", "from 1 to 31"),
        ("id,low_credits\na,-1", "from 0 to"),
        ("id,credits\na,1.5", "whole number"),
        ("id,credits\na,1000000000000001", "whole number"),
        ("id,credits\na,1.500", "--decimal"),
        ("id;credits\na;1,500", "--decimal"),
        ("id,credits\na,0", "--zero-credits"),
        ("id,quota\na,100", "needs a period"),
        ("id,quota\na,0/day", "from 1 to"),
        ("id,quota\na,Unlimited", "Leave it empty"),
        ("id,rate_limit\na,5", "needs a window"),
        ("id,rate_limit\na,5/0s", "needs a window"),
        ("id,rate_limit\na,5/367d", "needs a window"),
    ],
)
def test_a_value_that_is_wrong_or_in_doubt_is_named(offline, saved, content, cause):
    ran = offline.run(DRY, saved(content))

    assert (ran.status, cause in ran.err) == (1, True), ran.err


@pytest.mark.parametrize(
    ("options", "cell", "credits"),
    [
        ("--zero-credits prepaid", "0", 0),
        ("--zero-credits ignore", "0", None),
        ("--decimal comma", "1.500", 1500),
        ("--credits-column -", "5", None),
    ],
)
def test_an_option_settles_a_doubt(offline, saved, options, cell, credits):
    rows = rows_of(offline, f"{DRY} {options}", saved(f"id,credits\na,{cell}"))

    assert rows["a"]["opening_credits"] == credits


def test_keys_import_counts_customers_with_no_record_and_can_create_them(keylatch, org, saved):
    org.new_tier("free")
    org.new_customer()
    file = saved(keys_of("acme", "new", "new"))

    assert "no limits of their own: 1 of 2." in keylatch.text(KEYS, file)
    assert "on the tier free: 1." in keylatch.text(f"{KEYS} --create-customers free", file)
    assert "no record" not in keylatch.text(KEYS, file)
    tiers = {each["id"]: each["tier"] for each in keylatch.json("customers list")}
    assert tiers == {"acme": None, "new": "free"}


def test_no_key_is_imported_if_its_customer_cant_be_created(keylatch, wire, saved):
    file = saved(keys_of("acme"))

    assert "no tier gold" in keylatch.run(f"{KEYS} --create-customers gold", file).err
    everywhere = keylatch.run(f"{KEYS} --project * --create-customers gold", file)
    assert "belongs to one project" in everywhere.err
    assert "list of grants" in keylatch.run("keys import --grants 1 --create-customers a", file).err
    assert changes(wire) == []


def test_keys_import_works_for_a_caller_who_may_not_see_customers(keylatch, wire, saved):
    denied = httpx.Response(403, json={"code": "ACCESS_DENIED", "message": "No."})
    wire.meddle = lambda request, deliver: (
        denied if "/customers" in request.url.path else deliver(request)
    )

    report = keylatch.json(KEYS, saved(keys_of("acme")))

    assert report["created"] == 1
    assert "Can't tell which customers have no record" in json.dumps(report["remarks"])


def test_a_long_list_is_not_read_for_a_few_ids(keylatch, org, wire, monkeypatch):
    for each in "abcde":
        org.new_customer(each)
    monkeypatch.setattr(client, "LIST_PAGE", 1)

    with client.connect() as api:
        found = sending.existing(api, f"/v1/projects/{org.project_id}/customers", ["a", "z"])

    assert (list(found), len(wire.requests)) == (["a"], 4)


def test_the_report_adds_up_tiers_and_credits_to_compare_with_the_old_system(offline, saved):
    file = saved("id,tier,credits\na,pro,1500\nb,,-100\nb,,-100\nc,,\n")
    said = offline.text(f"{DRY} --tier free", file)
    assert "Tiers: 2 on free, 1 on pro.\nOpening credits: 1,400 for 2 customers.\n" in said


def test_it_warns_of_customers_whose_credits_go_although_they_have_quota(keylatch, org, saved):
    org.new_tier("pro", quota={"limit": 100, "period": "month"}, overage="allow")
    file = saved("id,tier,overage,credits\na,,,5\nb,pro,credits,5\nc,pro,,\nd,pro,,5\n")
    ran = keylatch.run(IMPORT, file)
    assert ran.status == 0
    assert "cost a credit for 1 customer with a quota, such as d." in ran.err
