"""No secret reaches a table, a log or an error."""

import json
import re
import time
from urllib.parse import quote

import botocore.session
import pytest

from keylatch.clock import Deadline
from tests.support import processes
from tests.support.foreign import IMPORT, entry, imported_key
from tests.support.receiver import receiving
from tests.webhooks.hooks import Hook

pytestmark = pytest.mark.slow

PASSWORD = "pass phrase 8c1f2b7e90d4"
NEW_PASSWORD = "a password that takes its place"
URL_SECRET = "T0ken-9f3b61c07ad2"


@pytest.fixture(scope="module")
def aftermath(tmp_path_factory):
    """The secrets of a journey with every kind of credential, and all that it left behind."""
    log = tmp_path_factory.mktemp("secrecy") / "log"
    with processes.dynamodb_local() as url, processes.dev_server(log, "--dynamodb", url) as server:
        signing_secrets, refused = webhooks(server)
        secrets, errors = journey(server)
        secrets, errors = [*signing_secrets, *secrets], errors + refused
        store = botocore.session.get_session().create_client("dynamodb", endpoint_url=url)
        scan = store.get_paginator("scan")
        tables = [list(scan.paginate(TableName=name)) for name in store.list_tables()["TableNames"]]
    return secrets, {"tables": json.dumps(tables), "log": log.read_text(), "errors": errors}


def webhooks(server):
    """The URL holds a secret too. Gives the signing secrets, and what errors said."""
    org = server.operator.new_organization()
    with receiving(
        lambda _: [f"HTTP/1.1 410 {URL_SECRET}\r\n\r\n{URL_SECRET}".encode()]
    ) as receiver:
        url = f"{receiver.url}/{URL_SECRET}?token={URL_SECRET}"
        hook = Hook(org, url, types=["key"])
        secrets = [hook.secret, org.master.post(f"{hook.path}/rotate")["secret"]]
        hook.edit(url=f"{url}&again"), hook.test()
        deadline = Deadline(60)
        while hook.shown["status"] == "active" and not deadline.passed:
            time.sleep(0.1)
    assert hook.shown["disabled_reason"] == "gone"
    wrong = (f"ftp{url}", url.replace("//", "//u@"), url.replace("127.0.0.1", "["), *secrets)
    responses = [org.master.send("PATCH", hook.path, {"url": each}) for each in wrong]
    for secret in secrets:
        responses += [
            org.master.send("GET", f"/v1/projects/{quote(secret, safe='')}/webhooks"),
            org.master.send("PATCH", hook.path, {"types": [secret], secret: secret}),
            org.master.send("GET", "/v1/refusals", params={"key_id": secret}),
        ]
    responses.append(org.master.send("GET", f"{hook.path}/deliveries"))
    return secrets, "".join(each.text for each in responses)


def journey(server):
    org = server.operator.new_organization()
    root, master = org.root, org.master
    key, client = (master.new_key(role="read_write", kind=kind) for kind in ("key", "client"))
    rotated = [
        master.using(master.post(f"/v1/keys/{each.id}/rotate", {"grace_seconds": 600}))
        for each in (key, client)
    ]
    invitation = root.post("/v1/members", {"email": "a@shop.example", "role": "admin"})[
        "invitation"
    ]
    accepted = root.post("/v1/invitations/accept", {"invitation": invitation, "password": PASSWORD})
    sign_in = {"organization_id": org.id, "email": "a@shop.example", "password": PASSWORD}
    sessions = [root.using(each) for each in (accepted, root.post("/v1/sessions", sign_in))]
    callers = [server.operator, root, master, key, client, *rotated, *sessions]
    callers.append(master.new_token(role="read_write"))
    master.patch(f"/v1/projects/{org.project_id}", {"key_prefix": "acme_live"})  # for the portal's
    portal = master.new_portal(org.project_id, org.new_customer()["id"], role="read_write")
    own = portal.post("/v1/portal/keys", {"name": "own"})
    renewed = portal.post(f"/v1/portal/keys/{own['id']}/rotate", {"grace_seconds": 600})
    callers += [portal, portal.using(own), portal.using(renewed)]
    secrets = [invitation, PASSWORD, NEW_PASSWORD, *(each.secret for each in callers)]

    responses = [root.send("POST", "/v1/sessions", sign_in | {"email": PASSWORD})]
    for caller in callers:
        secret = caller.secret
        responses += [
            caller.send("POST", "/v1/track", {"name": "x", "project_id": org.project_id}),
            root.send("POST", "/v1/verify", {"key": secret}),
            # And the places where people paste one by mistake.
            caller.send("GET", "/v1/whoami", headers={"authorization": secret}),
            caller.send("GET", f"/v1/keys/{secret}"),
            caller.send("GET", f"/v1/projects/{secret}"),
            caller.send("GET", f"/{secret}"),
            caller.send("GET", org.customer_path(secret)),
            caller.send("DELETE", f"/v1/portal/keys/{secret}"),
            caller.send("GET", "/v1/keys", params={secret: secret}),
            caller.send("POST", "/v1/query", {"project_id": secret}),
            caller.send("POST", "/v1/keys", {secret: secret, "role": secret}),
        ]
    for old, new in (
        (NEW_PASSWORD, PASSWORD),
        (PASSWORD, [NEW_PASSWORD]),
        (PASSWORD, NEW_PASSWORD),
    ):
        change = {"password": old, "new_password": new}
        responses.append(sessions[0].send("POST", "/v1/sessions/current/password", change))
    assert responses[-1].is_success
    imported = imported_key(master)
    for secret in (imported.secret, *(each.secret for each in callers)):
        proxy = {"keylatch-key": secret, "x-real-ip": "192.0.2.1", "x-api-key": secret}
        misplaced = entry(hash={"algorithm": secret, "digest": secret})
        responses += [
            server.anonymous.send("GET", f"/v1/guard/{org.project_id}/app:x", headers=proxy),
            root.send("GET", f"/v1/guard/{secret}/{secret}", headers=proxy | {"x-real-ip": secret}),
            root.send("POST", "/v1/keys/find", {"secret": secret}),
            root.send("POST", IMPORT, {"keys": [entry(secret=secret, replace=True)]}),
            root.send("POST", IMPORT, {"keys": [misplaced]}),
        ]
    responses.append(imported.send("POST", "/v1/query"))
    asked = {"key": own["secret"], "settle_later": True}
    receipt = root.post("/v1/verify", asked)["receipt"]
    responses += [root.send("POST", "/v1/settle", {"receipt": receipt, "units": n}) for n in (2, 3)]
    secrets += [imported.secret, receipt]
    master.delete(f"/v1/keys/{key.id}")
    responses.append(key.send("GET", "/v1/whoami"))
    return secrets, "".join(each.text for each in responses)


@pytest.mark.parametrize("place", ["tables", "log", "errors"])
def test_no_secret_is_left_behind(aftermath, place):
    secrets, left = aftermath

    assert len(left[place]) > 5000
    assert [secret[:8] for secret in secrets if secret[-24:-4] in left[place]] == []


def test_a_webhooks_url_is_kept_in_its_own_record_and_nowhere_else(aftermath):
    left = aftermath[1]
    items = (
        item for table in json.loads(left["tables"]) for page in table for item in page["Items"]
    )

    assert [each["pk"]["S"][:9] for each in items if URL_SECRET in str(each)] == ["webhooks#"]
    assert URL_SECRET not in left["log"] + left["errors"]
    assert '"host":"127.0.0.1"' in left["log"]


def test_each_request_logs_one_line_with_its_ids_that_is_also_a_metric(aftermath):
    lines = [json.loads(line) for line in aftermath[1]["log"].splitlines()]
    lines = [line for line in lines if line["message"] not in ("proxy refused", "webhook attempt")]
    metrics = {line["_aws"]["CloudWatchMetrics"][0]["Metrics"][0]["Name"]: line for line in lines}

    assert set(metrics) == {"allowed", "denied", "rejected", "failed_auth"}
    assert len({line["request_id"] for line in lines}) == len(lines)
    assert metrics["failed_auth"]["code"] == "KEY_REVOKED"
    assert metrics["failed_auth"]["key_id"].startswith("key_")
    assert metrics["allowed"]["key_id"].startswith("key_")


def test_the_documented_pattern_finds_every_kind_of_secret(aftermath):
    page = (processes.ROOT / "docs" / "guides" / "rotate-keys.md").read_text(encoding="utf-8")
    pattern = re.search(r"```regex\n(\\b.*)\n```", page)[1]

    *own, _imported, _receipt = aftermath[0]
    assert [secret for secret in own if not re.fullmatch(pattern, secret)] == [
        PASSWORD,
        NEW_PASSWORD,
    ]
