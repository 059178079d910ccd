"""The TypeScript client, packed and installed as a user would, against a real stack."""

import base64
import itertools
import json
import os
import shutil
from contextlib import contextmanager

import httpx
import pytest

from keylatch.permissions.grants import SCOPES
from keylatch_client.refusals import WORDS
from tests.client.node import PACKAGE, run
from tests.doors.doors import SCOPE, Guarded, app_key
from tests.manual.terminal import blocks
from tests.settlement.shop import Shop
from tests.support import processes

MIDDLEWARE = ["express", "hono"]
A_AND_B = {"grants": [{"scopes": ["app:a", "app:b"]}]}


def printed(project, program, **options):
    return json.loads(run("node", "--input-type=module", "-e", program, cwd=project, **options))


def variables(shops, org, backend):
    own = {"KEYLATCH_URL": shops.keylatch_url, "BACKEND_KEY": backend.secret}
    return os.environ | own | {"PROJECT": org.project_id}


@pytest.mark.slow
@pytest.mark.usefixtures("node_project")
def test_the_packages_own_tests_pass():
    run("npm", "test", cwd=PACKAGE)


def test_the_package_depends_on_nothing_and_its_lock_file_names_no_registry():
    assert "dependencies" not in json.loads((PACKAGE / "package.json").read_text())
    assert '"resolved"' not in (PACKAGE / "package-lock.json").read_text()


def test_the_statuses_messages_and_scopes_are_the_layers(node_project):
    program = """
        import { WORDS } from "./node_modules/keylatch-client/dist/refusals.js";
        import { OWN_SCOPES } from "./node_modules/keylatch-client/dist/requirements.js";
        console.log(JSON.stringify([WORDS, OWN_SCOPES]));
    """
    words, scopes = printed(node_project, program)

    assert {code: tuple(said) for code, said in words.items()} == WORDS
    assert tuple(scopes) == SCOPES


def test_commonjs_can_require_it(node_project):
    program = "console.log(typeof require('keylatch-client/express').guard)"

    assert run("node", "--input-type=commonjs", "-e", program, cwd=node_project) == "function\n"


@pytest.mark.slow
def test_the_manuals_examples_compile_against_the_installed_types(node_project, tmp_path):
    (tmp_path / "node_modules").symlink_to(node_project / "node_modules")
    client, *examples = blocks("clients/typescript/README.md", "ts")
    for number, example in enumerate(examples):
        whole = example if "new Keylatch" in example else client + example
        (tmp_path / f"{number}.mts").write_text(whole)
    options = ["--strict", "--noEmit", "--skipLibCheck", "--module", "nodenext", "--lib", "es2023"]
    files = [*tmp_path.glob("*.mts")]

    assert files
    run(PACKAGE / "node_modules/.bin/tsc", *options, "--types", "node", *files, cwd=tmp_path)


def test_a_verdict_has_all_that_keylatch_said(clock, org, node_shops):
    org.new_tier(scopes=[SCOPE])
    org.new_customer(name="Acme", tier="pro", credits=9)
    limits = {
        "rate_limit": {"limit": 9, "window_seconds": 60},
        "quota": {"limit": 5, "period": "total"},
    }
    key = app_key(org, customer_id="acme", metadata={"seat_count": 2}, **limits)

    response = node_shops.visit("express", Guarded.of(org), key.headers, [[SCOPE, {"cost": 3}]])

    verdict, not_narrowed = response.json(), dict.fromkeys(["types", "sources", "names"])
    assert verdict.pop("requestId")
    assert verdict == {
        "valid": True,
        "code": "VALID",
        "key": {
            "id": key.id,
            "name": "test",
            "customerId": "acme",
            "grants": [{"projectId": org.project_id, "scopes": [SCOPE], **not_narrowed}],
            "metadata": {"seat_count": 2},
        },
        "customer": {
            "id": "acme",
            "name": "Acme",
            "metadata": {},
            "tier": "pro",
            "credits": {"granted": 9, "used": 3, "remaining": 6},
        },
        "rateLimit": {"limit": 9, "remaining": 6, "reset": 60, "used": None},
        "quota": {"limit": 5, "remaining": 2, "reset": None, "used": 3},
        "retryAfter": None,
        "scopes": [SCOPE],
    }


def test_two_headers_are_read_as_keylatch_reads_them(org, node_shops):
    api, key, client = Guarded.of(org), app_key(org), app_key(org, kind="client")
    pair = base64.b64encode(f"{client.id}:{client.secret}".encode()).decode()
    lines = [
        ("x-api-key", key.secret),
        *(("authorization", value) for value in (f"token  {key.secret}", f"Basic {pair}", "Own x")),
        ("openpanel-client-id", client.id),
        ("openpanel-client-secret", client.secret),
    ]
    forward = [("Keylatch-Key", api.backend.secret), ("X-Real-IP", "127.0.0.1")]

    for two in itertools.combinations_with_replacement(lines, 2):
        expected = api.backend.http.get(api.path, headers=[*forward, *two]).json().get("code")
        codes = {node_shops.door(each)(api, list(two)).code for each in MIDDLEWARE}
        assert codes == {expected or "VALID"}, two


@pytest.mark.parametrize("framework", MIDDLEWARE)
def test_a_refused_request_spends_nothing_and_an_allowed_one_the_sum(
    clock, org, node_shops, framework
):
    org.new_customer(credits=9, rate_limit={"limit": 20, "window_seconds": 60})
    api, required = Guarded.of(org), [["app:a"], ["app:b", {"cost": 10}]]

    def call(*scopes):
        key = app_key(org, grants=[{"scopes": scopes}], customer_id="acme")
        response = node_shops.visit(framework, api, key.headers, required)
        credits = org.master.get(org.customer_path())["credits"]["remaining"]
        return response.status_code, credits, response.headers["ratelimit-remaining"]

    assert call("app:a", "app:b") == (429, 9, "20")
    org.top_up(3)
    assert call("app:a") == (403, 12, "20")
    assert call("app:a", "app:b") == (200, 1, "9")


@pytest.mark.parametrize("framework", MIDDLEWARE)
def test_an_estimate_is_settled_for_the_report_and_a_failure_is_free(org, node_shops, framework):
    shop = Shop(org, A_AND_B, credits=2000)
    api, required = Guarded(shop.backend, org.project_id), [["app:a"], ["app:b", {"estimate": 500}]]

    def charged(**query):
        before = shop.counts[1]
        node_shops.visit(framework, api, shop.key.headers, required, **query)
        node_shops.http.get(node_shops.urls["settled"])
        return shop.counts[1] - before

    assert [charged(units=120), charged(), charged(status=500)] == [121, 501, 0]


@contextmanager
def listening(script, env):
    port = processes.free_port()
    with (
        processes.started(["node", script], env=env | {"PORT": str(port)}) as process,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False) as http,
    ):
        processes.wait_for_port(port, process)
        yield http


def test_the_example_application_charges_a_unit_for_each_page(org, node_project, node_shops):
    shop = Shop(org, {"grants": [{"scopes": [SCOPE, "app:reports"]}]}, credits=2000)
    script = shutil.copy(processes.ROOT / "examples/express/invoices.mjs", node_project)

    with listening(script, variables(node_shops, org, shop.backend)) as http:
        assert http.get("/invoices").json()["code"] == "AUTH_REQUIRED"
        assert http.get("/invoices", headers=shop.key.headers).json()["customer"] == "acme"
        assert http.post("/reports?pages=3", headers=shop.key.headers).json() == {"pages": 3}

    assert shop.counts == (None, 4, 4, 4)  # the application settles before it stops


def test_the_guides_examples_guard_an_api(org, node_project, node_shops):
    shop = Shop(org, {"grants": [{"scopes": [SCOPE, "app:reports"]}]}, credits=12)
    script = node_project / "guide.js"
    script.write_text("".join(blocks("docs/guides/guard-node.md", "js")))

    with listening(script, variables(node_shops, org, shop.backend)) as http:
        responses = [
            http.get(path, headers=shop.key.headers)
            for path in ("/reports/yearly", "/reports/yearly", "/invoices")
        ]

    assert [each.status_code for each in responses] == [200, 429, 200]
    assert responses[-1].json() == {"customer": "acme"}
