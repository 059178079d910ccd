"""`keylatch customers import`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from keylatch_cli import terminal
from keylatch_cli.client import connect, given
from keylatch_cli.commands import file_options, project_paths
from keylatch_cli.commands.file_options import column
from keylatch_cli.commands.options import AsJson, Project
from keylatch_cli.failure import Failure
from keylatch_cli.importing import exports
from keylatch_cli.importing.customers import entries, layout, report
from keylatch_cli.importing.customers.entries import Entry, Result, ZeroCredits
from keylatch_cli.importing.customers.sending import Sender
from keylatch_cli.importing.customers.values import Reader
from keylatch_cli.importing.report import remarks
from keylatch_cli.loading.choices import Spelling, zone_named
from keylatch_cli.loading.opening import opened

_AGAIN = "It is safe to run the command again: opening credits count only once."


def import_customers(
    file: Annotated[
        Path,
        typer.Argument(help="A CSV, Excel or JSON file of customers, or - for standard input."),
    ],
    project: Project = None,
    tier: Annotated[
        str | None,
        typer.Option(metavar="TIER_ID", help="The tier for customers that have none."),
    ] = None,
    update: Annotated[
        bool,
        typer.Option("--update", help="Change existing customers to match the file's values."),
    ] = False,
    zero_credits: Annotated[
        ZeroCredits | None,
        typer.Option(
            case_sensitive=False,
            help="What 0 credits means: the customer is prepaid and has run out, or it doesn't "
            "use credits. Required if the file has a 0.",
        ),
    ] = None,
    id_column: Annotated[str | None, column("The column with the customer's id.")] = None,
    name_column: Annotated[str | None, column("The column with the customer's name.")] = None,
    tier_column: Annotated[str | None, column("The column with the tier's id.")] = None,
    billing_day_column: Annotated[str | None, column("The column with the billing day.")] = None,
    overage_column: Annotated[str | None, column("The column with the overage rule.")] = None,
    rate_limit_column: Annotated[str | None, column("The column with the rate limit.")] = None,
    quota_column: Annotated[str | None, column("The column with the quota.")] = None,
    low_credits_column: Annotated[
        str | None, column("The column with the balance that counts as low.")
    ] = None,
    credits_column: Annotated[str | None, column("The column with the opening credits.")] = None,
    format: file_options.FileFormat = None,
    sheet: file_options.Sheet = None,
    encoding: file_options.Encoding = None,
    delimiter: file_options.Delimiter = None,
    header_line: file_options.HeaderLine = None,
    decimal: file_options.Decimal = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how the file is read, and send nothing.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Create customers from a file, with their tiers, limits and opening credits.

    Columns are found by their names. Give - as a column to leave that field out. If any row is
    wrong, nothing is imported.

    It is safe to run the command again: opening credits count only once, and an existing
    customer's settings change only with --update.
    """
    tier = None if tier is None else project_paths.tier_id(tier)
    chosen = given(
        id=id_column,
        name=name_column,
        tier=tier_column,
        billing_day=billing_day_column,
        overage=overage_column,
        rate_limit=rate_limit_column,
        quota=quota_column,
        low_credits=low_credits_column,
        credits=credits_column,
    )
    spelling = Spelling(format, delimiter, header_line, None, zone_named("UTC"))
    with opened(file, encoding, sheet) as source:
        could_head = partial(layout.could_head, chosen=chosen)
        export = exports.read(source, spelling, could_head, "customers")
    columns = layout.of(export.columns, chosen)
    found = entries.of(export, columns, Reader.of(export, columns, decimal))
    entries.settle_zeros(found, zero_credits)
    if any(each.result is Result.FAILED for each in found):
        stop: Failure | None = Failure("Nothing was imported. Fix these rows, and run it again.")
    else:
        stop = None if dry_run else _send(found, project, tier, update)
    report.show(found, remarks(export, columns), tier, dry_run=dry_run, as_json=as_json)
    if stop:
        raise stop


def _send(
    found: Sequence[Entry], project: str | None, tier: str | None, update: bool
) -> Failure | None:
    """Gives what stopped it, if anything did, so that what was done is still reported."""
    with connect() as api:
        sender = Sender(api, project_paths.of_all(api, project, "customers"), tier, update)
        try:
            sender.send(found)
        except (Failure, KeyboardInterrupt) as error:
            return Failure.of(error).adding(_AGAIN)
    if ids := sender.paying_twice:
        terminal.warn(
            f"Every unit will cost a credit for {terminal.counted(len(ids), 'customer')} with a "
            f"quota, such as {min(ids)}. They are refused when their credits run out, even with "
            "quota left. To use the quota first, give them or their tier --overage credits."
        )
    return None
