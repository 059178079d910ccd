"""`keylatch init`."""

import json
import os
from typing import Annotated, Any

import typer

from keylatch.credentials.secret import Secret
from keylatch_cli.failure import Failure


def init(
    stack: Annotated[
        str, typer.Option(metavar="NAME", help="The name of Keylatch's CloudFormation stack.")
    ],
    replace: Annotated[
        bool,
        typer.Option("--replace", help="Replace the operator key. The previous one stops working."),
    ] = False,
    region: Annotated[
        str | None,
        typer.Option(help="The stack's AWS Region. Default: the Region of your AWS profile."),
    ] = None,
    profile: Annotated[str | None, typer.Option(help="The AWS profile to use.")] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the URL and the operator key as JSON.")
    ] = False,
) -> None:
    """Create the operator key of a deployed stack, and print it once.

    This command uses your AWS credentials.
    """
    choose_account(region, profile)
    outputs = outputs_of(stack, _cloudformation())
    secret = create_operator_key(outputs, replace=replace)
    if secret is None:
        raise Failure(
            f"{stack} has an operator key already. Use --replace to replace it with a new one."
        )
    if as_json:
        print(json.dumps({"url": outputs["ApiUrl"], "operator_key": secret.reveal()}))
    else:
        show(outputs, secret)


def create_operator_key(outputs: dict[str, str], *, replace: bool) -> Secret | None:
    """None if the stack has one already, and it is not to be replaced."""
    # Imported here, so that the other commands don't wait for botocore.
    from keylatch.credentials import operator
    from keylatch.refusals import StoreFault

    os.environ["KEYS_TABLE"] = outputs["KeysTableName"]
    try:
        return operator.create(replace=replace)
    except StoreFault as fault:
        raise Failure(
            f"Can't write to the table {outputs['KeysTableName']}: {fault.cause}"
        ) from None


def show(outputs: dict[str, str], secret: Secret) -> None:
    print("This is the operator key. Store it now: it can't be shown again.\n")
    print(f"  export KEYLATCH_URL={outputs['ApiUrl']}")
    print(f"  export KEYLATCH_KEY={secret.reveal()}", flush=True)


def choose_account(region: str | None, profile: str | None) -> None:
    """The layer makes its own client, and takes its settings from the environment."""
    chosen = {"AWS_DEFAULT_REGION": region or os.environ.get("AWS_REGION"), "AWS_PROFILE": profile}
    os.environ.update({name: value for name, value in chosen.items() if value})
    if profile:  # or these would win over it
        for name in ("ACCESS_KEY_ID", "SECRET_ACCESS_KEY", "SESSION_TOKEN", "DEFAULT_PROFILE"):
            os.environ.pop(f"AWS_{name}", None)


def _cloudformation() -> Any:
    import botocore.session
    from botocore.exceptions import BotoCoreError, NoRegionError

    try:
        return botocore.session.get_session().create_client("cloudformation")
    except NoRegionError:
        raise Failure("No AWS Region is set. Give the stack's Region with --region.") from None
    except BotoCoreError as error:
        raise Failure(f"Can't use your AWS settings: {error}") from None


def outputs_of(stack: str, cloudformation: Any) -> dict[str, str]:
    from botocore.exceptions import BotoCoreError, ClientError

    try:
        [described] = cloudformation.describe_stacks(StackName=stack)["Stacks"]
    except (BotoCoreError, ClientError) as error:
        region = cloudformation.meta.region_name
        raise Failure(f"Can't read the stack {stack} in {region}: {error}") from None
    outputs = {each["OutputKey"]: each["OutputValue"] for each in described.get("Outputs", [])}
    if not {"KeysTableName", "ApiUrl"} <= outputs.keys():
        raise Failure(f"{stack} is not a finished Keylatch stack: it lacks Keylatch's outputs.")
    return outputs
