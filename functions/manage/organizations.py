from typing import Annotated

from keylatch.caller import Caller
from keylatch.limits.plans import DEFAULT_PLAN, PLANS
from keylatch.organizations import organizations
from keylatch.organizations.organization import ORGANIZATION_STATUSES
from keylatch.web.fields import NAME, Name, TimeOut, word
from keylatch.web.models import Input, Listed, ListQuery, Reply, listed
from keylatch.web.routes import Audience, Routes
from manage.key_output import KeyWithSecret, revealed

routes = Routes("Organizations", Audience.OPERATOR)


class NewOrganization(Input):
    name: Name
    plan: Annotated[str, word(PLANS)] = DEFAULT_PLAN


class OrganizationChanges(Input):
    name: Annotated[str | None, NAME] = None
    plan: Annotated[str | None, word(PLANS)] = None
    status: Annotated[str | None, word(ORGANIZATION_STATUSES)] = None


class OrganizationOut(Reply):
    id: str
    name: str
    plan: str
    status: str
    root_key_id: str
    webhooks: int
    created_at: TimeOut
    updated_at: TimeOut


class OrganizationWithRootKey(OrganizationOut):
    root_key: KeyWithSecret


@routes.post("/v1/organizations", status=201)
def create_organization(caller: Caller, body: NewOrganization) -> OrganizationWithRootKey:
    """Create an organization and its root key, which is an admin key for all of its projects."""
    organization, root_key = organizations.create(caller, body.name, body.plan)
    return OrganizationWithRootKey.of(organization, root_key=revealed(root_key))


@routes.get("/v1/organizations")
def list_organizations(caller: Caller, query: ListQuery) -> Listed[OrganizationOut]:
    """List organizations, newest first."""
    return listed(organizations.list_page(caller, query.paging()), OrganizationOut.of)


@routes.get("/v1/organizations/<organization_id>")
def get_organization(caller: Caller, organization_id: str) -> OrganizationOut:
    """Get an organization's name, plan and status."""
    return OrganizationOut.of(organizations.get(caller, organization_id))


@routes.patch("/v1/organizations/<organization_id>")
def edit_organization(
    caller: Caller, organization_id: str, body: OrganizationChanges
) -> OrganizationOut:
    """Change an organization's name or plan, or suspend or resume it.

    After a change to a smaller plan, existing keys keep working.
    """
    return OrganizationOut.of(organizations.edit(caller, organization_id, body.given()))


@routes.delete("/v1/organizations/<organization_id>")
def delete_organization(caller: Caller, organization_id: str) -> OrganizationOut:
    """Delete an organization. You must suspend it first.

    The organization is gone at once, and its data is erased in the background.
    """
    return OrganizationOut.of(organizations.delete(caller, organization_id))


@routes.post("/v1/organizations/<organization_id>/root-key", status=201)
def reset_root_key(caller: Caller, organization_id: str) -> KeyWithSecret:
    """Revoke the organization's root key, and create a new one."""
    return revealed(organizations.reset_root_key(caller, organization_id))
