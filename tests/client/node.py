"""A user's Node project that has the TypeScript client, and its servers."""

import json
import os
import shutil
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass

import httpx

from tests.doors.doors import IP, Verdict, verdict_of
from tests.support import processes
from tests.support.api import Api
from tests.support.receiver import receiving

PACKAGE = processes.ROOT / "clients" / "typescript"
FRAMEWORKS = ["express", "hono", "fetch"]
_INSTALLED = PACKAGE / "node_modules" / ".installed"


def is_available():
    return os.environ.get("QUICK_TESTS") != "true" and _INSTALLED.exists()


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(project):
    """Packs the client and installs it in `project`, beside the frameworks of its lock file."""
    processes.need(_INSTALLED.exists(), "npm, and `make typescript`")
    # make compiles only after a change, where `npm pack` would every time.
    installed = _INSTALLED.relative_to(processes.ROOT)
    run("make", f"--old-file={installed}", "clients/typescript/dist/index.js", cwd=processes.ROOT)
    (project / "package.json").write_text('{"type": "module"}')
    packed = run("npm", "pack", "--ignore-scripts", PACKAGE, cwd=project).strip()
    run("npm", "install", "--offline", "--no-audit", f"./{packed}", cwd=project)
    for name in ("express", "hono", "@hono", "@types"):
        (project / "node_modules" / name).symlink_to(PACKAGE / "node_modules" / name)
    return project


@contextmanager
def serving(project, script, **options):
    """Runs a script of the package's in the project. Gives the line of JSON that it prints."""
    command = ["node", shutil.copy(PACKAGE / script, project)]
    with processes.started(command, stdout=subprocess.PIPE, **options) as process:
        yield json.loads(process.stdout.readline())


@dataclass
class Shops:
    """A server for each framework, which guards `/invoices` as each request tells it to."""

    keylatch_url: str
    urls: dict
    http: httpx.Client

    def visit(self, framework, api, headers, required, *, ip=IP, **query):
        """`required` has the arguments of each `requires`. The last is the route's own."""
        own = {"url": self.keylatch_url, "key": api.backend.secret, "projectId": api.project_id}
        told = {"x-shop": json.dumps({"options": own, "required": required}), "x-forwarded-for": ip}
        lines = [*httpx.Headers(headers).raw, *told.items()]
        return self.http.get(f"{self.urls[framework]}/invoices", headers=lines, params=query)

    def door(self, framework):
        def through(api, headers, ip=IP):
            response = self.visit(framework, api, headers, [[api.scope]], ip=ip)
            if response.status_code == 200:
                key = response.json()["key"]
                return Verdict("VALID", key["id"], key["customerId"])
            return verdict_of(response)

        through.__name__ = framework
        return through

    @property
    def doors(self):
        return [self.door(each) for each in FRAMEWORKS]


@contextmanager
def shops(project, gateway):
    """They call a stack in this process, so that it keeps the test's clock."""
    keylatch = Api.of(gateway).http

    def relay(received):
        reply = keylatch.post(received.path, content=received.body, headers=received.headers)
        return [b"HTTP/1.0 %d -\r\n\r\n" % reply.status_code, reply.content]

    with (
        receiving(relay) as receiver,
        serving(project, "test/shops.js") as urls,
        httpx.Client(timeout=60, trust_env=False) as http,
    ):
        yield Shops(f"http://127.0.0.1:{receiver.server_port}", urls, http)
