"""Making, listing, changing and deleting projects."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from keylatch import changes, clock, ids
from keylatch.caller import Caller
from keylatch.credentials import admin_keys
from keylatch.credentials.key import Issued
from keylatch.organizations.organization import Project
from keylatch.pages import Page, Paging, fill_page
from keylatch.permissions import grants, key_permits, permits
from keylatch.permissions.grants import ALL, EVENTS_READ, KEYS_READ
from keylatch.refusals import denied
from keylatch.store import records, writes
from keylatch.usage.entry import Happening

SEEING = (EVENTS_READ, KEYS_READ)


def create(
    caller: Caller, name: str, retention_days: int | None, key_prefix: str | None = None
) -> tuple[Project, Issued]:
    permit = permits.administer(caller)
    key_permits.require_unleashed(caller, "obtain a master key")
    project_id = ids.new_id("prj")
    master = admin_keys.hand_over(caller, caller.organization_id, project_id)
    project = Project(
        id=project_id,
        organization_id=caller.organization_id,
        name=name,
        retention_days=retention_days,
        key_prefix=key_prefix,
        master_key_id=master.issued.key.id,
        position=ids.new_position(caller.now),
        created_at=caller.now,
        updated_at=caller.now,
    )
    stored = [writes.put(project), *master.changes]
    happenings = [_happening("created", project), *master.happenings]
    writes.settle(lambda: changes.commit(permit, stored, happenings))
    return project, master.issued


def list_page(caller: Caller, paging: Paging) -> Page[Project]:
    held = caller.live_grants
    permits.require_somewhere(held, *SEEING)
    name = Project.list_name(caller.organization_id)
    return fill_page(
        records.listed(Project, name, before=paging.after, size=paging.size),
        paging.limit,
        position=lambda project: project.position,
        keep=lambda project: any(grants.giving(held, scope, project.id) for scope in SEEING),
    )


def get(caller: Caller, project_id: str) -> Project:
    return permits.project(caller, project_id, *SEEING)[0]


def edit(caller: Caller, project_id: str, wanted: Mapping[str, Any]) -> Project:
    def attempt() -> Project:
        project, permit = permits.project(caller, project_id, ALL)
        changed = changes.differences(project, wanted)
        if not changed:
            return project
        edited = replace(project, **changed, updated_at=clock.now())
        changes.commit(permit, [writes.put(edited)], [_happening("updated", edited, changed)])
        return edited

    return writes.settle(attempt)


def reset_master_key(caller: Caller, project_id: str) -> Issued:
    def attempt() -> Issued:
        project, permit = permits.project(caller, project_id, ALL)
        owner = grants.giving(caller.identity.grants, ALL, ALL)
        if not owner and caller.identity.id != project.master_key_id:
            raise denied("This needs the project's master key, or the scope * on every project.")
        key_permits.require_unleashed(caller, "obtain a master key")
        master = admin_keys.hand_over(
            caller, caller.organization_id, project_id, project.master_key_id
        )
        edited = replace(project, master_key_id=master.issued.key.id, updated_at=clock.now())
        changes.commit(
            permit,
            [writes.put(edited), *master.changes],
            [_happening("master_key_reset", project), *master.happenings],
        )
        return master.issued

    return writes.settle(attempt)


def delete(caller: Caller, project_id: str) -> Project:
    """The project is gone at once. The sweep then erases what belonged to it."""
    permit = permits.administer(caller)

    def attempt() -> Project:
        project, _ = permits.project(caller, project_id, ALL)
        now = clock.now()
        deleted = replace(project, deleted_at=now, updated_at=now)
        stored = [writes.put(deleted), *map(writes.put, deleted.chores(now))]
        changes.commit(permit, stored, [_happening("deleted", project)])
        return deleted

    return writes.settle(attempt)


def _happening(what: str, project: Project, changed: Mapping[str, Any] | None = None) -> Happening:
    return Happening(f"project.{what}", {"name": project.name, **(changed or {})}, [project.id])
