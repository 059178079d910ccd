"""moto's S3 on a socket, which DuckDB needs. It loads on its first call, to keep starts quick."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from werkzeug.serving import WSGIRequestHandler, make_server

# moto would otherwise keep a large object on disk, and read all of it for each range.
IN_MEMORY = {"MOTO_S3_DEFAULT_KEY_BUFFER_SIZE": str(2**30)}


class _Quiet(WSGIRequestHandler):
    def log(self, *_: Any) -> None:
        pass


class Application:
    def __init__(self, bucket: str) -> None:
        self._bucket, self.lock = bucket, threading.Lock()
        self._moto: Any = None

    def __call__(self, environ: dict[str, Any], start_response: Any) -> Any:
        with self.lock:  # moto has none of its own
            if self._moto is None:
                from moto.moto_server.werkzeug_app import create_backend_app

                self._moto = create_backend_app("s3")
                self._moto.test_client().put(f"/{self._bucket}")
            return self._moto(environ, start_response)

    def objects(self) -> dict[str, Any]:
        """moto's objects by key. Hold `lock` while reading them."""
        if self._moto is None:
            return {}
        from moto.core.models import DEFAULT_ACCOUNT_ID
        from moto.s3.models import s3_backends

        held = s3_backends[DEFAULT_ACCOUNT_ID]["aws"].get_bucket(self._bucket).keys
        return {key: held[key] for key in held}


@contextmanager
def serving(application: Application) -> Iterator[str]:
    """Gives its URL."""
    server = make_server("127.0.0.1", 0, application, threaded=True, request_handler=_Quiet)
    threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.port}"
    finally:
        server.shutdown()
