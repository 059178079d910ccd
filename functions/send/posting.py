"""One POST to a stranger's server, which can cost no more than ten seconds and a little memory."""

import re
import socket
import ssl
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from email.utils import parsedate_to_datetime
from functools import cache
from threading import Lock
from urllib.parse import SplitResult, urlsplit

from keylatch import clock, times
from keylatch.clock import SECOND, Deadline, Millis
from keylatch.webhooks import addresses
from keylatch.webhooks.delivery import Result

SECONDS = 10
REPLY_BYTES = 32 * 1024  # of the status line and the headers; the body is never read
HEADERS = {"Content-Type": "application/json", "User-Agent": "Keylatch", "Connection": "close"}

_END_OF_HEADERS = re.compile(rb"\n\r?\n")
_STATUS = re.compile(rb"HTTP/1\.\d ([1-9]\d\d)\b")
_RETRY_AFTER = re.compile(rb"^retry-after:([ -~\t]{1,64})\r?$", re.IGNORECASE | re.MULTILINE)

_loading = Lock()  # or each thread would load the certificates for itself


class _NotPublic(OSError):
    pass


class _NotHttp(OSError):
    pass


# The most specific first.
_FAILURES: dict[type[OSError], str] = {
    _NotPublic: "address not public",
    _NotHttp: "reply not valid",
    TimeoutError: "timed out",
    socket.gaierror: "host not found",
    ssl.SSLCertVerificationError: "certificate not valid",
    ssl.SSLError: "TLS failed",
    OSError: "connection failed",
}


def post(url: str, headers: dict[str, str], body: bytes, *, local: bool) -> Result:
    parts, deadline = urlsplit(url), Deadline(SECONDS)
    target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
    headers = {"Host": parts.netloc, "Content-Length": str(len(body)), **HEADERS, **headers}
    lines = [f"POST {target} HTTP/1.1", *(f"{name}: {value}" for name, value in headers.items())]
    unsent = "\r\n".join([*lines, "", ""]).encode() + body
    try:
        with ExitStack() as open_until_done:
            connection = _connect(parts, deadline, local, open_until_done)
            while unsent:
                connection.settimeout(_left(deadline))
                unsent = unsent[connection.send(unsent) :]
            return _reply(connection, deadline)
    except OSError as error:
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
    with _loading:
        context = tls()
    plain.settimeout(_left(deadline))
    return held.enter_context(context.wrap_socket(plain, server_hostname=host.removesuffix(".")))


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


def _reply(connection: socket.socket, deadline: Deadline) -> Result:
    """Not through http.client, whose parser of headers a receiver can keep busy for seconds."""
    received, start = b"", 0
    while True:
        while not (end := _END_OF_HEADERS.search(received, start)):
            if len(received) > REPLY_BYTES:
                raise _NotHttp
            connection.settimeout(_left(deadline))  # by itself, it starts again with each byte
            if not (more := connection.recv(4096)):
                raise _NotHttp if received else ConnectionError
            received += more
        head, start = received[start : end.start()], end.end()
        if not (line := _STATUS.match(head)):
            raise _NotHttp
        if (status := int(line[1])) >= 200:  # or else the real reply is still to come
            wait = _RETRY_AFTER.search(head)
            return Result(f"HTTP {status}", status, _wait_in(wait[1].decode()) if wait else 0)


def _wait_in(retry_after: str) -> Millis:
    """Seconds or a date. Anything else is ignored."""
    with suppress(ValueError):
        return int(retry_after) * SECOND
    with suppress(ValueError, OverflowError, TypeError, LookupError):
        return times.to_millis(parsedate_to_datetime(retry_after)) - clock.now()
    return 0
