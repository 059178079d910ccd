import re
from typing import Annotated

from keylatch.caller import Caller
from keylatch.credentials.secret import PREFIX
from keylatch.organizations import projects
from keylatch.organizations.organization import PROJECT_STATUSES
from keylatch.permissions.grants import ALL
from keylatch.web.fields import NAME, Name, TimeOut, text, whole, word
from keylatch.web.models import Input, Listed, ListQuery, Reply, listed
from keylatch.web.routes import Routes
from manage.key_output import KeyWithSecret, revealed

routes = Routes("Projects", managing=True)

Retention = Annotated[int, whole(1, 36_500)]


def _key_prefix(sent: str) -> str:
    if not re.fullmatch(PREFIX, sent):
        raise ValueError(
            "may have only a-z, 0-9 and _, must start with a letter, and must not end in _. "
            "Its first word can't be kl or sec"
        )
    return sent


KeyPrefix = Annotated[
    str,
    text(
        16,
        shortest=2,
        then=_key_prefix,
        pattern="^[a-z][a-z0-9_]*[a-z0-9]$",
        description="What the secrets of the project's new and rotated keys start with.",
        examples=["acme_live"],
    ),
]


class NewProject(Input):
    name: Name
    retention_days: Retention | None = None
    key_prefix: KeyPrefix | None = None


class ProjectChanges(Input):
    name: Annotated[str | None, NAME] = None
    retention_days: Retention | None = None
    key_prefix: KeyPrefix | None = None
    status: Annotated[str | None, word(PROJECT_STATUSES)] = None


class ProjectOut(Reply):
    id: str
    organization_id: str
    name: str
    status: str
    retention_days: int | None
    key_prefix: str | None
    master_key_id: str
    created_at: TimeOut
    updated_at: TimeOut


class ProjectWithMasterKey(ProjectOut):
    master_key: KeyWithSecret


@routes.post("/v1/projects", status=201, needs=ALL)
def create_project(caller: Caller, body: NewProject) -> ProjectWithMasterKey:
    """Create a project and its master key, which is an admin key for that project."""
    project, master_key = projects.create(caller, body.name, body.retention_days, body.key_prefix)
    return ProjectWithMasterKey.of(project, master_key=revealed(master_key))


@routes.get("/v1/projects")
def list_projects(caller: Caller, query: ListQuery) -> Listed[ProjectOut]:
    """List the projects on which you have `events:read` or `keys:read`, newest first."""
    return listed(projects.list_page(caller, query.paging()), ProjectOut.of)


@routes.get("/v1/projects/<project_id>")
def get_project(caller: Caller, project_id: str) -> ProjectOut:
    """Get a project.

    Needs the scope `events:read` or `keys:read` on the project.
    """
    return ProjectOut.of(projects.get(caller, project_id))


@routes.patch("/v1/projects/<project_id>", needs=ALL)
def edit_project(caller: Caller, project_id: str, body: ProjectChanges) -> ProjectOut:
    """Change a project's name, status, retention or key prefix.

    A new retention applies only to events that arrive after the change. A new prefix applies only
    to new secrets, and the earlier ones keep working.
    """
    return ProjectOut.of(projects.edit(caller, project_id, body.given()))


@routes.post("/v1/projects/<project_id>/master-key", status=201, needs=ALL)
def reset_master_key(caller: Caller, project_id: str) -> KeyWithSecret:
    """Revoke the project's master key, and create a new one.

    Needs the current master key, or the scope `*` on every project.
    """
    return revealed(projects.reset_master_key(caller, project_id))


@routes.delete("/v1/projects/<project_id>", needs=ALL)
def delete_project(caller: Caller, project_id: str) -> ProjectOut:
    """Delete a project. It is gone at once.

    In the background, its events are erased, and keys that are for no other project are revoked.
    """
    return ProjectOut.of(projects.delete(caller, project_id), status="deleted")
