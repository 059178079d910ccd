"""Request bodies for the OpenAPI document, by the name of the route's function.

Without one, a viewer makes up a body that has every field, even those that exclude each other.
"""

from keylatch_cli.openapi_fields import Json

_PROJECT = {"project_id": "prj_…"}
_QUOTA = {"quota": {"limit": 10000, "period": "month"}}
_KEY = {"name": "Acme dashboard", "role": "read", "customer_id": "acme"}
_SIGNUPS = {"period": "7d", "filters": [{"field": "name", "op": "eq", "value": "signup"}]}

BODIES: dict[str, Json] = {
    "create_organization": {"name": "Shop"},
    "edit_organization": {"plan": "pro"},
    "create_project": {"name": "Web"},
    "edit_project": {"retention_days": 365},
    "put_schema": {"fields": {"total": {"type": "number", "required": True}}},
    "create_tier": {"id": "starter", "name": "Starter", **_QUOTA, "scopes": ["app:invoices"]},
    "edit_tier": {"overage": "credits"},
    "create_customer": {"id": "acme", "name": "Acme", **_QUOTA},
    "edit_customer": _QUOTA,
    "top_up_customer": {"id": "payment-1042", "amount": 5000},
    "create_portal_link": {"role": "read_write"},
    "create_portal_key": {"name": "Production"},
    "create_webhook": {"url": "https://api.example.com/keylatch", "types": ["customer"]},
    "edit_webhook": {"status": "disabled"},
    "create_key": _KEY,
    "create_keys": {"keys": [_KEY]},
    "import_keys": {"keys": [{**_KEY, "secret": "the-secret-from-the-old-system"}]},
    "edit_key": {"rate_limit": {"limit": 20, "window_seconds": 10}},
    "rotate_key": {"grace_seconds": 3600},
    "create_token": {"role": "read", "customer_id": "acme", "expires_in_seconds": 900},
    "invite_member": {"email": "ops@shop.example", "role": "viewer"},
    "edit_member": {"role": "admin"},
    "track": {**_PROJECT, "name": "signup", "customer_id": "acme"},
    "query_events": {**_PROJECT, "period": "7d", "group_by": ["name"]},
    "search_events": _PROJECT | _SIGNUPS,
    "delete_events": _PROJECT | _SIGNUPS,
    "verify": {"key": "kl_…"},
    "settle": {"receipt": "rcpt_…", "units": 320},
}
