"""Every route, called by everybody. A new route fails here until it says who may call it."""

import uuid
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

import pytest

from keylatch.credentials.identity import Identity
from keylatch.limits.windows import Window
from keylatch.permissions.grants import EVENT_SCOPES, ROLES
from keylatch.refusals import Code
from keylatch_cli import openapi
from keylatch_cli.local import gateway, template
from tests.support.api import Api
from tests.support.foreign import imported_key, old_secret
from tests.webhooks.hooks import Hook, webhooks_path

PASSWORD = "a long enough password"

OWNERS = {"root", "session"}  # * on *; the session is an admin member's
ADMINS = {*OWNERS, "master", "admin"}
VIEWERS = {*ADMINS, "viewer"}
READERS = {*VIEWERS, "read", "read_write", "token", "imported"}
WRITERS = {*ADMINS, "track", "read_write", "public_client"}
STRANGERS = {"other_project", "other_organization"}  # admins, where they belong
PORTAL = {"portal"}  # its offer is every scope that one can hold
EVERYBODY = {*ROLES, *READERS, *WRITERS, *STRANGERS, *PORTAL, "billing", "operator", "nobody"}


@dataclass
class Rule:
    allowed: set
    body: object = None
    query: dict = field(default_factory=dict)
    hidden: bool = False  # whoever may not see the thing is told that it doesn't exist


GUARD = "GET /v1/guard/<project_id>/<scope>"
DELETE_ORGANIZATION = "DELETE /v1/organizations/<organization_id>"
IN_PROJECT = {"project_id": "<project_id>"}
KEY = {"name": "k", "role": "read", **IN_PROJECT}
CUSTOMERS = "/v1/projects/<project_id>/customers"
CUSTOMER = f"{CUSTOMERS}/<customer_id>"
TIERS = "/v1/projects/<project_id>/tiers"
WEBHOOKS = "/v1/projects/<project_id>/webhooks"
WEBHOOK = f"{WEBHOOKS}/<webhook_id>"
URL = {"url": "https://hooks.test"}  # the sender never runs here
RULES = {
    "GET /health": Rule(EVERYBODY),
    "GET /openapi.json": Rule(EVERYBODY),
    "GET /console": Rule(EVERYBODY),
    "GET /console/index.html": Rule(EVERYBODY),
    "GET /portal": Rule(EVERYBODY),
    "GET /v1/whoami": Rule(EVERYBODY - {"nobody"}),
    "POST /v1/organizations": Rule({"operator"}, {"name": "o"}),
    "GET /v1/organizations": Rule({"operator"}),
    "GET /v1/organizations/<organization_id>": Rule({"operator"}),
    "PATCH /v1/organizations/<organization_id>": Rule({"operator"}, {"name": "o"}),
    DELETE_ORGANIZATION: Rule({"operator"}),
    "POST /v1/organizations/<organization_id>/root-key": Rule({"operator"}),
    "POST /v1/projects": Rule({*OWNERS, "other_organization"}, {"name": "p"}),
    "GET /v1/projects": Rule(READERS | STRANGERS),
    "GET /v1/projects/<project_id>": Rule(READERS),
    "PATCH /v1/projects/<project_id>": Rule(ADMINS, {"name": "p"}),
    "POST /v1/projects/<project_id>/master-key": Rule({*OWNERS, "master"}),
    "DELETE /v1/projects/<project_id>": Rule(OWNERS),
    "GET /v1/projects/<project_id>/schemas": Rule(ADMINS),
    "PUT /v1/projects/<project_id>/schemas/<event_type>": Rule(ADMINS, {"fields": {}}),
    "GET /v1/projects/<project_id>/schemas/<event_type>": Rule(ADMINS),
    "DELETE /v1/projects/<project_id>/schemas/<event_type>": Rule(ADMINS),
    f"POST {TIERS}": Rule(ADMINS, {"id": "<new_id>"}),
    f"GET {TIERS}": Rule({*VIEWERS, "billing"}),
    f"GET {TIERS}/<tier_id>": Rule({*VIEWERS, "billing"}),
    f"PATCH {TIERS}/<tier_id>": Rule(ADMINS, {"name": "t"}),
    f"POST {WEBHOOKS}": Rule(ADMINS, URL),
    f"GET {WEBHOOKS}": Rule(ADMINS),
    f"GET {WEBHOOK}": Rule(ADMINS),
    f"PATCH {WEBHOOK}": Rule(ADMINS, {"types": ["key"]}),
    f"DELETE {WEBHOOK}": Rule(ADMINS),
    f"POST {WEBHOOK}/rotate": Rule(ADMINS),
    f"POST {WEBHOOK}/test": Rule(ADMINS),
    f"GET {WEBHOOK}/deliveries": Rule(ADMINS),
    f"POST {WEBHOOK}/deliveries/<delivery_id>/retry": Rule(ADMINS),
    "GET /v1/projects/<project_id>/customer-usage": Rule(
        {*VIEWERS, "billing"}, query={"from": "2030-06-01", "to": "2030-06-30"}
    ),
    f"POST {CUSTOMERS}": Rule({*ADMINS, "billing"}, {"id": "<new_email>"}),
    f"GET {CUSTOMERS}": Rule({*VIEWERS, "billing"}),
    f"GET {CUSTOMER}": Rule({*VIEWERS, "billing"}),
    f"PATCH {CUSTOMER}": Rule({*ADMINS, "billing"}, {"name": "c"}),
    f"POST {CUSTOMER}/credits": Rule({*ADMINS, "billing"}, {"id": "pay_1", "amount": 1}),
    f"GET {CUSTOMER}/usage": Rule({*VIEWERS, "billing"}),
    f"POST {CUSTOMER}/portal": Rule(ADMINS - {"session"}, {"role": "read"}),
    "GET /v1/portal": Rule(PORTAL),
    "GET /v1/portal/usage": Rule(PORTAL),
    "GET /v1/portal/keys": Rule(PORTAL),
    "POST /v1/portal/keys": Rule(PORTAL, {"name": "k"}),
    "PATCH /v1/portal/keys/<key_id>": Rule(PORTAL, {"name": "k2"}),
    "DELETE /v1/portal/keys/<key_id>": Rule(PORTAL),
    "POST /v1/portal/keys/<key_id>/rotate": Rule(PORTAL),
    "POST /v1/keys": Rule(ADMINS, KEY),
    "POST /v1/keys/batch": Rule(ADMINS, {"keys": [KEY]}),
    "GET /v1/keys": Rule(VIEWERS, query=IN_PROJECT),
    "GET /v1/keys/<key_id>": Rule(VIEWERS, hidden=True),
    "PATCH /v1/keys/<key_id>": Rule(ADMINS, {"name": "k2"}, hidden=True),
    "DELETE /v1/keys/<key_id>": Rule(ADMINS, hidden=True),
    "POST /v1/keys/<key_id>/rotate": Rule(ADMINS, hidden=True),
    "DELETE /v1/keys/<key_id>/old-secrets": Rule(ADMINS, hidden=True),
    "GET /v1/keys/<key_id>/limits": Rule(VIEWERS, hidden=True),
    "POST /v1/keys/find": Rule(VIEWERS, {"secret": "<secret>"}, hidden=True),
    "POST /v1/keys/import": Rule(ADMINS, {"keys": [{**KEY, "secret": "<old_secret>"}]}),
    # Here the caller is the proxy's. tests/doors has each proxy that is turned away.
    GUARD: Rule(ADMINS - {"session"}),
    "POST /v1/tokens": Rule(ADMINS - {"session"}, {"role": "read", **IN_PROJECT}),
    "POST /v1/verify": Rule(ADMINS | STRANGERS, {"key": "kl_not_a_key"}),
    "POST /v1/settle": Rule(ADMINS, {"receipt": "<receipt>", "units": 2}),
    "POST /v1/track": Rule(WRITERS, {"name": "e", **IN_PROJECT}),
    "POST /track": Rule(WRITERS, {"name": "e", "websiteId": "<project_id>"}),
    "POST /identify": Rule(WRITERS, {"profileId": "u", "websiteId": "<project_id>"}),
    "POST /v1/query": Rule(READERS, IN_PROJECT),
    "POST /v1/events/search": Rule(READERS, IN_PROJECT),
    "POST /v1/events/delete": Rule({*ADMINS, "delete"}, {"all": True, **IN_PROJECT}),
    "GET /v1/usage": Rule(VIEWERS, query={"period": "1h", **IN_PROJECT}),
    "GET /v1/activity": Rule(VIEWERS, query=IN_PROJECT),
    "GET /v1/refusals": Rule(VIEWERS, query={"customer_id": "acme", **IN_PROJECT}),
    "GET /v1/findings": Rule(VIEWERS, query=IN_PROJECT),
    "POST /v1/members": Rule(OWNERS, {"email": "<new_email>", "role": "read", **IN_PROJECT}),
    "GET /v1/members": Rule({*OWNERS, "other_organization"}),
    "PATCH /v1/members/<member_id>": Rule(OWNERS, {"role": "track"}),
    "DELETE /v1/members/<member_id>": Rule(OWNERS),
    "POST /v1/members/<member_id>/invitation": Rule(OWNERS),
    "POST /v1/invitations/accept": Rule(
        EVERYBODY, {"invitation": "<invitation>", "password": PASSWORD}
    ),
    "POST /v1/sessions": Rule(
        EVERYBODY,
        {"organization_id": "<organization_id>", "email": "<email>", "password": PASSWORD},
    ),
    "POST /v1/sessions/current/password": Rule(
        {"session"}, {"password": PASSWORD, "new_password": PASSWORD}
    ),
    "DELETE /v1/sessions/current": Rule({"session"}),
}
# After one of these succeeds, the callers are gone or changed, and the next needs new ones.
UPHEAVALS = ("root-key", "master-key", "DELETE /v1/projects/<project_id>", "sessions/current")


class World:
    """An organization with every kind of caller, and whatever a route's path or body names."""

    def __init__(self, operator):
        self.operator = operator
        self.org = operator.new_organization()
        self.organization_id, self.project_id = self.org.id, self.org.project_id
        self.email = "admin@shop.example"
        self.scope = "app:invoices"
        self.callers = {}
        self.webhook = None

    def caller(self, name):
        if name not in self.callers:
            self.callers[name] = self._make(name)
        return self.callers[name]

    def send(self, name, route, request):
        method, path, body, query = request
        proxy = {"keylatch-key": self.org.root.secret, "x-real-ip": "192.0.2.1"}
        headers = proxy if route == GUARD else {}
        return self.caller(name).send(method, path, body, params=query, headers=headers)

    def _make(self, name):
        root, master = self.org.root, self.org.master
        if name in ROLES:
            return master.new_key(role=name)
        return {
            "root": lambda: root,
            "master": lambda: master,
            "operator": lambda: self.operator,
            "nobody": lambda: Api(root.http),
            "session": lambda: self.session,
            "imported": lambda: imported_key(master),
            "billing": lambda: master.new_key(grants=[{"scopes": ["customers:manage"]}]),
            "portal": lambda: master.new_portal(
                self.project_id,
                self.customer_id,
                grants=[{"scopes": [*EVENT_SCOPES, self.scope]}],
                max_keys=100,
            ),
            "token": lambda: master.new_token(role="read"),
            "public_client": lambda: Api(root.http).with_headers(
                {"openpanel-client-id": master.new_key(role="track", kind="client", public=True).id}
            ),
            "other_project": lambda: root.new_project()[1],
            "other_organization": lambda: self.operator.new_organization().root,
        }[name]()

    @cached_property
    def session(self):
        root = self.org.root
        invitation = root.post("/v1/members", {"email": self.email, "role": "admin"})["invitation"]
        accepted = {"invitation": invitation, "password": PASSWORD}
        return root.using(root.post("/v1/invitations/accept", accepted))

    @cached_property
    def customer_id(self):
        return self.org.new_customer()["id"]

    def value(self, name):
        root, new_email = self.org.root, f"{uuid.uuid4().hex}@shop.example"
        if name in ("member_id", "invitation"):
            member = root.post("/v1/members", {"email": new_email, "role": "read"})
            return member["id" if name == "member_id" else name]
        if name in ("key_id", "secret"):
            key = self.org.master.new_key(
                role="read", customer_id=self.customer_id, self_service=True
            )
            return key.record[name.removeprefix("key_")]
        if name == "new_id":
            return uuid.uuid4().hex
        if name == "tier_id":
            return self.org.new_tier(uuid.uuid4().hex)["id"]
        if name == "receipt":  # not for the customer, whose credits other routes use up
            asked = {"key": self.org.master.new_key(role="read").secret, "settle_later": True}
            return root.post("/v1/verify", asked)["receipt"]
        if name in ("webhook_id", "delivery_id"):
            return self._webhook().id if name == "webhook_id" else self._failed_delivery()["id"]
        if name == "old_secret":
            return old_secret()
        if name == "event_type":
            return root.put(f"/v1/projects/{self.project_id}/schemas/log", {"fields": {}})["type"]
        if name == "email":
            self.caller("session")
        return new_email if name == "new_email" else getattr(self, name)

    def _webhook(self):
        """The same one, until it is deleted or has had much of its share of tests."""
        hook = self.webhook
        if not hook or hook.api.outcome("GET", hook.path) != "OK" or len(hook.deliveries) > 3:
            self.webhook = Hook(self.org, URL["url"])
        return self.webhook

    def _failed_delivery(self):
        delivery = self.webhook.test()
        self.webhook.edit(status="disabled"), self.webhook.edit(status="active")
        return delivery

    def _make_room_for_webhooks(self):
        path = webhooks_path(self.project_id)
        for each in self.org.root.all(path):
            if not self.webhook or each["id"] != self.webhook.id:
                self.org.root.delete(f"{path}/{each['id']}")

    def fill(self, value):
        if isinstance(value, dict):
            return {name: self.fill(each) for name, each in value.items()}
        if isinstance(value, list):
            return [self.fill(each) for each in value]
        return self.value(value[1:-1]) if str(value).startswith("<") else value

    def request(self, route):
        method, pattern = route.split()
        if pattern in ("/console", "/portal"):
            return method, f"{pattern}/", None, {}
        if route == DELETE_ORGANIZATION:
            doomed = self.operator.new_organization()
            doomed.suspend(self.operator)
            return method, f"/v1/organizations/{doomed.id}", None, {}
        if WEBHOOKS in route:
            self._make_room_for_webhooks()
        path = "/".join(self.fill(pattern.split("/")))
        return method, path, self.fill(RULES[route].body), self.fill(RULES[route].query)


def expected_refusal(route, name):
    if name == "nobody":
        return 401
    if route == GUARD:  # to another API, only keys of this organization are credentials at all
        strangers = ("operator", "session", "portal", "public_client", "other_organization")
        return 401 if name in strangers else 403
    if name in ("operator", "portal") or RULES[route].allowed in (
        {"operator"},
        PORTAL,
        {"session"},
    ):
        return 403
    if route == "POST /v1/settle":
        return 404
    if name == "other_organization" or (RULES[route].hidden and name not in VIEWERS):
        return 404
    return 403


@pytest.fixture(scope="module")
def shared_world(operator):
    return World(operator)


def test_every_route_says_who_may_call_it(stack):
    assert {f"{route.method} {route.path}" for route in openapi.routes()} == set(RULES)


@pytest.mark.parametrize("route", [r for r in RULES if RULES[r].allowed != EVERYBODY])
def test_a_route_refuses_all_but_its_callers(route, shared_world):
    request = shared_world.request(route)
    for name in sorted(EVERYBODY - RULES[route].allowed):
        response = shared_world.send(name, route, request)
        assert response.status_code == expected_refusal(route, name), (name, response.text)
        assert response.headers["access-control-allow-origin"] == "*"


@pytest.mark.parametrize("route", RULES)
def test_a_route_serves_its_callers(route, shared_world, operator):
    for name in sorted(RULES[route].allowed):
        world = World(operator) if route.endswith(UPHEAVALS) else shared_world
        response = world.send(name, route, world.request(route))
        assert response.is_success, (name, response.text)


def ready_calls(world):
    """For each route of a tenant: a caller who may, and a request that would succeed."""
    calls = {}
    for route, rule in RULES.items():
        if rule.allowed not in (EVERYBODY, {"operator"}):
            name = next(each for each in ("root", "portal", "session") if each in rule.allowed)
            world.caller(name)
            calls[route] = name, route, world.request(route)
    return calls


def test_a_suspended_organization_can_only_ask_who_it_is_and_sign_in_and_out(operator):
    world = World(operator)
    calls, signing_in = ready_calls(world), world.request("POST /v1/sessions")
    world.org.suspend(operator)

    replies = {route: world.send(*call).json() for route, call in calls.items()}

    served = {route for route in calls if replies[route].get("code") != "ORGANIZATION_SUSPENDED"}
    assert served == {"GET /v1/whoami", "DELETE /v1/sessions/current"}
    assert not [route for route in served if "code" in replies[route]]
    assert world.send("nobody", "", signing_in).is_success


def test_a_deleted_organization_is_served_nowhere(operator):
    world = World(operator)
    calls = ready_calls(world)
    world.org.delete(operator)

    statuses = {route: world.send(*call).status_code for route, call in calls.items()}

    assert statuses == dict.fromkeys(calls, 401) | {GUARD: 400}


def test_past_its_limit_a_caller_makes_no_route_list_write_or_hash(
    operator, monkeypatch, store_calls, hashes, meddler
):
    world = World(operator)
    calls = ready_calls(world)
    client = world.org.master.new_key(role="read", kind="client")
    for route, request in {
        "a new client": ("POST", "/v1/keys", world.fill(KEY) | {"kind": "client"}, {}),
        "a client's rotation": ("POST", f"/v1/keys/{client.id}/rotate", None, {}),
        "a key's usage": ("GET", "/v1/usage", None, {"key_id": client.id}),
    }.items():
        calls[route] = "root", route, request
    nothing_left = [Window("total", 0, None, Code.QUOTA_EXCEEDED)]
    monkeypatch.setattr(Identity, "windows", lambda *_: nothing_left)

    puts = meddler.requests("put_item")

    for route, call in calls.items():
        store_calls.clear(), hashes.clear()
        assert "QUOTA_EXCEEDED" in world.send(*call).text, route
        made = Counter(each for each in store_calls if each != "PutItem")
        assert all(each["Item"]["pk"]["S"].startswith("refusal#") for each in puts), route
        seats = made.pop("Query") if route == "POST /v1/portal/keys" else 1
        assert set(made) <= {"GetItem", "BatchGetItem", "TransactGetItems", "UpdateItem"}, route
        assert (hashes, seats, made["BatchGetItem"] <= 3) == ([], 1, True), route


@pytest.mark.parametrize("route", [r for r in RULES if RULES[r].allowed != EVERYBODY])
def test_a_function_called_with_no_authorizer_context_refuses(route, stack, shared_world):
    method, path, _, _ = shared_world.request(route)
    resource = next(each for each in gateway.methods() if each.matches(method, path))
    event = {
        "resource": resource.resource,
        "path": path,
        "httpMethod": method,
        "headers": shared_world.org.root.headers,
        "requestContext": {"identity": {"sourceIp": "127.0.0.1"}},
    }
    assert template.handler(resource.function)(event, None)["statusCode"] == (
        400 if route == GUARD else 401
    )
