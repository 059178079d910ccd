"""The API's records, as tables and fields for people or as JSON for scripts."""

from collections.abc import Sequence

from keylatch_cli import terminal
from keylatch_cli.commands import grants
from keylatch_cli.terminal import Json

_SHOWN_ONCE = ("secret", "invitation", "invitation_url")
_OWN_KEYS = {"root_key": "root key", "master_key": "master key"}


def show(record: Json, as_json: bool) -> None:
    if as_json:
        terminal.as_json(record)
        return
    hidden = (*_SHOWN_ONCE, *_OWN_KEYS)
    terminal.fields({name: value for name, value in in_words(record).items() if name not in hidden})
    if "secret" in record:
        _reveal("This is the secret. Store it now", record["secret"])
    if "invitation_url" in record:
        _reveal(
            "Send the member this link, which works once within 7 days", record["invitation_url"]
        )
    for field, key in _OWN_KEYS.items():
        if field in record:
            _reveal(f"This is the {key}. Store it now", record[field]["secret"])


def show_all(records: Sequence[Json], columns: Sequence[str], what: str, as_json: bool) -> None:
    if as_json:
        terminal.as_json(records)
    else:
        terminal.table(columns, [in_words(record) for record in records], f"No {what}.")


def _reveal(what: str, secret: str) -> None:
    terminal.line()
    terminal.line(f"{what}: it can't be shown again.")
    terminal.line(secret)


def in_words(record: Json) -> Json:
    worded = dict(record)
    if "grants" in record:
        worded["grants"] = grants.in_words(record["grants"])
    if limit := record.get("rate_limit"):
        worded["rate_limit"] = f"{limit['limit']}/{limit['window_seconds']}s"
    if quota := record.get("quota"):
        worded["quota"] = f"{quota['limit']}/{quota['period']}"
    if credits := record.get("credits"):
        worded["credits"] = "{remaining} left ({granted} granted, {used} used)".format_map(credits)
    if limits := record.get("limits"):
        counted = (name for name in ("rate_limit", "quota") if limits[name])
        worded["limits"] = "; ".join(_left(name, limits[name]) for name in counted)
    if old := record.get("old_secrets"):
        ends = (f"{each['hint'] or 'one with no hint'} until {each['ends_at']}" for each in old)
        worded["old_secrets"] = "; ".join(ends)
    return worded


def excess(allowance: Json) -> str:
    """Overage and settlements can take a quota past its limit."""
    over = allowance.get("used", 0) - allowance["limit"]
    return f" ({over} over)" if over > 0 else ""


def _left(name: str, allowance: Json) -> str:
    reset = "" if allowance["reset"] is None else f", resets in {_roughly(allowance['reset'])}"
    return f"{name}: {allowance['remaining']} left{excess(allowance)}{reset}"


def _roughly(seconds: int) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{round(seconds / length)} {unit}"
    return f"{seconds} s"
