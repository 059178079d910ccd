"""With files lost, or the sealer stopped or doubled, answers stay right and the files come back."""

import itertools

import pytest

from keylatch.clock import Deadline, now
from keylatch.organizations.organization import Project
from keylatch.permissions import permits
from keylatch.sealed import writing
from keylatch.sealed.manifest import Mark, Note
from keylatch.sealed.sealing import Sealing
from keylatch.store import bucket, records, writes
from keylatch.store.client import client
from keylatch_cli.local import template
from tests.events.calls import delete, track, where
from tests.sealed.sealer import any_way, ids, old

pytestmark = pytest.mark.slow


class Killed(BaseException):
    pass


def turn(org):
    reach = permits.reach_whole(records.require(Project, org.project_id), now())
    return Sealing(reach, records.require(Mark, org.project_id))


@pytest.fixture
def api(org, sealer):
    track(org.master, *old(*range(15)))
    sealer.seal(org.master)
    return org.master


def test_with_the_bucket_emptied(org, api, sealer, caplog):
    sealer.empty_the_bucket()

    assert ids(api, any_way) == list(range(15))
    assert [each.cause for each in caplog.records if each.msg == "files not read"] == [
        "duckdb: HTTPException"
    ]
    sealer.run()
    assert ids(api) == sealer.ids_in_s3(org) == list(range(15))


def test_with_one_file_lost_only_that_is_built_again(org, api, sealer):
    first, second = sealer.files(org)
    bucket.delete([key for key in sealer.objects(org) if first.name in key])

    sealer.run()

    assert (ids(api), sealer.files(org)[1]) == (list(range(15)), second)


def test_killed_before_or_after_any_write(org, api, sealer, clock):
    expected, countdown = set(range(15)), [-1]

    def step(model, **_):
        if model.name.startswith(("Put", "Delete", "BatchWrite")):
            countdown[0] -= 1
            if countdown[0] == 0:
                raise Killed

    for each, moment in itertools.product((client(), bucket.client()), ("before", "after")):
        each.meta.events.register(f"{moment}-call", step)
    for steps in itertools.count(1):
        gone, late, new = steps - 1, -steps, 1000 + steps
        delete(api, filters=[where("id", "eq", gone)])
        track(api, *old(late), *({"name": "e", "id": new + n * 1000} for n in range(3)))
        expected = expected - {gone} | {late, new, new + 1000, new + 2000}
        clock.shift(11 * 60)
        countdown[0] = steps
        try:
            turn(org).advance(Deadline(60))
            break
        except Killed:
            assert ids(api) == sorted(expected)
            sealer.run(minutes=0)

    countdown[0] = -1
    sealer.run(minutes=10)
    assert steps > 12
    assert ids(api) == sealer.ids_in_s3(org) == sorted(expected)
    assert list(records.owned(Note, org.project_id)) == []


def test_a_run_that_another_has_overtaken_brings_nothing_back(org, api, sealer, clock, meddler):
    track(api, *({"name": "e", "id": n} for n in (30, 31, 32)))
    clock.shift(4 * 60)
    slow = turn(org)

    def overtake():
        delete(api, filters=[where("id", "in", [30, 31, 32])])
        sealer.run(minutes=3)  # it finds nothing new to seal, and removes the delete's note

    meddler.before("put_item", overtake, holding="manifest#")
    with pytest.raises(writes.Stale):
        slow.advance(Deadline(60))

    assert ids(api) == list(range(15))


def test_a_query_that_the_sealer_overtakes_misses_nothing(org, api, sealer, meddler):
    track(api, *old(-1))
    meddler.before("get_item", lambda: sealer.run(minutes=3), holding="manifest#")
    assert ids(api) == list(range(-1, 15))

    track(api, *old(-2))
    meddler.before("query", lambda: sealer.run(minutes=3), holding="note#")
    assert ids(api) == list(range(-2, 15))


def test_with_no_time_each_run_still_gets_on(org, sealer, monkeypatch):
    monkeypatch.setattr("seal.app.SECONDS", 0)
    track(org.master, *old(*range(9)))
    sealer.seal(org.master)

    for sealed in (3, 6, 9):
        assert sum(each.rows for each in sealer.files(org)) == sealed
        assert ids(org.master) == list(range(9))
        sealer.run()


def test_what_is_deleted_leaves_s3_within_the_hour_even_if_no_file_can_be_written(
    org, api, sealer, clock, monkeypatch
):
    sizes = []

    def failing(_reach, _stretch, _as_of, fresh, *_):
        sizes.append(fresh.rows)
        raise MemoryError

    delete(api, filters=[where("id", "eq", 0)])
    with monkeypatch.context() as broken:
        broken.setattr(writing, "write", failing)
        for _ in range(16):
            clock.shift(3 * 60)
            template.handler("SealFunction")({}, None)

    assert sealer.ids_in_s3(org) == list(range(10, 15))
    assert (ids(api), sizes[-1]) == (list(range(1, 15)), 1)  # it has tried with ever less
    sealer.run(minutes=3)
    assert sealer.ids_in_s3(org) == list(range(1, 15))
