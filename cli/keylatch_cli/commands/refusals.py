"""`keylatch refusals`."""

from typing import Annotated

import typer

from keylatch.refusals import Code
from keylatch_cli import terminal
from keylatch_cli.client import connect, given
from keylatch_cli.commands import project_paths
from keylatch_cli.commands.options import AsJson, From, Limit, Period, Project, To
from keylatch_cli.commands.records import show_all
from keylatch_cli.commands.reports import Key
from keylatch_cli.failure import Failure
from keylatch_cli.terminal import Json

_COLUMNS = ("time", "request_id", "key_id", "customer_id", "ip", "code", "reason")


def refusals(
    request: Annotated[
        str | None,
        typer.Option(
            "--request", "--request-id", metavar="ID", help="The request_id of the refused call."
        ),
    ] = None,
    key: Key = None,
    customer: Annotated[
        str | None,
        typer.Option("--customer", "--customer-id", metavar="ID", help="Only this customer."),
    ] = None,
    project: Project = None,
    period: Period = None,
    start: From = None,
    end: To = None,
    limit: Limit = None,
    as_json: AsJson = False,
) -> None:
    """List refused calls with their reasons, newest first.

    Give one of --request, --key and --customer. --project says whose customer that is. The default
    range is the last 7 days, or with --request all 30 days that are kept.
    """
    asked = given(request_id=request, key_id=key, customer_id=customer)
    if len(asked) != 1:
        raise Failure("Give one of --request, --key and --customer.", status=2)
    if project is not None and customer is None:
        raise Failure("Give --project only with --customer.", status=2)
    asked |= {"period": period, "from": start, "to": end}
    with connect() as api:
        if customer is not None:
            asked["project_id"] = project_paths.chosen(api, project)
        found = api.rows("/v1/refusals", limit, **asked)
    rows = found if as_json else [each | {"reason": _reason(each)} for each in found]
    show_all(rows, _COLUMNS, "refusals", as_json)
    if not (found or as_json):
        terminal.line(
            "Check the id and the range. Unknown keys and invalid requests aren't logged."
        )


def _reason(entry: Json) -> str | None:
    """None for a code of a later release."""
    code = Code.__members__.get(entry["code"])
    match code, entry["scope"], entry["limit_of"]:
        case Code.KEY_INVALID, _, _:  # an unknown key is not logged
            return "The secret was wrong, or had been replaced."
        case Code.ACCESS_DENIED, str(scope), _:
            return f"The credential may not make this call, which needs {scope}."
        case Code.NOT_IN_TIER, str(scope), _:
            return f"The customer's tier does not include {scope}."
        case Code.RATE_LIMITED, _, str(owner):
            return f"The call would have exceeded the {owner}'s rate limit."
        case Code.QUOTA_EXCEEDED, _, str(owner):
            return f"The call would have exceeded the {owner}'s quota."
    return code.message if code else None
