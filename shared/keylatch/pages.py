"""Pages of a list, and the cursors between them."""

import base64
import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from keylatch import bounds, ids
from keylatch.clock import Deadline
from keylatch.refusals import invalid
from keylatch.times import Range

T = TypeVar("T")

PAGE_SECONDS = 10
POSITION = r"[0-9a-f]{31}"  # as ids.new_position makes them


@dataclass(frozen=True)
class Paging:
    limit: int
    after: str | None = None  # the position at which the last page stopped

    @property
    def size(self) -> int:
        """How many to read at once: the page, the record at its cursor, and one to see it end."""
        return self.limit + 2

    def within(self, asked: Range) -> tuple[str, str]:
        """The positions between which the rest of a newest-first list lies."""
        low, high = ids.first_position(asked.start), ids.first_position(asked.end)
        return low, min(high, self.after or high)


@dataclass(frozen=True)
class Page(Generic[T]):
    items: list[T]
    stopped_at: str | None  # None when the list has ended


def encode_cursor(position: str | None) -> str | None:
    if position is None:
        return None
    return base64.urlsafe_b64encode(f"1{position}".encode()).decode().rstrip("=")


def decode_cursor(cursor: str | None, shape: str) -> str | None:
    """A cursor is only a position. What may be seen from there is decided again on each page."""
    if not cursor:  # many clients send an empty one for the first page
        return None
    try:
        text = base64.urlsafe_b64decode(cursor + "==").decode()
    except ValueError:
        text = ""
    if not re.fullmatch(f"1{shape}", text, re.ASCII | re.DOTALL):
        raise invalid(["cursor"], "is not a cursor that this route returned")
    return text[1:]


def fill_page(
    candidates: Iterable[T],
    limit: int,
    *,
    position: Callable[[T], str],
    keep: Callable[[T], bool] = lambda _: True,
    deadline: Deadline | None = None,
) -> Page[T]:
    """Take the candidates to `keep`, until the page is full or its time is up."""
    deadline = deadline or Deadline(PAGE_SECONDS)
    items: list[T] = []
    size = 0
    reached = None
    for candidate in candidates:
        if reached and deadline.passed:
            return Page(items, reached)
        if keep(candidate):
            size += len(json.dumps(candidate, separators=(",", ":"), default=vars))
            if len(items) == limit or (items and size > bounds.PAGE_BYTES):
                return Page(items, position(items[-1]))
            items.append(candidate)
        reached = position(candidate)
    return Page(items, None)
