"""The portal, as a customer meets it."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

EVENT = {"name": "signup"}
MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"
ENDED = "Go back to the page that sent you here, and get a new link."
EMPTY = "Keys that were issued to you may not show."


def new_link(org, customer_id="acme", *, maker=None, prefix="", **fields):
    offer = [{"project_id": org.project_id, "scopes": ["events:write", "app:invoices"]}]
    path = f"{prefix}{org.customer_path(customer_id)}/portal"
    return (maker or org.master).post(path, {"grants": offer, **fields})


def own_key(org, name="Old", **fields):
    fields = {"role": "track", "customer_id": "acme", "self_service": True} | fields
    return org.master.new_key(name=name, **fields)


def test_a_customer_makes_a_key_uses_it_sees_the_use_and_revokes_it(console, org):
    org.new_customer(name="Acme", credits=100, quota={"limit": 50, "period": "total"})
    link, page, requests = new_link(org, prefix="/live", max_keys=1), console.page, []
    page.context.add_cookies([{"name": "other", "value": "1", "url": console.url}])
    page.on("request", lambda request: requests.append(request))
    page.goto(link["url"].replace("/portal/#", "/portal#"))

    console.begin_key("Production")
    assert page.url == f"{console.url}/live/portal/"
    console.field("Use invoices").uncheck()
    console.field("Publish events").uncheck()
    console.confirm("Create key")
    expect(console.dialog.get_by_role("alert")).to_contain_text("at least one permission")
    console.field("Publish events").check()
    console.field("Expires").select_option("In 30 days")
    console.confirm("Create key")
    key = org.root.using(console.take())
    expect(console.button("Add key")).to_be_disabled()
    assert [key.outcome("POST", "/v1/track", EVENT) for _ in range(3)] == ["OK"] * 3
    [made] = org.root.all("/v1/keys", customer_id="acme")
    assert made["expires_at"]
    assert [grant["scopes"] for grant in made["grants"]] == [["events:write"]]

    page.evaluate("dispatchEvent(new Event('focus'))")  # as on coming back from another window
    expect(console.meters).to_contain_text(["0 of 1 left", "97 of 100 left", "47 of 50 units left"])
    expect(page.locator(".totals dd")).to_have_text("3")
    expect(page.locator(".bar .units")).to_have_count(1)

    console.act_on("Production", "Revoke")
    console.confirm("Revoke key")
    expect(page.get_by_text(EMPTY)).to_be_visible()
    expect(console.button("Add key")).to_be_enabled()
    assert key.outcome() == "KEY_REVOKED"
    assert key.secret not in console.stored() + page.content()
    assert all(each.url.startswith(f"{console.url}/live/") for each in requests)
    assert not any("kl_" in each.url.partition("#")[0] for each in requests)
    sent = requests[-1].all_headers()
    assert sent["authorization"] == f"Bearer {link['secret']}"
    assert not {"cookie", "x-requested-with"} & sent.keys()


def test_the_tier_its_scopes_and_the_periods_end_show_and_a_key_can_follow_the_tier(console, org):
    quota = {"limit": 50, "period": "month"}
    org.new_tier(name=MARKUP, quota=quota, overage="allow", scopes=["app:reports", "app:<img>"])
    org.new_customer(tier="pro", billing_day=15)
    page = console.page
    page.clock.set_fixed_time(datetime.now(UTC) - timedelta(hours=3))  # a browser that is behind
    page.goto(new_link(org, grants=[{"scopes": ["tier:use", "app:invoices"]}])["url"])

    expect(console.fact("Tier")).to_have_text(MARKUP)
    expect(console.fact("Includes").locator("code")).to_have_text(["reports", "<img>"])
    expect(console.fact("Over quota")).to_have_text("Allowed and counted")
    expect(console.fact("Period ends").locator("time")).to_have_attribute(
        "datetime", re.compile("-15T00:00:00")
    )
    console.begin_key("Production")
    console.field("Use invoices (not in your tier)").uncheck()
    console.confirm("Create key")
    asked = {"key": console.take(), "scope": "app:reports"}
    expect(console.row("Production")).to_contain_text("Use everything in your tier")
    assert org.master.post("/v1/verify", asked)["code"] == "VALID"


def test_every_bar_shows_what_is_left_even_past_a_limit(console, org):
    rate = {"limit": 10, "window_seconds": 1}
    org.new_customer(credits=60, quota={"limit": 50, "period": "total"}, rate_limit=rate)
    asked = {"key": own_key(org).secret, "cost": 0, "units": 1, "settle_later": True}
    receipt = org.master.post("/v1/verify", asked)["receipt"]
    org.master.post("/v1/settle", {"receipt": receipt, "units": 70})
    console.page.goto(new_link(org, max_keys=4)["url"])

    expect(console.meters).to_contain_text(
        ["3 of 4 left", "0 of 60 left70 used, 10 owed", "0 of 50 units left70 used", "10 of 10"]
    )
    expect(console.page.locator(".meters .badge")).to_have_text(["Owes 10", "20 over"])
    bars = console.page.locator(".gauge span").evaluate_all("all => all.map(x => x.style.width)")
    assert bars == ["75%", "0%", "0%", "100%"]
    expect(console.fact("Period ends")).to_have_count(0)


def test_changes_show_though_the_list_lags_and_html_in_names_stays_text(console, org):
    org.new_customer(name=MARKUP)
    first = own_key(org)
    own_key(org, "Wider", role="read_write")
    console.page.goto(new_link(org)["url"])
    expect(console.menu_of("Wider")).to_have_text(["Rename", "Revoke"])
    console.page.keyboard.press("Escape")
    console.page.route("**/portal/keys?*", lambda route: route.abort())

    console.act_on("Old", "Rename")
    console.field("Name").fill(MARKUP)
    console.confirm("Save")
    console.act_on(MARKUP, "Rotate")
    console.confirm("Rotate key")
    second = org.root.using(console.take())

    expect(console.row(MARKUP)).to_contain_text(
        re.compile(f"{second.secret[-4:]}.*{first.secret[-4:]} ends in")
    )
    assert [first.outcome(), second.outcome()] == ["OK", "OK"]
    expect(console.page.locator(".page-header p")).to_have_text(MARKUP)
    expect(console.page.locator("main img")).to_have_count(0)


def test_a_customer_without_credits_is_told_that_its_keys_are_refused(console, org):
    org.new_customer(credits=1, quota={"limit": 100, "period": "month"}, overage="allow")
    org.top_up(-1)
    console.page.goto(new_link(org)["url"])
    expect(console.page.locator("main .callout")).to_have_text(
        "Your account has no credits left, so your keys are refused."
    )


def test_a_suspended_customer_is_told_so_and_can_only_revoke(console, org):
    org.new_customer()
    key = own_key(org)
    console.page.goto(new_link(org)["url"])
    console.begin_key("Another")
    org.master.patch(org.customer_path(), {"status": "suspended"})
    console.confirm("Create key")
    expect(console.dialog.get_by_role("alert")).to_have_text("Your account is suspended.")
    expect(console.page.locator("main .callout")).to_contain_text("suspended")
    console.allow_status(403)

    console.page.reload()
    expect(console.page.locator("main .callout")).to_contain_text("Your account is suspended")
    expect(console.button("Add key")).to_have_count(0)
    expect(console.menu_of("Old")).to_have_text(["Revoke"])
    console.page.keyboard.press("Enter")
    console.confirm("Revoke key")
    expect(console.rows).to_have_count(0)
    assert key.outcome() == "KEY_REVOKED"


def test_a_link_that_ends_says_so_and_leaves_a_new_secret_on_screen(console, org):
    org.new_customer()
    maker, page = org.master.new_key(role="admin"), console.page
    page.goto(new_link(org, maker=maker)["url"])
    console.begin_key("Production")
    console.confirm("Create key")
    secret = console.shown("Secret key")

    org.root.delete(f"/v1/keys/{maker.id}")
    page.locator(".tabs input").first.dispatch_event("click")  # any call behind the dialog

    expect(page.get_by_text(ENDED)).to_be_visible()
    console.allow_status(401)
    assert console.take() == secret
    assert "kl_" not in console.stored()


def test_a_page_that_is_left_open_says_when_its_link_has_ended(console, org):
    org.new_customer()
    maker, page = org.master.new_key(role="admin"), console.page
    narrowed = [{"scopes": ["events:write"], "names": ["signup"]}]
    own_key(org, role=None, grants=narrowed, quota={"limit": 5, "period": "day"})
    page.clock.install()
    page.goto(new_link(org, maker=maker)["url"])
    expect(console.row("Old")).to_contain_text("some events · 5 units per day")

    org.root.delete(f"/v1/keys/{maker.id}")  # the server's clock can't be moved
    page.clock.fast_forward("15:02")

    expect(page.get_by_text(ENDED)).to_be_visible()
    console.allow_status(401)


def test_the_title_and_way_back_outlast_a_reload_and_the_link_but_not_the_next_link(console, org):
    org.new_customer()
    own_key(org, self_service=False)
    maker, page, home = org.master.new_key(role="admin"), console.page, f"{console.url}/health"
    back = page.get_by_role("link", name=f"Back to {MARKUP}")
    page.goto(new_link(org, maker=maker, title=MARKUP, return_url=home)["url"])

    def expect_brand(text):
        expect(page.get_by_text(text)).to_be_visible()
        console.expect_page(MARKUP)
        expect(back).to_have_attribute("href", home)
        assert page.title() == f"{MARKUP} · API keys"

    expect_brand(EMPTY)
    assert not re.search("(?i)no keys|0 in use", page.inner_text("main"))
    org.root.delete(f"/v1/keys/{maker.id}")
    page.reload()
    expect_brand(ENDED)
    console.allow_status(401)
    with page.expect_request(home) as leaving:
        back.click()
    assert "referer" not in leaving.value.all_headers()
    page.wait_for_url(home)
    page.goto(f"{console.url}/portal/")
    expect_brand(ENDED)

    page.goto(f"{console.url}/portal/#secret=another")
    console.expect_page("Link expired")
    expect(page.get_by_role("link")).to_have_count(0)


def test_a_second_link_in_the_same_tab_replaces_the_first(console, org):
    org.new_customer(name="Acme")
    org.new_customer("globex", name="Globex")
    own_key(org)
    page = console.page
    page.goto(new_link(org)["url"])
    console.act_on("Old", "Rename")

    page.goto(new_link(org, "globex")["url"])
    expect(page.get_by_text(EMPTY)).to_be_visible()
    expect(console.dialog).to_have_count(0)
    assert "#" not in page.url
    page.reload()
    expect(page.locator(".page-header p")).to_have_text("Globex")


@pytest.mark.parametrize("fragment", ["", "#secret=kl_por_é", "#secret={key}"])
def test_a_missing_or_bad_link_says_to_open_a_new_one_and_sends_nothing(console, org, fragment):
    requested = []
    console.page.on("request", lambda request: requested.append(request.url))
    console.page.goto(f"{console.url}/portal/{fragment.format(key=org.master.secret)}")

    expect(console.page.get_by_text(ENDED)).to_be_visible()
    assert not any("/v1/" in url for url in requested)
    assert "kl_" not in console.stored() + console.page.url
