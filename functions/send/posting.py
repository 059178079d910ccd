"""One POST to a stranger's server, which can cost no more than ten seconds and a little memory."""

import io
import socket
import ssl
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from email.utils import parsedate_to_datetime
from functools import cache
from http.client import HTTPConnection, HTTPException
from typing import Any
from urllib.parse import SplitResult, urlsplit

from keylatch import clock, times
from keylatch.clock import SECOND, Deadline, Millis
from keylatch.webhooks import addresses
from keylatch.webhooks.delivery import Result

SECONDS = 10
REPLY_BYTES = 64 * 1024  # of the status line and the headers; the body is never read
HEADERS = {"Content-Type": "application/json", "User-Agent": "Keylatch", "Connection": "close"}


class _NotPublic(OSError):
    pass


# The most specific first.
_FAILURES: dict[type[Exception], str] = {
    _NotPublic: "address not public",
    TimeoutError: "timed out",
    socket.gaierror: "host not found",
    ssl.SSLCertVerificationError: "certificate not valid",
    ssl.SSLError: "TLS failed",
    OSError: "connection failed",
    HTTPException: "reply not valid",
}


def post(url: str, headers: dict[str, str], body: bytes, *, local: bool) -> Result:
    parts, deadline = urlsplit(url), Deadline(SECONDS)
    target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
    try:
        with ExitStack() as open_until_done:
            connection = HTTPConnection(parts.netloc)
            connection.sock = _Bounded(_connect(parts, deadline, local, open_until_done), deadline)
            connection.request("POST", target, body, {"Host": parts.netloc, **HEADERS, **headers})
            with connection.getresponse() as reply:
                wait = _wait_in(reply.headers.get("Retry-After", ""))
                return Result(f"HTTP {reply.status}", reply.status, wait)
    except (OSError, HTTPException) as error:
        return Result(next(words for kind, words in _FAILURES.items() if isinstance(error, kind)))


def resolve(host: str, port: int) -> list[str]:
    return [str(each[4][0]) for each in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)]


@cache
def tls() -> ssl.SSLContext:
    return ssl.create_default_context()


def _connect(parts: SplitResult, deadline: Deadline, local: bool, held: ExitStack) -> socket.socket:
    """The name is resolved once, so the address that was checked is the one that is used."""
    host, port = parts.hostname or "", parts.port or (80 if parts.scheme == "http" else 443)
    resolver = ThreadPoolExecutor(1)  # a lookup has no timeout of its own
    held.callback(resolver.shutdown, wait=False)
    found = resolver.submit(resolve, host, port).result(deadline.left)
    allowed = [each for each in found if addresses.may_connect(each, local=local)]
    if not allowed or (parts.scheme == "http" and not local):
        raise _NotPublic
    plain = held.enter_context(_first_to_answer(allowed, port, deadline))
    if parts.scheme == "http":
        return plain
    plain.settimeout(_left(deadline))
    return held.enter_context(tls().wrap_socket(plain, server_hostname=host.removesuffix(".")))


def _first_to_answer(allowed: list[str], port: int, deadline: Deadline) -> socket.socket:
    *others, last = allowed
    for address in others:
        with suppress(OSError):
            return socket.create_connection((address, port), _left(deadline) / 2)
    return socket.create_connection((last, port), _left(deadline))


def _left(deadline: Deadline) -> float:
    if left := deadline.left:
        return left
    raise TimeoutError


class _Bounded(io.RawIOBase):
    """Stands in for a socket, whose own timeout starts again with every byte that arrives."""

    def __init__(self, connected: socket.socket, deadline: Deadline) -> None:
        self._socket, self._deadline, self._read = connected, deadline, 0

    def sendall(self, data: bytes) -> None:
        while data:
            self._socket.settimeout(_left(self._deadline))
            data = data[self._socket.send(data) :]

    def makefile(self, _mode: str) -> io.BufferedReader:
        return io.BufferedReader(self)

    def close(self) -> None:
        """The connection asks for this while its reply is still open. `post` closes the socket."""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if self._read > REPLY_BYTES:
            raise HTTPException
        self._socket.settimeout(_left(self._deadline))
        self._read += (count := self._socket.recv_into(buffer))
        return count


def _wait_in(retry_after: str) -> Millis:
    """Seconds or a date. Anything else is ignored."""
    with suppress(ValueError):
        return int(retry_after) * SECOND
    with suppress(ValueError, OverflowError, TypeError):
        return times.to_millis(parsedate_to_datetime(retry_after)) - clock.now()
    return 0
