import base64
from copy import deepcopy
from dataclasses import dataclass
from datetime import datetime

import pytest
from moto.core.models import DEFAULT_ACCOUNT_ID
from moto.dynamodb.models import dynamodb_backends

from keylatch.store import batches, bucket
from keylatch_cli.local import stack as local
from tests.formats import dumps
from tests.formats.write_dump import STACK_NAME
from tests.support import tables
from tests.support.api import Api

# moto's items for each dump and table. Copying those is much quicker than writing them again.
_loaded = {}


@dataclass
class Restored:
    dump: dict
    anonymous: Api

    def __getitem__(self, name):
        return self.anonymous.using(self.dump["credentials"][name])

    @property
    def ids(self):
        return self.dump["ids"]


@pytest.fixture(scope="module")
def stack():
    with local.running(name=STACK_NAME) as running:
        yield running


@pytest.fixture(params=dumps.PATHS, ids=lambda path: path.stem)
def old(request, anonymous, clock):
    """The tables hold a dump and nothing else, and the clock stands where it was written."""
    dump = dumps.read(request.param)
    clock.move_to(datetime.fromisoformat(dump["written_at"]))
    for name, table in tables.names().items():
        held = dynamodb_backends[DEFAULT_ACCOUNT_ID]["us-east-1"].tables[table]
        if (request.param, name) not in _loaded:
            held.items.clear()
            batches.write_all(table, [{"PutRequest": {"Item": i}} for i in dump["tables"][name]])
            _loaded[request.param, name] = held.items
        held.items = deepcopy(_loaded[request.param, name])
    for key, content in dump.get("objects", {}).items():
        bucket.put(key, base64.b64decode(content))
    return Restored(dump, anonymous)
