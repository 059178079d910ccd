"""The TypeScript client's middleware, beside the one call that it has to make."""

import os
import tempfile
from functools import partial
from pathlib import Path

import httpx

from bench.doors import LIMITED
from bench.timing import Row, in_turn
from tests.client import node
from tests.doors.doors import Guarded, app_key
from tests.support import processes


def middleware():
    store = ("--dynamodb", os.environ["AWS_ENDPOINT_URL_DYNAMODB"])
    with (
        tempfile.TemporaryDirectory() as folder,
        processes.dev_server(Path(folder, "log"), *store) as server,
    ):
        org = server.operator.new_organization()
        own = {"KEYLATCH_URL": server.url, "BACKEND_KEY": Guarded.of(org).backend.secret}
        env = os.environ | own | {"PROJECT": org.project_id}
        with (
            node.serving(node.install(Path(folder)), "bench/servers.js", env=env) as urls,
            httpx.Client(headers=app_key(org, **LIMITED).headers, trust_env=False) as http,
        ):
            for framework, url in urls.items():
                work = f"Middleware for {framework}"
                yield Row(work, "a bare `fetch` of `/v1/verify`", 1.25, _rounds(http, url))


def _rounds(http, url):
    """By the server's own clock, so that the request to it doesn't pad both sides."""
    seconds = 0

    def get(path):
        nonlocal seconds
        seconds += http.get(url + path).raise_for_status().json() / 1000

    ours, bare = partial(get, "/guarded"), partial(get, "/bare")
    return in_turn(ours, bare, calls=50, warm_up=300, timer=lambda: seconds)
