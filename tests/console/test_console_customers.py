import re

from playwright.sync_api import expect

EVENT = {"name": "signup"}
ODD_ID = "a/b %2F?#&+<img src=x>🔑"


def test_an_admin_adds_limits_credits_suspends_and_resumes_a_customer_with_any_id(console, org):
    page, path = console.page, org.customer_path(ODD_ID)
    key = org.master.new_key(name="Theirs", role="track", customer_id=ODD_ID)
    org.master.new_key(name="Another's", role="track", customer_id="globex")
    console.join(org)
    console.go_to("Customers")
    console.button("Add customer").click()
    console.field("Customer ID").fill(ODD_ID)
    console.field("Quota (units)").fill("50")
    console.confirm("Create customer")
    console.act_on(ODD_ID, "Top up")
    console.field("Credits to add").fill("100")
    console.confirm("Top up")
    expect(console.row(ODD_ID)).to_contain_text("100 left")
    key.post("/v1/track", EVENT)

    console.go_to(ODD_ID)
    page.reload()
    expect(console.meters).to_contain_text(["99 of 100 left", "49 of 50 units left"])
    expect(console.rows).to_have_text([re.compile("Theirs")])
    expect(page.locator(".totals dd")).to_have_text("1")
    expect(page.locator("main img")).to_have_count(0)

    console.button("Edit").click()
    console.field("Name").fill("Acme")
    console.confirm("Save")
    console.expect_page("Acme")
    console.button("End prepayment").click()
    console.confirm("End prepayment")
    expect(console.meters).to_have_text([re.compile("49 of 50 units left")])
    assert org.master.get(path)["credits"] is None
    console.button("Suspend").click()
    console.confirm("Suspend")
    expect(page.locator(".titled .badge")).to_have_text("Suspended")
    assert key.outcome("POST", "/v1/track", EVENT) == "CUSTOMER_SUSPENDED"
    console.button("Resume").click()
    expect(page.locator(".titled .badge")).to_have_text("Active")

    org.master.new_portal(org.project_id, ODD_ID, role="track").post(
        "/v1/portal/keys", {"name": "Own"}
    )
    console.go_to("Activity")
    expect(console.row("Own")).to_contain_text("A customer’s portal")
    console.field("Type").select_option("Customers")
    expect(console.rows).to_contain_text(
        ["resumed", "suspended", "Changed credits", "Changed name", "Added 100 credits", "added"]
    )
    console.go_to("Acme")


def test_a_top_up_that_is_sent_again_after_a_lost_answer_counts_once(console, org):
    org.new_customer()
    console.join(org)
    console.go_to("Customers")

    def lose_answer(route):
        route.fetch()
        route.fulfill(status=504, json={"message": "Timed out."})

    console.page.route("**/credits", lose_answer, times=1)
    console.act_on("acme", "Top up")
    console.field("Credits to add").fill("100")
    console.confirm("Top up")
    expect(console.dialog.get_by_role("alert")).to_have_text("Timed out.")
    console.allow_status(504)
    console.confirm("Top up")
    expect(console.row("acme")).to_contain_text("100 left")

    console.act_on("acme", "Top up")
    console.field("Credits to add").fill("-30")
    console.confirm("Top up")
    expect(console.row("acme")).to_contain_text("70 left")


def test_a_viewer_searches_thousands_of_one_projects_customers_and_changes_none(console, org):
    real, page = org.new_customer("7", name="Needle"), console.page
    org.root.new_project(name="Mobile")
    hay = [real | {"id": f"7{n}", "name": None} for n in range(3000)]

    def before_the_real_page(route):
        at = int((re.findall(r"cursor=(\d+)", route.request.url) or [0])[0])
        if at == len(hay):
            return route.continue_(url=route.request.url.partition("?")[0])
        return route.fulfill(json={"data": hay[at : at + 200], "next_cursor": str(at + 200)})

    page.route(f"**/{org.project_id}/customers?*", before_the_real_page)
    console.join(org, role="viewer")
    console.go_to("Customers")
    console.field("Project").select_option("Mobile")
    expect(page.get_by_text("No customers yet")).to_be_visible()
    console.field("Project").select_option(org.project_id)
    expect(page.get_by_text("1–50 of 3,001 customers")).to_be_visible()
    console.field("Search customers").fill("7")
    expect(console.rows.first).to_contain_text("Needle")
    console.field("Search customers").fill("needle")
    expect(page.get_by_role("main").get_by_role("button")).to_have_count(0)

    console.go_to("Needle")
    expect(page.locator(".totals dd")).to_have_text("0")
    expect(page.get_by_role("main").get_by_role("button")).to_have_count(0)
    page.go_back()
    expect(console.rows).to_have_text([re.compile("Needle")])


def test_a_keys_page_shows_its_limits_ends_old_secrets_and_leads_to_its_customer(console, org):
    page = console.page
    console.join(org)
    console.begin_key("Theirs")
    console.field("Customer ID").fill("acme")
    console.field("Show this key in the customer’s portal").check()
    console.confirm("Create key")
    old = org.root.using(console.take())
    [made] = org.root.all("/v1/keys", customer_id="acme")
    path = f"/v1/keys/{made['id']}"
    assert made["self_service"]
    org.root.patch(path, {"quota": {"limit": 10, "period": "total"}})
    new = org.root.using(org.root.post(f"{path}/rotate", {"grace_seconds": 3600}))
    old.post("/v1/track", EVENT)

    console.go_to("Theirs")
    expect(console.meters).to_contain_text(["9 of 10 units left"])
    expect(page.get_by_role("main")).to_contain_text(f"{old.secret[-4:]}Works until")
    console.button("End now").click()
    console.confirm("End old secrets")
    expect(console.row("Old secrets ended")).to_be_visible()
    assert [old.outcome(), new.outcome()] == ["KEY_INVALID", "OK"]
    console.button("Change self-service").click()
    console.field("Show this key in the customer’s portal").uncheck()
    console.confirm("Save")
    expect(console.row("Changed self-service")).to_be_visible()
    assert not org.root.get(path)["self_service"]

    assert console.errors == []
    console.go_to("acme")
    expect(console.row("Theirs")).to_contain_text(["Customer acme", "Wrong or old secret"])
    console.allow_status(404)
    console.button("Add customer").click()
    console.confirm("Create customer")
    expect(page.locator(".titled .badge")).to_have_text("Active")


def test_an_edit_undoes_nothing_that_changed_elsewhere_and_a_debt_shows(console, org):
    org.new_customer(credits=-186, quota={"limit": 10, "period": "day"})
    key = org.master.new_key(name="Theirs", role="track", customer_id="acme")
    raised = {"quota": {"limit": 99, "period": "day"}}
    console.join(org)
    console.go_to("Customers")
    expect(console.row("acme")).to_contain_text("Owes 186")

    console.act_on("acme", "Edit")
    org.master.patch(org.customer_path(), raised)
    console.field("Name").fill("Acme")
    console.confirm("Save")
    console.act_on("Acme", "Top up")
    expect(console.dialog).to_contain_text("owes 186 credits")
    console.field("Credits to add").fill("100")
    console.confirm("Top up")
    expect(console.page.get_by_text("“Acme” owes 86 credits.")).to_be_visible()

    console.go_to("Keys")
    console.go_to("Theirs")
    expect(console.page.locator(".callout")).to_contain_text("Acme has no credits left")
    expect(console.meters).to_contain_text(["86 owed", "99 of 99 units left"])
    console.button("Edit limits").click()
    org.master.patch(f"/v1/keys/{key.id}", raised)
    console.confirm("Save")
    expect(console.meters).to_have_count(3)
