"""`orgs`, `projects`, `keys`, `members` and the reports."""

import io
import json
from datetime import timedelta

import pytest

from keylatch_cli import client


def test_the_operator_makes_changes_and_lists_an_organization(keylatch, operator):
    keylatch.use(operator.secret)

    made = keylatch.json("orgs create Acme --plan free")
    keylatch.text(f"orgs edit {made['id']} --name 'Acme Ltd' --plan pro")
    new_root = keylatch.text(f"orgs reset-root-key {made['id']}").splitlines()[-1]

    assert keylatch.json(f"orgs get {made['id']}")["plan"] == "pro"
    assert f"{made['id']}  Acme Ltd  pro" in keylatch.text("orgs list")
    assert operator.using(made["root_key"]).outcome() == "KEY_REVOKED"
    assert operator.using(new_root).get("/v1/whoami")["organization_id"] == made["id"]


def test_a_project_is_made_changed_and_deleted(keylatch, org):
    keylatch.use(org.root.secret)

    master = keylatch.text("projects create --name Shop --retention-days 30").splitlines()[-1]
    [project] = [each for each in keylatch.json("projects list") if each["name"] == "Shop"]
    edited = keylatch.json(f"projects edit {project['id']} --status inactive --keep-forever")
    new_master = keylatch.json(f"projects reset-master-key {project['id']}")

    assert project["retention_days"] == 30
    assert (edited["status"], edited["retention_days"]) == ("inactive", None)
    assert org.root.using(master).outcome() == "KEY_REVOKED"
    assert keylatch.json(f"projects get {project['id']}")["master_key_id"] == new_master["id"]
    keylatch.text(f"projects delete {project['id']} --yes")
    assert keylatch.failure(f"projects get {project['id']}").startswith("NOT_FOUND")


def test_a_key_prefix_is_set_shown_kept_changed_and_cleared(keylatch, org):
    keylatch.use(org.root.secret)
    edit = f"projects edit {keylatch.json('projects create Shop --key-prefix acme_test')['id']}"

    assert "acme_test" in keylatch.text("projects list")
    assert "acme_test" in keylatch.text(f"{edit} --name Store")
    assert keylatch.json(f"{edit} --key-prefix acme_live")["key_prefix"] == "acme_live"
    assert "--key-prefix" in keylatch.failure(f"{edit} --key-prefix ''")
    assert keylatch.json(f"{edit} --clear key_prefix")["key_prefix"] is None


@pytest.mark.parametrize(
    ("typed", "at_terminal", "outcome"),
    [("y\n", True, "NOT_FOUND"), ("n\n", True, "OK"), ("y\n", False, "OK")],
)
def test_deleting_a_project_takes_a_yes_from_a_person(
    keylatch, org, monkeypatch, typed, at_terminal, outcome
):
    stdin = io.StringIO(typed)
    stdin.isatty = lambda: at_terminal
    monkeypatch.setattr("sys.stdin", stdin)
    keylatch.use(org.root.secret)

    ran = keylatch.run(f"projects delete {org.project_id}")

    assert org.root.outcome("GET", f"/v1/projects/{org.project_id}") == outcome
    assert (ran.status == 0) == (outcome == "NOT_FOUND")


def test_every_option_of_a_new_key_reaches_the_api(clock, keylatch, org):
    key = keylatch.json(
        "keys create Logs --role read_write --customer 007 --type log --source web --source app"
        " --event error --description 'For logs' --metadata '{\"team\": 1}' --expires-in-days 1"
        " --rate-limit 20/10s --quota 5/day --allow-ip 10.0.0.0/8 --allow-origin https://a.example"
    )

    expected = {
        "name": "Logs",
        "customer_id": "007",
        "description": "For logs",
        "metadata": {"team": 1},
        "expires_at": "2030-06-11T12:00:00Z",
        "rate_limit": {"limit": 20, "window_seconds": 10},
        "quota": {"limit": 5, "period": "day"},
        "allowed_ips": ["10.0.0.0/8"],
        "allowed_origins": ["https://a.example"],
    }
    assert {name: key[name] for name in expected} == expected
    assert (
        f"read_write on {org.project_id} (types: log) (sources: web, app) (names: error)"
        in keylatch.text("keys list --customer 007")
    )


def test_an_edit_sends_the_settings_that_are_given_and_no_others(keylatch, org, wire):
    key = org.master.new_key(role="read")

    keylatch.text(
        f"keys edit {key.id} --description '' --metadata {{}} --expires-in-days 2 --quota 5/total"
        " --allowed-ip 10.0.0.1 --allow-ip 10.0.0.2 --allowed-origin https://a.example"
        " --clear Rate-Limit"
    )

    assert json.loads(wire.requests[-1].content) == {
        "description": "",
        "metadata": {},
        "expires_in_days": 2,
        "quota": {"limit": 5, "period": "total"},
        "allowed_ips": ["10.0.0.1", "10.0.0.2"],
        "allowed_origins": ["https://a.example"],
        "rate_limit": None,
    }


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--clear name", "--clear takes one of description, metadata, expires_at, rate_limit,"),
        ("--clear expires_in_days", "--clear takes one of"),
        ("--clear quota --quota 5/day", "quota can't be both set and cleared"),
    ],
)
def test_an_edit_that_clears_what_it_can_t_sends_nothing(keylatch, wire, options, cause):
    assert cause in keylatch.failure(f"keys edit key_1 {options}")
    assert wire.requests == []


def test_a_key_is_edited_disabled_enabled_rotated_and_revoked(clock, keylatch, org):
    key = org.master.new_key(role="read", quota={"limit": 100, "period": "day"})

    edited = keylatch.json(f"keys edit {key.id} --name New --rate-limit 60/m --clear quota")
    assert (edited["name"], edited["quota"]) == ("New", None)
    assert "rate_limit       60/60s" in keylatch.text(f"keys get {key.id}")
    keylatch.text(f"keys disable {key.id}")
    assert key.outcome() == "KEY_DISABLED"
    keylatch.text(f"keys enable {key.id}")

    rotated = key.using(keylatch.text(f"keys rotate {key.id} --grace 1h").splitlines()[-1])
    clock.shift(3599)
    assert key.outcome() == "OK"
    clock.shift(1)
    assert (key.outcome(), rotated.outcome()) == ("KEY_INVALID", "OK")

    keylatch.text(f"keys revoke {key.id}")
    assert rotated.outcome() == "KEY_REVOKED"
    assert [each["id"] for each in keylatch.json("keys list --status revoked")] == [key.id]


def test_a_clients_id_and_secret_work_as_the_key(keylatch):
    made = keylatch.json("keys create Backend --kind client --scope events:read --scope app:x")
    keylatch.use(f"{made['id']}:{made['secret']}")

    assert keylatch.json("whoami")["grants"][0]["scopes"] == ["events:read", "app:x"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--role read --customer ''", "customer_id"),
        ("--role read --project ''", "project_id"),
        ("--role read --type ''", "types"),
        ("--role read --allow-ip ''", "allowed_ips"),
        ("--role read --metadata null", "--metadata"),
        ("--role write --type log", "Use track to only write events"),
        ("--role read --scope events:write", "Give exactly one of --role, --scope and --grants"),
        ('--grants \'[{"scopes": ["*"]}]\' --type log', "names in the JSON"),
        ("--grants '[{'", "--grants is not JSON"),
        ("--role read --rate-limit 20", "20/10s"),
        ("--role read --name Again", "Give the name once"),
    ],
)
def test_an_empty_or_unclear_restriction_makes_no_key(keylatch, org, options, cause):
    assert cause in keylatch.failure(f"keys create Site {options}")
    assert [key["id"] for key in org.master.all("/v1/keys")] == [org.master.id]


def test_a_list_follows_its_cursors_to_the_end_or_the_limit(keylatch, org, monkeypatch):
    monkeypatch.setattr(client, "LIST_PAGE", 2)
    org.master.post("/v1/keys/batch", {"keys": [{"name": "k", "role": "read"}] * 6})
    ids = [key["id"] for key in org.master.all("/v1/keys")]

    assert [key["id"] for key in keylatch.json("keys list")] == ids
    assert [key["id"] for key in keylatch.json("keys list --limit 3")] == ids[:3]


def test_a_member_is_invited_given_a_new_role_invited_again_and_removed(keylatch, org):
    keylatch.use(org.root.secret)

    link = keylatch.text(
        f"members invite ops@shop.example --role viewer --project {org.project_id}"
    )
    [member] = keylatch.json("members list")
    keylatch.text(f"members edit {member['id']} --role admin")

    assert "/console/#" in link.splitlines()[-1]
    assert f"admin on {org.project_id}" in keylatch.text("members list")
    assert keylatch.json(f"members reinvite {member['id']}")["invitation"] not in link
    keylatch.text(f"members remove {member['id']}")
    assert keylatch.text("members list") == "No members.\n"


def test_usage_activity_and_findings_report_on_a_key(clock, keylatch, org):
    key = org.master.new_key(name="Site", role="track")
    key.post("/v1/track", {"name": "view"})
    key.send("POST", "/v1/query")
    clock.shift(timedelta(days=2))

    assert keylatch.text(f"usage --key {key.id} --from 2030-06-10").splitlines()[:3] == [
        "time                  allowed  denied  limited  failed_auth",
        "2030-06-10T00:00:00Z        1       1        0            0",
        "total                       1       1        0            0",
    ]
    assert keylatch.text(f"usage --key {key.id} --period 1h") == "No requests.\n"
    [entry] = keylatch.json(f"activity --key {key.id} --type key.created")
    assert entry["actor_id"] == org.master.id
    assert f"unused  {key.id}  Site" in keylatch.text("findings --unused-days 2")
    assert keylatch.json("findings") == []


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("[red]x[/bold] :smile:", "[red]x[/bold] :smile:"),
        ("a\x1b]0;title\x07\x9b2J", r"a\x1b]0;title\x07\x9b2J"),
        ("a\nb\r\tc\u2028d\u202e.", r"a\nb\r\tc\u2028d\u202e."),
        ("東京 \ufffd", "東京 \ufffd"),
    ],
)
def test_a_name_stays_text_in_fields_tables_and_json(keylatch, name, shown):
    assert shown in keylatch.text("keys create --role read --name", name)
    assert shown in keylatch.text("keys list")

    printed = keylatch.text("keys list --scope events:read --json")
    assert json.loads(printed)[0]["name"] == name
    assert printed.replace("\n", "").isprintable()


def test_a_narrow_screen_cuts_no_id_or_secret(keylatch, org, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")

    secret = keylatch.text("keys create --role read", "n" * 100).splitlines()[-1]

    assert org.master.using(secret).get("/v1/whoami")["id"] in keylatch.text("keys list").split()


def test_an_organization_is_suspended_resumed_and_deleted(keylatch, operator, org):
    keylatch.use(operator.secret)
    assert "Suspend the organization" in keylatch.failure(f"orgs delete {org.id} --yes")

    assert keylatch.json(f"orgs suspend {org.id}")["status"] == "suspended"
    assert "enterprise  suspended" in keylatch.text("orgs list")
    assert keylatch.json(f"orgs resume {org.id}")["status"] == "active"
    keylatch.text(f"orgs suspend {org.id}")
    assert "--yes" in keylatch.failure(f"orgs delete {org.id}")
    assert org.root.outcome() == "OK"

    keylatch.text(f"orgs delete {org.id} -y")
    assert org.root.outcome() == "KEY_INVALID"
