"""`keylatch webhooks`."""

import time
from typing import Annotated

import typer

from keylatch.webhooks.addresses import host_of
from keylatch_cli import terminal
from keylatch_cli.client import Client, connect, given
from keylatch_cli.commands import asking, project_paths
from keylatch_cli.commands.asking import Yes
from keylatch_cli.commands.key_settings import clear_option, cleared
from keylatch_cli.commands.options import AsJson, Limit, Project, each_of, either
from keylatch_cli.commands.records import show, show_all
from keylatch_cli.failure import Failure
from keylatch_cli.terminal import Json

app = typer.Typer(
    help="Manage webhooks, which send a project's activity, warnings and findings to your server.",
    epilog="You can leave out --project if your key is for only one project.",
    no_args_is_help=True,
)

WAIT_SECONDS = 120  # on AWS, the sender runs once a minute
PAUSE_SECONDS = 2

_COLUMNS = ("id", "host", "status", "failing_since", "types")
_DELIVERY_COLUMNS = ("id", "time", "type", "status", "attempts", "last_result", "next_attempt_at")
_CLEARABLE = ("types",)
_URL_HELP = "Where to send messages. Give - to read it from standard input, if it holds a secret."

Id = Annotated[
    str,
    typer.Argument(
        metavar="WEBHOOK_ID",
        help="The webhook's id (whk_…).",
        callback=lambda text: project_paths.typed(text, "webhook's id"),
    ),
]
DeliveryId = Annotated[
    str,
    typer.Argument(
        metavar="DELIVERY_ID",
        help="The delivery's id (msg_…).",
        callback=lambda text: project_paths.typed(text, "delivery's id"),
    ),
]
Url = Annotated[str | None, typer.Option("--url", metavar="URL", help=_URL_HELP)]
Types = Annotated[
    list[str] | None,
    each_of(
        "Send only this type, such as customer.quota_low, or all that start with a word such as "
        "customer.",
        "--type",
    ),
]


@app.command("list")
def list_webhooks(project: Project = None, limit: Limit = None, as_json: AsJson = False) -> None:
    """List a project's webhooks, newest first.

    The table shows only the host of each URL, because the rest can hold a secret.
    """
    with connect() as api:
        found = api.rows(project_paths.of_all(api, project, "webhooks"), limit)
    rows = found if as_json else [_worded(each) | {"host": host_of(each["url"])} for each in found]
    show_all(rows, _COLUMNS, "webhooks", as_json)


@app.command()
def create(
    address: Annotated[
        str | None,
        typer.Argument(metavar="URL", show_default=False, help="You can give --url instead."),
    ] = None,
    url: Url = None,
    project: Project = None,
    types: Types = None,
    as_json: AsJson = False,
) -> None:
    """Create a webhook, and print its signing secret once.

    Without --type, it gets messages of all types.
    """
    webhook = given(url=_read(either(address, url, "url")), types=types)
    with connect() as api:
        _show(api.post(project_paths.of_all(api, project, "webhooks"), webhook), as_json)


@app.command("show", hidden=True)
@app.command()
def get(webhook_id: Id, project: Project = None, as_json: AsJson = False) -> None:
    """Show a webhook, with its whole URL."""
    with connect() as api:
        _show(api.get(_path(api, project, webhook_id)), as_json)


@app.command()
def edit(
    webhook_id: Id,
    project: Project = None,
    url: Url = None,
    types: Types = None,
    clear: Annotated[list[str] | None, clear_option(_CLEARABLE)] = None,
    as_json: AsJson = False,
) -> None:
    """Change a webhook's URL or types.

    --type replaces the whole list of types. With --clear types, it gets messages of all types.
    """
    changes = cleared(clear, given(url=_read(url), types=types), _CLEARABLE)
    _change(project, webhook_id, changes, as_json)


@app.command()
def disable(webhook_id: Id, project: Project = None, as_json: AsJson = False) -> None:
    """Disable a webhook. Its pending deliveries fail, and it misses what happens meanwhile."""
    _change(project, webhook_id, {"status": "disabled"}, as_json)


@app.command()
def enable(webhook_id: Id, project: Project = None, as_json: AsJson = False) -> None:
    """Enable a disabled webhook, so that it gets new messages again."""
    _change(project, webhook_id, {"status": "active"}, as_json)


@app.command()
def rotate(webhook_id: Id, project: Project = None, as_json: AsJson = False) -> None:
    """Give a webhook a new signing secret, and print it once.

    For 24 hours, messages are signed with both the old secret and the new one.
    """
    with connect() as api:
        _show(api.post(f"{_path(api, project, webhook_id)}/rotate"), as_json)


@app.command()
def delete(
    webhook_id: Id, project: Project = None, yes: Yes = False, as_json: AsJson = False
) -> None:
    """Delete a webhook. Its pending messages are not sent.

    On a terminal, the command asks for confirmation first.
    """
    with connect() as api:
        path = _path(api, project, webhook_id)
        if asking.person_is_there() and not (yes or as_json):
            asking.confirm(f"Delete the webhook to {host_of(api.get(path)['url'])}?")
        _show(api.delete(path), as_json)


@app.command("test")
def send_test(
    webhook_id: Id,
    project: Project = None,
    no_wait: Annotated[
        bool, typer.Option("--no-wait", help="Don't wait for the first attempt.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Send a test message, and show how its first attempt went.

    On AWS, that takes up to about a minute. The command fails if the message was not delivered.
    """
    with connect() as api:
        path = _path(api, project, webhook_id)
        delivery = api.post(f"{path}/test")
        if not no_wait:
            delivery = _after_first_attempt(api, path, delivery)
    show(delivery, as_json)
    if not (no_wait or delivery["status"] == "delivered"):
        result = delivery["last_result"] or "no attempt has been made"
        raise Failure(f"The message has not been delivered: {result}.")


@app.command()
def deliveries(
    webhook_id: Id, project: Project = None, limit: Limit = None, as_json: AsJson = False
) -> None:
    """List a webhook's deliveries of the last 7 days, newest first."""
    with connect() as api:
        found = api.rows(f"{_path(api, project, webhook_id)}/deliveries", limit)
    show_all(found, _DELIVERY_COLUMNS, "deliveries", as_json)


@app.command()
def retry(
    webhook_id: Id, delivery_id: DeliveryId, project: Project = None, as_json: AsJson = False
) -> None:
    """Send a failed delivery again. The command deliveries shows how that went."""
    with connect() as api:
        path = project_paths.of_one(f"{_path(api, project, webhook_id)}/deliveries", delivery_id)
        show(api.post(f"{path}/retry"), as_json)


def _after_first_attempt(api: Client, path: str, delivery: Json) -> Json:
    """The delivery as it is by then, or when the wait is over."""
    with terminal.progress("Waiting for the first attempt", WAIT_SECONDS) as advance:
        for waited in range(0, WAIT_SECONDS, PAUSE_SECONDS):
            advance(waited)
            time.sleep(PAUSE_SECONDS)
            listed = api.each(f"{path}/deliveries")
            delivery = next((each for each in listed if each["id"] == delivery["id"]), delivery)
            if delivery["attempts"] or delivery["status"] != "pending":
                break
    return delivery


def _read(url: str | None) -> str | None:
    return asking.secret("URL") if url == "-" else url


def _path(api: Client, project: str | None, webhook_id: str) -> str:
    return project_paths.of_one(project_paths.of_all(api, project, "webhooks"), webhook_id)


def _change(project: str | None, webhook_id: str, changes: Json, as_json: bool) -> None:
    with connect() as api:
        _show(api.patch(_path(api, project, webhook_id), changes), as_json)


def _worded(webhook: Json) -> Json:
    return webhook | {"types": ", ".join(webhook["types"] or ["all"])}


def _show(webhook: Json, as_json: bool) -> None:
    show(webhook if as_json else _worded(webhook), as_json)
