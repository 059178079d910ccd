"""Counters that spread over more partition keys while they are busy.

DynamoDB takes 1,000 writes a second for one partition key. So a process that sees a counter rise
quickly marks it as spread, and for the rest of that hour writes to one of its parts, chosen at
random. Whoever reads a marked counter reads its parts too. A quiet counter stays one item.
"""

import random
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

from keylatch.clock import HOUR, MINUTE, Millis, floor
from keylatch.refusals import StoreFault
from keylatch.remembered import Remembered
from keylatch.store import batches
from keylatch.store.client import Item, call, number
from keylatch.store.partitions import Slice

PARTS = 8  # stored items are found by this, so it can never be lowered
BUSY_WRITES = 100  # within a minute
REMEMBERED_COUNTERS = 10_000

_Counter = tuple[str, str, str, Millis]  # a table, a key, and an hour


class _Seen(NamedTuple):
    at: Millis
    writes: int  # by all processes together
    spread: bool = False


_seen = Remembered[_Counter, _Seen](REMEMBERED_COUNTERS)


def add(
    table: str, key: Item, now: Millis, update: str, values: Item, **parameters: Any
) -> tuple[Item, Item]:
    """Apply an update that ends in an ADD clause to the counter, or to one of its parts.

    Returns the key that was written, and that item as it was before.
    """
    counter = table, key["pk"]["S"], key["sk"]["S"], floor(now, HOUR)
    spread = (seen := _seen.get(counter)) and seen.spread
    written = random.choice(_parts(key)) if spread else key  # noqa: S311 (it guards nothing)
    old = call(
        "update_item",
        repeatable=False,
        TableName=table,
        Key=written,
        UpdateExpression=f"{update}, writes :one",
        ExpressionAttributeValues={**values, ":one": number(1)},
        ReturnValues="ALL_OLD",
        **parameters,
    ).get("Attributes", {})
    if not spread:
        with suppress(StoreFault):  # it was counted, and the next write tries again
            _observe(counter, key, old, now)
    return written, old


def with_parts(table: str, counters: Iterable[Item]) -> Iterator[Item]:
    """The counters, each followed by those of its parts that exist."""
    for counter in counters:
        yield counter
        if "spread_at" in counter:
            yield from batches.get_all(table, _parts(counter))


def drain(counters: Slice) -> Iterator[None]:
    """Delete them page by page, each after its parts. Yields after each page."""
    found = replace(counters, attributes=("pk", "sk", "spread_at")).items(batches.DRAINED_AT_ONCE)
    while page := list(islice(found, batches.DRAINED_AT_ONCE)):
        parts = [part for each in page if "spread_at" in each for part in _parts(each)]
        batches.delete_all(counters.table, parts)
        batches.delete_all(counters.table, page)
        yield


def _parts(key: Item) -> list[Item]:
    name = f"{key['pk']['S']}#{key['sk']['S']}"
    return [{"pk": {"S": f"{name}#{part}"}, "sk": key["sk"]} for part in range(PARTS)]


def _observe(counter: _Counter, key: Item, old: Item, now: Millis) -> None:
    writes, spread_at = (int(old.get(name, {"N": 0})["N"]) for name in ("writes", "spread_at"))
    seen = _seen.get(counter)
    if seen is None or now - seen.at > MINUTE:
        seen = _Seen(now, writes)
    spread = spread_at >= floor(now, HOUR)
    if not spread and writes - seen.writes >= BUSY_WRITES:
        # The mark comes first, or readers would miss what goes to the parts.
        call(
            "update_item",
            attempts=1,  # no request should wait for this
            TableName=counter[0],
            Key=key,
            UpdateExpression="SET spread_at = :now",
            ExpressionAttributeValues={":now": number(now)},
        )
        spread = True
    _seen[counter] = seen._replace(spread=spread)
