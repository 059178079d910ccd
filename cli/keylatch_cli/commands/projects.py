"""`keylatch projects`."""

from typing import Annotated

import typer

from keylatch_cli.client import connect, given, path_of
from keylatch_cli.commands import asking
from keylatch_cli.commands.asking import Yes
from keylatch_cli.commands.key_settings import clear_option, cleared
from keylatch_cli.commands.options import AsJson, Limit, Name, NameArgument, either
from keylatch_cli.commands.records import show, show_all
from keylatch_cli.failure import Failure

app = typer.Typer(help="Manage projects and their master keys.", no_args_is_help=True)

_COLUMNS = ("id", "name", "status", "retention_days", "created_at", "key_prefix")
_CLEARABLE = ("key_prefix",)

Id = Annotated[str, typer.Argument(metavar="PROJECT", help="The project's id or name.")]
Retention = Annotated[int | None, typer.Option(metavar="N", help="Erase events after N days.")]
KeyPrefix = Annotated[
    str | None,
    typer.Option(
        metavar="PREFIX",
        help="Start the secrets of new and rotated keys with this, such as acme_live.",
    ),
]


@app.command("list")
def list_projects(limit: Limit = None, as_json: AsJson = False) -> None:
    """List projects, newest first."""
    with connect() as api:
        found = api.rows("/v1/projects", limit)
    show_all(found, _COLUMNS, "projects", as_json)


@app.command()
def create(
    called: NameArgument = None,
    name: Name = None,
    retention_days: Retention = None,
    key_prefix: KeyPrefix = None,
    as_json: AsJson = False,
) -> None:
    """Create a project, and print its master key once."""
    project = given(name=either(called, name), retention_days=retention_days, key_prefix=key_prefix)
    with connect() as api:
        show(api.post("/v1/projects", project), as_json)


@app.command()
def get(project_id: Id, as_json: AsJson = False) -> None:
    """Show a project."""
    with connect() as api:
        show(api.get(path_of("projects", project_id)), as_json)


@app.command()
def edit(
    project_id: Id,
    name: Name = None,
    status: Annotated[
        str | None,
        typer.Option(
            help="The project's status: active, or inactive to stop new events, schemas and keys."
        ),
    ] = None,
    retention_days: Retention = None,
    keep_forever: Annotated[
        bool, typer.Option("--keep-forever", help="Keep new events forever.")
    ] = False,
    key_prefix: KeyPrefix = None,
    clear: Annotated[list[str] | None, clear_option(_CLEARABLE)] = None,
    as_json: AsJson = False,
) -> None:
    """Change a project's name, status, retention or key prefix."""
    changes = given(name=name, status=status, retention_days=retention_days, key_prefix=key_prefix)
    changes = cleared(clear, changes, _CLEARABLE)
    if keep_forever:
        if retention_days is not None:
            raise Failure("Give --retention-days or --keep-forever, not both.", status=2)
        changes["retention_days"] = None
    with connect() as api:
        show(api.patch(path_of("projects", project_id), changes), as_json)


@app.command()
def reset_master_key(project_id: Id, as_json: AsJson = False) -> None:
    """Revoke the master key, and print a new one once."""
    with connect() as api:
        show(api.post(path_of("projects", project_id, "master-key")), as_json)


@app.command()
def delete(project_id: Id, yes: Yes = False, as_json: AsJson = False) -> None:
    """Delete a project, erase its events and revoke its keys."""
    with connect() as api:
        show(asking.erase(api, path_of("projects", project_id), "all its events", yes), as_json)
