"""What `keylatch dev` prints once it is ready."""

import json
from pathlib import Path

from keylatch import times
from keylatch.credentials.secret import Secret
from keylatch.customers import portal
from keylatch.members import members
from keylatch_cli.local import demo as seeding
from keylatch_cli.local.demo import Demo
from keylatch_cli.local.demo_customers import IN_PORTAL, PortalLink


def for_scripts(url: str, demo: Demo) -> str:
    return json.dumps(
        {
            "url": url,
            "operator_key": demo.operator_key and demo.operator_key.reveal(),
            "organization_id": demo.organization_id,
            "project_id": demo.project_id,
            "root_key": demo.root_key and demo.root_key.reveal(),
        }
    )


def for_people(
    url: str,
    demo: Demo,
    invitation: Secret | None,
    link: PortalLink | None,
    *,
    folder: Path | None = None,
    in_memory: bool = False,
) -> str:
    earlier, data = "(printed only on the first start)", "Kept in your local DynamoDB."
    if folder:
        earlier = "(the one that was printed before no longer works)"
        data = f"Kept in {folder}\n{'':16}To start afresh, stop Keylatch and delete that folder."
    elif in_memory:
        data = "Not kept when Keylatch stops. To keep it, start with --data FOLDER."
    root_key = demo.root_key.reveal() if demo.root_key else "$KEYLATCH_KEY"
    console = f"{url}/console/ (sign in as {seeding.EMAIL})"
    if invitation:
        console = members.invitation_url(url, invitation)

    def curl(path: str, **body: object) -> str:
        sent = json.dumps({"project_id": demo.project_id, **body})
        return f"""  curl {url}{path} -H "x-api-key: {root_key}" -d '{sent}'"""

    return f"""
Keylatch is running at {url}

  Operator key  {demo.operator_key.reveal() if demo.operator_key else earlier}
  Root key      {root_key if demo.root_key else earlier}
  Organization  {demo.organization_id}
  Project       {demo.project_id}
  Data          {data}
  Console       {console}
  API reference {url}/docs
{_portal(url, link) if link else ""}
Track an event, count the week's events, and create a key for one customer:

{curl("/v1/track", name="signup", customer_id="acme")}
{curl("/v1/query", period="7d", group_by=["name"])}
{curl("/v1/keys", name="Acme dashboard", role="read_write", customer_id="acme")}

To use the keylatch command or the README's example, run this in another terminal:

  export KEYLATCH_URL={url} KEYLATCH_KEY={root_key} PROJECT={demo.project_id}

Press Ctrl+C to stop Keylatch.
"""


def _portal(url: str, link: PortalLink) -> str:
    return f"""\
  Portal        {portal.url(url, link.secret)}
                It expires at {times.to_datetime(link.expires_at):%H:%M} UTC. For a new link, run:
                keylatch customers portal {IN_PORTAL} --role read_write --project $PROJECT
"""
