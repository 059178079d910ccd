"""The steps of docs/guides/deploy.md, with the real SAM CLI, onto ministack."""

import json
import sys
from dataclasses import dataclass
from pathlib import Path

import boto3
import pytest
import yaml
from standardwebhooks import Webhook

from keylatch.chore import Chore, Job
from keylatch.sealed.manifest import Mark
from keylatch.store import records
from keylatch_cli.local import template
from tests.deploy import emulator, tools
from tests.sealed.sealer import old
from tests.support.api import Api
from tests.support.foreign import imported_key
from tests.support.processes import ROOT
from tests.support.receiver import receiving
from tests.webhooks.hooks import Hook

pytestmark = pytest.mark.slow

STACK = "keylatch"
EXAMPLE = ROOT / "examples" / "api-gateway" / "template.yaml"
LAMBDA_BYTES = 250 * 1024 * 1024


@dataclass
class Deployment:
    env: dict
    build: Path

    def client(self, service):
        credentials = {"aws_access_key_id": "testing", "aws_secret_access_key": "testing"}
        endpoint = self.env["AWS_ENDPOINT_URL"]
        return boto3.client(service, "us-east-1", endpoint_url=endpoint, **credentials)

    def deploy(self, *overrides):
        command = [tools.SAM / "sam", "deploy", "--template", self.build / "emulator.json"]
        command += ["--stack-name", STACK, "--resolve-s3", "--capabilities", "CAPABILITY_IAM"]
        command += ["--parameter-overrides", "GatewayKeySettleSeconds=0", "AthenaDatabase=keylatch"]
        command += overrides
        tools.run(command, self.env, cwd=self.build)
        emulator.put_gateway_responses(self.client("apigateway"), self.outputs["ApiUrl"])

    @property
    def outputs(self):
        return self.outputs_of(STACK)

    def outputs_of(self, name):
        [stack] = self.client("cloudformation").describe_stacks(StackName=name)["Stacks"]
        return {each["OutputKey"]: each["OutputValue"] for each in stack["Outputs"]}

    @property
    def url(self):
        return emulator.api_url(self.env["AWS_ENDPOINT_URL"], self.outputs["ApiUrl"])

    def physical_id(self, logical_id):
        found = self.client("cloudformation").describe_stack_resource(
            StackName=STACK, LogicalResourceId=logical_id
        )
        return found["StackResourceDetail"]["PhysicalResourceId"]

    def sweep(self, name="Sweep"):
        event = (ROOT / "events" / f"{name.lower()}.json").read_bytes()
        function = self.physical_id(f"{name}Function")
        reply = self.client("lambda").invoke(FunctionName=function, Payload=event)
        assert json.load(reply["Payload"]) == {"failed": []}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    tools.need_sam()
    folder = tmp_path_factory.mktemp("deploy")
    with emulator.ministack(folder) as env:
        source = emulator.source_for_this_machine(folder)
        tools.run(["make", "build", f"TEMPLATE={source}", f"BUILD={folder / 'build'}"], env)
        yield Deployment(env, folder / "build")


@pytest.fixture(scope="module")
def deployed(built):
    adapted = yaml.safe_load((built.build / "template.yaml").read_text())
    emulator.adapt(adapted)
    (built.build / "emulator.json").write_text(json.dumps(adapted))
    built.deploy()
    return built


@pytest.fixture(scope="module")
def operator(deployed):
    command = [sys.executable, "-m", "keylatch_cli", "init", "--stack", STACK, "--json"]
    printed = json.loads(tools.run(command, deployed.env))
    assert printed["url"] == deployed.outputs["ApiUrl"]
    return Api.at(deployed.url).using(printed["operator_key"])


@pytest.fixture
def org(operator):
    return operator.new_organization(plan="business")


def test_sam_finds_the_template_valid(built):
    printed = tools.run([tools.SAM / "sam", "validate", "--lint"], built.env)
    assert "is a valid SAM Template" in printed


def test_the_built_template_has_no_yaml_alias_which_cloudformation_would_refuse(built):
    events = yaml.parse((built.build / "template.yaml").read_text())
    assert not any(isinstance(event, yaml.AliasEvent) for event in events)


def test_the_layer_holds_the_pinned_packages_and_nothing_of_the_command(built):
    layer = built.build / "Layer" / "python"
    pinned = (ROOT / "shared" / "requirements.txt").read_text().replace("-", "_").split()
    held = [each.stem.lower().replace("-", "==") for each in layer.glob("*.dist-info")]
    assert sorted(held) == sorted(pinned)
    assert [each.name for each in layer.glob("keylatch*")] == ["keylatch"]
    assert sum(each.stat().st_size for each in layer.rglob("*")) < LAMBDA_BYTES / 2


def test_both_layers_and_the_code_fit_in_one_function(built):
    parts = (built.build / each for each in ("Layer", "EngineLayer", "QueryFunction"))
    assert sum(each.stat().st_size for part in parts for each in part.rglob("*")) < LAMBDA_BYTES


def test_every_built_module_comes_with_bytecode_that_lambda_will_use(built):
    modules = list(built.build.rglob("*.py"))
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


def test_a_second_deployment_changes_a_plan_and_keeps_keys_and_events(deployed, org):
    org.master.post("/v1/track", {"name": "before"})
    deployed.deploy("ProRate=300")
    plan = deployed.client("apigateway").get_usage_plan(usagePlanId=deployed.physical_id("ProPlan"))
    assert float(plan["throttle"]["rateLimit"]) == 300
    assert org.master.post("/v1/query", {})["rows"] == [{"count": 1}]


def restore(dynamodb, source, table):
    """The commands of docs/guides/back-up.md, from the backup on."""
    backup = dynamodb.create_backup(TableName=source, BackupName="restore")["BackupDetails"]
    dynamodb.delete_table(TableName=table)
    dynamodb.restore_table_from_backup(TargetTableName=table, BackupArn=backup["BackupArn"])
    dynamodb.update_time_to_live(
        TableName=table, TimeToLiveSpecification={"Enabled": True, "AttributeName": "ttl"}
    )
    dynamodb.update_continuous_backups(
        TableName=table, PointInTimeRecoverySpecification={"PointInTimeRecoveryEnabled": True}
    )


def test_tables_restored_under_their_own_names_serve_what_they_held_then(deployed, org):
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

    for table in tables:
        restore(dynamodb, f"{table}-then", table)
    assert acme.post("/v1/query", {"group_by": ["name"]})["rows"] == [{"name": "kept", "count": 1}]
    assert acme.id in [key["id"] for key in org.master.all("/v1/keys")]
