"""A stack on ministack, and `make deploy` aimed at it."""

import json
import re
import subprocess
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import boto3
from botocore.exceptions import ClientError

from tests.deploy import emulator, tools
from tests.support.processes import ROOT

STACK = "keylatch"
PARAMETERS = "GatewayKeySettleSeconds=0 AthenaDatabase=keylatch"
NOT_ON_MINISTACK = {"compressed_bodies", "refusals", "preflights"}


@contextmanager
def on_ministack(folder):
    tools.need_sam()
    with emulator.ministack(folder) as env:
        yield Deployment(env | {"MAKEFLAGS": ""}, folder)


def statuses(ran):
    """The check's lines."""
    lines = re.findall(r"^(passed|failed|skipped) +(\w+)", ran.stdout, re.M)
    assert lines, f"{ran.stdout[-6000:]}\n{ran.stderr[-3000:]}"
    return {name: status for status, name in lines}


@dataclass
class Deployment:
    env: dict
    folder: Path

    @property
    def build(self):
        return self.folder / "build"

    def client(self, service):
        credentials = {"aws_access_key_id": "testing", "aws_secret_access_key": "testing"}
        endpoint = self.env["AWS_ENDPOINT_URL"]
        return boto3.client(service, "us-east-1", endpoint_url=endpoint, **credentials)

    def make_deploy(self, *variables, parameters=PARAMETERS, typed="", **environment):
        source = emulator.source(self.folder, self.env["AWS_ENDPOINT_URL"])
        command = ["make", "deploy", f"TEMPLATE={source}", f"BUILD={self.build}", *variables]
        env = {name: value for name, value in self.env.items() if not name.startswith("KEYLATCH_")}
        options = {"cwd": ROOT, "input": typed, "capture_output": True, "text": True}
        with self._sweeping():
            return subprocess.run(
                [*command, f"PARAMETERS={parameters}"], env=env | environment, **options
            )

    @contextmanager
    def _sweeping(self):
        """In place of the schedule, and more often, so that the check needn't wait a minute."""
        done = threading.Event()

        def schedule():
            while not done.wait(5):
                with suppress(ClientError):  # there is no stack yet
                    if self._described(STACK)["StackStatus"].endswith("E_COMPLETE"):
                        self._invoke("Sweep")

        thread = threading.Thread(target=schedule)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def put_gateway_responses(self):
        emulator.put_gateway_responses(self.client("apigateway"), self.url)

    @property
    def outputs(self):
        return self.outputs_of(STACK)

    def outputs_of(self, name):
        return {each["OutputKey"]: each["OutputValue"] for each in self._described(name)["Outputs"]}

    def _described(self, name):
        return self.client("cloudformation").describe_stacks(StackName=name)["Stacks"][0]

    @property
    def url(self):
        return self.outputs["ApiUrl"]

    def physical_id(self, logical_id):
        found = self.client("cloudformation").describe_stack_resource(
            StackName=STACK, LogicalResourceId=logical_id
        )
        return found["StackResourceDetail"]["PhysicalResourceId"]

    def sweep(self, name="Sweep"):
        assert self._invoke(name) == {"failed": []}

    def _invoke(self, name):
        event = (ROOT / "events" / f"{name.lower()}.json").read_bytes()
        function = self.physical_id(f"{name}Function")
        reply = self.client("lambda").invoke(FunctionName=function, Payload=event)
        return json.load(reply["Payload"])
