"""`keylatch dev`, as a user runs it."""

import json
import os
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tests.support import processes
from tests.support.api import Api
from tests.support.receiver import receiving
from tests.webhooks.hooks import Hook

KEYLATCH = [sys.executable, "-m", "keylatch_cli"]


@pytest.fixture(scope="module")
def server(own_server):
    return own_server


def shell(script):
    run = subprocess.run(["bash", "-ec", script], capture_output=True, text=True, check=True)
    return run.stdout


@pytest.fixture(scope="module")
def welcome():
    """What `keylatch dev` prints for people, while it is running."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with processes.started([*KEYLATCH, "dev", "--port", "0"], **options) as process:
        lines = []
        for line in process.stdout:
            lines.append(line.strip())
            if "Ctrl+C" in line:
                break
        yield lines


def test_the_printed_curl_lines_work_when_pasted(welcome):
    tracked, counted, key = (json.loads(shell(line)) for line in welcome if line.startswith("curl"))

    assert tracked == {"accepted": 1}
    assert sum(row["count"] for row in counted["rows"]) == 241
    assert key["customer_id"] == "acme"


def test_the_printed_invitation_makes_an_admin(welcome):
    url, invitation = re.search(r"(\S+)/console/#invitation=(\w+)", "\n".join(welcome)).groups()
    api = Api.at(url)
    session = api.post("/v1/invitations/accept", {"invitation": invitation, "password": "x" * 12})

    assert api.using(session).get("/v1/whoami")["grants"] == [{"project_id": "*", "scopes": ["*"]}]


def test_the_printed_portal_link_shows_a_key_and_a_week_of_usage_until_the_time_it_says(welcome):
    text = "\n".join(welcome)
    url, secret = re.search(r"(\S+)/portal/#secret=(\w+)", text).groups()
    portal = Api.at(url).using(secret)

    opened = portal.get("/v1/portal")
    assert f"It expires at {opened['expires_at'][11:16]} UTC" in text
    assert [key["name"] for key in portal.all("/v1/portal/keys")] == ["Northwind production"]
    assert len(portal.get("/v1/portal/usage")["series"]) >= 7
    assert portal.post("/v1/portal/keys", {"name": "Mine"})["secret"]


def test_the_printed_api_reference_is_served(welcome):
    [url] = [line.split()[-1] for line in welcome if line.startswith("API reference")]

    assert "<title>Keylatch API reference</title>" in httpx.get(url, trust_env=False).text


def test_the_demos_customers_have_tiers_credits_and_a_suspension(server):
    path = f"/v1/projects/{server.ready['project_id']}/customers"
    limited, prepaid, suspended = server.root.all(path)
    used = server.root.get(f"{path}/contoso/usage")

    assert [each["tier"] for each in (limited, prepaid, suspended)] == ["pro", "free", "business"]
    assert limited["limits"]["quota"]["limit"] == 1000
    assert prepaid["credits"]["used"] == used["credit_units"] > 0
    assert all(day["credit_units"] == max(0, day["units"] - 10) for day in used["series"])
    assert suspended["status"] == "suspended"


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_json_is_the_only_output_and_a_signal_stops_it_cleanly(tmp_path, stop):
    somebodys_account = {"AWS_PROFILE": "production", "AWS_ENDPOINT_URL": "http://127.0.0.1:9"}
    with processes.dev_server(tmp_path / "log", env=os.environ | somebodys_account) as server:
        assert set(server.ready) == {
            "url",
            "operator_key",
            "organization_id",
            "project_id",
            "root_key",
        }
        assert server.root.get("/v1/whoami")["organization_id"] == server.ready["organization_id"]
        server.process.send_signal(stop)

        assert (server.process.wait(30), server.process.stdout.read()) == (0, "")
    assert "Traceback" not in server.log.read_text()


def test_a_receiver_that_never_answers_does_not_hold_up_a_stop(tmp_path):
    def never(received):
        server.process.terminate()
        return receiver.never(received)

    with processes.dev_server(tmp_path / "log") as server, receiving(never) as receiver:
        Hook(server.operator.new_organization(), receiver.url).test()

        assert server.process.wait(60) == 0
    assert "webhook attempt" not in server.log.read_text()  # which would follow its timeout


def test_a_second_start_on_the_same_dynamodb_keeps_what_it_finds(tmp_path):
    with processes.dynamodb_local() as url:
        with processes.dev_server(tmp_path / "first", "--dynamodb", url) as first:
            key = first.root.new_key(role="read", project_id=first.ready["project_id"])
        with processes.dev_server(tmp_path / "second", "--dynamodb", url) as second:
            rows = second.anonymous.using(key.secret).post("/v1/query")["rows"]

    assert rows == [{"count": 240}]
    unknown = {"url": second.url, "operator_key": None, "root_key": None}
    assert second.ready == first.ready | unknown


def test_calls_that_arrive_together_get_their_own_answers(server):
    keys = [server.root.new_key(role="read") for _ in range(4)] * 10
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda key: key.get("/v1/whoami")["id"], keys))

    assert answers == [key.id for key in keys]


def test_what_stops_a_start_is_named_in_one_line(server):
    causes = {
        f"--port={server.url.rpartition(':')[2]}": "Can't listen on port",
        "--dynamodb=localhost:8000": "must be a URL",
        f"--dynamodb=http://127.0.0.1:{processes.free_port()}": "Can't use the DynamoDB",
    }
    for option, cause in causes.items():
        run = subprocess.run([*KEYLATCH, "dev", "--port=0", option], capture_output=True, text=True)
        assert (run.returncode, run.stderr.count("\n"), cause in run.stderr) == (1, 1, True)
