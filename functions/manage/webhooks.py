from typing import Annotated

from pydantic import AfterValidator, Field

from keylatch import bounds, urls
from keylatch.caller import Caller
from keylatch.credentials.secret import Secret
from keylatch.permissions.grants import ALL
from keylatch.web.fields import TimeOut, text, word
from keylatch.web.models import Input, Listed, ListQuery, Reply, listed
from keylatch.web.routes import Routes
from keylatch.webhooks import addresses, deliveries, message, webhooks
from keylatch.webhooks.delivery import Delivery
from keylatch.webhooks.webhook import STATUSES, Webhook

routes = Routes("Webhooks", managing=True)

WEBHOOKS = "/v1/projects/<project_id>/webhooks"
WEBHOOK = f"{WEBHOOKS}/<webhook_id>"

_TYPES = [*dict.fromkeys(each.partition(".")[0] for each in message.TYPES), *message.TYPES]


def _url(sent: str) -> str:
    return addresses.checked_url(sent, local=webhooks.are_local())


URL = text(
    urls.CHARACTERS,
    strip=True,
    then=_url,
    description="Where messages are sent. It must be `https`, and lead to a public address.",
    examples=["https://api.example.com/keylatch"],
)
Types = Annotated[
    list[Annotated[str, word(_TYPES)]],
    Field(min_length=1, max_length=bounds.LIST_ENTRIES, fail_fast=True),
    AfterValidator(lambda types: list(dict.fromkeys(types))),
]


class _Picking(Input):
    types: Types | None = Field(
        None, description="The types of message to send, or their first words. Null means all."
    )


class NewWebhook(_Picking):
    url: Annotated[str, URL]


class WebhookChanges(_Picking):
    """Only what is given changes."""

    url: Annotated[str | None, URL] = None
    status: Annotated[str | None, word(STATUSES)] = None


class WebhookOut(Reply):
    id: str
    project_id: str
    url: str
    types: list[str] | None
    status: str
    disabled_reason: str | None = Field(
        description="`requested`, `gone` after a 410, or `failing` after three days of failures."
    )
    failing_since: TimeOut | None = Field(description="Since when every attempt has failed.")
    created_at: TimeOut
    updated_at: TimeOut


class WebhookWithSecret(WebhookOut):
    secret: str = Field(description="Verifies the signatures of messages. It is shown only once.")


class DeliveryOut(Reply):
    id: str = Field(description="The message's `webhook-id` header.")
    type: str
    time: TimeOut
    status: str = Field(description="`pending`, `delivered` or `failed`.")
    attempts: int
    last_result: str | None = Field(description="Such as `HTTP 500` or `timed out`.")
    next_attempt_at: TimeOut | None


def _with_secret(webhook: Webhook, secret: Secret) -> WebhookWithSecret:
    return WebhookWithSecret.of(webhook, secret=secret.reveal())


def _shown(delivery: Delivery) -> DeliveryOut:
    return DeliveryOut.of(delivery, id=delivery.message_id)


@routes.post(WEBHOOKS, status=201, needs=ALL)
def create_webhook(caller: Caller, project_id: str, body: NewWebhook) -> WebhookWithSecret:
    """Send a project's activity and findings to a URL. A project can have 5 webhooks."""
    return _with_secret(*webhooks.create(caller, project_id, body.url, body.types))


@routes.get(WEBHOOKS, needs=ALL)
def list_webhooks(caller: Caller, project_id: str, query: ListQuery) -> Listed[WebhookOut]:
    """List a project's webhooks, newest first."""
    page = webhooks.list_page(caller, project_id, query.paging(webhooks.POSITION))
    return listed(page, WebhookOut.of)


@routes.get(WEBHOOK, needs=ALL)
def get_webhook(caller: Caller, project_id: str, webhook_id: str) -> WebhookOut:
    """Get one webhook."""
    return WebhookOut.of(webhooks.get(caller, project_id, webhook_id))


@routes.patch(WEBHOOK, needs=ALL)
def edit_webhook(
    caller: Caller, project_id: str, webhook_id: str, body: WebhookChanges
) -> WebhookOut:
    """Change a webhook. Disabling it fails its pending deliveries."""
    return WebhookOut.of(webhooks.edit(caller, project_id, webhook_id, body.given()))


@routes.delete(WEBHOOK, needs=ALL)
def delete_webhook(caller: Caller, project_id: str, webhook_id: str) -> WebhookOut:
    """Delete a webhook. Its pending messages are not sent."""
    return WebhookOut.of(webhooks.delete(caller, project_id, webhook_id))


@routes.post(f"{WEBHOOK}/rotate", needs=ALL)
def rotate_webhook(caller: Caller, project_id: str, webhook_id: str) -> WebhookWithSecret:
    """Get a new secret. For 24 hours, messages are signed with both the old and the new one."""
    return _with_secret(*webhooks.rotate(caller, project_id, webhook_id))


@routes.post(f"{WEBHOOK}/test", needs=ALL)
def test_webhook(caller: Caller, project_id: str, webhook_id: str) -> DeliveryOut:
    """Send a `webhook.test` message, whatever the webhook's `types` are."""
    return _shown(deliveries.test(caller, project_id, webhook_id))


@routes.get(f"{WEBHOOK}/deliveries", needs=ALL)
def list_deliveries(
    caller: Caller, project_id: str, webhook_id: str, query: ListQuery
) -> Listed[DeliveryOut]:
    """List a webhook's deliveries of the last 7 days, newest first."""
    return listed(deliveries.list_page(caller, project_id, webhook_id, query.paging()), _shown)


@routes.post(f"{WEBHOOK}/deliveries/<delivery_id>/retry", needs=ALL)
def retry_delivery(
    caller: Caller, project_id: str, webhook_id: str, delivery_id: str
) -> DeliveryOut:
    """Send a failed delivery again."""
    return _shown(deliveries.retry(caller, project_id, webhook_id, delivery_id))
