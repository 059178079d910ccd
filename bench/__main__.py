"""`make bench`, or `make bench ROWS="warm cold"` for some. See docs/internals/benchmarks.md."""

import contextlib
import os
import sys
from pathlib import Path

from bench import (
    authorizer,
    ceiling,
    cold,
    costly,
    doors,
    events,
    node,
    sealed,
    tenants,
    tiers,
    webhooks,
)
from bench.timing import HEADING
from keylatch_cli.local.stack import NO_ACCOUNT
from tests.support import processes

PARTS = {
    "warm": authorizer.warm,
    "cpu": authorizer.cpu,
    "cold": cold.starts,
    "calls": events.calls,
    "guard": doors.guard,
    "trips": doors.round_trips,
    "node": node.middleware,
    "tiers": tiers.rows,
    "webhooks": webhooks.rows,
    "ceiling": ceiling.ceilings,
    "imported": authorizer.imported,
    "branded": authorizer.branded,
    "track": events.track,
    "query": events.query,
    "scale": authorizer.scale,
    "sealed": sealed.queries,
    "sums": sealed.many_sums,
    "costly": costly.requests,
    "idle": tenants.idle_sweep,
    "alerts": tenants.alerts,
    "usage": tenants.usage,
}


def main(names):
    if not set(names) <= set(PARTS):
        sys.exit(f"Choose from: {' '.join(PARTS)}")
    report, held = sys.stdout, []
    print(HEADING, flush=True)
    with (
        Path(os.devnull).open("w") as logs,
        contextlib.redirect_stdout(logs),
        processes.dynamodb_local(long_lived=True) as url,
    ):
        os.environ.update(NO_ACCOUNT, AWS_ENDPOINT_URL_DYNAMODB=url)
        for row in (row for name in names or PARTS for row in PARTS[name]()):
            print(row, file=report, flush=True)
            held.append(row.holds)
    print(f"\n{sum(held)} of {len(held)} targets hold.")


main(sys.argv[1:])
