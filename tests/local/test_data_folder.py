"""The folders that `keylatch dev --data` opens, and those that it refuses and leaves unchanged."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from keylatch_cli.failure import Failure
from keylatch_cli.local.data_folder import FILE, FORMAT, opened

ROWS = {("KeysTable", f"key {n}"): f"content {n} ".encode() * 20 for n in range(60)}
NOBODY = 65534


@pytest.fixture
def folder(tmp_path):
    with opened(tmp_path / "new" / "data") as made:
        made.write(ROWS)
    return made.path


def rows(path):
    with opened(path) as folder:
        return folder.rows


def refusal(path):
    def contents():
        return {each: each.is_file() and each.read_bytes() for each in path.parent.rglob("*")}

    before = contents()
    with pytest.raises(Failure) as refused:
        rows(path)
    assert contents() == before
    assert str(path) in str(refused.value)
    return str(refused.value)


def execute(folder, statement):
    with closing(sqlite3.connect(folder / FILE)) as database, database:
        database.execute(statement)


def killed_while_saving(folder):
    """A copy of the folder, taken when a save has overwritten part of the file."""
    with closing(sqlite3.connect(folder / FILE)) as database:
        database.execute("PRAGMA cache_size = 1")
        database.execute("UPDATE data SET content = zeroblob(5000)")
        copy = shutil.copytree(folder, folder.with_name("killed"))
    assert (copy / FILE).read_bytes() != (folder / FILE).read_bytes()
    return copy


def test_only_the_owner_can_read_the_file_even_after_it_was_copied(folder):
    assert [each.stat().st_mode & 0o777 for each in (folder, *folder.iterdir())] == [0o700, 0o600]
    (folder / FILE).chmod(0o644)

    assert rows(folder) == ROWS
    assert (folder / FILE).stat().st_mode & 0o777 == 0o600


DAMAGE = {
    "emptied": lambda _: b"",
    "cut in half": lambda whole: whole[: len(whole) // 2],
    "a byte short": lambda whole: whole[:-1],
    "overwritten": lambda _: b"Shopping list\n" * 100,
    "a changed value": lambda whole: whole.replace(b"content 7 ", b"content 8 ", 1),
    "a changed key": lambda whole: whole.replace(b"key 59", b"key 5A"),
    "a changed index": lambda whole: (
        whole[:8192] + whole[8192:12288].replace(b"key 59", b"key 5A") + whole[12288:]
    ),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_refused(folder, damage):
    (folder / FILE).write_bytes(DAMAGE[damage]((folder / FILE).read_bytes()))

    assert "is damaged. Restore a copy" in refusal(folder)


@pytest.mark.parametrize("change", ["content = 7", "store = 'other'", "key = key || 'x'"])
def test_a_row_that_was_changed_without_its_checksum_is_refused(folder, change):
    execute(folder, f"UPDATE data SET {change}")

    assert "is damaged" in refusal(folder)


def test_another_programs_database_is_refused(folder):
    execute(folder, "PRAGMA application_id = 0")

    assert "is damaged" in refusal(folder)


def test_a_newer_format_is_refused(folder):
    execute(folder, f"PRAGMA user_version = {FORMAT + 1}")

    assert "from a newer Keylatch. Upgrade" in refusal(folder)


def test_a_save_that_a_kill_cut_short_is_undone(folder):
    killed = killed_while_saving(folder)
    with opened(killed) as reopened:
        reopened.write({("bucket", "new"): b""})

    assert reopened.rows == ROWS
    assert rows(killed) == ROWS | {("bucket", "new"): b""}


def test_a_refused_folder_keeps_even_its_unfinished_save(folder):
    execute(folder, "UPDATE data SET checksum = 0")

    assert "is damaged" in refusal(killed_while_saving(folder))


def test_a_kill_while_the_file_is_being_created_leaves_a_folder_that_opens(tmp_path):
    (tmp_path / f"{FILE}.new").write_bytes(b"SQLite form" * 100)

    assert rows(tmp_path) == {}
    assert [each.name for each in tmp_path.iterdir()] == [FILE]


def test_a_folder_in_use_is_refused_until_it_is_free(folder):
    with opened(folder):
        assert "Another stack is using" in refusal(folder)
    assert rows(folder) == ROWS


def test_somebody_elses_files_are_refused(tmp_path):
    notes = tmp_path / "documents" / "notes.txt"
    notes.parent.mkdir()
    notes.write_text("Mine")

    assert "has other files" in refusal(notes.parent)
    assert "is a file" in refusal(notes)
    assert "Not a directory" in refusal(notes / "data")


@contextmanager
def as_an_ordinary_user():
    """Root may write to anything."""
    if os.getuid():
        yield
        return
    os.setresuid(NOBODY, NOBODY, 0)
    try:
        yield
    finally:
        os.setresuid(0, 0, 0)


@pytest.mark.parametrize(("name", "mode"), [("", 0o500), (FILE, 0o400)])
def test_a_folder_that_cannot_be_written_is_refused(name, mode):
    with as_an_ordinary_user(), tempfile.TemporaryDirectory() as parent:
        rows(folder := Path(parent, "data"))
        (folder / name).chmod(mode)

        assert "Make it writable" in refusal(folder)
