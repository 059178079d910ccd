"""Refused calls and warnings in the console, and what pasted text finds."""

import re
import uuid
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from playwright.sync_api import expect

MARKUP = "<img src=x onerror=alert(1)>"
EVENT = {"name": "signup"}


def paste(console, text):
    console.page.evaluate("text => navigator.clipboard.writeText(text)", text)
    console.field("Search keys").fill("")
    console.field("Search keys").press("ControlOrMeta+V")


def test_a_viewer_sees_why_and_when_calls_were_refused_and_the_warnings_before(console, org):
    page = console.page
    org.new_tier(scopes=[], quota={"limit": 1, "period": "total"})
    org.new_customer(MARKUP, name="Acme", tier="pro", credits=1, low_credits=0)
    grants = [{"project_id": org.project_id, "scopes": ["events:write", "app:<img>"]}]
    key = org.master.new_key(name="Checkout", grants=grants, customer_id=MARKUP)
    key.post("/v1/track", EVENT)
    for scope in ["app:<img>"] + ["app:other"] * 9:
        org.master.post("/v1/verify", {"key": key.secret, "scopes": [scope]})
    org.top_up(5, customer_id=MARKUP)
    request_id = key.send("POST", "/v1/track", EVENT).json()["request_id"]
    [last] = org.master.all("/v1/refusals", request_id=request_id)
    local = datetime.fromisoformat(last["time"]).astimezone(ZoneInfo("Europe/Paris"))
    rows = page.get_by_role("table", name="Refused calls").locator("tbody tr")

    console.join(org, role="viewer")
    expect(page.get_by_role("link", name="Webhooks")).to_have_count(0)
    console.go_to("Checkout")
    expect(rows).to_have_count(10)
    expect(rows.first.locator("td")).to_contain_text(
        [
            "The customer’s quota had too few units left",
            f"{local:%-I:%M:%S}",
            MARKUP,
            "127.0.0.1",
            request_id,
        ]
    )
    expect(rows.last).to_contain_text("Permission missingThe call needed app:other on test")
    rows.first.get_by_role("button", name="Copy request ID").click()
    expect(page.get_by_text("Copied the request ID.")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()") == request_id
    console.button("Show older").click()
    expect(rows.last).to_contain_text("The tier didn’t include app:<img>")
    expect(page.locator("main img")).to_have_count(0)

    rows.first.get_by_role("link").click()
    console.expect_page("Acme")
    console.field("Up to").fill(f"{local - timedelta(minutes=10):%Y-%m-%dT%H:%M}")
    expect(page.get_by_text("There are none up to that time.")).to_be_visible()
    console.field("Up to").fill(f"{local:%Y-%m-%dT%H:%M}")
    expect(rows.first).to_contain_text(request_id)
    expect(rows.first.get_by_role("link")).to_have_text("Checkout")

    console.go_to("Activity")
    for title, note in (
        ("Quota running low", "Used 1 of 1 unit in total"),
        ("Quota used up", "Used 1 of 1 unit in total"),
        ("Credits running low", "0 credits left"),
        ("Credits used up", "0 credits left"),
    ):
        console.field("Type").select_option(title)
        expect(console.rows).to_have_text([re.compile(f"{title}{note}AcmetestKeylatch")])


def test_pasted_text_finds_a_key_or_a_refusal_and_no_secret_goes_in_a_url(console, org):
    page, secret, urls = console.page, str(uuid.uuid4()), []
    imported = {"name": "Imported", "role": "read", "secret": secret}
    org.master.post("/v1/keys/import", {"keys": [imported]})
    request_id = org.master.using(secret).send("POST", "/v1/track", EVENT).json()["request_id"]
    console.join(org)
    page.on("request", lambda request: urls.append(request.url))
    page.on("framenavigated", lambda frame: urls.append(frame.url))

    paste(console, f" {secret} ")
    expect(page.get_by_role("heading", name="The key with this secret")).to_be_visible()
    expect(console.rows).to_contain_text(["Imported"])
    paste(console, request_id)
    expect(console.rows).to_contain_text(["The call needed events:write on test"])
    expect(console.rows.get_by_role("link")).to_have_text("Imported")
    paste(console, "a-secret-that-no-key-here-has")
    expect(page.get_by_text("No key that you can see has this secret.")).to_be_visible()
    console.allow_status(404)

    console.field("Search keys").fill("JKJaXmPLvHcESHA=")
    expect(page.get_by_text("press Enter to look it up")).to_be_visible()
    console.field("Search keys").press("Enter")
    expect(page.get_by_text("No call with this request ID")).to_be_visible()

    page.route("**/v1/keys/find", lambda route: route.fulfill(status=503, json={}))
    paste(console, secret)
    expect(page.get_by_role("alert")).to_contain_text("status 503")
    console.allow_status(503)
    assert sum("request_id=" in url for url in urls) == 2
    assert not re.search(f"{secret}|a-secret", "".join(urls) + console.stored())


def test_a_branded_secret_is_never_sent_and_an_imported_one_with_its_prefix_is_found(console, org):
    org.master.patch(f"/v1/projects/{org.project_id}", {"key_prefix": "acme"})
    own, gone = (org.master.new_key(name=name, role="read") for name in ("Own", "Gone"))
    org.master.delete(f"/v1/keys/{gone.id}")
    imported = {"name": "Imported", "role": "read", "secret": f"acme_{'0' * 24}_{'x' * 32}"}
    org.master.post("/v1/keys/import", {"keys": [imported]})
    console.join(org)
    page, sent = console.page, []
    expect(console.row("Own")).to_be_visible()
    page.on("request", lambda request: sent.append(f"{request.url} {request.post_data}"))

    for text in (own.secret, own.secret[:40], own.secret[5:]):
        paste(console, text)
        expect(console.rows).to_contain_text(["Own"])
        assert page.evaluate("location.hash") == "#/keys"
    console.field("Type").select_option("Clients")
    for text in (own.secret[:40], gone.secret, gone.secret[:16]):
        paste(console, text)
        expect(page.get_by_text("Try other words")).to_be_visible()
        assert page.evaluate("location.hash") == "#/keys?kind=client"
    assert "acme_" not in "".join(sent)

    paste(console, imported["secret"])
    expect(console.rows).to_contain_text(["Imported"])


def test_a_member_without_usage_read_is_shown_no_refused_calls(console, org):
    org.new_customer()
    org.master.new_key(name="Checkout", role="track", customer_id="acme")
    console.join(org, grants=[{"project_id": org.project_id, "scopes": ["keys:read"]}])

    paste(console, str(uuid.uuid4()))
    expect(console.page.get_by_text("No key that you can see")).to_be_visible()
    console.allow_status(404)
    console.field("Search keys").fill("")
    for title in ("Checkout", "acme"):
        console.go_to(title)
        expect(console.page.locator(".facts").first).to_be_visible()
        expect(console.page.get_by_text("Refused calls")).to_have_count(0)
