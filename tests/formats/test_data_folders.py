"""A folder that `keylatch dev --data` wrote opens in every later release."""

import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest

from keylatch_cli.local import data_folder, demo
from tests.sealed.sealer import ids
from tests.support.kept import kept_in


@pytest.mark.slow
@pytest.mark.parametrize("version", range(1, data_folder.FORMAT + 1))
def test_a_sample_of_each_format_has_its_keys_items_and_files(tmp_path, clock, version):
    sample = Path(__file__).with_name(f"folder-format-{version}.sql")
    with closing(sqlite3.connect(tmp_path / "keylatch.sqlite")) as database:
        database.executescript(sample.read_text("utf-8"))
    clock.move_to(datetime(2026, 12, 24, 12, 5, tzinfo=UTC))

    with kept_in(tmp_path) as kept:
        seeded = kept.saver.with_kept_keys(demo.ensure())
        operator = kept.anonymous.using(seeded.operator_key.reveal())
        root = kept.anonymous.using(seeded.root_key.reveal())

        assert [each["id"] for each in operator.all("/v1/organizations")] == [
            seeded.organization_id
        ]
        assert "key.created" in str(root.all("/v1/activity"))
        assert ids(root.new_key(role="read", project_id=seeded.project_id)) == [1, 2, 3]
        assert kept.saver.finish() == 0
