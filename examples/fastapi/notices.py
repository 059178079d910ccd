"""The API of invoices.py, which also warns a customer who has used 80% of its quota.

docs/guides/webhooks.md runs it. It needs the package standardwebhooks.
"""

import os
from typing import Annotated

from fastapi import HTTPException, Request
from invoices import app
from standardwebhooks import Webhook, WebhookVerificationError

from keylatch_client import Key
from keylatch_client.fastapi import requires

webhook = Webhook(os.environ["WEBHOOK_SECRET"])

# By customer, and then by webhook-id, so a message that arrives twice makes one notice.
# In your own database, give the column with the webhook-id a unique index.
notices: dict[str | None, dict[str, str]] = {}


@app.post("/keylatch", status_code=204)
async def receive(request: Request) -> None:
    try:
        message = webhook.verify(await request.body(), dict(request.headers))
    except WebhookVerificationError:
        raise HTTPException(401) from None
    if message["type"] == "customer.quota_low":
        details = message["data"]["details"]
        text = f"You have used {details['used']} of your {details['limit']} units."
        notices.setdefault(details["customer_id"], {})[request.headers["webhook-id"]] = text


@app.get("/notices")
async def list_notices(key: Annotated[Key, requires("app:invoices", cost=0)]) -> list[str]:
    return list(notices.get(key.customer_id, {}).values())
