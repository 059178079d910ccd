"""What follows the deletion of a project or an organization."""

from itertools import chain

from keylatch import clock
from keylatch.chore import Chore
from keylatch.clock import MINUTE, Deadline, Millis
from keylatch.organizations import erasure, revocation
from keylatch.organizations.organization import Organization, Project
from keylatch.store import records

# By then the requests that were under way have ended, and the indexes show what they wrote.
QUIET_AFTER = MINUTE


def revoke_keys(chore: Chore, deadline: Deadline) -> Chore | None:
    now, quiet_at = clock.now(), _quiet_at(records.get(Project, chore.subject))
    reached = revocation.revoke_keys(chore.organization_id, chore.subject, chore.reached, deadline)
    if now < quiet_at:  # a key may still turn up, so none of this counts as progress
        return chore.resumed(quiet_at)
    return chore.resumed(now, reached) if reached else None


def erase_project(chore: Chore, deadline: Deadline) -> Chore | None:
    now, project = clock.now(), records.get(Project, chore.subject)
    if project is None or not project.deleted_at:  # the Keys table has been restored
        return None
    if not deadline.allows(erasure.of_project(project)):
        return chore.resumed(now, chore.reached)
    if now < _quiet_at(project):
        return chore.resumed(_quiet_at(project))
    if not deadline.allows(erasure.of_customers(project)):
        return chore.resumed(now, chore.reached)
    for reached in erasure.of_refusals(project, chore.reached):
        if deadline.passed and reached != chore.reached:
            return chore.resumed(now, reached)
    erasure.discard([project])
    return None


def erase_organization(chore: Chore, deadline: Deadline) -> Chore | None:
    """Its records; and a quiet minute after the last of its keys, the traces of their use."""
    now, organization = clock.now(), records.get(Organization, chore.organization_id)
    if organization is None or not organization.deleted_at:
        return None
    if now < _quiet_at(organization):
        return chore.resumed(_quiet_at(organization))
    its_records = erasure.of_organization(organization)
    if chore.reached is None:
        finished = deadline.allows(its_records)
        return chore.resumed(clock.now() + QUIET_AFTER, "0") if finished else chore.resumed(now)
    if not deadline.allows(chain(its_records, erasure.of_activity(organization.id))):
        return chore.resumed(now, chore.reached)
    for day in erasure.of_usage(organization, since=int(chore.reached)):
        if deadline.passed:
            return chore.resumed(now, str(day))
    erasure.discard([organization])
    return None


def _quiet_at(deleted: Project | Organization | None) -> Millis:
    return deleted.deleted_at + QUIET_AFTER if deleted and deleted.deleted_at else 0
