"""A mixed load on a fleet, with a record of every answer that it got."""

import itertools
import random
import threading

import httpx

from keylatch.clock import Deadline
from keylatch.limits.plans import PLANS
from tests.support import faults
from tests.support.customer_load import CustomerLoad
from tests.support.fleet import at_once, lasting_rate_limit
from tests.support.guarded_load import GuardedLoad
from tests.support.history import LIVE, NO_ANSWER, PREPAID, REFUSED, Answer, History
from tests.support.sealed_load import SealedLoad
from tests.support.settling_load import SettlingLoad
from tests.support.webhook_load import WebhookLoad

CALLERS_PER_PROCESS = 2
CALLS_PER_SEALER = 300
SMALL_PLAN = "pro"
SEATS = PLANS[SMALL_PLAN].keys


class _Over(Exception):
    pass


class MixedLoad:
    def __init__(self, fleet, receiver, *, calls, limit, seconds):
        self.fleet, self.calls = fleet, calls
        self.history = History(limit)
        self.org = fleet.operator.new_organization()
        self.webhooks = WebhookLoad(self, receiver)
        self.small_org = fleet.operator.new_organization(plan=SMALL_PLAN)
        self._live, self._refused = _live_credentials(self.org), _refused_credentials(self.org)
        maker = self.org.master
        self._limited = {
            "rate_limit": maker.new_key(role="track", rate_limit=lasting_rate_limit(limit)),
            "quota": maker.new_key(role="track", quota={"limit": limit, "period": "total"}),
        }
        self._customer = CustomerLoad(self)
        self._sealed = SealedLoad(self)
        self.settling = SettlingLoad(self)
        *keys_and_tokens, _ = self._live  # no guard takes a session
        callers = {LIVE: keys_and_tokens, REFUSED: self._refused, PREPAID: self._customer.spenders}
        self._guarded = GuardedLoad(self, callers | {n: [key] for n, key in self._limited.items()})
        self._deadline = Deadline(seconds)
        self._numbers, self._event_ids = itertools.count(), itertools.count()
        self._alive = list(range(len(fleet.servers)))
        self._lock = threading.Lock()

    def run(self, seed):
        mixture, callers = faults.Seeded(seed), CALLERS_PER_PROCESS * len(self._alive)
        self._sealed.seal_once()
        self._sealed.start()
        try:
            with (
                self._guarded.function_running(),
                self.webhooks.sending(),
                self.fleet.relay.following(mixture),
                self.fleet.s3.failing(seed),
            ):
                at_once(lambda n: self._call_until_over(random.Random(f"{seed} {n}")), callers)
        finally:
            self._sealed.stop()
        self._sealed.seal_once()
        self._sealed.look_once_more()
        self.settling.repeat_unanswered()
        self.webhooks.send_the_rest()

    def _call_until_over(self, dice):
        steps = {
            self._track: 8,
            self._read: 3,
            self._try_refused: 5,
            self._spend: 6,
            self._contend_for_seats: 3,
            self._live_a_life: 1,
            **self._customer.steps,
            **self._sealed.steps,
            **self._guarded.steps,
            **self.settling.steps,
        }
        try:
            self._live_a_life(dice)
            while True:
                dice.choices(list(steps), steps.values())[0](dice)
        except _Over:
            return

    def take_turn(self, dice):
        """Count a call that is about to be made. Gives the process that is to get it."""
        number = next(self._numbers)
        if number >= self.calls or self._deadline.passed:
            raise _Over
        turn = dice.choice(self._alive)
        if number % CALLS_PER_SEALER == CALLS_PER_SEALER - 1:
            self._sealed.upset()
        if number == self.calls // 2:
            turn = self._alive[-1]
            threading.Timer(0.005, self._kill_one).start()  # while it has a call in hand
        return turn

    def send(self, dice, api, method, path, body=None, expected=LIVE):
        turn = self.take_turn(dice)
        try:
            response = self.fleet.at(turn, api).send(method, path, body)
            answer = Answer(response.status_code, response.json(), dict(response.headers))
        except httpx.TransportError:
            answer = Answer(NO_ANSWER)
        self.history.answers.append((expected, path, answer))
        return answer

    def _kill_one(self):
        *self._alive, victim = self._alive
        self.fleet.servers[victim].process.kill()

    def insist(self, dice, api, method, path, body=None):
        """Send a call again until it is answered, as a client does after a 503."""
        while (answer := self.send(dice, api, method, path, body)).status in (NO_ANSWER, 429, 503):
            pass
        return answer

    def send_events(self, dice, api, who, count=1):
        ids = [f"e{next(self._event_ids)}" for _ in range(count)]
        body = {"events": [{"name": who, "id": each} for each in ids]}
        answer = self.send(
            dice, api, "POST", "/v1/track", body, REFUSED if who == REFUSED else LIVE
        )
        self.history.tracked.append((who, ids, answer))
        return answer

    def _track(self, dice):
        self.send_events(dice, dice.choice(self._live), LIVE, dice.choice([1, 1, 1, 3, 8, 30]))

    def _read(self, dice):
        routes = [
            ("GET", "/v1/whoami"),
            ("GET", "/v1/keys?limit=5"),
            ("GET", "/v1/activity?limit=5"),
            ("POST", "/v1/events/search", {"limit": 5}),
            ("POST", "/v1/query", {"period": "1m", "group_by": ["name"]}),
        ]
        self.send(dice, self.org.master, *dice.choices(routes, [4, 4, 4, 2, 1])[0])

    def _try_refused(self, dice):
        self.send_events(dice, dice.choice(self._refused), REFUSED)

    def _spend(self, dice):
        who = dice.choice(list(self._limited))
        self.send_events(dice, self._limited[who], who)

    def _contend_for_seats(self, dice):
        history, root = self.history, self.small_org.root
        with self._lock:
            leaving = history.seated.pop() if history.seated and dice.random() < 0.3 else None
        if leaving:
            self.change(dice, root, "revoked", "DELETE", f"/v1/keys/{leaving}")
            return
        drafts = [{"name": "seat", "role": "read"}] * dice.randint(1, 3)
        answer = self.send(dice, root, "POST", "/v1/keys/batch", {"keys": drafts})
        made = [key["id"] for key in answer.body["data"]] if answer.ok else []
        with self._lock:
            history.changes += [(key_id, "key.created") for key_id in made]
            history.seated.update(made)
            history.most_seated = max(history.most_seated, len(history.seated))

    def change(self, dice, api, what, method, path, body=None):
        answer = self.insist(dice, api, method, path, body)
        assert answer.ok, f"{method} {path}: {answer}"
        self.history.changes.append((answer.body["id"], f"key.{what}"))
        return answer.body

    def _live_a_life(self, dice):
        """One key from birth to revocation, tried at some process after each change."""
        master, draft = self.org.master, {"name": "born", "role": "track"}
        key = master.using(self.change(dice, master, "created", "POST", "/v1/keys", draft))
        path = f"/v1/keys/{key.id}"
        self.change(dice, master, "updated", "PATCH", path, {"name": "renamed"})
        self.change(dice, master, "disabled", "PATCH", path, {"enabled": False})
        self.send_events(dice, key, REFUSED)
        self.change(dice, master, "enabled", "PATCH", path, {"enabled": True})
        self.send_events(dice, key, LIVE)
        rotated = master.using(self.change(dice, master, "rotated", "POST", f"{path}/rotate", {}))
        self.send_events(dice, key, REFUSED)
        self.send_events(dice, rotated, LIVE)
        self.change(dice, master, "revoked", "DELETE", path)
        self.send_events(dice, rotated, REFUSED)


def _session(org, email):
    draft = {"email": email, "role": "track", "project_id": org.project_id}
    member = org.root.post("/v1/members", draft)
    acceptance = {"invitation": member["invitation"], "password": "a made-up password"}
    session = org.root.post("/v1/invitations/accept", acceptance)
    org.root.http.cookies.clear()
    return org.root.using(session)


def _live_credentials(org):
    key, client = (org.master.new_key(role="track", kind=kind) for kind in ("key", "client"))
    token = org.master.new_token(role="track", expires_in_seconds=86_400)
    return [key, client, token, _session(org, "stays@example.com")]


def _refused_credentials(org):
    master = org.master
    revoked = master.new_key(role="admin")
    orphan = revoked.new_token(role="track")
    master.delete(f"/v1/keys/{revoked.id}")
    removed = _session(org, "leaves@example.com")
    org.root.delete(f"/v1/members/{removed.record['member_id']}")
    client = master.new_key(role="track", kind="client")
    return [
        revoked,
        orphan,
        removed,
        master.using(client.record | {"secret": "sec_" + "x" * 40}),
        master.new_key(role="track", enabled=False),
        master.new_key(role="track", allowed_ips=["192.0.2.1"]),
    ]
