"""The Webhooks page, with a receiver on loopback."""

from playwright.sync_api import expect
from standardwebhooks import Webhook

from tests.console.hooks import receiver_for, webhooks_path


def test_an_admin_takes_a_webhook_from_its_first_test_to_its_deletion(console, org):
    page, answers = console.page, [410]
    main = page.get_by_role("main")
    console.join(org)
    console.go_to("Webhooks")
    expect(page.get_by_text("No webhooks yet")).to_be_visible()

    with receiver_for(org, lambda _: answers.pop() if answers else 204) as receiver:
        url = f"{receiver.url}?token=<b>hush</b>"
        console.button("Add webhook").click()
        console.field("URL").fill(url)
        console.field("Tiers").check()
        console.field("Single types").fill("key.nothing")
        console.confirm("Create webhook")
        expect(console.dialog.get_by_role("alert")).to_contain_text("Single types: ")
        console.allow_status(400)
        console.field("Single types").fill("key.revoked")
        console.confirm("Create webhook")
        first = console.take("Signing secret")
        expect(console.row(receiver.host)).to_contain_text("Tiers, key.revokedActive")
        assert "hush" not in main.inner_html()

        console.act_on(receiver.host, "Send a test")
        expect(console.row("webhook.test")).to_contain_text("HTTP 4101 attemptFailed")
        expect(main).to_contain_text("Its receiver answered 410 Gone.")
        expect(console.button("Retry")).to_have_count(0)
        console.button("Enable").click()
        console.button("Rotate").click()
        console.confirm("Rotate secret")
        second = console.take("Signing secret")
        console.button("Retry").click()
        expect(console.row("webhook.test")).to_contain_text("HTTP 2042 attemptsDelivered")
        for secret, received in zip((first, second), receiver.received, strict=True):
            assert Webhook(secret).verify(received.body, received.headers)["type"] == "webhook.test"
        for secret in ("hush", first, second):
            assert secret not in main.inner_html() + page.title() + page.url + console.stored()

        console.button("Edit").click()
        expect(console.field("URL")).to_have_value(url)
        console.field("Tiers").uncheck()
        console.confirm("Save")
        expect(console.fact("Messages")).to_have_text("key.revoked")
        console.button("Disable").click()
        console.confirm("Disable webhook")
        expect(main).to_contain_text("An admin turned it off.")
        console.button("Delete").click()
        console.confirm("Delete webhook")
        expect(page.get_by_text("No webhooks yet")).to_be_visible()

    console.go_to("Activity")
    console.field("Type").select_option("Webhooks")
    expect(console.rows).to_contain_text(
        [
            "Webhook deleted127.0.0.1",
            "Webhook disabledAn admin turned it off",
            "Webhook changedChanged types",
            "Webhook secret rotated",
            "Webhook changedEnabled",
            "Webhook disabledIts receiver answered 410 Gone127.0.0.1testKeylatch",
            "Webhook added",
        ]
    )


def test_a_failing_webhook_says_so_and_its_deliveries_come_in_pages(console, org):
    page = console.page
    page.route(
        "**/deliveries?*",
        lambda route: route.continue_(url=route.request.url.replace("limit=20", "limit=1")),
    )
    with receiver_for(org, lambda _: 500) as receiver:
        hook = org.master.post(webhooks_path(org), {"url": receiver.url})
        org.new_tier()
        org.master.post(f"{webhooks_path(org)}/{hook['id']}/test")
        org.root.new_project(name="Not theirs")
        console.join(org, grants=[{"project_id": org.project_id, "scopes": ["*"]}])
        console.go_to("Webhooks")
        expect(console.field("Project").locator("option")).to_have_text(["test"])

        console.go_to(receiver.host)
        expect(page.get_by_text("Every attempt has failed since")).to_be_visible()
        expect(console.row("webhook.test")).to_contain_text("PendingNext attempt")
        console.button("Older").click()
        expect(console.rows).to_contain_text(["tier.created"])
        console.button("Newer").click()
        expect(console.rows).to_contain_text(["webhook.test"])
        console.go_to("Webhooks")
        expect(console.row(receiver.host)).to_contain_text("AllFailingSince")
