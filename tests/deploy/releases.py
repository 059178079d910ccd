"""What each release's functions need of IAM, kept as data so that no test needs git's history.

To record a release: .venv/bin/python -m tests.deploy.releases COMMIT
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from string import Template

from tests.deploy.iam import Need

FOLDER = Path(__file__).with_name("release_needs")

# This runs in the release's own tree, so it uses only what every release has.
TRAVELLING = """
import json, os, sys, time_machine
from keylatch.credentials import operator
from keylatch_cli.local import stack as local
from tests.deploy import iam, journey
from tests.support.api import Api

assert all(each.__file__.startswith(os.getcwd()) for each in (operator, local, journey))
os.environ.update(local.NO_ACCOUNT)
with (
    time_machine.travel("2030-06-10T12:00Z", tick=False) as clock,
    iam.recording() as needs,
    local.running(name="roles") as stack,
):
    journey.travel(Api.of(stack.gateway).using(operator.create().reveal()), clock)
with open(sys.argv[1], "w") as out:
    json.dump([{f: list(each) for f, each in needs.items()}, stack.references], out, default=vars)
"""


def recorded():
    return sorted(each.stem for each in FOLDER.glob("*.json"))


def commit_of(release):
    return json.loads((FOLDER / f"{release}.json").read_text())["commit"]


def check_out(commit, tree):
    archive = subprocess.check_output(["git", "archive", commit])
    subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)


def needs_of(release, references):
    """By function, on the resources of the stack that has these references."""

    def need(line):
        action, resource, *leading_keys = line.split(" ")
        return Need(action, Template(resource).substitute(references), tuple(leading_keys))

    stored = json.loads((FOLDER / f"{release}.json").read_text())
    return {function: set(map(need, lines)) for function, lines in stored["needs"].items()}


def _line(need, references):
    """With `x` for whatever differs from run to run."""
    resource = need["resource"]
    for name, value in references.items():
        if name.endswith(("Table", "Bucket", "Plan", "Topic")):
            resource = resource.replace(value, f"${{{name}}}")
    resource = re.sub(r"(Bucket}|keys)/.+", r"\1/x", resource)
    keys = {re.sub(r"(^prj_|#(?![a-z]+$)).*", r"\1x", each) for each in need["leading_keys"]}
    return " ".join([need["action"], resource, *sorted(keys)])


def _record(commit):
    with tempfile.TemporaryDirectory() as folder:
        tree = Path(folder).resolve()
        check_out(commit, tree)
        paths = os.pathsep.join(str(tree / each) for each in ("shared", "cli", "functions"))
        env = {name: value for name, value in os.environ.items() if not name.startswith("AWS_")}
        env["PYTHONPATH"] = f"{paths}{os.pathsep}{tree / 'clients/python'}"
        command = [sys.executable, "-c", TRAVELLING, "needs.json"]
        subprocess.run(command, cwd=tree, env=env, stdout=subprocess.DEVNULL, check=True)
        needs, references = json.loads((tree / "needs.json").read_text())
        release = tomllib.loads((tree / "pyproject.toml").read_text())["project"]["version"]
    lines = {f: sorted({_line(each, references) for each in needs[f]}) for f in sorted(needs)}
    text = json.dumps({"commit": commit, "needs": lines}, indent=2)
    (FOLDER / f"{release}.json").write_text(f"{text}\n")


if __name__ == "__main__":
    _record(sys.argv[1])
