"""What a stack saves in its data folder, and what works after a restart."""

import os
import queue
import resource
import threading
from contextlib import contextmanager

import pytest
from moto.dynamodb.models.table import Table
from standardwebhooks import Webhook

from keylatch.chore import Job
from keylatch.credentials import operator as operator_key
from keylatch.store import bucket
from keylatch.store.client import Rejected, call
from keylatch_cli import terminal
from keylatch_cli.failure import Failure
from keylatch_cli.local import data_folder, saving
from tests.sealed.sealer import Sealer, ids, old
from tests.support import tables
from tests.support.kept import kept_in
from tests.support.receiver import receiving
from tests.webhooks.hooks import Hook


def item(name, **more):
    return {"pk": {"S": name}, "sk": {"S": "#"}, **more}


def put(name, **more):
    call("put_item", TableName=os.environ["KEYS_TABLE"], Item=item(name, **more))


def transaction(*names, **more):
    table = os.environ["KEYS_TABLE"]
    puts = [{"Put": {"TableName": table, "Item": item(name), **more}} for name in names]
    call("transact_write_items", TransactItems=puts)


def saved(path):
    with data_folder.opened(path) as folder:
        return sorted(key.split('"')[1] for _, key in folder.rows)


def everything():
    scans = {name: call("scan", TableName=table) for name, table in tables.names().items()}
    return {name: scan["Items"] for name, scan in scans.items()}, bucket.listing("")


@contextmanager
def disk_full():
    """No file of this process can be written past its first kilobytes."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.slow
def test_a_restarted_stack_has_every_item_and_file_and_carries_on(tmp_path, clock):
    with receiving() as receiver:
        with kept_in(tmp_path) as first:
            operator = first.anonymous.using(operator_key.create().reveal())
            org, doomed = operator.new_organization(), operator.new_organization()
            hook, limited = Hook(org, receiver.url), org.master.new_key(role="read_write")
            limited.post("/v1/track", {"events": old(1, 2, 3)})
            bucket.put("removed later", b"1")
            bucket.put("replaced later", b"1")
            first.saver.save()
            Sealer(first.stack, clock).seal(org.master)
            limited.post("/v1/query")
            org.master.delete(f"/v1/keys/{limited.id}")
            bucket.delete(["removed later"])
            bucket.put("replaced later", b"2")
            assert first.saver.finish() == 0
            before = everything()

        with kept_in(tmp_path) as second:
            assert everything() == before
            operator.http._transport.gateway = second.stack.gateway  # for every client above
            assert ids(org.master) == [1, 2, 3]
            assert limited.outcome() == "KEY_REVOKED"
            assert org.master.post("/v1/track", {"name": "later"}) == {"accepted": 1}

            hook.test()
            second.stack.send()
            Webhook(hook.secret).verify(receiver.received[-1].body, receiver.received[-1].headers)

            operator.patch(f"/v1/organizations/{org.id}", {"plan": "business"})
            doomed.delete(operator)
            for _ in range(4):
                clock.shift(600)
                second.stack.sweep()
            assert org.master.post("/v1/track", {"name": "on its new plan"}) == {"accepted": 1}
            chores = [each for each in everything()[0]["Usage"] if "chore#" in each["pk"]["S"]]
            assert Job.USAGE_PLANS not in str(chores)
            assert doomed.id not in str(everything()[0]["Keys"])
            second.saver.finish()
            after = everything()

    with kept_in(tmp_path):
        assert without_ttl(everything()[0]) == without_ttl(after[0])


def without_ttl(held):
    return {name: [each for each in items if "ttl" not in each] for name, items in held.items()}


def test_expired_items_are_dropped_by_a_restart(tmp_path, clock):
    with kept_in(tmp_path) as kept:
        put("expired", ttl={"N": "1000"})
        put("expiring", ttl={"N": "9000000000"})
        kept.saver.save()
    with kept_in(tmp_path) as kept:
        assert call("scan", TableName=os.environ["KEYS_TABLE"])["Count"] == 1
        kept.saver.save()

    assert saved(tmp_path) == ["expiring"]


def test_only_whole_transactions_are_saved(tmp_path, monkeypatch):
    real = Table.put_item

    def save_halfway(table, attributes, *more, **named):
        if attributes == item("second"):
            saver.start()
            saver.join(0.2)  # time enough to save half, if it did not wait
        return real(table, attributes, *more, **named)

    with kept_in(tmp_path) as kept:
        saver = threading.Thread(target=kept.saver.save)
        monkeypatch.setattr(Table, "put_item", save_halfway)
        transaction("first", "second")
        saver.join()
        with pytest.raises(Rejected):
            transaction("undone", "first", ConditionExpression="attribute_not_exists(pk)")
        put("after the rollback")
        kept.saver.save()

    assert saved(tmp_path) == ["after the rollback", "first", "second"]


def test_a_save_waits_for_a_call_to_the_bucket(tmp_path):
    with kept_in(tmp_path) as kept:
        saver = threading.Thread(target=kept.saver.save)
        with kept.stack.files.lock:
            saver.start()
            saver.join(0.1)
            put("written meanwhile")
        saver.join()

    assert saved(tmp_path) == ["written meanwhile"]


def test_a_failed_save_is_reported_and_made_up_for(tmp_path, monkeypatch):
    told = queue.Queue()
    monkeypatch.setattr(terminal, "tell", told.put)
    monkeypatch.setattr(saving, "SAVE_SECONDS", 0.01)
    with kept_in(tmp_path) as kept:
        put("before the start")
        with disk_full(), pytest.raises(Failure, match="Can't save to"):
            kept.saver.start()
        kept.saver.start()
        with disk_full():
            put("delayed")
            assert "only in memory" in told.get(timeout=60)
        assert "works again" in told.get(timeout=60)
        with disk_full():
            put("lost")
            assert kept.saver.finish() == 1
        assert "since the last save are lost" in told.queue[-1]

    assert saved(tmp_path) == ["before the start", "delayed"]
