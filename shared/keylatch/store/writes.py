"""Writes that hold only if the record is still as it was read."""

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

from keylatch import toll
from keylatch.clock import Deadline
from keylatch.record import Record
from keylatch.refusals import Code, Refusal, StoreFault
from keylatch.store import records
from keylatch.store.client import (
    ATTEMPTS,
    RETRY_SECONDS,
    Item,
    Rejected,
    back_off,
    call,
    number,
    table,
)

T = TypeVar("T")

SETTLE_SECONDS = 12

# What a cancelled transaction says of each of its items.
_FINE, _FAILED, _CONFLICT = "None", "ConditionalCheckFailed", "TransactionConflict"
_THROTTLED = {"ThrottlingError", "ProvisionedThroughputExceeded", "RequestLimitExceeded"}


class Stale(Exception):
    """The write lost a race, and nothing was stored. Read again and decide again."""


def put(record: Record) -> Item:
    return {"Put": {"Item": records.to_item(record), **_on_version(record)}}


def delete(record: Record) -> Item:
    return {"Delete": {**_key(record), **_on_version(record)}}


def unchanged(record: Record) -> Item:
    return {"ConditionCheck": {**_key(record), **_on_version(record)}}


def overwrite(record: Record) -> Item:
    """For a record that only mirrors another, whose own write decides the race."""
    return {"Put": {"Item": records.to_item(record), "TableName": table(record.TABLE)}}


def discard(record: Record) -> Item:
    return {"Delete": {**_key(record), "TableName": table(record.TABLE)}}


def _key(record: Record) -> Item:
    return {"Key": records.address(type(record), record.id)}


def _on_version(record: Record) -> Item:
    if not record.version:
        return {"TableName": table(record.TABLE), "ConditionExpression": "attribute_not_exists(pk)"}
    return {
        "TableName": table(record.TABLE),
        "ConditionExpression": "version = :version",
        "ExpressionAttributeValues": {":version": number(record.version)},
    }


def apply(write: Item) -> None:
    """Make one put or delete by itself. Raises Stale."""
    [(action, parameters)] = write.items()
    try:
        call(f"{action.lower()}_item", **parameters)
    except Rejected:
        raise Stale from None


def add_to_sublist(record: Record) -> None:
    """For one that an earlier release stored. Its body and version stay as they are."""
    condition = _on_version(record)
    condition["ExpressionAttributeValues"][":sublist"] = records.to_item(record)["sublist"]
    with suppress(Rejected):  # it has been written again, and that put it there
        call("update_item", UpdateExpression="SET sublist = :sublist", **_key(record), **condition)


def insert(record: Record) -> None:
    """Store a new record, unless its id is taken: if that is random, by a repeat of this write."""
    with suppress(Stale):
        apply(put(record))


def transact(witness: Record, writes: Sequence[Item]) -> None:
    """Store a new record that only this work makes, with the writes: all or none. Raises Stale.

    If the witness is there already, an earlier attempt landed and only its reply was lost.
    """
    items = [put(witness), *writes]
    deadline, in_doubt = Deadline(RETRY_SECONDS), False
    for attempt in itertools.count(1):
        try:
            call("transact_write_items", TransactItems=items)
            return
        except Rejected as rejection:
            reasons, in_doubt = _reasons(rejection), in_doubt or rejection.in_doubt
        if reasons[:1] == [_FAILED]:
            return
        if _lost_race(reasons, in_doubt):
            raise Stale
        passing = _CONFLICT in reasons or not _THROTTLED.isdisjoint(reasons)
        if not passing or attempt == ATTEMPTS or deadline.passed:
            raise StoreFault(f"transact_write_items: {reasons}")
        back_off(attempt)


def _lost_race(reasons: Sequence[str], in_doubt: bool) -> bool:
    """True only if no attempt has landed or ever can, or deciding again would change twice."""
    if in_doubt:
        return reasons[:1] == [_FINE] and _FAILED in reasons
    return _FAILED in reasons or _CONFLICT in reasons


def require_landed(kind: type[Record], record_ids: Sequence[str]) -> None:
    """Raises Stale while a transaction is still writing one of these records.

    Plain reads, even consistent ones, can see one item of a transaction before another.
    """
    if not record_ids:
        return
    place = {"TableName": table(kind.TABLE)}
    gets = [{"Get": {**place, "Key": records.address(kind, each)}} for each in record_ids]
    for attempt in range(1, ATTEMPTS + 1):
        try:
            with toll.waived():
                call("transact_get_items", TransactItems=gets)
            return
        except Rejected as rejection:
            if _CONFLICT in _reasons(rejection):
                raise Stale from None
        back_off(attempt)
    raise StoreFault("transact_get_items: cancelled every time")


def _reasons(rejection: Rejected) -> list[str]:
    return [each.get("Code") for each in rejection.reply.get("CancellationReasons", [])]


def settle(attempt: Callable[[], T]) -> T:
    """Read, decide and write again until no other writer gets in between."""
    deadline = Deadline(SETTLE_SECONDS)
    for count in itertools.count(1):
        try:
            return attempt()
        except Stale:
            if deadline.passed:
                break
            back_off(count)
    raise Refusal(Code.CONFLICT)
