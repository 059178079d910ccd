"""The steps of a deployment, in order."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Annotated, Any

import botocore.session
import typer
import yaml
from botocore.exceptions import BotoCoreError, ClientError

from keylatch.credentials import secret as spelling
from keylatch_cli import init, terminal
from keylatch_cli.check.command import WAIT_SECONDS
from keylatch_cli.check.running import check_stack
from keylatch_cli.commands import asking
from keylatch_cli.deploy import change_sets
from keylatch_cli.failure import Failure

_NOT_CREATED = (None, "REVIEW_IN_PROGRESS")  # the second has only ever had a change set
_AT_REST = ("CREATE_COMPLETE", "UPDATE_COMPLETE", "UPDATE_ROLLBACK_COMPLETE", "IMPORT_COMPLETE")
_CHECK = "KEYLATCH_URL={ApiUrl} .venv/bin/keylatch check --guard-function {GuardFunctionArn}"
_GOES_ON = "CloudFormation may still be at work. When it has finished, run make deploy again."
_FIRST_STEPS = """
Keylatch is deployed. Paste the two export lines above, and create your organization:

  source .venv/bin/activate
  keylatch orgs create Shop

Then go on with docs/guides/deploy.md, which also lists what to do before you go live."""


def deploy(
    build: Path,
    sam: Path,
    stack: str,
    parameters: str = "",
    profile: str | None = None,
    yes: Annotated[bool, typer.Option("--yes")] = False,
) -> None:
    """Deploy the template in BUILD as STACK, and check it."""
    template = yaml.safe_load((build / "template.yaml").read_text("utf-8"))
    overrides = _overrides(parameters, template)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9-]*", stack):
        raise Failure("STACK must start with a letter, and have only letters, digits and hyphens.")
    init.choose_account(None, profile)
    session: Any = botocore.session.get_session()
    try:
        _ask(session, stack, yes)
        _apply(session, stack, template, [str(sam), "deploy", *_sam_options(build), *overrides])
    except (BotoCoreError, ClientError) as error:
        raise Failure(f"AWS did not do what was asked: {error}") from None
    _check(init.outputs_of(stack, session.create_client("cloudformation")), yes)


def _overrides(parameters: str, template: dict[str, Any]) -> list[str]:
    """SAM would silently ignore a misspelt name."""
    pairs = []
    for name, equals, value in (each.partition("=") for each in parameters.split()):
        if not equals or name not in template["Parameters"]:
            raise Failure(
                f"PARAMETERS must be Name=value pairs, and '{name}' is not a parameter with a "
                "value. docs/reference/parameters.md has the names."
            )
        pairs.append('{}="{}"'.format(name, value.strip("'\"")))  # quoted, so that it may be empty
    return ["--parameter-overrides", *pairs] if pairs else []


def _sam_options(build: Path) -> list[str]:
    options = ["--template", str(build / "template.yaml"), "--resolve-s3"]
    options += ["--capabilities", "CAPABILITY_IAM"]
    return [*options, "--no-execute-changeset", "--no-fail-on-empty-changeset"]


def _ask(session: Any, stack: str, yes: bool) -> None:
    region = session.get_config_variable("region")
    if not region:
        raise Failure("No AWS Region is set. Choose one, as in: make deploy AWS_REGION=eu-west-1")
    if session.get_credentials() is None:
        raise Failure("There are no AWS credentials. Run aws configure or aws sso login.")
    caller = session.create_client("sts").get_caller_identity()
    cloudformation = session.create_client("cloudformation")
    described = _described(cloudformation, stack)
    status = described.get("StackStatus")
    if status == "ROLLBACK_COMPLETE":
        # By its ARN, so that under another profile the command can't hit a stack of the same name.
        raise Failure(
            f"The first deployment of {stack} failed. Delete what is left of it, and try again: "
            f"{_profile()}aws cloudformation delete-stack --region {region} "
            f"--stack-name {described['StackId']}"
        )
    if status not in (*_NOT_CREATED, *_AT_REST):
        raise Failure(f"The stack {stack} is {status}, so it can't be changed now.")
    if status in _AT_REST:
        # This refuses another application's stack, which would otherwise be overwritten.
        init.outputs_of(stack, cloudformation)
    what = f"{stack} ({'exists, and will be upgraded' if status in _AT_REST else 'new'})"
    terminal.line()
    terminal.fields(
        {"Account": caller["Account"], "Caller": caller["Arn"], "Region": region, "Stack": what}
    )
    sys.stdout.flush()
    if not yes:
        asking.confirm("Deploy Keylatch there?")


def _profile() -> str:
    """To put before a command that the user is to run, since make's variables end with make."""
    profile = os.environ.get("AWS_PROFILE")
    return f"AWS_PROFILE={shlex.quote(profile)} " if profile else ""


def _described(cloudformation: Any, stack: str) -> dict[str, Any]:
    try:
        return dict(cloudformation.describe_stacks(StackName=stack)["Stacks"][0])
    except ClientError as error:
        if "does not exist" not in str(error):
            raise
        return {}


def _apply(session: Any, stack: str, template: dict[str, Any], sam_deploy: list[str]) -> None:
    cloudformation, dynamodb = map(session.create_client, ("cloudformation", "dynamodb"))
    where = ["--stack-name", stack, "--region", cloudformation.meta.region_name]
    change_set = _change_set_made_by([*sam_deploy, *where])
    if change_set is None:
        return
    lost = [
        each["LogicalResourceId"]
        for each in change_sets.changes_in(cloudformation, change_set)
        if change_sets.loses_data(each, template["Resources"], dynamodb)
    ]
    if lost:
        cloudformation.delete_change_set(ChangeSetName=change_set)
        raise Failure(
            f"This would replace or remove {', '.join(lost)}, and the stack would lose that data. "
            "Nothing was changed. Compare template.yaml with the release that is deployed."
        )
    try:
        change_sets.execute(cloudformation, change_set, stack)
    except KeyboardInterrupt as stop:
        raise Failure.of(stop).adding(_GOES_ON) from None
    except (BotoCoreError, ClientError) as error:
        raise Failure(str(error)).adding(_GOES_ON) from None


def _change_set_made_by(command: list[str]) -> str | None:
    """Its ARN, or None if there is nothing to change. SAM's output is shown as it comes."""
    printed = ""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as sam:  # noqa: S603
        for line in sam.stdout or ():
            print(line, end="", flush=True)
            printed += line
    if made := not sam.returncode and re.search(r"arn:\S+:changeSet/\S+", printed):
        return made[0]
    if sam.returncode or "No changes to deploy" not in printed:
        raise Failure("SAM made no change set, so nothing was changed. Its message is above.")
    return None


def _check(outputs: dict[str, str], yes: bool) -> None:
    again = _profile() + _CHECK.format(**outputs)
    made = init.create_operator_key(outputs, replace=False)
    terminal.line()
    if made:
        init.show(outputs, made)  # before the check, which may fail or be interrupted
    if key := made.reveal() if made else _existing_operator_key(outputs["ApiUrl"], yes):
        terminal.line()
        environment = {"KEYLATCH_URL": outputs["ApiUrl"], "KEYLATCH_KEY": key}
        try:
            check_stack(environment, outputs["GuardFunctionArn"], WAIT_SECONDS)
        except Failure as failure:
            raise failure.adding(f"The stack is deployed. To check it again, run {again}") from None
    else:
        terminal.line("The check was skipped. With the operator key in KEYLATCH_KEY, run:")
        terminal.line(f"  {again}")
    print(_FIRST_STEPS if made else f"\nKeylatch is up to date at {outputs['ApiUrl']}")


def _existing_operator_key(url: str, yes: bool) -> str:
    """Only its hash is stored, so it has to come from the user."""
    key = os.environ.get("KEYLATCH_KEY", "").strip()
    for_this_stack = os.environ.get("KEYLATCH_URL", url).strip().rstrip("/") == url
    if for_this_stack and spelling.parse(key) == ("op", []):
        return key
    if yes or not asking.person_is_there():
        return ""
    question = "To check the stack, paste its operator key. To skip that, press Enter"
    return str(typer.prompt(question, default="", show_default=False, hide_input=True)).strip()
