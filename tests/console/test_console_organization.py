"""Signing in, rights, projects and members."""

import re

from playwright.sync_api import expect

from tests.console.driver import EMAIL


def sections(console):
    return console.page.get_by_role("navigation").get_by_role("link")


def test_a_member_signs_out_and_in_again_without_naming_the_organization(console, org):
    console.join(org)
    console.page.reload()
    console.expect_page("Keys")
    [cookie] = console.page.context.cookies()

    console.sign_out()
    assert org.root.using(cookie["value"]).outcome() != "OK"
    expect(console.field("Organization ID")).to_have_value(org.id)
    console.sign_in("the wrong password")
    expect(console.page.get_by_role("alert")).to_contain_text("password is wrong")
    console.allow_status(401)
    console.sign_in()
    console.expect_page("Keys")


def test_a_wrong_invitation_leaves_the_address_bar_and_is_explained(console):
    console.accept(f"{console.url}/console#invitation=kl_inv_wrong")

    expect(console.page.get_by_role("alert")).to_contain_text(
        "invitation is wrong, already used or"
    )
    assert console.page.url == f"{console.url}/console/"
    console.allow_status(401)


def test_a_new_role_and_then_a_removal_show_on_the_next_page(console, org):
    member = console.join(org)

    org.root.patch(f"/v1/members/{member['id']}", {"role": "viewer"})
    console.go_to("Projects")
    expect(sections(console)).to_have_text(
        ["Keys", "Customers", "Tiers", "Events", "Usage", "Activity", "Projects"]
    )
    expect(console.button("Add project")).to_have_count(0)

    org.root.delete(f"/v1/members/{member['id']}")
    console.page.evaluate("location.hash = '#/usage'")
    expect(console.page.get_by_text("Your session has ended")).to_be_visible()
    console.allow_status(401)


def test_a_viewer_sees_no_action_that_it_cannot_take(console, org):
    org.root.new_key(name="Checkout", role="track", project_id=org.project_id)
    org.root.new_project(name="Elsewhere")
    console.join(org, role="viewer", project_id=org.project_id)
    main = console.page.get_by_role("main")

    expect(sections(console)).to_have_text(
        ["Keys", "Customers", "Tiers", "Events", "Usage", "Activity", "Projects"]
    )
    for title in ("Checkout", "Keys", "Activity", "Projects"):
        console.go_to(title)
        expect(console.rows.first).to_be_visible()
        expect(main.locator("button:not(th button, .sign-in-link button)")).to_have_count(0)
        expect(main).not_to_contain_text("Elsewhere")
    console.page.goto(f"{console.url}/console/#/members")
    console.expect_page("No access")


def test_a_key_manager_is_offered_only_what_it_holds(console, org):
    on_project = {"project_id": org.project_id}
    logs = {**on_project, "scopes": ["events:read"], "types": ["log"]}
    org.root.new_key(name="Logs", grants=[logs])
    org.root.new_key(name="Everything", role="read", **on_project)
    console.join(org, grants=[{**on_project, "scopes": ["keys:manage", "events:write"]}, logs])

    expect(sections(console)).to_have_text(["Keys", "Customers", "Tiers", "Events", "Projects"])
    expect(console.menu_of("Logs")).to_contain_text(["Rename", "Rotate", "Revoke"])
    console.page.keyboard.press("Escape")
    expect(console.menu_of("Everything")).to_have_text(["Disable", "Revoke"])
    console.page.keyboard.press("Escape")
    expect(console.row("Master key").get_by_role("button")).to_have_count(0)
    console.button("Add key").click()
    roles = console.dialog.get_by_role("group", name="Role")
    expect(roles.locator("b")).to_have_text(["Track"])


def test_an_admin_adds_deactivates_resets_and_deletes_a_project(console, org):
    console.join(org)
    console.go_to("Projects")
    console.button("Add project").click()
    console.field("Name").fill("Mobile")
    console.field("Days to keep events").fill("30")
    console.field("Key prefix").fill("Acme")
    console.confirm("Create project")
    expect(console.dialog.get_by_role("alert")).to_contain_text("Key prefix: may have only a-z")
    console.allow_status(400)
    console.field("Key prefix").fill("acme_test")
    console.confirm("Create project")
    first = org.root.using(console.take())
    expect(console.row("Mobile")).to_contain_text(re.compile("acme_test.*30 days"))

    for typed, shown in (("acme_live", "acme_live"), ("", "None")):
        console.act_on("Mobile", "Edit")
        console.field("Key prefix").fill(typed)
        console.confirm("Save")
        expect(console.row("Mobile")).to_contain_text(re.compile(f"{shown}.*30 days"))

    console.act_on("Mobile", "Deactivate")
    console.confirm("Deactivate")
    expect(console.row("Mobile")).to_contain_text("Inactive")
    assert first.outcome("POST", "/v1/track", {"name": "signup"}) == "PROJECT_INACTIVE"

    console.act_on("Mobile", "Reset master key")
    console.confirm("Reset master key")
    second = org.root.using(console.take())
    assert [first.outcome(), second.outcome()] == ["KEY_REVOKED", "OK"]

    console.act_on("Mobile", "Delete")
    console.field("Type the project’s name to confirm").fill("Mobil")
    console.confirm("Delete project")
    expect(console.dialog.get_by_role("alert")).to_contain_text("not the project’s name")
    console.field("Type the project’s name to confirm").fill("Mobile")
    console.confirm("Delete project")
    expect(console.row("Mobile")).to_have_count(0)
    assert [project["id"] for project in org.root.all("/v1/projects")] == [org.project_id]


def test_an_admin_invites_promotes_and_removes_a_member(console, org, server):
    email = "support@shop.example"
    console.join(org)
    console.go_to("Members")
    expect(console.row(EMAIL)).to_contain_text("You")
    console.button("Invite member").click()
    console.field("Email").fill(email)
    console.field("Project").select_option(org.project_id)
    console.confirm("Create invitation")
    address, invitation = console.take("Invitation link").split("#invitation=")
    assert address == f"{console.url}/console/"
    acceptance = {"invitation": invitation, "password": "another long password"}
    invited = org.root.using(server.anonymous.post("/v1/invitations/accept", acceptance))

    console.act_on(email, "Change role")
    console.field("Admin").check()
    console.confirm("Save")
    expect(console.row(email)).to_contain_text("Admin")
    [grant] = invited.get("/v1/whoami")["grants"]
    assert (grant["project_id"], grant["scopes"]) == (org.project_id, ["*"])

    console.act_on(email, "Remove")
    console.confirm("Remove member")
    expect(console.row(email)).to_have_count(0)
    assert invited.outcome() != "OK"

    console.go_to("Activity")
    console.field("Type").select_option("Members")
    expect(console.rows.first).to_have_text(re.compile(f"Member removed{email}You"))


def test_a_rate_limit_is_waited_out_and_a_fault_can_be_retried(console, org):
    refusals = [
        {"status": 429, "headers": {"Retry-After": "1"}, "json": {"code": "RATE_LIMITED"}},
        {"status": 503, "json": {"code": "UNAVAILABLE", "message": "The store is down."}},
    ]
    console.page.route(
        "**/v1/keys?*",
        lambda route: route.fulfill(**refusals.pop(0)) if refusals else route.continue_(),
    )
    console.join(org)

    expect(console.page.get_by_role("alert")).to_contain_text("The store is down.")
    console.button("Try again").click()
    expect(console.row("Root key")).to_be_visible()
    console.allow_status(429)
    console.allow_status(503)


def test_long_names_overflow_no_page_in_a_narrow_window(console, org):
    name = "W" * 100
    org.root.patch(f"/v1/projects/{org.project_id}", {"name": name})
    key = org.root.new_key(name=name, role="track", project_id=org.project_id, customer_id=name)
    key.post("/v1/track", {"name": "signup"})
    console.join(org)

    for title in (name, "Keys", "Usage", "Activity", "Projects", "Members"):
        console.go_to(title)
        expect(console.rows.first).to_be_visible()
        for width in (360, 770, 1050):  # a phone, and the narrowest of each wider layout
            console.page.set_viewport_size({"width": width, "height": 720})
            assert console.page.evaluate("document.documentElement.scrollWidth") <= width, title


def test_a_suspended_organization_says_so_until_it_is_resumed(console, org, server):
    console.join(org)
    server.operator.patch(f"/v1/organizations/{org.id}", {"status": "suspended"})

    console.page.reload()
    expect(console.page.get_by_text("This organization is suspended")).to_be_visible()
    console.allow_status(403)

    server.operator.patch(f"/v1/organizations/{org.id}", {"status": "active"})
    console.go_to("Activity")
    expect(console.row("Organization updated")).to_contain_text(["Now active", "Now suspended"])
