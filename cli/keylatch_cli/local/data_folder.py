"""The folder of `keylatch dev --data`. docs/internals/storage.md describes its format."""

import fcntl
import os
import shutil
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from keylatch_cli.failure import Failure

FORMAT = 1
FILE = "keylatch.sqlite"

Address = tuple[str, str]  # a row's `store` and `key`

_DRAFT = f"{FILE}.new"
_APPLICATION_ID = int.from_bytes(b"KLCH")
_SCHEMA = f"""
PRAGMA journal_mode = OFF;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE data (store TEXT, key TEXT, content BLOB, checksum INTEGER, PRIMARY KEY (store, key));
"""


class DataFolder:
    def __init__(self, path: Path, rows: dict[Address, bytes], database: sqlite3.Connection):
        self.path = path
        self.rows = rows  # as they were when it was opened
        self._database = database

    def write(self, changes: Mapping[Address, bytes | None]) -> None:
        """Store all the changes, or raise sqlite3.Error and store none. None deletes a row."""
        with self._database as database:
            for address, content in changes.items():
                if content is None:
                    database.execute("DELETE FROM data WHERE store = ? AND key = ?", address)
                else:
                    row = (*address, content, _checksum(*address, content))
                    database.execute("REPLACE INTO data VALUES (?, ?, ?, ?)", row)


@contextmanager
def opened(path: Path) -> Iterator[DataFolder]:
    """Lock and read the folder, or create it. A Failure leaves what is in it unchanged."""
    file = path / FILE
    with ExitStack() as held:
        try:
            if path.exists() and not path.is_dir():
                raise Failure(f"{path} is a file. Give --data a folder.")
            path.mkdir(0o700, parents=True, exist_ok=True)
            held.callback(os.close, descriptor := os.open(path, os.O_RDONLY))
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)  # it ends with the process
            if not all(os.access(each, os.W_OK) for each in (path, file) if each.exists()):
                raise Failure(f"Can't write to {path}. Make it writable, or choose another folder.")
            if not file.exists():
                _create(path)
            rows = _read(path)
            file.chmod(0o600)  # it holds the demo's keys, and a copy may have lost its mode
            database = held.enter_context(closing(sqlite3.connect(file, check_same_thread=False)))
        except BlockingIOError:
            raise Failure(
                f"Another stack is using {path}. Stop that one, or choose another folder."
            ) from None
        except (OSError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", None) or error
            raise Failure(f"Can't use {path}: {cause}. Fix it, or choose another folder.") from None
        yield DataFolder(path, rows, database)


def _create(path: Path) -> None:
    """The file gets its name only when it is whole, so an empty one is always a damaged one."""
    draft = path / _DRAFT
    if any(each != draft for each in path.iterdir()):
        raise Failure(f"{path} has other files, and no {FILE}. Choose a new or empty folder.")
    draft.unlink(missing_ok=True)
    draft.touch(0o600)
    with closing(sqlite3.connect(draft)) as database:
        database.executescript(_SCHEMA)
    draft.rename(path / FILE)


def _read(path: Path) -> dict[Address, bytes]:
    """It reads a copy, because even to read, SQLite first undoes a write that a kill cut short."""
    with TemporaryDirectory() as scratch:
        for each in path.glob(f"{FILE}*"):
            shutil.copyfile(each, Path(scratch, each.name))
        try:
            with closing(sqlite3.connect(Path(scratch, FILE))) as database:
                return _checked_rows(path, database)
        except (sqlite3.Error, ValueError, TypeError):  # their messages may quote a secret
            raise Failure(
                f"{path / FILE} is damaged. Restore a copy, or delete the folder to start afresh."
            ) from None


def _checked_rows(path: Path, database: sqlite3.Connection) -> dict[Address, bytes]:
    def pragma(name: str) -> int | str:
        value: int | str = database.execute(f"PRAGMA {name}").fetchone()[0]
        return value

    if pragma("application_id") != _APPLICATION_ID or pragma("integrity_check") != "ok":
        raise ValueError
    if (version := int(pragma("user_version"))) > FORMAT:
        raise Failure(
            f"{path} has format {version}, from a newer Keylatch. Upgrade, or use another folder."
        )
    rows = database.execute("SELECT store, key, content, checksum FROM data").fetchall()
    if any(_checksum(*row) != checksum for *row, checksum in rows):
        raise ValueError
    return {(store, key): content for store, key, content, _ in rows}


def _checksum(store: str, key: str, content: bytes) -> int:
    return zlib.crc32(content, zlib.crc32(f"{store}\n{key}\n".encode()))
