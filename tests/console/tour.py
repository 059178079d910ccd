"""Every page, menu and kind of dialog, with something on it."""

from playwright.sync_api import expect

from tests.console.hooks import receiver_for, webhooks_path


def furnish(org):
    """Gives a key's id, and a portal link."""
    limits = {"rate_limit": {"limit": 50, "window_seconds": 10}}
    quota = {"limit": 2, "period": "month"}
    scopes = ["app:invoices", "app:reports", "app:a-scope-with-a-name-too-long-for-a-phone"]
    org.new_tier(name="Pro", quota=quota, overage="allow", low_credits=500, scopes=scopes)
    org.new_tier("free", **limits)
    org.new_customer("globex", credits=-20)
    org.new_customer(name="Acme", tier="pro", credits=500, **limits)
    key = org.master.new_key(
        name="Checkout",
        role="read_write",
        customer_id="acme",
        self_service=True,
        expires_in_days=3,
        **limits,
    )
    sales = [{"name": name, "properties": {"total": 9}} for name in ("sale", "sale", "refund")]
    key.post("/v1/track", {"events": sales})
    org.master.post("/v1/verify", {"key": key.secret, "scopes": ["app:exports"]})
    org.master.post(f"/v1/keys/{key.id}/rotate", {"grace_seconds": 3600})
    offer = [{"scopes": ["events:read", "tier:use", "app:exports"]}]
    brand = {"title": "W" * 60, "return_url": "https://shop.example/account"}
    link = org.master.new_portal(org.project_id, "acme", grants=offer, **brand)
    return key.id, link.record["url"]


def stops(console, org):
    """Yields the name of each, while it shows."""
    page, (key_id, portal) = console.page, furnish(org)
    empty_id, _ = org.root.new_project(name="Staging")

    def settled(name):
        expect(page.locator(".skeleton, [aria-busy], #splash")).to_have_count(0)
        return name

    def visit(fragment, title):
        page.goto(f"{console.url}/console/#{fragment}")
        console.expect_page(title)

    def opened(name):
        yield settled(name)
        page.keyboard.press("Escape")

    visit("", "Sign in")
    yield "sign-in"
    visit("invitation=kl_inv_x", "Accept your invitation")
    yield "invitation"
    console.join(org)
    yield settled("keys")
    console.menu_of("Checkout")
    yield from opened("row-menu")
    page.get_by_role("button", name="Account").click()
    yield from opened("account-menu")
    console.in_account_menu("Change password")
    yield from opened("password")
    console.begin_key("New")
    console.dialog.get_by_label("Project", exact=True).select_option(org.project_id)
    console.field("app:reports").check()
    console.dialog.get_by_text("Limits", exact=True).click()
    yield "add-key"
    console.confirm("Create key")
    console.shown("Secret key")
    yield "secret"
    console.take()

    for fragment, title in (
        (f"/keys/{key_id}", "Checkout"),
        (f"/customers/{org.project_id}", "Customers"),
        (f"/customers/{org.project_id}?id=acme", "Acme"),
        (f"/tiers/{org.project_id}", "Tiers"),
        ("/usage", "Usage"),
        ("/activity", "Activity"),
        ("/projects", "Projects"),
        ("/members", "Members"),
        ("/nowhere", "Not found"),
        (f"/events?project={empty_id}", "Events"),
    ):
        visit(fragment, title)
        yield settled(title.lower().replace(" ", "-"))
    for section, name in (("Tiers", "Pro"), ("Customers", "Acme")):
        visit(f"/{section.lower()}/{org.project_id}", section)
        console.act_on(name, "Edit")
        yield from opened(f"edit-{section.lower()}")
    visit(f"/events?project={org.project_id}&group=name&filter=total|gt|1", "Events")
    console.button("refund").wait_for()
    yield settled("answer")
    console.button("refund").click()
    yield from opened("event")

    with receiver_for(org, lambda _: 410) as receiver:
        hook = org.master.post(webhooks_path(org), {"url": receiver.url, "types": ["tier"]})
        visit(f"/webhooks/{org.project_id}", "Webhooks")
        yield settled("webhooks")
        org.master.post(f"{webhooks_path(org)}/{hook['id']}/test")
        console.act_on(receiver.host, "Edit")
        yield from opened("edit-webhook")
        console.go_to(receiver.host)
        expect(console.row("HTTP 410")).to_be_visible()
        yield settled("webhook")

    page.goto(portal)
    console.row("Checkout").wait_for()
    yield settled("portal")
    console.menu_of("Checkout")
    yield from opened("portal-menu")
    console.button("Add key").click()
    yield from opened("portal-add-key")
