"""Turns stored messages into deliveries, and makes the attempts that are due."""

from keylatch import turns
from keylatch.chore import Job
from keylatch.clock import Deadline
from send import attempts, queues, routing

SECONDS = 42  # which leaves time for the last attempts to end before the next run starts

_STEPS: dict[Job, turns.Step] = {Job.MESSAGES: routing.route, Job.DELIVERIES: attempts.make}


def handler(_event: object, _context: object) -> dict[str, list[str]]:
    return {"failed": sorted(queues.serve(_STEPS, Deadline(SECONDS)))}
