"""Publishes findings to the operator's topic and to webhooks, and watches busy keys for more."""

import json
import os
from contextlib import suppress

from keylatch import clock
from keylatch.chore import Chore
from keylatch.clock import HOUR, MINUTE, Deadline, Millis
from keylatch.credentials.key import Key
from keylatch.limits.meters import STRAGGLER_TIME
from keylatch.organizations.organization import Organization
from keylatch.permissions.grants import only_one
from keylatch.store import records, writes
from keylatch.usage import findings
from keylatch.usage.finding import Finding
from keylatch.webhooks import outbox
from keylatch.webhooks.message import Message
from sweep import aws


def watch(chore: Chore, _deadline: Deadline) -> Chore | None:
    """Judges the chore's own hour, however late it is. `reached` has the types that went out."""
    key_id, hour = chore.subject.split()
    now, start, key = clock.now(), int(hour), records.get(Key, key_id)
    if key is None:
        return None
    published = (chore.reached or "").split()
    for finding in findings.of_hour(key, min(now, start + HOUR - 1)):
        if finding.type not in published:
            publish(key, finding, start)
            published.append(finding.type)
    all_counted_at = start + HOUR + STRAGGLER_TIME
    if now >= all_counted_at:
        return None
    next_look = now + int(os.environ["FINDINGS_MINUTES"]) * MINUTE
    return chore.resumed(min(next_look, all_counted_at), " ".join(published))


def publish(key: Key, finding: Finding, hour: Millis) -> None:
    """Note it only afterwards. Then a finding may go out twice, but is never missed."""
    attributes = {"organization_id": key.organization_id, "type": finding.type}
    aws.client("sns").publish(
        TopicArn=os.environ["FINDINGS_TOPIC"],
        Subject=f"Keylatch finding: {finding.type}",
        Message=json.dumps({"organization_id": key.organization_id, **vars(finding)}),
        MessageAttributes={
            name: {"DataType": "String", "StringValue": value} for name, value in attributes.items()
        },
    )
    if project_id := only_one(key.projects):
        organization, now = records.require(Organization, key.organization_id), clock.now()
        message = Message.of_finding(project_id, finding, hour, now)
        for write in outbox.holding(organization, [message], now):
            with suppress(writes.Stale):  # it landed, and only the reply was lost
                writes.apply(write)
