"""The command, run in this process, with its HTTP going straight into the local gateway."""

import io
import json
import shlex
import threading
import time
from contextlib import nullcontext, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cache, partial
from unittest.mock import patch

import httpx
import pytest
import typer.main

from keylatch_cli.main import run
from tests.support.api import GatewayTransport

# Typer would build every command again for each run, which takes longer than most runs.
typer.main.get_command = cache(typer.main.get_command)


@dataclass
class Ran:
    status: int
    out: str
    err: str


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Command:
    """Takes a command line as a shell would split it."""

    def __init__(self, monkeypatch):
        self._monkeypatch = monkeypatch

    def use(self, key):
        self._monkeypatch.setenv("KEYLATCH_KEY", key)

    def run(self, line, *more, typed=None, stream=io.StringIO):
        with (
            nullcontext() if typed is None else patch("sys.stdin", stream(typed)),
            redirect_stdout(stream()) as out,
            redirect_stderr(stream()) as err,
        ):
            status = run([*shlex.split(line), *map(str, more)])
        return Ran(status, out.getvalue(), err.getvalue())

    def on_a_terminal(self, line, typed=""):
        return self.run(line, typed=typed, stream=Terminal)

    def text(self, line, *more):
        ran = self.run(line, *more)
        assert ran.status == 0, ran.err
        assert ran.err == "" or line.startswith("track")  # which says how it read each column
        return ran.out

    def json(self, line, *more):
        return json.loads(self.text(line, *more, "--json"))

    def failure(self, line, *more):
        """The one line that a failing command prints."""
        ran = self.run(line, *more)
        assert ran.status != 0
        assert ran.out == ""
        *reading, cause = ran.err.splitlines()
        assert not reading or line.startswith("track")
        assert "Unexpected" not in cause
        return cause.removeprefix("keylatch: ")


class Wire(GatewayTransport):
    """Keeps each request. `meddle(request, deliver)` may answer in the gateway's place."""

    def __init__(self, gateway):
        super().__init__(gateway)
        self.requests = []
        self._one_at_a_time = threading.Lock()
        self.meddle = lambda request, deliver: deliver(request)

    def handle_request(self, request):
        self.requests.append(request)
        with self._one_at_a_time, redirect_stdout(io.StringIO()):  # the functions log there
            return self.meddle(request, super().handle_request)


@pytest.fixture
def offline(monkeypatch):
    monkeypatch.delenv("KEYLATCH_URL", raising=False)
    monkeypatch.delenv("KEYLATCH_KEY", raising=False)
    return Command(monkeypatch)


@pytest.fixture
def wire(stack):
    return Wire(stack.gateway)


@pytest.fixture
def keylatch(offline, org, wire, monkeypatch):
    """The command, with the master key of the organization's project."""
    monkeypatch.setattr(httpx, "Client", partial(httpx.Client, transport=wire))
    monkeypatch.setenv("KEYLATCH_URL", "http://127.0.0.1")
    offline.use(org.master.secret)
    return offline


@pytest.fixture
def pauses(clock, monkeypatch):
    """Sleeping moves the clock, and is noted here."""
    slept = []

    def sleep(seconds):
        slept.append(seconds)
        clock.shift(seconds)

    monkeypatch.setattr(time, "sleep", sleep)
    return slept


@pytest.fixture
def saved(tmp_path):
    def save(content, name="events.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(offline, saved):
    """The events that a file would give."""

    def events(content, options=""):
        printed = offline.text(f"track --dry-run {options}", saved(content, "export.txt"))
        return [json.loads(line) for line in printed.splitlines()]

    return events
