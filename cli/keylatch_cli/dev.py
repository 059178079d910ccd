"""`keylatch dev`."""

import signal
import sys
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from keylatch_cli.failure import Failure


def dev(
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The port to listen on. 0 picks a free one.")
    ] = 8787,
    dynamodb: Annotated[
        str | None,
        typer.Option(
            metavar="URL", help="Keep data in the local DynamoDB at this URL, instead of in memory."
        ),
    ] = None,
    s3: Annotated[
        str | None,
        typer.Option(
            metavar="URL", help="Keep the files of sealed projects in the local S3 at this URL."
        ),
    ] = None,
    as_json: Annotated[
        bool,
        typer.Option("--json", help="When ready, print the URL, ids and keys as one line of JSON."),
    ] = False,
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            readable=False,
            help="Keep the data in this folder, so that it is there after a restart.",
        ),
    ] = None,
) -> None:
    """Run Keylatch on this machine, with demo data and no AWS account.

    It listens on 127.0.0.1, and serves the console at /console/ and the API reference at /docs.
    """
    for option, value in (("--dynamodb", dynamodb), ("--s3", s3)):
        if value is not None and data:
            raise Failure(f"--data and {option} both say where to keep data. Give only one.")
        if value is not None and not value.startswith(("http://", "https://")):
            raise Failure(f"{option} must be a URL such as http://127.0.0.1:8000.")
    data = data and data.expanduser().absolute()
    _on_stop(lambda *_: sys.exit(0))

    # Imported here, so that the other commands don't wait for moto.
    from botocore.exceptions import BotoCoreError, ClientError

    from keylatch.refusals import StoreFault
    from keylatch_cli.local import demo, server, stack, welcome

    try:
        listener = server.listen(port)
    except OSError as error:
        advice = "Is Keylatch running already? If not, choose another port."
        raise Failure(f"Can't listen on port {port}: {error.strerror}. {advice}") from None
    url = f"http://127.0.0.1:{listener.getsockname()[1]}"
    announcements = sys.stdout
    try:
        # The functions log to standard output, as Lambda wants.
        with listener, redirect_stdout(sys.stderr), ExitStack() as held:
            saver = None
            if data:
                from keylatch_cli.local import data_folder, saving  # Windows has no fcntl

                folder = held.enter_context(data_folder.opened(data))
            running = held.enter_context(stack.running(dynamodb, s3_url=s3))
            if data:
                saver = held.enter_context(saving.loaded(folder, running))
            seeded = saver.with_kept_keys(demo.ensure()) if saver else demo.ensure()
            running.sweep(send=False)
            if as_json:
                text = welcome.for_scripts(url, seeded)
            else:
                links = demo.invite(seeded.organization_id), demo.portal_link(seeded)
                text = welcome.for_people(url, seeded, *links, folder=data, in_memory=not dynamodb)
            if saver:
                saver.start()
            _on_stop(_exit_once)
            print(text, file=announcements, flush=True)
            server.Server(running).serve(listener, saver.finish if saver else lambda: 0)
    except (BotoCoreError, ClientError, StoreFault) as error:
        cause = error.cause if isinstance(error, StoreFault) else error
        places = ("DynamoDB", dynamodb), ("S3", s3), ("data", data)
        used = (f"the {name} at {at}" for name, at in places if at)
        raise Failure(f"Can't use {' or '.join(used)}: {cause}") from None


def _on_stop(handler: Callable[..., None]) -> None:
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, handler)
    # A closed terminal stops it too, except under nohup. uvicorn listens only for the other two.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))


def _exit_once(*_: object) -> None:
    _on_stop(lambda *_: None)  # a second Ctrl+C must not cut the last save short
    sys.exit(0)
