"""Loading moto's tables and bucket from a data folder, and saving their changes to it."""

import json
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from unittest.mock import patch

from moto.core.models import DEFAULT_ACCOUNT_ID
from moto.dynamodb.models import dynamodb_backends

from keylatch import clock
from keylatch.credentials.secret import Secret
from keylatch.store import bucket
from keylatch.store.client import Item
from keylatch_cli import terminal
from keylatch_cli.failure import Failure
from keylatch_cli.local import demo, in_memory, template
from keylatch_cli.local.data_folder import Address, DataFolder
from keylatch_cli.local.demo import Demo
from keylatch_cli.local.stack import NO_ACCOUNT, Stack

SAVE_SECONDS = 0.5

_BUCKET, _DEMO = "bucket", "demo"


class Saver:
    def __init__(self, folder: DataFolder, stack: Stack) -> None:
        self._folder, self._s3 = folder, stack.files
        self._moto = dynamodb_backends[DEFAULT_ACCOUNT_ID][NO_ACCOUNT["AWS_DEFAULT_REGION"]]
        tables = template.resources("AWS::DynamoDB::Table")
        self._tables = {name: stack.references[name] for name in tables}
        self._stores = {table: name for name, table in self._tables.items()}
        self._written: set[tuple[str, str, str]] = set()  # table, pk and sk
        self._etags: dict[str, str] = {}
        self._demo_keys: dict[str, Secret] = {}
        self._unsaved: dict[Address, bytes | None] = {}
        self._stopping = threading.Event()
        self._schedule = threading.Thread(target=self._save_on_schedule)

    def load(self) -> None:
        now = clock.now() // clock.SECOND
        for (store, key), content in self._folder.rows.items():
            if store == _DEMO:
                self._demo_keys[key] = Secret(content.decode())
            elif store == _BUCKET:
                bucket.put(key, content)
            elif "ttl" in (item := json.loads(content)) and int(item["ttl"]["N"]) < now:
                self._unsaved[store, key] = None  # moto never removes an expired item
            else:
                self._moto.get_table(self._tables[store]).put_item(item, overwrite=True)
        self._etags = {key: file.etag for key, file in self._s3.objects().items()}

    def note(self, table: str, key: Item) -> None:
        self._written.add((table, key["pk"]["S"], key["sk"]["S"]))

    def with_kept_keys(self, seeded: Demo) -> Demo:
        """Keep the keys that this start made, and fill in the earlier ones that still work."""
        for name, made in (("operator_key", seeded.operator_key), ("root_key", seeded.root_key)):
            if made:
                self._demo_keys[name], self._unsaved[_DEMO, name] = made, made.reveal().encode()
        working = {name: key for name, key in self._demo_keys.items() if demo.works(key)}
        return Demo(seeded.organization_id, seeded.project_id, **working)

    def start(self) -> None:
        """Nothing is saved before this, so a kill can't leave half a demo, or one without keys."""
        if problem := self.save():
            raise Failure(f"{problem} Fix it, or choose another folder.")
        self._schedule.start()

    def finish(self) -> int:
        """Save for the last time. Returns the exit status."""
        self.stop()
        if problem := self.save():
            _tell(f"{problem} The changes since the last save are lost.")
        return 1 if problem else 0

    def stop(self) -> None:
        self._stopping.set()
        if self._schedule.is_alive():
            self._schedule.join()

    def save(self) -> str | None:
        """Returns the problem if it fails. The next save then includes these changes."""
        self._collect()
        try:
            self._folder.write(self._unsaved)
        except sqlite3.Error as error:
            return f"Can't save to {self._folder.path}: {error}."
        self._unsaved.clear()
        return None

    def _collect(self) -> None:
        # With both locks held, no transaction is half done, and files and manifests agree.
        with self._s3.lock, in_memory.one_at_a_time:
            for table, pk, sk in self._written:
                item: Any = self._moto.get_item(table, {"pk": {"S": pk}, "sk": {"S": sk}})
                content = item and json.dumps(item.to_json()["Attributes"]).encode()
                self._unsaved[self._stores[table], json.dumps([pk, sk])] = content
            self._written.clear()
            files = self._s3.objects()
            etags = {key: file.etag for key, file in files.items()}
            for key, _ in etags.items() ^ self._etags.items():
                self._unsaved[_BUCKET, key] = files[key].value if key in files else None
            self._etags = etags

    def _save_on_schedule(self) -> None:
        told = None
        while not self._stopping.wait(SAVE_SECONDS):
            if (problem := self.save()) != told:
                again = f"Saving to {self._folder.path} works again."
                _tell(f"{problem} New changes are only in memory for now." if problem else again)
                told = problem


@contextmanager
def loaded(folder: DataFolder, stack: Stack) -> Iterator[Saver]:
    """Fill a new stack from the folder, and note every write from then on."""
    saver = Saver(folder, stack)
    saver.load()
    with patch.object(in_memory, "on_write", saver.note):
        try:
            yield saver
        finally:
            saver.stop()  # before moto is emptied


def _tell(message: str) -> None:
    with suppress(OSError):  # the log may be on the same full disk, and saving must go on
        terminal.tell(message)
