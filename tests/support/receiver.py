"""A server on loopback that receives webhooks, and answers as a test tells it to."""

import json
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass(frozen=True)
class Received:
    path: str
    headers: dict
    body: bytes

    @property
    def id(self):
        return self.headers["webhook-id"]

    @property
    def message(self):
        return json.loads(self.body)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        length = int(self.headers["Content-Length"])
        if len(body := self.rfile.read(length)) < length:  # its sender was killed
            return
        headers = {name.lower(): value for name, value in self.headers.items()}
        self.server.received.append(received := Received(self.path, headers, body))
        with suppress(OSError):  # the sender has hung up
            answer = self.server.answer(received)
            if isinstance(answer, int):
                answer = [f"HTTP/1.1 {answer} -\r\nContent-Length: 0\r\n\r\n".encode()]
            for piece in answer:
                self.wfile.write(piece)


class Receiver(ThreadingHTTPServer):
    """`answer` takes what was received, and gives a status or the pieces of a raw reply."""

    request_queue_size = 128

    def __init__(self, answer, tls):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.answer, self.received, self.closing = answer, [], threading.Event()
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}/hook"
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)

    @property
    def types(self):
        return sorted(each.message["type"] for each in self.received)

    def never(self, _received):
        self.closing.wait()
        return []


@contextmanager
def receiving(answer=lambda _: 204, tls=None):
    with Receiver(answer, tls) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
