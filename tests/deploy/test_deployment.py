"""`make deploy`, with the real SAM CLI, onto ministack."""

import re

import pytest
import yaml
from standardwebhooks import Webhook

from keylatch.chore import Chore, Job
from keylatch.sealed.manifest import Mark
from keylatch.store import records
from keylatch_cli.local import template
from tests.deploy import emulator, tools
from tests.deploy.deployment import NOT_ON_MINISTACK, on_ministack, statuses
from tests.sealed.sealer import old
from tests.support.api import Api
from tests.support.foreign import imported_key
from tests.support.processes import ROOT
from tests.support.receiver import receiving
from tests.webhooks.hooks import Hook

pytestmark = pytest.mark.slow

EXAMPLE = ROOT / "examples" / "api-gateway" / "template.yaml"
LAMBDA_BYTES = 250 * 1024 * 1024


@pytest.fixture(scope="module")
def deployed(tmp_path_factory):
    with on_ministack(tmp_path_factory.mktemp("deploy")) as deployment:
        deployment.first_run = deployment.make_deploy(typed="y\n")
        deployment.put_gateway_responses()
        yield deployment


@pytest.fixture(scope="module")
def operator(deployed):
    exported = dict(re.findall(r"export (\w+)=(\S+)", deployed.first_run.stdout))
    assert exported["KEYLATCH_URL"] == deployed.url
    return Api.at(deployed.url).using(exported["KEYLATCH_KEY"])


@pytest.fixture
def org(operator):
    return operator.new_organization(plan="business")


def test_the_first_run_asks_deploys_and_checks_all_that_ministack_can_show(deployed):
    ran = deployed.first_run

    assert re.search(r"Account +\d{12}\n.*\nRegion +us-east-1\nStack +keylatch \(new\)", ran.stdout)
    assert "Deploy Keylatch there? [y/N]" in ran.stderr
    assert {
        name for name, status in statuses(ran).items() if status != "passed"
    } == NOT_ON_MINISTACK
    assert "The stack is deployed. To check it again, run KEYLATCH_URL=" in ran.stderr
    assert ran.returncode


def test_sam_finds_the_template_valid(deployed):
    printed = tools.run([tools.SAM / "sam", "validate", "--lint"], deployed.env)
    assert "is a valid SAM Template" in printed


def test_the_built_template_has_no_yaml_alias_which_cloudformation_would_refuse(deployed):
    events = yaml.parse((deployed.build / "template.yaml").read_text())
    assert not any(isinstance(event, yaml.AliasEvent) for event in events)


def test_the_layer_holds_the_pinned_packages_and_nothing_of_the_command(deployed):
    layer = deployed.build / "Layer" / "python"
    pinned = (ROOT / "shared" / "requirements.txt").read_text().replace("-", "_").split()
    held = [each.stem.lower().replace("-", "==") for each in layer.glob("*.dist-info")]
    assert sorted(held) == sorted(pinned)
    assert [each.name for each in layer.glob("keylatch*")] == ["keylatch"]
    assert sum(each.stat().st_size for each in layer.rglob("*")) < LAMBDA_BYTES / 2


def test_both_layers_and_the_code_fit_in_one_function(deployed):
    parts = (deployed.build / each for each in ("Layer", "EngineLayer", "QueryFunction"))
    assert sum(each.stat().st_size for part in parts for each in part.rglob("*")) < LAMBDA_BYTES


def test_every_built_module_comes_with_bytecode_that_lambda_will_use(deployed):
    modules = list(deployed.build.rglob("*.py"))
    assert modules
    for module in modules:
        header = (module.parent / "__pycache__" / f"{module.stem}.cpython-313.pyc").read_bytes()
        assert header[4] == 1  # hash-based, and unchecked


def test_a_pinned_key_tracks_and_queries_until_it_is_revoked(org):
    org.master.post("/v1/track", {"name": "purchase", "customer_id": "globex"})
    acme = org.master.new_key(role="read_write", customer_id="acme")
    events = [{"name": "purchase", "properties": {"total": total}} for total in (5, 7)]
    assert acme.post("/v1/track", {"events": events}) == {"accepted": 2}

    asked = {"metrics": [{"fn": "sum", "field": "properties.total"}], "timezone": "Asia/Tokyo"}
    rows = acme.post("/v1/query", asked | {"group_by": ["customer_id"]})["rows"]
    assert rows == [{"customer_id": "acme", "sum": 12}]
    assert org.master.post("/v1/verify", {"key": acme.secret})["code"] == "VALID"
    assert org.master.get("/v1/usage", key_id=acme.id)["totals"]["allowed"] == 3

    org.master.delete(f"/v1/keys/{acme.id}")
    refused = acme.send("POST", "/v1/track", {"name": "purchase"})
    assert (refused.status_code, refused.headers["access-control-allow-origin"]) == (401, "*")
    assert org.master.post("/v1/query", {})["rows"] == [{"count": 3}]


def test_a_client_signs_in_with_the_layers_compiled_argon2(org):
    client = org.master.new_key(kind="client", role="track")
    assert client.get("/v1/whoami")["id"] == client.id


def test_the_console_and_unknown_routes_answer_under_the_stage_with_no_credential(deployed):
    anyone = Api.at(deployed.url)
    assert anyone.get("/health") == {"status": "ok"}
    assert "/v1/track" in anyone.get("/openapi.json")["paths"]
    assert anyone.outcome("GET", "/nowhere") == "NOT_FOUND"
    assert anyone.send("GET", "/v1/keys").status_code == 401


def test_the_sweep_makes_an_organization_one_gateway_key(deployed, org):
    deployed.sweep()
    deployed.sweep()
    keys = deployed.client("apigateway").get_api_keys()["items"]
    assert sum(org.id in key["name"] for key in keys) == 1


def test_a_warning_is_sent_and_signed_and_the_next_call_is_in_the_refusal_log(deployed, org):
    org.new_customer(credits=1)
    key = org.master.new_key(role="read", customer_id="acme")
    with receiving() as receiver:
        hook = Hook(org, receiver.url)
        for _ in range(2):
            org.master.post("/v1/verify", {"key": key.secret})
        deployed.sweep("Send")

    [received] = receiver.received
    message = Webhook(hook.secret).verify(received.body, received.headers)
    assert (message["type"], hook.states) == ("customer.credits_used_up", [("delivered", 1)])
    [refusal] = org.master.all("/v1/refusals", customer_id="acme", project_id=org.project_id)
    assert refusal["code"] == "OUT_OF_CREDITS"


def test_a_project_is_sealed_and_answered_from_its_files(deployed, org):
    dynamodb = deployed.client("dynamodb")
    keys, usage, events = (deployed.physical_id(f"{n}Table") for n in ("Keys", "Usage", "Events"))
    org.master.post("/v1/track", {"events": old(1, 2, 3, properties={"total": 0.1})})
    # In place of a query over 50,000 events, and of the two minutes that follow its mark.
    mark = Mark(id=org.project_id, organization_id=org.id, marked_at=0, position="0")
    dynamodb.put_item(TableName=keys, Item=records.to_item(mark))
    dynamodb.put_item(
        TableName=usage, Item=records.to_item(Chore.of(Job.MARKS, org.id, mark.id, 0))
    )

    deployed.sweep()
    deployed.sweep("Seal")

    for item in dynamodb.scan(TableName=events)["Items"]:  # so that only the files have them
        if item["pk"]["S"].startswith(org.project_id):
            dynamodb.delete_item(TableName=events, Key={"pk": item["pk"], "sk": item["sk"]})
    org.master.post("/v1/track", {"events": old(-1, properties={"total": 1})})
    asked = {"metrics": [{"fn": "sum", "field": "properties.total"}]}
    assert org.master.post("/v1/query", asked)["rows"] == [{"sum": 1.3}]
    table = deployed.client("glue").get_table(DatabaseName="keylatch", Name="events")["Table"]
    folder = table["Parameters"]["storage.location.template"].replace("${project_id}", mark.id)
    name, _, prefix = folder.removeprefix("s3://").partition("/")
    assert deployed.client("s3").list_objects_v2(Bucket=name, Prefix=prefix)["KeyCount"] == 1


@pytest.fixture(scope="module")
def example(deployed, operator):
    """examples/api-gateway, unchanged, as a second stack. Gives its organization and outputs."""
    org = operator.new_organization()
    command = [tools.SAM / "sam", "deploy", "--template", EXAMPLE, "--stack-name", "invoices"]
    command += ["--resolve-s3", "--capabilities", "CAPABILITY_IAM", "--parameter-overrides"]
    command += [f"GuardFunctionArn={deployed.outputs['GuardFunctionArn']}"]
    tools.run([*command, f"ProjectId={org.project_id}"], deployed.env, cwd=deployed.build)
    return org, deployed.outputs_of("invoices")


@pytest.mark.parametrize(("output", "unknown"), [("RestApiUrl", 401), ("HttpApiUrl", 403)])
def test_the_example_lets_in_keys_with_the_methods_scope_until_they_are_revoked(
    deployed, example, output, unknown
):
    org, outputs = example
    api = Api.at(emulator.api_url(deployed.env["AWS_ENDPOINT_URL"], outputs[output]))
    reading = {"grants": [{"scopes": ["app:invoices"]}]}

    def status(headers, method="GET"):
        return api.send(method, "/invoices", headers=headers).status_code

    fields = {"customer_id": "acme", "metadata": {"tier": "gold"}}
    for key in (
        org.master.new_key(**reading, **fields),
        imported_key(org.master, **reading, **fields),
    ):
        caller = api.using(key.secret).get("/invoices")
        assert caller == {"key_id": key.id, "scopes": ["app:invoices"], **fields}
        assert status(key.headers, "POST") == 403
        assert status({"authorization": f"Bearer {key.secret}"}) == 200
        org.master.delete(f"/v1/keys/{key.id}")
        assert status(key.headers) == unknown

    billing = org.master.new_key(grants=[{"scopes": ["app:billing"]}])
    assert [status(billing.headers, method) for method in ("POST", "GET")] == [200, 403]
    once = org.master.new_key(**reading, quota={"limit": 1, "period": "total"})
    assert [status(once.headers), status(once.headers), status({})] == [200, 403, unknown]


def test_a_second_run_changes_a_plan_and_keeps_parameters_keys_and_events(deployed, org, operator):
    org.master.post("/v1/track", {"name": "before"})

    # MAKE=true leaves out the build, which would be the same. `make upgrades` builds again.
    ran = deployed.make_deploy("YES=1", "MAKE=true", parameters="ProRate=300")

    deployed.put_gateway_responses()
    assert "keylatch (exists, and will be upgraded)" in ran.stdout
    assert "The check was skipped" in ran.stdout
    assert (ran.returncode, "kl_op_" in ran.stdout) == (0, False)
    plan = deployed.client("apigateway").get_usage_plan(usagePlanId=deployed.physical_id("ProPlan"))
    assert float(plan["throttle"]["rateLimit"]) == 300
    assert deployed.client("glue").get_table(DatabaseName="keylatch", Name="events")
    assert org.master.post("/v1/query", {})["rows"] == [{"count": 1}]
    assert operator.get(f"/v1/organizations/{org.id}")["status"] == "active"


def replace_table(dynamodb, source, table):
    """The calls of the function in docs/guides/back-up.md. Gives the live table's backup."""
    live, backup = (
        dynamodb.create_backup(TableName=each, BackupName="restore")["BackupDetails"]["BackupArn"]
        for each in (table, source)
    )
    dynamodb.delete_table(TableName=table)
    dynamodb.restore_table_from_backup(TargetTableName=table, BackupArn=backup)
    dynamodb.update_time_to_live(
        TableName=table, TimeToLiveSpecification={"Enabled": True, "AttributeName": "ttl"}
    )
    dynamodb.update_continuous_backups(
        TableName=table, PointInTimeRecoverySpecification={"PointInTimeRecoveryEnabled": True}
    )
    return live


def test_restored_tables_serve_what_they_held_then_and_the_restore_can_be_undone(deployed, org):
    acme = org.master.new_key(role="read_write", customer_id="acme")
    acme.post("/v1/track", {"name": "kept"})
    dynamodb = deployed.client("dynamodb")
    tables = [deployed.physical_id(name) for name in template.resources("AWS::DynamoDB::Table")]
    for table in tables:
        dynamodb.restore_table_to_point_in_time(
            SourceTableName=table, TargetTableName=f"{table}-then", UseLatestRestorableTime=True
        )
    org.master.post("/v1/events/delete", {"all": True})
    org.master.delete(f"/v1/keys/{acme.id}")

    backups = {table: replace_table(dynamodb, f"{table}-then", table) for table in tables}
    assert acme.post("/v1/query", {"group_by": ["name"]})["rows"] == [{"name": "kept", "count": 1}]
    assert acme.id in [key["id"] for key in org.master.all("/v1/keys")]

    for table, live in backups.items():
        dynamodb.restore_table_from_backup(TargetTableName=f"{table}-undo", BackupArn=live)
        replace_table(dynamodb, f"{table}-undo", table)
    assert org.master.get(f"/v1/keys/{acme.id}")["status"] == "revoked"
    assert org.master.post("/v1/query", {})["rows"] == [{"count": 0}]
