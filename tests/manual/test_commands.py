"""The commands of the README, the tutorial and the guides, run as they are written."""

import asyncio
import os
import re
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import pytest

from tests.console.driver import Console, chromium
from tests.manual.terminal import blocks, terminal
from tests.support import processes
from tests.support.processes import ROOT
from tests.webhooks.hooks import webhooks_path

BIN = Path(sys.executable).parent


@pytest.fixture(scope="module")
def export_line(tmp_path_factory):
    """What `make dev` prints to be pasted, while it runs."""
    assert blocks("docs/tutorial.md")[0] == "make dev\n"
    processes.need(BIN == ROOT / ".venv" / "bin", "to run in the project's .venv")
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True, "cwd": ROOT}
    data = tmp_path_factory.mktemp("my data")
    env = os.environ | {"PORT": "0", "DATA": str(data), "MAKEFLAGS": ""}
    with processes.started(["make", "dev"], env=env, **options) as make:
        yield next(line for line in make.stdout if line.strip().startswith("export"))
    assert list(data.iterdir())


def exported(server, org):
    """The variables that every guide takes for granted."""
    return {
        "KEYLATCH_URL": server.url,
        "KEYLATCH_KEY": org.root.secret,
        "PROJECT": org.project_id,
        "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
    }


def test_the_readme_issues_uses_and_revokes_a_key(export_line):
    _, example = blocks("README.md")

    with terminal(ROOT) as shell:
        assert "KEY_REVOKED" in shell.paste(export_line + example)


def key_made_in_portal(link):
    with chromium() as browser:
        portal = Console(browser.new_page(), link.partition("/portal/")[0])
        portal.page.goto(link)
        portal.begin_key("Mine")
        portal.confirm("Create key")
        return portal.take()


def test_the_tutorial_works_from_start_to_end(export_line, tmp_path):
    port, printed = processes.free_port(), ""

    with terminal(ROOT) as shell:
        # pip installs beside the environment that other tests are using, and not into it.
        shell.paste(f'pip() {{ command pip "$@" --no-deps --target "{tmp_path}"; }}')
        shell.paste(export_line)
        for block in blocks("docs/tutorial.md")[1:]:
            if "kl_…" in block:
                block = block.replace("kl_…", key_made_in_portal(printed.split()[-1]))
            printed = shell.paste(block.replace("8000", str(port)))
            if block.endswith("&\n"):
                processes.wait_for_port(port, shell.process)

    assert list(tmp_path.glob("keylatch_client*"))


def test_the_webhook_guide_warns_a_customer(server):
    org, port = server.operator.new_organization(), processes.free_port()
    backend = org.master.new_key(grants=[{"scopes": ["keys:verify", "events:write"]}])
    webhooks = webhooks_path(org.project_id)

    def wait_for_the_warning():
        [hook] = org.master.all(webhooks)
        for _ in range(300):
            deliveries = org.master.all(f"{webhooks}/{hook['id']}/deliveries")
            if [each["status"] for each in deliveries] == ["delivered"] * 2:
                return
            time.sleep(0.2)

    with terminal(ROOT, **exported(server, org), BACKEND_KEY=backend.secret) as shell:
        shell.paste("pip() { :; }")  # the tests' environment has both packages
        try:
            for block in blocks("docs/guides/webhooks.md"):
                if "/notices" in block:
                    wait_for_the_warning()
                shell.paste(block.replace("8000", str(port)))
                if block.endswith("&\n"):
                    processes.wait_for_port(port, shell.process)
            assert org.master.all(webhooks) == []
        finally:  # the server outlives this test, and would keep trying the port
            for hook in org.master.all(webhooks):
                org.master.delete(f"{webhooks}/{hook['id']}")


@pytest.mark.parametrize(
    ("page", "application"), [("tutorial.md", "invoices.py"), ("guides/webhooks.md", "notices.py")]
)
def test_a_page_quotes_its_application(page, application):
    source = (ROOT / "examples" / "fastapi" / application).read_text("utf-8")
    lines = [line for each in blocks(f"docs/{page}", "python") for line in each.splitlines()]

    assert lines
    assert [line for line in lines if line not in source] == []


@pytest.mark.parametrize(
    "guide",
    [
        "guard-your-api",
        "issue-keys",
        "rotate-keys",
        "customers",
        "tiers",
        "stripe",
        "portal",
        "events",
        "usage-and-team",
        "support",
        "import-keys",
        "variable-prices",
    ],
)
def test_a_guides_commands_work(server, tmp_path, guide):
    org, page = server.operator.new_organization(), f"docs/guides/{guide}.md"
    if guide == "portal":
        org.new_customer()
    org.new_tier()
    for name, content in zip(("keys.csv", "customers.csv"), blocks(page, "csv"), strict=False):
        (tmp_path / name).write_text(content)
    variables = exported(server, org) | {
        "ID": org.master.new_key(role="read", customer_id="acme").id,
        "FROM": str(datetime.now(UTC).date() - timedelta(days=30)),
        "TO": str(datetime.now(UTC).date() - timedelta(days=3)),
    }

    with terminal(tmp_path, **variables) as shell:
        printed = "".join(map(shell.paste, blocks(page)))

    assert printed.strip()
    assert not re.search(r'"code":"(?!VALID)', printed)


def test_the_python_guides_examples_guard_an_api(server, monkeypatch):
    org, names = server.operator.new_organization(), {}
    org.new_customer(credits=12)
    key = org.master.new_key(
        grants=[{"scopes": ["app:invoices", "app:reports"]}], customer_id="acme"
    )
    monkeypatch.setenv("KEYLATCH_URL", server.url)
    monkeypatch.setenv("BACKEND_KEY", org.master.secret)
    monkeypatch.setenv("PROJECT", org.project_id)
    exec("".join(blocks("docs/guides/guard-python.md", "python")), names)

    async def two_reports():
        transport = httpx.ASGITransport(names["app"])
        async with (
            names["keylatch"],
            httpx.AsyncClient(transport=transport, headers=key.headers) as api,
        ):
            return [(await api.get("http://shop/reports")).status_code for _ in range(2)]

    assert asyncio.run(two_reports()) == [200, 429]
    assert names["customer_id_of"](key.secret) == "acme"
    with pytest.raises(PermissionError, match="OUT_OF_CREDITS"):
        names["customer_id_of"](key.secret)
