"""Reading records, and turning them into items. A record is one JSON attribute, `body`."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any, Self, TypeVar

from keylatch import clock, toll
from keylatch.record import Record
from keylatch.refusals import StoreFault
from keylatch.store import batches
from keylatch.store.client import FORMAT, Item, call, number, table, ttl
from keylatch.store.partitions import FIRST, LAST, Index, Slice

R = TypeVar("R", bound=Record)
Wanted = tuple[type[Record], str]  # a kind of record, and an id

LISTING = Index("listing", "list", "position")
SUBLISTING = Index("sublisting", "sublist", "position")

REMEMBERED_RECORDS = 512
REMEMBERED_CHARACTERS = 2048  # decoded, JSON can take forty times the room
_FORMAT = number(FORMAT)
_ENCODER = json.JSONEncoder(separators=(",", ":"), ensure_ascii=False, default=vars)


def address(kind: type[Record], record_id: str) -> Item:
    owner, slash, name = record_id.partition("/")
    return {"pk": {"S": f"{kind.KIND}#{_fit(owner)}"}, "sk": {"S": f"#{slash}{_fit(name)}"}}


def _fit(text: str) -> str:
    """Keep a user's text, at four bytes a character, within DynamoDB's size for a key."""
    return text if len(text) <= 200 else text[:200] + hashlib.sha256(text.encode()).hexdigest()


def to_item(record: Record) -> Item:
    """The item for the record's next version."""
    fields = vars(record).copy()
    for name, absent in record.ADDED.items():
        if fields[name] == absent:
            del fields[name]
    item = {
        **address(type(record), record.id),
        "format": _FORMAT,
        "version": number(fields.pop("version") + 1),
        "body": {"S": _ENCODER.encode(fields)},
    }
    if record.listing:
        item["list"], item["position"] = ({"S": part} for part in record.listing)
        if record.sublist:
            item["sublist"] = {"S": record.sublist}
    if record.removed_at is not None:
        item["ttl"] = ttl(record.removed_at)
    return item


def from_item(kind: type[R], item: Item) -> R | None:
    """Returns None for a record that is past its time."""
    # A later release may have stored a restriction that this one would overlook.
    if item.get("format") != _FORMAT:
        raise StoreFault(f"a {kind.KIND} record has an unknown format")
    try:
        body = item["body"]["S"]
        decode = _decoded_before if len(body) <= REMEMBERED_CHARACTERS else _decoded
        record: R = decode(kind, body, item["version"]["N"])
    except (AttributeError, KeyError, TypeError, ValueError):
        raise StoreFault(f"a {kind.KIND} record has unknown or missing fields") from None
    removed_at = record.removed_at
    return record if removed_at is None or clock.now() < removed_at else None


def _decoded(kind: type[Record], body: str, version: str) -> Any:
    fields = json.loads(body)
    fields["version"] = int(version)
    return kind.revive(fields)


# Decoding is a quarter of the authorizer's work. This spares no read: it goes by what was read.
_decoded_before: Callable[..., Any] = lru_cache(REMEMBERED_RECORDS)(_decoded)


def get(kind: type[R], record_id: str) -> R | None:
    key = address(kind, record_id)
    item = call("get_item", TableName=table(kind.TABLE), Key=key, ConsistentRead=True).get("Item")
    return from_item(kind, item) if item else None


def require(kind: type[R], record_id: str) -> R:
    """Get a record that another one refers to, and that must therefore be there."""
    record = get(kind, record_id)
    if record is None:
        raise StoreFault(f"a {kind.KIND} record is missing")
    return record


class Fetched:
    """Records that are read together and consistently, and each only once.

    Reading them admits nobody: they are those that the request names, and that decide on it.
    """

    def __init__(self, wanted: Iterable[Wanted] = ()) -> None:
        self._asked: set[Wanted] = set()
        self._items: dict[tuple[str, str], Item] = {}
        self.add(wanted)

    def add(self, wanted: Iterable[Wanted]) -> Self:
        new = [each for each in dict.fromkeys(wanted) if each not in self._asked]
        with toll.waived():
            for item in batches.get_across(
                [(table(each[0].TABLE), address(*each)) for each in new]
            ):
                self._items[item["pk"]["S"], item["sk"]["S"]] = item
        self._asked.update(new)
        return self

    def get(self, kind: type[R], record_id: str) -> R | None:
        key = address(kind, record_id)
        item = self._items.get((key["pk"]["S"], key["sk"]["S"]))
        return from_item(kind, item) if item else None

    def read(self, kind: type[R], record_id: str) -> R | None:
        """Like `get`, for one that may not have been asked for yet."""
        return self.add([(kind, record_id)]).get(kind, record_id)


def owned(
    kind: type[R],
    owner: str,
    *,
    low: str = "",
    high: str | None = None,
    descending: bool = False,
    size: int = 1000,
) -> Iterator[R]:
    """The records `owner/name` with a name from `low` to `high`, read consistently."""
    part = replace(slice_of(kind, owner, low, high), descending=descending)
    return _present(kind, part.items(size))


def slice_of(kind: type[Record], owner: str, low: str = "", high: str | None = None) -> Slice:
    first = address(kind, f"{owner}/{low}")
    last = LAST if high is None else address(kind, f"{owner}/{high}")["sk"]["S"]
    return Slice(table(kind.TABLE), first["pk"]["S"], low=first["sk"]["S"], high=last)


def listed(
    kind: type[R],
    name: str,
    *,
    sublist: str | None = None,
    before: str | None = None,
    since: str = FIRST,
    oldest_first: bool = False,
    size: int = 1000,
) -> Iterator[R]:
    """The records of a list, newest first. They come from an index, and may be a moment old."""
    partition, index = (f"{name}#{sublist}", SUBLISTING) if sublist else (name, LISTING)
    part = Slice(table(kind.TABLE), partition, index, since, before or LAST, not oldest_first)
    return _present(kind, (item for item in part.items(size) if item["position"]["S"] != before))


def _present(kind: type[R], items: Iterable[Item]) -> Iterator[R]:
    return (record for item in items if (record := from_item(kind, item)))
