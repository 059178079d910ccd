"""The warm authorizer."""

import itertools
import time
from functools import partial
from unittest.mock import patch

from argon2 import PasswordHasher

from bench import trips
from bench.rig import Rig, authorize, authorizer_event, function_event, invoke
from bench.timing import Row, in_turn
from keylatch.credentials import lookup
from keylatch.credentials.key import Key
from keylatch.store import records
from keylatch.store.client import client
from tests.support.foreign import imported_key


def _bare_read(rig, key):
    table, address = rig.variables["KEYS_TABLE"], records.address(Key, key.id)
    return partial(client().get_item, TableName=table, Key=address, ConsistentRead=True)


def warm():
    rig = Rig()
    for kind, work in [("key", "Warm authorizer, a key"), ("client", "A client seen before")]:
        key = rig.org.master.new_key(role="track", kind=kind)
        ours, read = partial(authorize, authorizer_event(key.headers)), _bare_read(rig, key)
        rounds = in_turn(ours, read, calls=400, warm_up=3000)
        yield Row(work, "one consistent `GetItem`", 1.15, rounds)

    hasher = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)
    hashed = hasher.hash(key.secret)
    rounds = in_turn(ours, lambda: (read(), hasher.verify(hashed, key.secret)), calls=20)
    yield Row("Warm authorizer", "a read, then argon2id", 1 / 8, rounds)


def imported():
    master = Rig().org.master
    keys = imported_key(master, role="track"), master.new_key(role="track")
    ours, own = (partial(authorize, authorizer_event(key.headers)) for key in keys)
    rounds = in_turn(ours, own, calls=400, warm_up=3000)
    yield Row("Authorizing an imported key", "a `kl_` key", 2.1, rounds)
    rounds = in_turn(lambda: (lookup._led_to.clear(), ours()), own, calls=400)
    yield Row("One that the process has not seen", "a `kl_` key", 2.1, rounds)


def branded():
    org = Rig().org
    plain = org.master.new_key(role="track")
    org.master.patch(f"/v1/projects/{org.project_id}", {"key_prefix": "acme_live"})
    keys = org.master.new_key(role="track"), plain
    ours, own = (partial(authorize, authorizer_event(key.headers)) for key in keys)
    rounds = in_turn(ours, own, calls=400, warm_up=1000)
    yield Row("Authorizing a branded key", "a `kl_` key", 1.05, rounds)
    yield Row("Its reads", "allowed", 1, [(len(trips.usual_calls(ours)), 1)], unit="calls")


def cpu():
    import django
    from django.conf import settings
    from django.core.management import call_command

    database = {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}
    settings.configure(INSTALLED_APPS=["rest_framework_api_key"], DATABASES={"default": database})
    django.setup()
    call_command("migrate", verbosity=0)
    from rest_framework_api_key.models import APIKey

    _, secret = APIKey.objects.create_key(name="Bench")
    assert APIKey.objects.is_valid(secret)
    rig = Rig()
    key = rig.org.master.new_key(role="track")
    event, reply = authorizer_event(key.headers), _bare_read(rig, key)()
    authorize(event)
    with patch.object(client(), "get_item", lambda **_: reply):
        ours, theirs = partial(authorize, event), partial(APIKey.objects.is_valid, secret)
        rounds = in_turn(ours, theirs, calls=1000, timer=time.thread_time)
    yield Row("Authorizer's own CPU", "`is_valid` of djangorestframework-api-key", 0.25, rounds)


def scale():
    def sides(count):
        rig = Rig()
        secrets = rig.add_keys(count)[:: count // 1000]
        events = itertools.cycle([authorizer_event({"x-api-key": each}) for each in secrets])
        page = function_event(rig.org.master, "GET", "/v1/keys")
        return (
            lambda: (rig.select(), authorize(next(events))),
            lambda: (rig.select(), invoke("ManageFunction", page)),
        )

    (authorize_many, list_many), (authorize_few, list_few) = sides(100_000), sides(1000)
    rounds = in_turn(authorize_many, authorize_few, calls=400)
    yield Row("Authorizing among 100,000 keys", "among 1,000", 1.1, rounds)
    yield Row("First page of 100,000 keys", "of 1,000", 1.1, in_turn(list_many, list_few, calls=20))
