from keylatch.web.serving import Function
from manage import (
    customers,
    imports,
    keys,
    members,
    organizations,
    portal,
    projects,
    schemas,
    sessions,
    tiers,
    tokens,
    webhooks,
)

handler = Function(
    organizations.routes,
    projects.routes,
    schemas.routes,
    tiers.routes,
    webhooks.routes,
    customers.routes,
    portal.routes,
    keys.routes,
    imports.routes,
    tokens.routes,
    members.routes,
    sessions.routes,
    sessions.own_routes,
)
