"""`keylatch customers`."""

from typing import Annotated

import typer

from keylatch.customers.tier import RULES
from keylatch_cli import terminal
from keylatch_cli.client import Client, connect, given
from keylatch_cli.commands import project_paths, tiers
from keylatch_cli.commands.customer_import import import_customers
from keylatch_cli.commands.customer_usage import usage
from keylatch_cli.commands.grants import Permissions, with_permissions
from keylatch_cli.commands.key_settings import Metadata, Settings, clear_option, cleared
from keylatch_cli.commands.options import AsJson, Limit, Name, Project, lifetime, lifetime_option
from keylatch_cli.commands.records import excess, in_words, show, show_all
from keylatch_cli.commands.rules import Rules, with_rules
from keylatch_cli.terminal import Json

app = typer.Typer(
    help="Manage customers, with their limits, credits and usage.",
    epilog="You can leave out --project if your key is for only one project.",
    no_args_is_help=True,
)

_COLUMNS = ("id", "name", "status", "rate_limit", "quota", "credits", "tier", "quota_left")
_CLEARABLE = ("name", "metadata", "tier", "billing_day", *RULES, "credits")

Id = Annotated[
    str,
    typer.Argument(
        metavar="CUSTOMER_ID",
        help="Your own id for the customer.",
        callback=project_paths.customer_id,
    ),
]
Tier = Annotated[
    str | None,
    typer.Option(metavar="TIER_ID", help="The tier whose limits and scopes the customer gets."),
]
BillingDay = Annotated[
    int | None,
    typer.Option(metavar="DAY", help="The day, from 1 to 31, on which a monthly quota restarts."),
]


@app.command("list")
def list_customers(
    project: Project = None,
    tier: Annotated[
        str | None, typer.Option(metavar="TIER_ID", help="List only the customers on this tier.")
    ] = None,
    limit: Limit = None,
    as_json: AsJson = False,
) -> None:
    """List a project's customers, newest first, with their tiers and what they have left."""
    with connect() as api:
        found = api.rows(project_paths.of_all(api, project, "customers"), limit, tier=tier)
    if not as_json:
        found = [each | {"quota_left": _quota_left(each)} for each in found]
    show_all(found, _COLUMNS, "customers", as_json)


@app.command()
@with_rules
def create(
    customer_id: Id,
    project: Project = None,
    name: Name = None,
    metadata: Metadata = None,
    tier: Tier = None,
    billing_day: BillingDay = None,
    *,
    rules: Rules,
    as_json: AsJson = False,
) -> None:
    """Create a customer.

    All keys that are pinned to the customer's id share the customer's limits. A setting that you
    give here takes the place of the tier's.
    """
    customer = given(id=customer_id, name=name, tier=tier, billing_day=billing_day)
    customer |= Settings(metadata=metadata).as_fields() | rules.as_fields()
    with connect() as api:
        show(api.post(project_paths.of_all(api, project, "customers"), customer), as_json)


@app.command("show", hidden=True)
@app.command()
def get(customer_id: Id, project: Project = None, as_json: AsJson = False) -> None:
    """Show a customer, with the rules in force and what is left of its limits and credits."""
    with connect() as api:
        customer = api.get(_path(api, project, customer_id))
        if customer.get("tier") and not as_json:
            all_tiers = project_paths.of_all(api, customer["project_id"], "tiers")
            tier = api.get(project_paths.of_one(all_tiers, customer["tier"]))
            customer["in_force"] = _in_force(customer, tier)
    show(customer, as_json)


@app.command()
@with_rules
def edit(
    customer_id: Id,
    project: Project = None,
    name: Name = None,
    metadata: Metadata = None,
    tier: Tier = None,
    billing_day: BillingDay = None,
    *,
    rules: Rules,
    clear: Annotated[list[str] | None, clear_option(_CLEARABLE)] = None,
    as_json: AsJson = False,
) -> None:
    """Change a customer's name, metadata, tier or limits.

    If you clear a limit, the tier's applies again. With --clear credits, the customer is no longer
    prepaid, and its balance is dropped.
    """
    changes = given(name=name, tier=tier, billing_day=billing_day)
    changes |= Settings(metadata=metadata).as_fields() | rules.as_fields()
    _change(project, customer_id, cleared(clear, changes, _CLEARABLE), as_json)


@app.command()
def suspend(customer_id: Id, project: Project = None, as_json: AsJson = False) -> None:
    """Suspend a customer. Its keys are refused until you resume it."""
    _change(project, customer_id, {"status": "suspended"}, as_json)


@app.command()
def resume(customer_id: Id, project: Project = None, as_json: AsJson = False) -> None:
    """Resume a suspended customer, so that its keys work again."""
    _change(project, customer_id, {"status": "active"}, as_json)


@app.command(context_settings={"ignore_unknown_options": True})  # or -50 would be an option
def top_up(
    customer_id: Id,
    amount: Annotated[
        int,
        typer.Argument(
            metavar="AMOUNT", help="The credits to add. A negative number takes credits back."
        ),
    ],
    top_up_id: Annotated[
        str,
        typer.Option("--id", metavar="ID", help="An id for this top-up, such as the payment's id."),
    ],
    project: Project = None,
    as_json: AsJson = False,
) -> None:
    """Add prepaid credits to a customer, or take some back.

    Each --id counts only once, so it is safe to run the command again.
    """
    with connect() as api:
        path = f"{_path(api, project, customer_id)}/credits"
        show(api.post(path, {"id": top_up_id, "amount": amount}), as_json)


@app.command()
@with_permissions
def portal(
    customer_id: Id,
    project: Project = None,
    *,
    permissions: Permissions,
    max_keys: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="The most keys that the customer may have in the portal. Default: 5."
        ),
    ] = None,
    expires_in: Annotated[
        str | None,
        lifetime_option(
            "How long the link works, such as 30m or a number of seconds. At most 1h. Default: 15m."
        ),
    ] = None,
    title: Annotated[
        str | None, typer.Option(help="The portal's heading, such as your product's name.")
    ] = None,
    return_url: Annotated[
        str | None,
        typer.Option(metavar="URL", help="The page of yours that the portal links back to."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Print a link to the portal, where a customer manages its own keys.

    The permissions that you give here are the most that the customer's new keys can have.
    """
    offer = permissions.as_fields(None)
    offer |= given(max_keys=max_keys, expires_in_seconds=lifetime(expires_in))
    offer |= given(title=title, return_url=return_url)
    with connect() as api:
        link = api.post(f"{_path(api, project, customer_id)}/portal", offer)
    if as_json:
        terminal.as_json(link)
    else:
        terminal.line(
            f"Anyone with this link can manage the customer's keys until {link['expires_at']}."
        )
        terminal.line(link["url"])


app.command("import")(import_customers)
app.command()(usage)


def _quota_left(customer: Json) -> str | None:
    quota = customer.get("limits", {}).get("quota")  # an earlier release lists no limits
    return f"{quota['remaining']} of {quota['limit']}{excess(quota)}" if quota else None


def _in_force(customer: Json, tier: Json) -> str:
    own, shared = in_words(customer), in_words(tier)
    rules = [
        f"{name}: {shared[name]}" if own[name] is None else f"{name}: {own[name]} (its own)"
        for name in RULES
        if (own[name], shared[name]) != (None, None)
    ]
    return "; ".join([*rules, f"scopes: {tiers.scopes_in_words(tier['scopes'])}"])


def _path(api: Client, project: str | None, customer_id: str) -> str:
    return project_paths.of_one(project_paths.of_all(api, project, "customers"), customer_id)


def _change(project: str | None, customer_id: str, changes: Json, as_json: bool) -> None:
    with connect() as api:
        show(api.patch(_path(api, project, customer_id), changes), as_json)
