"""`keylatch dev`."""

import gc
import signal
import sys
from contextlib import redirect_stdout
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
) -> None:
    """Run Keylatch on this machine, with demo data and no AWS account.

    It listens on 127.0.0.1, and serves the console at /console/ and the API reference at /docs.
    """
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: sys.exit(0))
    for option, value in (("--dynamodb", dynamodb), ("--s3", s3)):
        if value is not None and not value.startswith(("http://", "https://")):
            raise Failure(f"{option} must be a URL such as http://127.0.0.1:8000.")

    gc.set_threshold(50_000)  # moto and botocore make millions of objects that never go
    # Imported here, so that the other commands don't wait for moto.
    from botocore.exceptions import BotoCoreError, ClientError

    from keylatch.refusals import StoreFault
    from keylatch_cli.local import demo, server, stack, welcome

    try:
        listener = server.listen(port)
    except OSError as error:
        raise Failure(f"Can't listen on port {port}: {error.strerror}. Choose another.") from None
    url = f"http://127.0.0.1:{listener.getsockname()[1]}"
    announcements = sys.stdout
    try:
        # The functions log to standard output, as Lambda wants.
        with listener, redirect_stdout(sys.stderr), stack.running(dynamodb, s3_url=s3) as running:
            seeded = demo.ensure()
            running.sweep(send=False)
            if as_json:
                text = welcome.for_scripts(url, seeded)
            else:
                invitation = demo.invite(seeded.organization_id)
                text = welcome.for_people(url, seeded, invitation, demo.portal_link(seeded))
            print(text, file=announcements, flush=True)
            server.Server(running).serve(listener)
    except (BotoCoreError, ClientError, StoreFault) as error:
        cause = error.cause if isinstance(error, StoreFault) else error
        used = (f"the {name} at {at}" for name, at in (("DynamoDB", dynamodb), ("S3", s3)) if at)
        raise Failure(f"Can't use {' or '.join(used)}: {cause}") from None
