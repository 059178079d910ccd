"""What a process keeps from one request to the next, in a bounded amount of memory."""

from typing import TypeVar

K = TypeVar("K")
V = TypeVar("V")


class Remembered(dict[K, V]):
    """Forgets everything when it is full. Keep only what can be found out again."""

    def __init__(self, most: int) -> None:
        self._most = most

    def __setitem__(self, key: K, value: V) -> None:
        if key not in self and len(self) >= self._most:
            self.clear()
        super().__setitem__(key, value)
