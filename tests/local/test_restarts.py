"""`keylatch dev --data`, stopped in each way and started again."""

import io
import json
import shutil
import signal
import sys
import time
from contextlib import redirect_stderr, redirect_stdout

import pytest

from keylatch import telemetry
from keylatch_cli import main
from keylatch_cli.local import data_folder, demo, server, welcome
from tests.support import processes
from tests.support.api import Api, Organization
from tests.support.kept import kept_in
from tests.support.receiver import receiving
from tests.webhooks.hooks import Hook

pytestmark = pytest.mark.slow

SAVING_ONLY_AT_THE_END = (  # in place of `keylatch`
    sys.executable,
    "-c",
    "from keylatch_cli import main; from keylatch_cli.local import saving;"
    "saving.SAVE_SECONDS = 3600; main.main()",
)
STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@pytest.fixture
def dev(monkeypatch):
    """Runs the command in this process. In place of serving, it calls `meanwhile`."""

    def run(*arguments, meanwhile=lambda _: None):
        async def serve(self, _listener):
            meanwhile(Api.of(self._stack.gateway))

        monkeypatch.setattr(server.Server, "_serve", serve)
        monkeypatch.setattr(server, "SEND_SECONDS", 3600)
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
            try:
                status = main.run(["dev", "--port=0", *map(str, arguments)])
            except SystemExit as stop:
                status = stop.code
        return status, out.getvalue(), errors.getvalue()

    telemetry._logger()  # or it would keep a redirected stream for the tests that follow
    handlers = {stop: signal.getsignal(stop) for stop in STOPS}
    monkeypatch.setattr(demo, "EVENTS", 20)
    yield run
    for stop, handler in handlers.items():
        signal.signal(stop, handler)


def wait_until_saved(folder, text):
    deadline = time.monotonic() + 60
    file, journal = folder / data_folder.FILE, folder / f"{data_folder.FILE}-journal"
    while text.encode() not in file.read_bytes() or journal.exists():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_the_keys_and_data_outlast_a_kill_a_closed_terminal_and_a_held_up_stop(tmp_path, dev):
    def never(received):
        third.process.terminate()
        return receiver.never(received)

    def start(**options):
        return processes.dev_server(tmp_path / "log", "--data", folder, **options)

    folder = tmp_path / "data"
    signal.signal(signal.SIGHUP, signal.SIG_DFL)  # even if the tests run under nohup
    with start() as first:
        status, _, error = dev("--data", folder)
        assert (status, error.count("\n"), "Another stack is using" in error) == (1, 1, True)
        keys = [first.root.new_key(role="read")]
        wait_until_saved(folder, keys[0].id)
        first.process.kill()

    with start(command=SAVING_ONLY_AT_THE_END) as second:
        assert second.ready == first.ready | {"url": second.url}
        keys.append(second.root.new_key(role="read"))
        second.process.send_signal(signal.SIGHUP)
        assert second.process.wait(60) == 0

    with start(command=SAVING_ONLY_AT_THE_END) as third, receiving(never) as receiver:
        org = third.operator.new_organization()
        Hook(org, receiver.url).test()
        assert third.process.wait(60) == 0

    with kept_in(folder) as kept:
        for key in (*keys, org.master):
            assert kept.anonymous.using(key.secret).outcome() == "OK"
    assert [key for key in keys if key.secret.encode() in next(folder.iterdir()).read_bytes()] == []


def test_a_kill_while_seeding_leaves_a_folder_that_starts_afresh(tmp_path, dev, monkeypatch):
    def kill(*_):
        shutil.copytree(tmp_path / "data", tmp_path / "killed")
        sys.exit(0)

    monkeypatch.setattr(demo.demo_customers, "seed", kill)
    dev("--data", tmp_path / "data")

    for name in ("killed", "data"):
        with data_folder.opened(tmp_path / name) as folder:
            assert folder.rows == {}


def test_only_keys_that_work_are_printed(tmp_path, dev):
    first = json.loads(dev("--data", tmp_path, "--json")[1])
    path = f"/v1/organizations/{first['organization_id']}"

    def restart(change, *arguments):
        """What a start prints, before the change is made."""
        meanwhile = lambda api: change(api.using(first["operator_key"]))  # noqa: E731
        status, printed, errors = dev("--data", tmp_path, *arguments, meanwhile=meanwhile)
        assert status == 0, errors
        return printed

    def reset(operator):
        operator.patch(path, {"status": "active"})
        operator.post(f"{path}/root-key")

    banner = restart(lambda operator: operator.patch(path, {"status": "suspended"}))
    assert first["root_key"] in banner
    assert f"Kept in {tmp_path}" in banner
    assert "To start afresh" in banner

    assert first["root_key"] not in restart(reset)  # it is suspended

    banner = restart(Organization(first["organization_id"], None, None, None).delete)
    assert first["operator_key"] in banner
    assert first["root_key"] not in banner
    assert "no longer works" in banner

    anew = json.loads(restart(lambda _: None, "--json"))
    with kept_in(tmp_path) as kept:
        assert kept.saver.with_kept_keys(demo.ensure()).root_key.reveal() == anew["root_key"]
        assert kept.anonymous.using(anew["root_key"]).outcome() == "OK"


def test_a_stop_that_cannot_save_fails_and_a_second_signal_does_not_hide_it(tmp_path, dev):
    def lose_the_folder(_):
        shutil.rmtree(tmp_path / "data")
        demo.operator.create(replace=True)
        with pytest.raises(SystemExit):
            signal.raise_signal(signal.SIGINT)
        for stop in STOPS:
            signal.raise_signal(stop)
        survived.append(True)

    survived = []
    status, _, errors = dev("--data", tmp_path / "data", meanwhile=lose_the_folder)

    assert (status, survived) == (1, [True])
    assert "The changes since the last save are lost." in errors


def test_without_a_folder_the_banner_says_so_and_nohup_still_works(dev):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)

    assert "Not kept when Keylatch stops" in dev()[1]
    assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    assert "Not kept" not in welcome.for_people("", demo.Demo("org", "prj"), None, None)


@pytest.mark.parametrize("option", ["--dynamodb", "--s3"])
def test_a_folder_and_another_store_are_refused_together(tmp_path, dev, option):
    url = f"http://127.0.0.1:{processes.free_port()}"
    status, _, error = dev("--data", tmp_path / "data", option, url)

    assert (status, f"--data and {option}" in error) == (1, True)
    assert list(tmp_path.iterdir()) == []
