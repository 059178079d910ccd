"""The command's options."""

import os
import re
from typing import Annotated

import typer

from keylatch_cli.failure import Failure

WAIT_SECONDS = 600

_FUNCTION_ARN = re.compile(r"arn:[\w-]+:lambda:[a-z0-9-]+:\d{12}:function:[\w:$-]+")


def check(
    guard_function: Annotated[
        str | None,
        typer.Option(
            metavar="ARN",
            help="Also call the guard function, with your AWS credentials. Give the stack's "
            "output GuardFunctionArn.",
        ),
    ] = None,
    wait: Annotated[
        int,
        typer.Option(
            min=0, metavar="SECONDS", help="The longest wait for anything that isn't ready yet."
        ),
    ] = WAIT_SECONDS,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Test that a running stack does what it should. This needs the operator key.

    It works in a scratch organization, which it erases again. It exits with 1 if a check fails.
    """
    if guard_function is not None and not _FUNCTION_ARN.fullmatch(guard_function):
        raise Failure("--guard-function must be a Lambda function's ARN.", status=2)
    # Imported here, so that --help doesn't wait for httpx and botocore.
    from keylatch_cli.check.running import check_stack

    check_stack(os.environ, guard_function, wait, as_json=as_json)
