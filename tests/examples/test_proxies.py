"""A caller, through nginx, Caddy and Traefik, to Keylatch and a backend."""

import re
from dataclasses import replace

import pytest
from botocore.exceptions import EndpointConnectionError

from keylatch.store.client import client as dynamodb
from tests.doors.doors import IP, SCOPE, app_key
from tests.examples import servers
from tests.examples.proxies import CALLER, caddy, nginx, traefik
from tests.examples.servers import certificate
from tests.support.foreign import imported_key

pytestmark = pytest.mark.slow

TRUSTED = ("keylatch-key-id", "keylatch-customer-id", "keylatch-scopes", "x-real-ip")
LIMITS = ("ratelimit-limit", "ratelimit-remaining", "ratelimit-reset", "retry-after")
FORWARDED = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto")
MARKS = "-_.!#$%&'*+^`|~"  # all that a header's name may hold, beside letters and digits


def told(site, starts=("keylatch", "x-real")):
    """Some of the last request's headers, as a backend that reads any mark as - has them."""
    headers = site.backend.seen[-1].headers.items()
    spelt = [(re.sub("[^a-z0-9]", "-", name.lower()), value) for name, value in headers if value]
    return sorted(each for each in spelt if each[0].startswith(starts))


def spellings(name, mark):
    """In capitals too, and with the mark for its first dash, its last, or all."""
    head, _, tail = name.rpartition("-")
    return [name.upper(), name.replace("-", mark, 1), head + mark + tail, name.replace("-", mark)]


def assert_unanswered(response, site, start):
    if start is traefik:
        assert (response.status_code, site.backend.seen) == (500, [])
    else:
        assert_unavailable(response, site)


def assert_unavailable(response, site):
    assert (response.status_code, response.json()["code"]) == (503, "UNAVAILABLE")
    assert response.headers["retry-after"] == "1"
    assert site.backend.seen == []


def test_each_kind_of_credential_gets_in_and_the_backend_learns_only_whose(org, site, proxy):
    fields = {"grants": [{"scopes": [SCOPE, "app:refunds"]}], "customer_id": "acme inc"}
    key, imported = app_key(org, **fields), imported_key(org.master, **fields)
    client = app_key(org, kind="client", **fields)
    schemes = [(key, {"authorization": f"{each} {key.secret}"}) for each in ("Bearer", "Token")]

    for holder, headers in [*schemes, *((k, k.headers) for k in (key, imported, client))]:
        response = proxy.get("/invoices", headers=headers)
        assert response.text == "from the backend"
        assert not any(name.startswith(("keylatch", *LIMITS)) for name in response.headers)
        values = (holder.id, "acme%20inc", f"{SCOPE} app:refunds", CALLER)
        assert told(site) == sorted(zip(TRUSTED, values, strict=True))
        assert site.api.backend.secret not in str(site.backend.seen[-1].headers)


def test_a_refusal_keeps_its_status_and_except_through_nginx_its_code(org, site, start, proxy):
    revoked = app_key(org)
    assert proxy.get("/", headers=revoked.headers).status_code == 200
    org.master.delete(f"/v1/keys/{revoked.id}")
    cases = [
        (revoked.headers, 401, "KEY_REVOKED"),
        ({}, 401, "AUTH_REQUIRED"),
        (org.master.new_key(role="read").headers, 403, "ACCESS_DENIED"),
    ]

    for headers, status, code in cases:
        response = proxy.get("/logo.gif", headers=headers)
        assert response.status_code == status
        assert response.headers["content-type"] == "application/json"
        assert response.json().get("code") == (None if (start, status) == (nginx, 401) else code)
        assert start is traefik or ("www-authenticate" in response.headers) == (status == 401)
    assert len(site.backend.seen) == 1


def test_a_refused_caller_learns_the_request_id_that_its_refusal_is_logged_under(org, proxy, clock):
    disabled, limited = app_key(org), app_key(org, quota={"limit": 1, "period": "total"})
    org.master.patch(f"/v1/keys/{disabled.id}", {"enabled": False})
    assert proxy.get("/", headers=limited.headers).status_code == 200
    keys = {"KEY_DISABLED": disabled, "QUOTA_EXCEEDED": limited}
    keys["ACCESS_DENIED"] = org.master.new_key(role="read")

    for code, key in keys.items():
        request_id = proxy.get("/", headers=key.headers).json()["request_id"]
        [logged] = org.master.all("/v1/refusals", request_id=request_id)
        assert (logged["code"], logged["key_id"]) == (code, key.id)


@pytest.mark.parametrize("name", ["WWW-Authenticate", "X-Amzn-Remapped-WWW-Authenticate"])
def test_a_401_asks_for_a_bearer_once_even_if_the_gateway_renamed_that_header(site, proxy, name):
    site.gateway.fixed = (401, [(name, "Bearer")], b"{}")

    response = proxy.get("/")

    assert response.status_code == 401
    assert response.headers.get_list("www-authenticate") == ["Bearer"]


def test_a_limit_shows_in_headers_and_then_gives_429(org, site, start, proxy, clock):
    key = app_key(org, rate_limit={"limit": 2, "window_seconds": 60})

    replies = [proxy.get("/", headers=key.headers) for _ in range(3)]

    assert [each.status_code for each in replies] == [200, 200, 429]
    *allowed, refused = ([*map(each.headers.get, LIMITS)] for each in replies)
    assert start is traefik or allowed == [["2", "1", "60", None], ["2", "0", "60", None]]
    assert refused == ["2", "0", "60", "60"]
    assert replies[2].json().get("code") == (None if start is nginx else "RATE_LIMITED")
    assert len(site.backend.seen) == 2


@pytest.mark.parametrize("dropped", [False, True])
def test_no_spelling_of_a_trusted_header_gets_through(org, site, proxy, dropped):
    site.gateway.drops_empty_headers = dropped
    key = app_key(org)
    expected = {"keylatch-key-id": key.id, "keylatch-scopes": SCOPE, "x-real-ip": CALLER}
    expected |= {"x-forwarded-for": CALLER, "x-forwarded-proto": proxy.base_url.scheme}
    expected |= {"x-forwarded-host": proxy.base_url.netloc.decode()}
    names = (*TRUSTED, *FORWARDED, "keylatch-key")
    forgeries = [[(each, IP) for name in names for each in spellings(name, m)] for m in MARKS]
    hop_by_hop = [("connection", ", ".join((*TRUSTED, *FORWARDED)))]

    for forged in [*forgeries, hop_by_hop, forgeries[0] + hop_by_hop]:
        response = proxy.get("/", headers=[*key.headers.items(), *forged])
        assert response.status_code == 200
        assert told(site, ("keylatch", "x-real", *FORWARDED)) == sorted(expected.items())


def test_the_backend_is_never_asked_to_switch_to_h2c_nor_the_gateway_to_anything(org, site, proxy):
    headers = [*app_key(org).headers.items(), ("connection", "Upgrade")]

    for lines in (["websocket"], ["H2C"], ["websocket, h2c"], ["h2c", "websocket"]):
        proxy.get("/", headers=headers + [("upgrade", each) for each in lines])

    assert [each.headers["upgrade"] for each in site.backend.seen if each.headers["upgrade"]] == [
        "websocket"
    ]
    assert not any("upgrade" in str(each.headers).lower() for each in site.gateway.seen)


def test_a_key_is_held_to_the_callers_true_address_and_its_origin(org, proxy):
    def status(headers, **fields):
        return proxy.get("/", headers=app_key(org, **fields).headers | headers).status_code

    shop = "https://shop.example"
    assert status({"x-real-ip": IP}, allowed_ips=[CALLER]) == 200
    assert status({"x-real-ip": IP, "x-forwarded-for": IP}, allowed_ips=[IP]) == 401
    assert status({"origin": shop}, allowed_origins=[shop]) == 200
    assert status({"origin": "https://other.example"}, allowed_origins=[shop]) == 401


def test_any_method_is_checked_by_a_bare_get_and_reaches_the_backend_whole(org, site, proxy):
    body, path, key = bytes(range(256)) * 400, "/invoices/7?page=2", app_key(org)
    headers = {"x-http-method-override": "OPTIONS", "content-encoding": "br", "cookie": "a=b"}

    for method, content in [("OPTIONS", body), ("POST", body), ("POST", iter([body]))]:
        assert proxy.request(method, path, headers=headers).status_code == 401
        response = proxy.request(method, path, content=content, headers=headers | key.headers)
        assert response.status_code == 200
        passed = site.backend.seen.pop()
        assert (passed.command, passed.path, passed.body) == (method, path, body)
        assert all(passed.headers[name] == value for name, value in headers.items())

    assert (len(site.gateway.seen), site.backend.seen) == (6, [])
    for check in site.gateway.seen:
        assert (check.command, check.path, check.body) == ("GET", f"/live{site.api.path}", b"")
        assert not any(name in check.headers for name in headers)


def test_scopes_that_fill_a_gateways_headers_reach_the_backend(org, site, proxy):
    scopes = [SCOPE, *(f"app:{n}{'é' * 50}" for n in range(30))]
    key = app_key(org, grants=[{"scopes": scopes}])

    assert proxy.get("/", headers=key.headers).status_code == 200
    assert len(dict(told(site))["keylatch-scopes"]) > 9000


def test_a_proxy_whose_key_is_revoked_lets_no_one_in_and_no_caller_can_lend_it_one(
    org, site, start, proxy
):
    org.master.delete(f"/v1/keys/{site.api.backend.id}")

    response = proxy.get("/", headers=app_key(org).headers | {"keylatch-key": org.master.secret})

    expected = (400, "INVALID_REQUEST") if start is traefik else (500, "INTERNAL")
    assert (response.status_code, response.json()["code"]) == expected
    assert site.backend.seen == []


def test_a_failing_store_gives_503(org, site, proxy):
    def fail(**_):
        raise EndpointConnectionError(endpoint_url="the store")

    key, events = app_key(org), dynamodb().meta.events
    events.register("before-call.dynamodb", fail)
    try:
        assert_unavailable(proxy.get("/", headers=key.headers), site)
    finally:
        events.unregister("before-call.dynamodb", fail)


def test_a_gateway_that_times_out_hangs_up_or_is_gone_lets_no_one_in(org, site, start, proxy):
    headers = app_key(org).headers

    site.gateway.fixed = (504, [], b"")
    assert proxy.get("/", headers=headers).status_code == (504 if start is traefik else 503)
    site.gateway.hangs_up = True
    assert_unanswered(proxy.get("/", headers=headers), site, start)
    site.gateway.shutdown()
    site.gateway.server_close()
    assert_unanswered(proxy.get("/", headers=headers), site, start)
    assert len(site.gateway.seen) == 2


@pytest.mark.parametrize(("name", "trusted"), [(servers.NAME, False), ("other.example", True)])
def test_a_gateway_with_the_wrong_certificate_is_sent_no_key(
    org, site, start, tmp_path, name, trusted
):
    site.gateway.certificate = wrong = certificate(tmp_path / "wrong.pem", name)

    with start(replace(site, trusted=wrong) if trusted else site, tmp_path) as proxy:
        assert_unanswered(proxy.get("/", headers=app_key(org).headers), site, start)
    assert site.gateway.seen == []


def test_the_backends_own_failures_do_not_pass_for_keylatchs(org, site, proxy):
    headers = app_key(org).headers

    for status in (401, 500):
        site.backend.fixed = (status, [], b"its own")
        response = proxy.get("/", headers=headers)
        assert (response.status_code, response.text) == (status, "its own")
    site.backend.hangs_up = True
    assert proxy.get("/", headers=headers).status_code == 502


def test_nginx_looks_the_gateway_up_as_it_serves_and_keeps_its_check_to_itself(org, site, tmp_path):
    headers = app_key(org).headers

    with nginx(site, tmp_path) as proxy:
        assert proxy.get("/_keylatch", headers=headers).status_code == 404
        assert site.names.asked == 0
        assert proxy.get("/", headers=headers).status_code == 200
        assert site.names.asked == 1


def test_traefik_reads_no_more_of_a_reply_than_a_refusal_takes(site, tmp_path):
    site.gateway.fixed = (403, [], b"x" * 100_000)

    with traefik(site, tmp_path) as proxy:
        assert proxy.get("/").content == b""


def test_caddy_takes_only_a_200_that_names_a_key_for_a_yes(site, tmp_path):
    with caddy(site, tmp_path) as proxy:
        for status, headers in [(200, []), (302, [("Keylatch-Key-Id", "key_1")])]:
            site.gateway.fixed = (status, headers, b"{}")
            assert proxy.get("/").status_code == 500
    assert site.backend.seen == []
