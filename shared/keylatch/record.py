"""What every stored record has in common."""

import dataclasses
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, Self

from keylatch.clock import Millis


@dataclass(frozen=True, kw_only=True)
class Record:
    """A record's fields are its stored format: see docs/internals/storage.md before changing one.

    An id of the form `owner/name` keeps the records of one owner together, sorted by name.
    """

    KIND: ClassVar[str]
    TABLE: ClassVar[str] = "KEYS_TABLE"
    # Fields that the first release lacked, with the values that their absence means. They are
    # stored only once they differ, so an earlier release still opens a record that uses none.
    ADDED: ClassVar[dict[str, Any]] = {}

    id: str
    version: int = 0  # 0 until stored; a write succeeds only on the version that was read

    @classmethod
    def revive(cls, fields: dict[str, Any]) -> Self:
        """Build the record from its JSON. Raises TypeError for a field that it doesn't know."""
        fields = cls.ADDED | fields
        if fields.keys() != _field_names(cls):  # type: ignore[arg-type]  # any class is hashable
            return cls(**fields)
        # The usual case, and on every request's path: __init__ takes five times as long.
        record = object.__new__(cls)
        vars(record).update(fields)
        return record

    @property
    def listing(self) -> tuple[str, str] | None:
        """The list that shows this record, and its position there."""
        return None

    @property
    def sublist(self) -> str | None:
        """A second list that shows it at the same position. Its name is `list#part`."""
        return None

    @property
    def removed_at(self) -> Millis | None:
        """When the record stops existing, whether or not DynamoDB's TTL has come for it."""
        return None


@cache
def _field_names(kind: type[Record]) -> frozenset[str]:
    return frozenset(field.name for field in dataclasses.fields(kind))
