"""`make upgrades`: `make deploy` upgrades a stack that each earlier release deployed.

It needs git's history, and builds every release, so it is not part of `make test`.
"""

import json
import os
import sys

import pytest

from tests.deploy import emulator, releases, tools
from tests.deploy.deployment import NOT_ON_MINISTACK, STACK, on_ministack, statuses
from tests.support.api import Api


def deploy_as_its_manual_says(release, deployment):
    """Gives the operator key."""
    tree, env = deployment.folder / release, deployment.env
    tree.mkdir()
    releases.check_out(releases.commit_of(release), tree)
    source = emulator.source(tree, env["AWS_ENDPOINT_URL"], tree)
    tools.run(["make", "build", f"TEMPLATE={source}", f"BUILD={tree / 'build'}"], env)
    command = [tools.SAM / "sam", "deploy", "--template", tree / "build" / "template.yaml"]
    command += ["--stack-name", STACK, "--resolve-s3", "--capabilities", "CAPABILITY_IAM"]
    tools.run([*command, "--parameter-overrides", "GatewayKeySettleSeconds=0", "ProRate=123"], env)
    own_code = {"PYTHONPATH": os.pathsep.join(str(tree / each) for each in ("shared", "cli"))}
    command = [sys.executable, "-m", "keylatch_cli", "init", "--stack", STACK, "--json"]
    return json.loads(tools.run(command, env | own_code, cwd=tree))["operator_key"]


@pytest.mark.parametrize("release", releases.recorded())
def test_the_keys_of_an_earlier_release_work_after_the_upgrade(tmp_path, release):
    with on_ministack(tmp_path) as stack:
        operator_key = deploy_as_its_manual_says(release, stack)
        org = Api.at(stack.url).using(operator_key).new_organization()
        pinned = org.master.new_key(role="read_write", customer_id="acme")
        client = org.master.new_key(kind="client", role="track")
        limited = org.master.new_key(role="read", quota={"limit": 2, "period": "total"})
        revoked = org.master.new_key(role="read")
        pinned.post("/v1/track", {"name": "before"})
        limited.post("/v1/query", {})
        org.master.delete(f"/v1/keys/{revoked.id}")
        assert org.master.send("GET", org.tier_path()).status_code != 200  # it is the old code

        ran = stack.make_deploy("YES=1", parameters="", KEYLATCH_KEY=operator_key)

        assert "keylatch (exists, and will be upgraded)" in ran.stdout
        assert {
            name for name, each in statuses(ran).items() if each != "passed"
        } == NOT_ON_MINISTACK
        # Unlike AWS, ministack gives an API a new id when its routes change.
        org.root.http.base_url = stack.url
        client.post("/v1/track", {"name": "after", "customer_id": "acme"})
        assert pinned.post("/v1/query", {})["rows"] == [{"count": 2}]
        assert [limited.outcome("POST", "/v1/query", {}) for _ in "12"] == ["OK", "QUOTA_EXCEEDED"]
        assert org.master.post("/v1/verify", {"key": revoked.secret})["code"] == "KEY_REVOKED"
        assert org.root.all(org.tier_path()) == []
        plan = stack.client("apigateway").get_usage_plan(usagePlanId=stack.physical_id("ProPlan"))
        assert float(plan["throttle"]["rateLimit"]) == 123
