"""Revoking the keys that name only deleted projects."""

from functools import partial

from keylatch import clock
from keylatch.clock import Deadline
from keylatch.credentials import keys
from keylatch.credentials.key import Key
from keylatch.organizations.organization import Project
from keylatch.permissions import permits
from keylatch.permissions.grants import ALL
from keylatch.store import records, writes
from keylatch.store.records import Fetched


def revoke_keys(
    organization_id: str, project_id: str, before: str | None, deadline: Deadline
) -> str | None:
    """Returns the position of the key at which time ran out, if it did."""
    for key in records.listed(Key, Key.list_name(organization_id), before=before):
        if project_id in key.projects and not _names_a_live_project(key):
            writes.settle(partial(_revoke, key.id))
        if deadline.passed:
            return key.position
    return None


def _names_a_live_project(key: Key) -> bool:
    fetched = Fetched((Project, each) for each in key.projects)
    return any(
        each == ALL or Project.lives(fetched.get(Project, each), key.organization_id)
        for each in key.projects
    )


def _revoke(key_id: str) -> None:
    if key := records.get(Key, key_id):
        keys.store_revoked(
            permits.act_as(permits.SWEEP, key.organization_id, None, clock.now()), key
        )
