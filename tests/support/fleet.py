"""Several `keylatch dev` processes on one set of tables, behind a relay, and on one bucket."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

from keylatch_cli.local.s3 import serving
from keylatch_cli.local.stack import NO_ACCOUNT
from tests.support import processes, tables
from tests.support.api import Api
from tests.support.failing_s3 import FailingS3
from tests.support.relay import relay_to


class Fleet:
    def __init__(self, servers, relay, s3):
        self.servers, self.relay, self.s3 = servers, relay, s3
        self._anonymous = [server.anonymous for server in servers]

    @property
    def operator(self):
        [secret] = filter(None, (server.ready["operator_key"] for server in self.servers))
        return self._anonymous[0].using(secret)

    @property
    def environment(self):
        """For a further process on the same tables and bucket."""
        env = (
            os.environ | NO_ACCOUNT | {"STACK_NAME": "keylatch", "EVENTS_BUCKET": "keylatch-events"}
        )
        env |= {"AWS_ENDPOINT_URL_DYNAMODB": self.relay.url, "AWS_ENDPOINT_URL_S3": self.s3.url}
        names = ("Keys", "Usage", "Events")
        return env | {f"{name.upper()}_TABLE": f"keylatch-{name}Table" for name in names}

    def at(self, turn, api=None):
        """`api`'s credential, or none, at the process whose turn it is."""
        there = self._anonymous[turn % len(self.servers)]
        return Api(there.http, api.headers, api.record) if api else there

    def everywhere(self, api):
        return [self.at(turn, api) for turn in range(len(self.servers))]

    def close(self):
        for api in self._anonymous:
            api.http.close()


@contextmanager
def fleet_of(size, log_folder):
    """All of them start at once, on a DynamoDB Local of their own that has no tables yet."""
    with ExitStack() as running:
        store_url = running.enter_context(processes.dynamodb_local())
        _warm_up(tables.client_at(store_url))
        relay = running.enter_context(relay_to(store_url))
        s3 = FailingS3()
        s3.url = running.enter_context(serving(s3))
        shared = ("--dynamodb", relay.url, "--s3", s3.url)

        def start(number):
            log = log_folder / f"stack-{number}.log"
            # The mixed load has a sender of its own, and no other may make up for what that loses.
            server = processes.dev_server(log, *shared, command=processes.WITHOUT_A_SENDER)
            return running.enter_context(server)

        fleet = Fleet(at_once(start, size), relay, s3)
        running.callback(fleet.close)
        yield fleet


def _warm_up(store):
    """On a busy machine, a new JVM's first calls outlast the functions' timeout."""
    table = {"TableName": "warm-up"}
    store.create_table(
        **table,
        BillingMode="PAY_PER_REQUEST",
        AttributeDefinitions=[{"AttributeName": "pk", "AttributeType": "S"}],
        KeySchema=[{"AttributeName": "pk", "KeyType": "HASH"}],
    )
    put = {**table, "Item": {"pk": {"S": "a"}}, "ConditionExpression": "attribute_not_exists(pk)"}
    store.transact_write_items(TransactItems=[{"Put": put}])
    store.delete_table(**table)


def at_once(work, count):
    """The results of `work(0)`, `work(1)` and so on, in threads that are let go together."""
    gate = threading.Barrier(count)

    def run(turn):
        gate.wait()
        return work(turn)

    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(run, range(count)))


def lasting_rate_limit(limit):
    """A rate limit whose present window outlasts a run, at whatever time of day that starts."""
    seconds = max(range(86_000, 86_400), key=lambda length: -time.time() % length)
    return {"limit": limit, "window_seconds": seconds}
