"""What became of a file's customers."""

from collections import Counter
from collections.abc import Iterator, Sequence

from keylatch.customers.tier import RULES
from keylatch_cli import terminal
from keylatch_cli.commands.records import in_words
from keylatch_cli.importing.customers.entries import Entry, Result
from keylatch_cli.terminal import Json

_SHOWN = ("name", "tier", "billing_day", *RULES, "opening_credits")
_WORDS = {
    Result.CREATED: "Created",
    Result.UPDATED: "Updated",
    Result.EXISTS: "There already",
    Result.DIFFERS: "Different from the file",
    Result.SKIPPED: "Skipped",
    Result.FAILED: "Failed",
}


def show(
    entries: Sequence[Entry], said: Sequence[str], tier: str | None, *, dry_run: bool, as_json: bool
) -> None:
    rows, counts = [_row(each, tier) for each in entries], Counter(each.result for each in entries)
    if as_json:
        totals = {result.value: counts[result] for result in Result}
        terminal.as_json({**totals, "remarks": said, "rows": rows})
    else:
        if dry_run:
            filled = [name for name in _SHOWN if any(row[name] is not None for row in rows)]
            terminal.table(("place", "result", "id", *filled), [*map(in_words, rows)], "")
        for remark in [*said, *_totals(rows)]:
            terminal.line(remark)
        for row in rows:
            if row["remark"] and row["result"] != Result.FAILED:
                terminal.line(_remark(row))
        words = {Result.READY: "To import" if dry_run else "Not imported", **_WORDS}
        terminal.line(" ".join(f"{word}: {counts[r]:,}." for r, word in words.items() if counts[r]))
    for row in rows:
        if row["result"] == Result.FAILED:
            terminal.tell(_remark(row))


def _totals(rows: Sequence[Json]) -> Iterator[str]:
    """Figures to compare with the old system's."""
    rows = [row for row in rows if row["result"] not in (Result.SKIPPED, Result.FAILED)]
    tiers = Counter(row["tier"] for row in rows if row["tier"])
    if tiers:
        yield f"Tiers: {', '.join(f'{count:,} on {tier}' for tier, count in tiers.most_common())}."
    if credits := [row["opening_credits"] for row in rows if row["opening_credits"] is not None]:
        yield f"Opening credits: {sum(credits):,} for {terminal.counted(len(credits), 'customer')}."


def _row(entry: Entry, tier: str | None) -> Json:
    fields = {"tier": tier, "opening_credits": entry.fields.get("credits")} | entry.fields
    outcome = {"result": entry.result.value, "remark": " Also, ".join(entry.remarks) or None}
    shown = {name: fields.get(name) for name in _SHOWN}
    return {"place": entry.place, "id": entry.id or None, **shown, **outcome}


def _remark(row: Json) -> str:
    who = f" ({row['id']})" if row["id"] else ""
    return f"{row['place']}{who}: {row['remark']}"
