"""`keylatch check`. For each of its lines, a test breaks that part of the local stack."""

import io
import json
import os
import re
import signal
import threading
import time
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pytest

from keylatch.credentials import guarding, hashing, secret
from keylatch.credentials.secret import mask
from keylatch.limits import meters
from keylatch.limits.meter import Price
from keylatch.organizations import gateway_keys, organizations, projects
from keylatch.refusals import StoreFault
from keylatch.usage import counting
from keylatch_cli.check import guards, probes, running
from keylatch_cli.check.checks import CHECKS
from keylatch_cli.check.scratch import Scratch
from keylatch_cli.local import codings, template
from keylatch_cli.local.gateway import Gateway, HttpResponse

ARN = "arn:aws:lambda:us-east-1:123456789012:function:guard"
NEEDS = {each.name: each.needs for each in CHECKS}


@pytest.fixture
def keylatch(offline, operator, wire, monkeypatch, clock):
    monkeypatch.setattr(httpx, "Client", partial(httpx.Client, transport=wire))
    monkeypatch.setattr(probes, "SAMPLES", 2)
    monkeypatch.setattr(time, "sleep", clock.shift)
    monkeypatch.setenv("KEYLATCH_URL", "http://127.0.0.1/live")
    offline.use(operator.secret)
    before = operator.all("/v1/organizations")
    yield offline
    assert operator.all("/v1/organizations") == before


@pytest.fixture
def sweeping(stack, clock, monkeypatch):
    """A minute passes in each of the check's pauses."""

    def sleep(_seconds):
        clock.shift(60)
        with redirect_stdout(io.StringIO()):
            stack.sweep(send=False)

    monkeypatch.setattr(time, "sleep", sleep)


@pytest.fixture
def lambda_service(stack, monkeypatch):
    """Lambda's Invoke, for the real guard function."""

    class Invoke(BaseHTTPRequestHandler):
        def do_POST(self):
            event = json.loads(self.rfile.read(int(self.headers["content-length"])))
            try:
                with redirect_stdout(io.StringIO()):
                    reply = template.handler("GuardFunction")(event, None)
            except Exception as error:
                reply = {"errorMessage": str(error), "errorType": type(error).__name__}
            self.send_response(200 if self.path.endswith("guard/invocations") else 404)
            self.send_header("content-length", str(len(json.dumps(reply))))
            self.end_headers()
            self.wfile.write(json.dumps(reply).encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Invoke) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        monkeypatch.setenv("AWS_ENDPOINT_URL_LAMBDA", f"http://127.0.0.1:{server.server_port}")
        yield
        guards._lambda.cache_clear()
        server.shutdown()


@pytest.fixture
def only(monkeypatch):
    """Leaves out the checks that the named ones don't need, since they take time."""

    def keep(*names):
        kept = set()
        for name in names:
            while name:
                kept.add(name)
                name = NEEDS[name]
        monkeypatch.setattr(running, "CHECKS", [each for each in CHECKS if each.name in kept])

    return keep


def report(keylatch, options=""):
    ran = keylatch.run(f"check --json {options}")
    assert mask(ran.out + ran.err) == ran.out + ran.err
    printed = json.loads(ran.out)
    assert printed["passed"] == (ran.status == 0)
    return ran.status, {each["name"]: each for each in printed["checks"]}


def named(lines, status):
    return [name for name, line in lines.items() if line["status"] == status]


@pytest.mark.usefixtures("keylatch", "sweeping", "lambda_service")
def test_a_sound_stack_passes_every_check_and_its_latency_is_shown(keylatch):
    ran = keylatch.run(f"check --guard-function {ARN}")

    lines, latency = ran.out.split("\n\n")
    assert [each.split()[:2] for each in lines.splitlines()] == [
        ["passed", name] for name in [*NEEDS, "erasure"]
    ]
    routes = [each.split()[0] for each in latency.splitlines()]
    assert routes == ["route", "/health", "/v1/verify", "/v1/guard", "/v1/track"]
    assert ran.status == 0
    assert "Waiting for the sweep" in ran.err
    assert mask(ran.out) == ran.out


def test_without_its_arn_the_guard_function_is_skipped_and_the_line_says_why(keylatch, only):
    only("guard_function")
    status, lines = report(keylatch)

    assert (status, named(lines, "skipped")) == (0, ["guard_function"])
    assert "--guard-function" in lines["guard_function"]["message"]


def fail(*_, **__):
    raise StoreFault("broken by the test")


def crash(function):
    return lambda patch, gateway: patch.setitem(gateway._handlers, function, fail)


def wrong_stage(patch, _gateway):
    patch.setenv("KEYLATCH_URL", "http://127.0.0.1/prod")


def another_stacks_key(patch, _gateway):
    patch.setenv("KEYLATCH_KEY", secret.mint("op").reveal())


def projects_cannot_be_written(patch, _gateway):
    patch.setattr(projects, "create", fail)


def every_key_is_taken_for_the_first(patch, gateway):
    authorize, first = gateway._handlers["AuthorizeFunction"], []

    def confused(event, context):
        verdict = authorize(event, context)
        if verdict["principalId"].startswith("key_"):
            first.append(verdict)
            return first[0]
        return verdict

    patch.setitem(gateway._handlers, "AuthorizeFunction", confused)


def rewritten(function, change):
    def rewrite(patch, gateway):
        handler = gateway._handlers[function]
        patch.setitem(gateway._handlers, function, lambda e, context: handler(change(e), context))

    return rewrite


def replacing(old, new):
    return lambda event: json.loads(json.dumps(event).replace(old, new))


def scopes_are_not_checked(patch, gateway):
    def as_a_reader(event):
        return replacing("app:check", "keys:read")(event) if event["httpMethod"] == "GET" else event

    rewritten("ManageFunction", as_a_reader)(patch, gateway)


the_scope_is_dropped = rewritten("VerifyFunction", replacing("app:other", "app:check"))
pins_are_ignored = rewritten("QueryFunction", replacing('\\"reader\\"', "null"))


def any_secret_matches(patch, _gateway):
    patch.setattr(hashing, "matches", lambda *_: True)


def without_header(name):
    def drop(patch, _gateway):
        handle = Gateway.handle

        def dropping(gateway, request):
            response = handle(gateway, request)
            return replace(response, headers=[h for h in response.headers if h[0].lower() != name])

        patch.setattr(Gateway, "handle", dropping)

    return drop


def guard_function_cannot_read(patch, _gateway):
    patch.setattr(guarding, "for_gateway", fail)


def cached(function):
    def remember(patch, gateway):
        handler, replies = gateway._handlers[function], {}

        def from_cache(event, context):
            asked = json.dumps([event["path"], event["headers"], event.get("body")])
            if asked not in replies:
                replies[asked] = handler(event, context)
            return replies[asked]

        patch.setitem(gateway._handlers, function, from_cache)

    return remember


def credits_are_not_spent(patch, _gateway):
    spend = meters.spend
    patch.setattr(meters, "spend", lambda meter, price, now: spend(meter, Price(0, 0), now))


def calls_are_not_counted(patch, _gateway):
    patch.setattr(counting, "count_calls", lambda *_: None)


def key_source_is_the_header(patch, gateway):
    charge = gateway._usage_plans.charge
    patch.setattr(gateway._usage_plans, "charge", lambda _named: charge(""))


def refusals_key_is_missing(patch, gateway):
    patch.delitem(gateway._usage_plans._accounts, gateway_keys.refusals_key())


def events_table_is_missing(patch, _gateway):
    patch.setenv("EVENTS_TABLE", "gone")


def bodies_are_not_unpacked(patch, _gateway):
    patch.setattr(codings, "unpack", lambda body, *_: body)


def default_gateway_responses(patch, gateway):
    forbidden = HttpResponse(403, [], b'{"message":"Forbidden"}')
    patch.setattr(gateway, "_gateway_response", lambda *_: forbidden)


def preflights_need_a_key(patch, gateway):
    patch.setattr(gateway, "handle", gateway._answer)


def console_lacks_its_files(patch, _gateway):
    patch.setattr("console.app.assemble", fail)


def no_schedule(_patch, _gateway):
    pass


BREAKS = [
    ("api", wrong_stage, "GET /prod/health gave 404 NOT_FOUND"),
    ("operator_key", another_stacks_key, "gave 401 KEY_INVALID"),
    ("organization", projects_cannot_be_written, "POST /live/v1/projects gave 503"),
    ("keys", every_key_is_taken_for_the_first, "The id in /v1/whoami"),
    ("keys", scopes_are_not_checked, "gave 200, not 403 ACCESS_DENIED"),
    ("verify", the_scope_is_dropped, "a scope that it lacks was VALID"),
    ("verify", crash("VerifyFunction"), "POST /live/v1/verify gave 503"),
    ("verify", any_secret_matches, "a wrong secret was VALID"),
    ("forward_auth", without_header("keylatch-key-id"), "that was let in was missing"),
    ("guard_function", guard_function_cannot_read, "The function failed with RuntimeError"),
    ("revocation", cached("AuthorizeFunction"), "gave 200, not 401 for a revoked key"),
    ("limits", credits_are_not_spent, "was VALID, VALID, VALID"),
    ("usage", calls_are_not_counted, "After 10 s: The count of a key's calls was 0"),
    ("key_source", key_source_is_the_header, "After 10 s: POST /live/v1/track gave 503"),
    ("key_source", refusals_key_is_missing, "not 403 ACCESS_DENIED"),
    ("events", events_table_is_missing, "POST /live/v1/track gave 503"),
    ("events", pins_are_ignored, "one customer's events was 3, not 2"),
    ("compressed_bodies", bodies_are_not_unpacked, "not a success for the encoding gzip"),
    ("refusals", default_gateway_responses, "gave 403, not 401 AUTH_REQUIRED"),
    ("refusals", without_header("access-control-allow-origin"), "of a refusal was missing"),
    ("preflights", preflights_need_a_key, "OPTIONS /live/v1/track gave 401"),
    ("preflights", without_header("access-control-allow-headers"), "headers was missing"),
    ("console", console_lacks_its_files, "GET /live/console/ gave 503"),
    ("sweep", no_schedule, "a deleted project's key was active"),
]


def test_every_check_has_a_break():
    assert {name for name, _, _ in BREAKS} == set(NEEDS)


@pytest.mark.usefixtures("lambda_service")
@pytest.mark.parametrize(("name", "damage", "seen"), BREAKS)
def test_a_line_fails_when_its_part_is_broken(keylatch, stack, only, name, damage, seen):
    only(name)
    with pytest.MonkeyPatch.context() as patch:
        damage(patch, stack.gateway)
        status, lines = report(keylatch, f"--wait 10 --guard-function {ARN}")

    assert (status, named(lines, "failed")) == (1, [name])
    assert seen in lines[name]["message"]
    assert lines[name]["fix"]


def test_a_cache_in_front_of_a_guard_fails_revocation(keylatch, stack, only, monkeypatch):
    only("verify", "revocation")
    cached("VerifyFunction")(monkeypatch, stack.gateway)

    _, lines = report(keylatch)

    assert named(lines, "failed") == ["revocation"]
    assert "At verify, the verdict on a revoked key was VALID" in lines["revocation"]["message"]


@pytest.mark.usefixtures("lambda_service")
def test_a_guard_function_that_does_not_exist_fails(keylatch, only):
    only("guard_function")
    _, lines = report(keylatch, f"--guard-function {ARN}-old")
    assert "could not be called" in lines["guard_function"]["message"]


def test_a_guard_function_must_be_named_by_its_arn(keylatch):
    assert "must be a Lambda function's ARN" in keylatch.failure("check --guard-function guard")


def test_what_needs_a_failed_check_is_skipped_and_a_failure_shows_its_fix(keylatch, operator):
    org = operator.new_organization()
    keylatch.use(org.root.secret)

    ran = keylatch.run("check")

    org.delete(operator)
    assert "skipped  keys               It needs the check organization to pass." in ran.out
    assert "KEYLATCH_KEY is not an operator key" in ran.out
    assert "keylatch dev prints it" in ran.out
    assert "skipped  erasure            No organization was created." in ran.out
    assert (ran.status, ran.err) == (1, "keylatch: 1 check failed: operator_key.\n")


def test_it_waits_with_progress_for_the_gateway_keys_of_a_new_stack(keylatch, stack, only):
    only("key_source")
    ready_at, charge = time.time() + 30, stack.usage_plans.charge

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            stack.usage_plans, "charge", lambda key: charge(key if time.time() >= ready_at else "")
        )
        ran = keylatch.run("check")

    assert ran.status == 0
    assert ran.err.splitlines() == [
        f"keylatch: Waiting for API Gateway's keys: {waited} s of at most 600 s."
        for waited in (0, 20)
    ]


def test_a_gateway_key_that_still_fails_now_and_then_fails_no_line(keylatch, wire, only):
    only("compressed_bodies")
    seen = set()

    def lose_each_event_once(request, deliver):
        response = deliver(request)
        if b"timestamp" in request.content and request.content not in seen:
            seen.add(request.content)
            return httpx.Response(503)
        return response

    wire.meddle = lose_each_event_once
    assert (report(keylatch)[0], len(seen)) == (0, 3)


def creates_the_organization(request):
    return (request.method, request.url.path) == ("POST", "/live/v1/organizations")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_an_interruption_at_the_worst_moment_still_erases_the_organization(keylatch, wire, stop):
    def interrupt(request, deliver):
        response = deliver(request)
        if creates_the_organization(request) or request.method == "PATCH":
            os.kill(os.getpid(), stop)
        return response

    wire.meddle, handler = interrupt, signal.getsignal(stop)
    status, lines = report(keylatch)

    assert (status, named(lines, "passed")) == (130, ["api", "operator_key", "erasure"])
    assert lines["sweep"]["message"] == "The check was interrupted."
    assert signal.getsignal(stop) is handler


@pytest.mark.parametrize("lost", [creates_the_organization, lambda call: call.method == "DELETE"])
def test_the_organization_is_erased_although_a_reply_is_lost(keylatch, wire, only, lost):
    only("organization")

    def lose_once(request, deliver):
        response = deliver(request)
        if lost(request):
            wire.meddle = lambda request, deliver: deliver(request)
            raise httpx.ReadTimeout("")
        return response

    wire.meddle = lose_once
    assert report(keylatch)[1]["erasure"]["status"] == "passed"


@pytest.mark.parametrize(("created", "erasure"), [(True, "passed"), (False, "skipped")])
def test_a_list_that_lags_is_read_again_and_no_erasure_is_made_up(
    keylatch, wire, only, created, erasure
):
    only("organization")
    listed_at = time.time() + 3

    def lose_and_lag(request, deliver):
        if creates_the_organization(request):
            if created:
                deliver(request)
            raise httpx.ReadTimeout("")
        if "limit=200" in str(request.url) and time.time() < listed_at:
            return httpx.Response(200, json={"data": [], "next_cursor": None})
        return deliver(request)

    wire.meddle = lose_and_lag
    assert report(keylatch)[1]["erasure"]["status"] == erasure


def test_the_organization_is_erased_after_a_bug_in_the_check(keylatch, monkeypatch):
    monkeypatch.setattr(Scratch, "new_key", lambda *_: 1 / 0)
    ran = keylatch.run("check")
    assert (ran.status, ran.out.splitlines()[-1].split()[:2]) == (1, ["passed", "erasure"])


def test_an_erasure_that_fails_gives_the_commands_that_finish_it(keylatch, only):
    only("organization")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(organizations, "delete", fail)
        status, lines = report(keylatch)

    assert (status, named(lines, "failed")) == (1, ["erasure"])
    suspend, delete = re.findall(r"keylatch (orgs \w+ org_\w+)", lines["erasure"]["fix"])
    keylatch.text(suspend)
    keylatch.text(delete, "--yes")


@pytest.mark.parametrize("status", [200, 403])
def test_a_server_that_echoes_the_key_cannot_get_it_printed(keylatch, wire, only, status):
    def echo(request, deliver):
        if request.url.path.endswith("/health"):
            return deliver(request)
        sent = request.headers.get("authorization") or request.headers["x-api-key"]
        fields = ("code", "message", "request_id")
        return httpx.Response(status, json=dict.fromkeys(fields, f"\x1b[2J{sent}"))

    only("organization")
    wire.meddle = echo
    ran = keylatch.run("check")

    assert ran.status == 1
    assert "Unexpected" not in ran.err
    assert mask(ran.out + ran.err) == ran.out + ran.err
    assert "\x1b" not in ran.out + ran.err
