"""The demo on tables that an earlier start has used."""

import pytest

from keylatch_cli.local import demo, welcome
from tests.support.api import Organization


@pytest.mark.slow
def test_a_later_start_makes_do_with_what_has_been_deleted_of_the_demo(anonymous):
    first, later = demo.ensure(), demo.ensure()
    root = anonymous.using(first.root_key.reveal())
    portal = anonymous.using(demo.portal_link(later).secret.reveal())

    assert portal.get("/v1/portal")["customer"]["id"] == "northwind"
    used = root.get("/v1/usage", period="8d")["keys"]
    assert sum(each["allowed"] for each in used if "production" in each["name"]) == demo.EVENTS
    [refused] = root.all("/v1/refusals", project_id=later.project_id, customer_id="northwind")
    assert (refused["code"], refused["scope"]) == ("NOT_IN_TIER", "app:exports")
    assert root.all(f"/v1/projects/{later.project_id}/webhooks") == []
    root.delete(f"/v1/projects/{later.project_id}")
    assert "Portal" not in welcome.for_people("", later, None, demo.portal_link(later))

    operator = anonymous.using(first.operator_key.reveal())
    Organization(later.organization_id, root, later.project_id, None).delete(operator)
    anew = demo.ensure()
    assert anonymous.using(anew.root_key.reveal()).outcome() == "OK"
    assert demo.ensure().organization_id == anew.organization_id
