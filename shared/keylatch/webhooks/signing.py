"""Signing secrets and signatures, as Standard Webhooks defines them."""

import base64
import hmac

from keylatch.clock import SECOND, Millis
from keylatch.credentials.secret import Secret
from keylatch.store import signing_key
from keylatch.webhooks.webhook import Webhook


def secret_of(webhook: Webhook) -> Secret:
    return Secret(f"whsec_{base64.b64encode(_key(webhook, webhook.salt)).decode()}")


def headers(webhook: Webhook, message_id: str, body: bytes, now: Millis) -> dict[str, str]:
    timestamp = str(now // SECOND)
    signed = f"{message_id}.{timestamp}.".encode() + body
    digests = (hmac.digest(_key(webhook, salt), signed, "sha256") for salt in webhook.salts(now))
    return {
        "webhook-id": message_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": " ".join(f"v1,{base64.b64encode(each).decode()}" for each in digests),
    }


def _key(webhook: Webhook, salt: str) -> bytes:
    return hmac.digest(signing_key.current(), f"{webhook.id}/{salt}".encode(), "sha256")
