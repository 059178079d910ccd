import subprocess
import sys
from pathlib import Path

import pytest
from pydantic import TypeAdapter

from keylatch_cli import openapi
from keylatch_cli.openapi_examples import BODIES
from tests.support import processes
from tests.webhooks.hooks import Hook

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]
# Together, the whole document. A master key need not name its project, so its calls get further.
ON_ONE_PROJECT = "/v1/track|/track|/identify|/v1/query|/v1/events|/v1/verify|/v1/tokens"
PATHS = {
    "operator": "^/v1/organizations",
    "master": f"^({ON_ONE_PROJECT})",
    "root": f"^(?!/v1/organizations|{ON_ONE_PROJECT})",
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """It has no sender, since webhooks with any URL are made on it."""
    log = tmp_path_factory.mktemp("dev") / "stderr.log"
    with processes.dev_server(log, command=processes.WITHOUT_A_SENDER) as running:
        yield running


def test_the_served_document_is_that_of_the_routes(anonymous):
    assert anonymous.get("/openapi.json") == openapi.document(), "Run `make docs`."


@pytest.mark.parametrize("name", BODIES)
def test_an_example_body_fits_the_model_of_its_route(name):
    [route] = [each for each in openapi.routes() if each.function.__name__ == name]
    body = TypeAdapter(route.annotations["body"]).validate_python(BODIES[name])

    assert len(body.model_fields_set) == len(BODIES[name])


def _schemas_in(part, document):
    """Every object in a part of the document, and in all that it refers to."""
    if isinstance(part, list):
        for each in part:
            yield from _schemas_in(each, document)
    elif isinstance(part, dict):
        yield part
        yield from _schemas_in(list(part.values()), document)
        if "$ref" in part:
            _, section, name = part["$ref"].rsplit("/", 2)
            yield from _schemas_in(document["components"][section][name], document)


@pytest.fixture(scope="module")
def document():
    return openapi.document()


def test_no_request_body_or_parameter_has_a_default(document):
    operations = [each for path in document["paths"].values() for each in path.values()]
    inputs = [[each["parameters"], each.get("requestBody")] for each in operations]
    schemas = list(_schemas_in(inputs, document))

    assert document["components"]["schemas"]["FieldIn"] in schemas, "nested ones are reached"
    assert [each for each in schemas if "default" in each] == []


def test_a_default_is_told_in_words_where_it_holds(document):
    def told(model, field):
        return document["components"]["schemas"][model]["properties"][field]["description"]

    listing = {each["name"]: each for each in document["paths"]["/v1/keys"]["get"]["parameters"]}

    assert told("NewKey", "enabled") == "Default: `true`."
    assert told("NewKey", "kind") == 'Default: `"key"`.'
    assert told("KeyChanges", "enabled") == "A field that is left out is unchanged."
    assert listing["limit"]["description"] == "Default: `50`."


@pytest.mark.parametrize("who", PATHS)
def test_schemathesis_finds_no_5xx_and_no_reply_outside_its_schema(server, tmp_path, who):
    org = server.operator.new_organization()
    caller = {"operator": server.operator, "root": org.root, "master": org.master}[who]
    member = org.root.post("/v1/members", {"email": "a@shop.example", "role": "admin"})
    # Real ids, so that calls get past their 404. What would end one runs on made-up ids.
    (tmp_path / "schemathesis.toml").write_text(f"""
        [[operations]]
        exclude-method = "DELETE"
        [operations.parameters]
        "path.organization_id" = "{org.id}"
        "path.project_id" = "{org.project_id}"
        "path.key_id" = "{org.master.new_key(role="read").id}"
        "path.webhook_id" = "{Hook(org, "https://hooks.test").id}"
        "path.member_id" = "{member["id"]}"
    """)
    options = {
        "--url": server.url,
        "--header": f"x-api-key: {caller.secret}",
        "--include-path-regex": PATHS[who],
        "--checks": ",".join(CHECKS),
        "--seed": "1",
        "--max-examples": "5",
        "--phases": "examples,fuzzing",
        "--generation-database": "none",
        "--suppress-health-check": "all",
    }
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json"]
    command += [f"{name}={value}" for name, value in options.items()]

    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout[-6000:] + run.stderr[-2000:]
