"""A webhook's part in a mixed load: a receiver that fails at random, and a sender that is killed.

Run as a program, it is that sender. It waits moments where the real one waits minutes.
"""

import random
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from keylatch import chore
from keylatch.chore import Chore, Job
from keylatch.refusals import StoreFault
from keylatch.store import records, signing_key
from keylatch.webhooks import delivery
from send import app as sender

ROOT = Path(__file__).parents[2]
FAILING_SHARE = 0.25
MESSAGES_PER_SENDER = 60


class WebhookLoad:
    def __init__(self, load, receiver):
        self._load, self._history = load, load.history
        self._dice, self._lock, self._sender = random.Random(0), threading.Lock(), None
        receiver.answer, self._received = self._answer, receiver.received
        path = f"/v1/projects/{load.org.project_id}/webhooks"
        self.webhook = load.org.master.post(path, {"url": receiver.url})

    @contextmanager
    def sending(self):
        self._sender = self._start()
        try:
            yield
        finally:
            with self._lock:
                self._kill()

    def send_the_rest(self):
        assert self._start("until done").wait(300) == 0

    def _start(self, *options):
        env = self._load.fleet.environment | {"LOCAL_WEBHOOKS": "true", "PYTHONPATH": "functions"}
        command, nowhere = [sys.executable, "-m", __name__, *options], subprocess.DEVNULL
        return subprocess.Popen(command, cwd=ROOT, env=env, stdin=nowhere, stdout=nowhere)

    def _kill(self):
        assert self._sender.poll() is None, "the sender has crashed"
        self._sender.kill()
        self._sender.wait()
        self._sender = None

    def _answer(self, received):
        if received.message["type"].startswith("finding."):  # which has no activity entry
            return 204
        with self._lock:
            history = self._history
            if self._sender and len(self._received) > MESSAGES_PER_SENDER * (
                history.senders_killed + 0.5
            ):
                self._kill()  # while it waits for this answer
                self._sender = self._start()
                history.senders_killed += 1
                return []
            taken = self._dice.random() > FAILING_SHARE
            history.messages.append((received.id, received.message["data"]["id"], taken))
            return 204 if taken else self._dice.choice([500, 429, []])


def _send(*options):
    delivery.WAITS, chore.MINUTE = (200,) * 50, 100
    signing_key.current = lambda: b"nobody verifies these"
    while True:
        with suppress(StoreFault):
            sender.handler({}, None)
            left = (records.owned(Chore, job) for job in (Job.MESSAGES, Job.DELIVERIES))
            if options and not any(map(any, left)):
                return
        time.sleep(0.3 if options else 2)


if __name__ == "__main__":
    _send(*sys.argv[1:])
