"""The `keylatch` command."""

import gc
import io
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from keylatch_cli import terminal
from keylatch_cli.check.command import check
from keylatch_cli.commands import (
    customers,
    events,
    keys,
    members,
    orgs,
    projects,
    query,
    refusals,
    reports,
    schemas,
    tiers,
    tokens,
    track,
    verify,
    webhooks,
    whoami,
)
from keylatch_cli.commands.command import Command
from keylatch_cli.dev import dev
from keylatch_cli.failure import Failure
from keylatch_cli.init import init

app = typer.Typer(
    help="API keys for your API and its events, in your own AWS account.",
    epilog="Every command except dev and init calls the API at KEYLATCH_URL with the key in "
    "KEYLATCH_KEY.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,  # they can show local variables, and those hold secrets
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(dev)
app.command()(init)
app.command()(check)
app.command()(whoami.whoami)
app.command(context_settings={"allow_extra_args": True})(verify.verify)
app.command()(track.track)
app.command()(query.query)
app.command()(reports.usage)
app.command()(reports.activity)
app.command()(refusals.refusals)
app.command()(reports.findings)
_GROUPS = (orgs, projects, keys, tokens, tiers, customers, webhooks, members, events, schemas)
for module in _GROUPS:
    app.add_typer(module.app, name=module.__name__.rpartition(".")[2])
for group in (app, *(module.app for module in _GROUPS)):
    for command in group.registered_commands:
        if command.callback not in (dev, init):  # their options are settings, and the last one wins
            command.cls = Command


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version  # slow to import

        terminal.line(f"keylatch {version('keylatch')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def run(arguments: Sequence[str] | None = None, commands: typer.Typer = app) -> int:
    """Run one command and give its exit status. Whatever goes wrong is told in one line."""
    try:
        return commands(arguments, prog_name="keylatch", standalone_mode=False) or 0
    except Failure as failure:
        cause, status = str(failure), failure.status
    except typer.TyperException as misuse:
        cause, status = misuse.format_message(), misuse.exit_code
    except typer.Abort:
        cause, status = "Nothing was changed.", 1
    except OSError as error:
        cause, status = f"Can't read or write: {error.strerror or error}.", 1
    except Exception as error:
        cause, status = f"Unexpected {type(error).__name__}: {error}", 1
    if cause:  # there is none when the help was shown in place of a command
        terminal.tell(cause)
    return status


def main() -> None:
    gc.set_threshold(50_000)  # imports make many objects that never go, moto's above all
    # A name that the terminal can't spell must not cost the user the secret printed after it.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    status = run()
    try:
        sys.stdout.flush()
    except OSError as error:  # a closed pipe or a full disk, which Python would report at length
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not status:
            terminal.tell(f"Can't write the output: {error.strerror}.")
            status = 1
    gc.freeze()  # or Python would go through them all once more as it exits
    sys.exit(status)
