"""Usage as it is stored: a counter per key and day, with a count per hour and outcome."""

import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

from keylatch.clock import DAY, HOUR, Millis, floor
from keylatch.credentials.identity import Payer
from keylatch.organizations.organization import Organization
from keylatch.store import batches, spreading
from keylatch.store.client import FORMAT, Item, Rejected, call, number, table, ttl
from keylatch.store.partitions import Slice

KEPT_FOR = 90 * DAY
OUTCOMES = ("allowed", "denied", "limited", "failed_auth")
SHARDS = 4
ATTEMPTS = 4  # a request waits 0.14 s at most for a count that is throttled

# Failures have a partition of their own, so a flood of them can't slow the counting of calls.
_FAILURES = "failures"
_BY_LETTER = {outcome[0]: outcome for outcome in OUTCOMES}


class Address(NamedTuple):
    """Where one of an organization's tallies is."""

    day: Millis
    shard: str
    key_id: str

    @classmethod
    def of(cls, key_id: str, outcome: str, now: Millis) -> Self:
        shard = _FAILURES if outcome == "failed_auth" else str(zlib.crc32(key_id.encode()) % SHARDS)
        return cls(floor(now, DAY), shard, key_id)

    @property
    def removed_at(self) -> Millis:
        return self.day + DAY + KEPT_FOR


@dataclass(frozen=True)
class Tally:
    address: Address
    projects: list[str]
    counts: list[tuple[Millis, str, int]]  # the hour, the outcome and how many

    @property
    def key_id(self) -> str:
        return self.address.key_id


@dataclass(frozen=True)
class Before:
    """A tally, or the part of it that was written, before a request was counted there."""

    key: Item
    marked_at: Millis  # the last allowed call, or for failures the last minute on record; else 0
    this_hour: int
    alike_this_hour: int  # those with the same outcome
    last_alike_at: Millis  # when the last of those was, today; else 0
    listed: bool  # whether it is on the roster
    watched: bool  # whether the sweep has been told of this hour


def add(payer: Payer, outcome: str, now: Millis, requests: int = 1) -> Before:
    address, hour = Address.of(payer.id, outcome, now), f"{now % DAY // HOUR:02d}"
    last = "marked_at" if outcome == "allowed" else f"{outcome}_at"
    key, item = spreading.add(
        table("USAGE_TABLE"),
        _key(payer.organization_id, address),
        now,
        f"SET projects = :projects, #ttl = :ttl, #format = :format, {last} = :now "
        "ADD #count :requests",
        attempts=ATTEMPTS,
        ExpressionAttributeNames={
            "#count": f"{outcome[0]}{hour}",
            "#ttl": "ttl",
            "#format": "format",
        },
        values={
            ":projects": {"S": json.dumps(payer.projects)},
            ":ttl": ttl(address.removed_at),
            ":format": number(FORMAT),
            ":requests": number(requests),
            ":now": number(now),
        },
    )
    old = {name: int(each["N"]) for name, each in item.items() if "N" in each}
    return Before(
        key=key,
        marked_at=old.get("marked_at", 0),
        this_hour=sum(old.get(f"{letter}{hour}", 0) for letter in _BY_LETTER),
        alike_this_hour=old.get(f"{outcome[0]}{hour}", 0),
        last_alike_at=old.get(last, 0),
        listed="listed_at" in old,
        watched=old.get("watched_at", 0) >= floor(now, HOUR),
    )


def note(counted: Before, what: Literal["listed", "watched"], now: Millis) -> None:
    call(
        "update_item",
        TableName=table("USAGE_TABLE"),
        Key=counted.key,
        UpdateExpression=f"SET {what}_at = :now",
        ExpressionAttributeValues={":now": number(now)},
    )


def mark_failure(payer: Payer, counted: Before, minute: Millis) -> bool:
    """True for exactly one of the callers that race to mark this minute."""
    whole = _key(payer.organization_id, Address.of(payer.id, "failed_auth", minute))
    try:
        # A part is marked first, so that its later calls leave the whole alone.
        for key in [whole] if counted.key == whole else [counted.key, whole]:
            call(
                "update_item",
                TableName=table("USAGE_TABLE"),
                Key=key,
                UpdateExpression="SET marked_at = :minute",
                ConditionExpression="attribute_exists(pk) AND NOT marked_at >= :minute",
                ExpressionAttributeValues={":minute": number(minute)},
            )
    except Rejected:
        return False
    return True


def of_keys(
    organization_id: str, key_ids: Sequence[str], days: Iterable[Millis]
) -> Iterator[Tally]:
    return at(
        organization_id,
        [
            Address.of(key_id, outcome, day)
            for day in days
            for key_id in key_ids
            for outcome in ("allowed", "failed_auth")
        ],
    )


def at(organization_id: str, addresses: Iterable[Address]) -> Iterator[Tally]:
    keys = [_key(organization_id, address) for address in addresses]
    return _tallies(batches.get_all(table("USAGE_TABLE"), keys))


def of_day(organization_id: str, day: Millis, before: Address | None = None) -> Iterator[Tally]:
    """From the highest address down."""
    for shard, part in reversed(slices(organization_id, day).items()):
        if before is None or (day, shard) < before[:2]:
            yield from _tallies(part.items())
        elif (day, shard) == before[:2]:
            rest = _tallies(replace(part, high=before.key_id).items())
            yield from (tally for tally in rest if tally.address != before)


def slices(organization_id: str, day: Millis) -> dict[str, Slice]:
    """By shard."""
    return {
        shard: Slice(table("USAGE_TABLE"), _partition(organization_id, day, shard), descending=True)
        for shard in (*map(str, range(SHARDS)), _FAILURES)
    }


def days(organization: Organization, start: Millis, end: Millis) -> range:
    """Those days from `start` to before `end` on which it can have been used."""
    # A day early, since the clock that made it is not the one that counted.
    return range(floor(max(start, organization.created_at - DAY), DAY), end, DAY)


def _partition(organization_id: str, day: Millis, shard: str) -> str:
    return f"usage#{organization_id}#{day // DAY}#{shard}"


def _key(organization_id: str, address: Address) -> Item:
    partition = _partition(organization_id, address.day, address.shard)
    return {"pk": {"S": partition}, "sk": {"S": address.key_id}}


def _tallies(items: Iterable[Item]) -> Iterator[Tally]:
    """A busy key has several at one address, which add up."""
    return map(_tally, spreading.with_parts(table("USAGE_TABLE"), items))


def _tally(item: Item) -> Tally:
    day, shard = item["pk"]["S"].split("#")[2:4]
    address = Address(int(day) * DAY, shard, item["sk"]["S"])
    counts = [
        (address.day + int(name[1:]) * HOUR, _BY_LETTER[name[0]], int(value["N"]))
        for name, value in item.items()
        if name[1:].isdigit()
    ]
    return Tally(address, json.loads(item["projects"]["S"]), counts)
