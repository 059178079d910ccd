"""What `make deploy` refuses. A small stack stands in for Keylatch's, since it deploys quickly."""

import copy
import io
import json
import os
import subprocess
from types import SimpleNamespace
from unittest.mock import Mock, patch

import pytest
import typer
from botocore.exceptions import EndpointConnectionError

from keylatch import ids
from keylatch.credentials import secret
from keylatch.store.client import client as dynamodb
from keylatch_cli.deploy import change_sets, steps
from keylatch_cli.failure import Failure
from keylatch_cli.local import template
from tests.deploy import tools
from tests.deploy.deployment import on_ministack
from tests.support.processes import ROOT

URL = "http://127.0.0.1/live"
TABLE = template.resources("AWS::DynamoDB::Table")["KeysTable"]
SMALL = {
    "Parameters": {"AlarmEmail": {"Type": "String", "Default": ""}},
    "Resources": {"KeysTable": {"Type": "AWS::DynamoDB::Table", "Properties": TABLE}},
    "Outputs": {
        "ApiUrl": {"Value": URL},
        "GuardFunctionArn": {"Value": "arn"},
        "KeysTableName": {"Value": {"Ref": "KeysTable"}},
    },
}


@pytest.fixture(scope="module")
def account(tmp_path_factory):
    with on_ministack(tmp_path_factory.mktemp("refusals")) as deployment:
        yield deployment


@pytest.fixture
def stack(account, request, tmp_path, monkeypatch):
    """`deploy` runs the steps in this process, and `checked` has the keys that it checked with."""
    name, checked = f"s{abs(hash(request.node.name))}", []
    cloudformation = account.client("cloudformation")
    monkeypatch.setattr(steps, "check_stack", lambda env, *_: checked.append(env["KEYLATCH_KEY"]))
    monkeypatch.setattr(change_sets, "POLL_SECONDS", 0.1)

    def create(body=SMALL):
        cloudformation.create_stack(StackName=name, TemplateBody=json.dumps(body))
        waiter = cloudformation.get_waiter("stack_create_complete")
        waiter.wait(StackName=name, WaiterConfig={"Delay": 0.1})

    def deploy(body=SMALL, *, stack=name, yes=True, **options):
        (tmp_path / "template.yaml").write_text(json.dumps(body))
        steps.deploy(tmp_path, tools.SAM / "sam", stack, yes=yes, **options)

    with patch.dict(os.environ, account.env, clear=True):
        for variable in ("KEYLATCH_KEY", "KEYLATCH_URL"):
            os.environ.pop(variable, None)
        dynamodb.cache_clear()
        yield SimpleNamespace(name=name, create=create, deploy=deploy, checked=checked)
        dynamodb.cache_clear()


def with_table(**properties):
    changed = copy.deepcopy(SMALL)
    changed["Resources"]["KeysTable"]["Properties"] |= properties
    return changed


def test_a_change_set_that_replaces_a_table_is_refused_and_removed(account, stack):
    stack.create()
    before = account.outputs_of(stack.name)

    with pytest.raises(Failure, match=r"replace or remove KeysTable.*Nothing was changed"):
        stack.deploy(with_table(TableName="another"))

    assert account.outputs_of(stack.name) == before
    left = account.client("cloudformation").list_change_sets(StackName=stack.name)["Summaries"]
    assert left == []


def modified(replacement, *risky, kind="AWS::DynamoDB::Table"):
    details = [{"Target": {"Name": "Tags", "RequiresRecreation": "Never"}}]
    details += [{"Target": {"Name": name, "RequiresRecreation": "Conditionally"}} for name in risky]
    return {
        "Action": "Modify",
        "ResourceType": kind,
        "Replacement": replacement,
        "Details": details,
    }


RETYPED = {"AttributeDefinitions": [{"AttributeName": "pk", "AttributeType": "N"}]}
EXTENDED = {"AttributeDefinitions": [{"AttributeName": "new", "AttributeType": "N"}]}


@pytest.mark.parametrize(
    ("change", "properties", "refused"),
    [
        (modified("False"), {}, False),
        (modified("True"), {}, True),
        (modified("False") | {"Action": "Remove"}, {}, True),
        (modified("True") | {"Action": "Add"}, {}, False),
        (modified("Conditional", "AttributeDefinitions"), EXTENDED, False),
        (modified("Conditional", "AttributeDefinitions"), RETYPED, True),
        (modified("Conditional", "AttributeDefinitions", "TableName"), {}, True),
        (modified("Conditional"), {}, True),
        (modified("False"), {"KeySchema": TABLE["KeySchema"][:1]}, True),
        (modified("True", kind="AWS::S3::Bucket"), {}, True),
        (modified("False", kind="AWS::S3::Bucket"), RETYPED, False),
        (modified("True", kind="AWS::SecretsManager::Secret"), {}, True),
        (modified("True", kind="AWS::Lambda::LayerVersion"), {}, False),
    ],
)
def test_which_changes_lose_data(change, properties, refused):
    change |= {"LogicalResourceId": "KeysTable", "PhysicalResourceId": "live"}
    live = SimpleNamespace(describe_table=lambda **_: {"Table": TABLE})
    assert change_sets.loses_data(change, with_table(**properties)["Resources"], live) is refused


def test_the_operator_key_is_made_once_and_a_later_run_checks_with_the_users_copy(stack, capsys):
    stack.deploy(parameters="AlarmEmail=")
    [key] = stack.checked
    first = capsys.readouterr().out
    assert f"export KEYLATCH_KEY={key}" in first
    assert "keylatch orgs create" in first

    os.environ["KEYLATCH_KEY"] = key
    stack.deploy()

    second = capsys.readouterr().out
    assert stack.checked == [key, key]
    assert "No changes to deploy" in second
    assert key not in second


@pytest.mark.parametrize(("person", "yes", "used"), [(1, 0, "typed"), (1, 1, ""), (0, 0, "")])
@pytest.mark.parametrize(
    ("key", "url"),
    [(secret.mint("key", ids.new_id("key")), URL), (secret.mint("op"), "http://127.0.0.1:8787")],
    ids=["another kind", "another stack's"],
)
def test_no_other_key_is_sent_and_only_a_person_is_asked(monkeypatch, key, url, person, yes, used):
    monkeypatch.setenv("KEYLATCH_KEY", key.reveal())
    monkeypatch.setenv("KEYLATCH_URL", url)
    monkeypatch.setattr(steps.asking, "person_is_there", lambda: person)
    monkeypatch.setattr(typer, "prompt", lambda *_, hide_input, **__: hide_input and " typed ")
    assert steps._existing_operator_key(URL, yes) == used


@pytest.mark.parametrize("stop", [KeyboardInterrupt(), EndpointConnectionError(endpoint_url=URL)])
def test_when_it_stops_watching_it_says_that_the_deployment_goes_on(stack, monkeypatch, stop):
    monkeypatch.setattr(steps, "_change_set_made_by", lambda _: "arn")
    monkeypatch.setattr(change_sets, "changes_in", lambda *_: [])
    monkeypatch.setattr(change_sets, "execute", Mock(side_effect=stop))
    with pytest.raises(Failure, match="CloudFormation may still be at work"):
        stack.deploy()


def test_a_profile_that_is_named_wins_over_exported_keys(stack, tmp_path, monkeypatch, capsys):
    (tmp_path / "config").write_text(
        "[profile ops]\naws_access_key_id = 111122223333\naws_secret_access_key = ops\n"
    )
    os.environ["AWS_CONFIG_FILE"] = str(tmp_path / "config")
    monkeypatch.setattr("sys.stdin", io.StringIO())
    with pytest.raises(typer.Abort):
        stack.deploy(yes=False, profile="ops")
    assert "Account  111122223333" in capsys.readouterr().out  # ministack takes it from the key


def test_a_deployment_that_fails_names_the_resource_and_the_next_run_says_what_to_do(stack):
    alarm = {"Type": "AWS::CloudWatch::Alarm", "Properties": {"Metrics": [{"Id": "a"}]}}
    with pytest.raises(Failure, match=r"ended as ROLLBACK_COMPLETE. Broken: \w+"):
        stack.deploy(SMALL | {"Resources": SMALL["Resources"] | {"Broken": alarm}})
    with pytest.raises(
        Failure, match=f"delete-stack --region us-east-1 --stack-name arn:.*{stack.name}"
    ):
        stack.deploy()


def test_when_sam_fails_nothing_is_executed(stack):
    with pytest.raises(Failure, match="SAM made no change set"):
        stack.deploy(SMALL | {"Resources": {}})


@pytest.mark.parametrize("typed", ["n\n", "\n", ""])
def test_nothing_is_made_without_a_yes(account, stack, monkeypatch, typed):
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    with pytest.raises(typer.Abort):
        stack.deploy(yes=False)
    stacks = account.client("cloudformation").list_stacks()["StackSummaries"]
    assert stack.name not in [each["StackName"] for each in stacks]


def test_another_applications_stack_is_left_alone(stack):
    stack.create(SMALL | {"Outputs": {"Other": {"Value": "output"}}})
    with pytest.raises(Failure, match="not a finished Keylatch stack"):
        stack.deploy()


def test_a_stack_that_is_being_changed_is_left_alone(stack, monkeypatch):
    monkeypatch.setattr(steps, "_described", lambda *_: {"StackStatus": "UPDATE_IN_PROGRESS"})
    with pytest.raises(Failure, match="is UPDATE_IN_PROGRESS"):
        stack.deploy()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"parameters": "AlarmMail=ops@shop.example"}, "'AlarmMail' is not a parameter"),
        ({"parameters": "AlarmEmail"}, "'AlarmEmail' is not a parameter with a value"),
        ({"stack": "my_stack"}, "STACK must start with a letter"),
    ],
)
def test_a_wrong_setting_is_named(stack, options, cause):
    with pytest.raises(Failure, match=cause):
        stack.deploy(**options)


@pytest.mark.parametrize(
    ("missing", "cause"),
    [("AWS_DEFAULT_REGION", "No AWS Region"), ("AWS_ACCESS_KEY_ID", "no AWS credentials")],
)
def test_a_missing_aws_setting_is_named(stack, missing, cause):
    del os.environ[missing]
    with pytest.raises(Failure, match=cause):
        stack.deploy()


OWN = {"AWS_ACCESS_KEY_ID": "own", "AWS_SECRET_ACCESS_KEY": "own", "AWS_SESSION_TOKEN": "own"}


def shown_by(*arguments, tmp_path):
    """Every program that make starts is replaced by one that prints its AWS settings."""
    shell = tmp_path / "shell"
    shell.write_text(
        '#!/bin/sh\nenv | grep ^AWS_ >&2; echo "$2" | grep -o -- --profile >&2; true\n'
    )
    shell.chmod(0o755)
    env = os.environ | OWN | {"AWS_PROFILE": "own", "MAKEFLAGS": ""}
    command = ["make", f"SHELL={shell}", "PYTHON=python3", *arguments]
    return subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True).stderr


@pytest.mark.parametrize("arguments", [["build"], ["test", "AWS_ACCESS_KEY_ID=own"], []])
def test_other_targets_never_get_the_callers_credentials(tmp_path, arguments):
    shown = shown_by(*arguments, tmp_path=tmp_path)
    assert "AWS_ACCESS_KEY_ID=testing" in shown
    assert "=own" not in shown


def test_deploy_gets_them_but_only_when_it_is_named_alone(tmp_path):
    assert "AWS_ACCESS_KEY_ID=own" in shown_by("deploy", tmp_path=tmp_path)
    assert "--profile" not in shown_by("deploy", tmp_path=tmp_path)
    assert "--profile" in shown_by("deploy", "AWS_PROFILE=ops", tmp_path=tmp_path)
    beside = shown_by("deploy", "test", tmp_path=tmp_path)
    assert "Run `make deploy` by itself" in beside
    assert "=own" not in beside
