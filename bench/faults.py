"""The full fault run: PYTHONPATH=functions .venv/bin/python -m bench.faults

It exits with 1 if an invariant was breached, or if the run failed to put one to the test.
"""

import argparse
import os
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from keylatch_cli.local.stack import NO_ACCOUNT
from tests.support import faults, invariants
from tests.support.fleet import fleet_of
from tests.support.guarded_load import GUARDS
from tests.support.history import NO_ANSWER
from tests.support.mixed_load import MixedLoad
from tests.support.receiver import receiving
from tests.support.stored import Stored


def main():
    parser = argparse.ArgumentParser(description="A mixed load under faults, and its invariants.")
    parser.add_argument("--calls", type=int, default=10_000)
    parser.add_argument("--processes", type=int, default=4, choices=range(2, 17), metavar="N")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=int, default=1200, help="give up after this long")
    options = parser.parse_args()
    os.environ.update(NO_ACCOUNT)

    with (
        tempfile.TemporaryDirectory() as logs,
        fleet_of(options.processes, Path(logs)) as fleet,
        receiving() as receiver,
    ):
        limit = max(1, options.calls // 50)
        load = MixedLoad(fleet, receiver, calls=options.calls, limit=limit, seconds=options.seconds)
        began, calls_before = time.monotonic(), fleet.relay.calls
        load.run(options.seed)
        print(
            f"{len(load.history.answers):,} calls and {fleet.relay.calls - calls_before:,} calls "
            f"to the store in {time.monotonic() - began:.0f} s, with seed {options.seed}"
        )
        stored = Stored.after(load)
        _describe(load, stored)
        return _judge(load, stored)


def _describe(load, stored):
    history = load.history
    answers = sorted(history.statuses.items())
    _table("Answers", {"none" if status == NO_ANSWER else status: n for status, n in answers})
    _table("Faults fired", {name: load.fleet.relay.fired[name] for name in faults.NAMES})
    _table("Faults fired in S3", load.fleet.s3.fired)
    accepted = [(who, ids) for who, ids, answer in history.tracked if answer.ok]
    work = {
        "events accepted": sum(len(ids) for _, ids in accepted),
        "events stored": len(stored.events),
        "changes answered": len(history.changes),
        "most keys seen on the small plan": history.most_seated,
        "most keys seen in the portal": history.most_in_portal,
        "top-ups answered": len(set(history.credited)),
        "top-ups repeated after an answer": len(history.credited) - len(set(history.credited)),
        "top-up calls with 503 or no answer": sum(
            path.endswith("/credits") and answer.status in (NO_ANSWER, 503)
            for _, path, answer in history.answers
        ),
        "credits granted": stored.granted,
        "credits used": stored.used,
        "units admitted": history.credits_spent,
        "units in usage": stored.billed,
        "calls admitted on an estimate": sum(job.verdict.ok for job in history.jobs),
        "receipts settled": sum(bool(job.replies) for job in history.jobs),
        "settlements repeated after an answer": sum(len(job.replies[1:]) for job in history.jobs),
        "receipts that stayed incomplete": sum(set(job.replies) == {False} for job in history.jobs),
        "answers of the sealed project": len(history.sightings),
        "its events in the end": len(history.sightings[-1].counts),
        "its events deleted": len(history.sightings[-1].must_lack),
        "imports answered": len(history.imports),
        "keys imported": len(stored.imported),
        "messages taken by the receiver": len({id for id, _, taken in history.messages if taken}),
        "attempts that it failed": sum(not taken for _, _, taken in history.messages),
        "senders killed": history.senders_killed,
        "sealers killed": history.sealers_killed,
        "ranges of files read": load.fleet.s3.ranges_read,
    }
    for limited in ("rate_limit", "quota"):
        work[f"admitted by a {limited} of {history.limit}"] = sum(history.admitted(limited))
    _table("Work", work)
    _table("Lines in the logs", Counter(line["message"] for line in stored.doubts))
    for guard in GUARDS:
        _table(f"At {guard}", Counter(each.code for each in history.visits if each.guard == guard))


def _judge(load, stored):
    breaches = {check.__name__: list(check(load.history, stored)) for check in invariants.CHECKS}
    _table("Breaches", {name: len(found) for name, found in breaches.items()})
    failures = [f"{name}: {each}" for name, found in breaches.items() for each in found[:10]]
    failures += [f"not met: {each}" for each in invariants.not_exercised(load, faults.NAMES)]
    print("", *failures or ["Every invariant held."], sep="\n")
    return 1 if failures else 0


def _table(title, counts):
    print(f"\n{title}")
    for name, count in counts.items():
        print(f"  {str(name).replace('_', ' '):<54}{count:>8,}")


if __name__ == "__main__":
    sys.exit(main())
