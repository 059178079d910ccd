"""What a receiver can and can't make the sender do. Every socket here is the test's own."""

import itertools
import socket
import ssl
import threading
import time
import tracemalloc

import pytest
import trustme

from keylatch.webhooks import addresses
from send import posting
from tests.support.receiver import receiving

NOT_PUBLIC = [
    *("0.0.0.0", "10.0.0.1", "100.64.0.1", "127.0.0.1", "127.255.0.9", "169.254.169.254"),
    *("172.16.0.1", "192.168.1.1", "192.0.0.192", "192.0.2.1", "192.88.99.1", "198.18.0.1"),
    *("224.0.0.1", "240.0.0.1", "255.255.255.255", "::", "::1", "::7f00:1", "::ffff:10.0.0.1"),
    *("::ffff:8.8.8.8", "64:ff9b::a00:1", "2001::1", "2001:db8::1", "2002:a00:1::1", "3fff::1"),
    *("fd00:ec2::254", "fe80::1", "fec0::1", "ff0e::1"),
]


def post(url, *, local=True):
    return posting.post(url, {"webhook-id": "msg_1"}, b"{}", local=local)


@pytest.fixture
def resolving(monkeypatch):
    """Gives every name these addresses, and fails the test before it connects to a stranger."""
    connect = socket.create_connection

    def only_loopback(address, timeout):
        assert address[0] == "127.0.0.1"
        return connect(address, timeout)

    monkeypatch.setattr(socket, "create_connection", only_loopback)
    return lambda *found: monkeypatch.setattr(posting, "resolve", lambda *_: list(found))


@pytest.fixture
def tls(monkeypatch):
    """Gives a server's context for a name, from an authority that the sender trusts."""
    authority, client = trustme.CA(), posting.tls.__wrapped__()
    authority.configure_trust(client)
    monkeypatch.setattr(posting, "tls", lambda: client)

    def for_name(name, issuer=authority):
        server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        issuer.issue_cert(name).configure_cert(server)
        return server

    return for_name


@pytest.mark.parametrize("address", NOT_PUBLIC)
def test_an_address_that_is_not_public_is_refused(address):
    assert not addresses.may_connect(address, local=False)
    assert addresses.may_connect(address, local=True) == (
        address.startswith("127.") or address == "::1"
    )


@pytest.mark.parametrize("address", ["1.1.1.1", "100.128.0.1", "172.32.0.1", "2606:4700::1111"])
def test_a_public_address_is_allowed(address):
    assert addresses.may_connect(address, local=False)


@pytest.mark.parametrize("found", [["127.0.0.1"], ["10.0.0.1", "169.254.169.254", "::1"], []])
def test_a_name_that_leads_to_no_public_address_is_not_connected_to(resolving, tls, found):
    resolving(*found)
    with receiving(tls=tls("hooks.test")) as receiver:
        result = post(f"https://hooks.test:{receiver.server_port}/", local=False)

    assert (result.words, receiver.received) == ("address not public", [])


def test_only_the_local_stack_sends_over_http(resolving, receiver):
    resolving("1.1.1.1")

    assert post(receiver.url, local=False).words == "address not public"


def test_over_tls_the_checked_address_is_used_and_the_name_is_verified(resolving, tls):
    resolving("10.0.0.1", "127.0.0.1")
    with receiving(tls=tls("hooks.test")) as receiver:
        host = f"hooks.test:{receiver.server_port}"
        result = post(f"https://{host}/a%20b?token=c#d")

    [received] = receiver.received
    assert (result.succeeded, received.body) == (True, b"{}")
    assert (received.path, received.headers["host"]) == ("/a%20b?token=c", host)


def test_a_certificate_of_another_name_or_authority_gets_nothing(resolving, tls):
    resolving("127.0.0.1")
    for context in (tls("other.test"), tls("hooks.test", trustme.CA())):
        with receiving(tls=context) as receiver:
            result = post(f"https://hooks.test:{receiver.server_port}")

        assert (result.words, receiver.received) == ("certificate not valid", [])


def test_an_address_that_refuses_the_connection_is_passed_over(receiver, monkeypatch):
    def first_refuses(*given):
        monkeypatch.undo()
        raise ConnectionRefusedError

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(posting, "resolve", lambda *_: ["127.0.0.1"] * 2)
        monkeypatch.setattr(socket, "create_connection", first_refuses)

        assert post(receiver.url).succeeded


def test_a_redirect_is_not_followed(receiver):
    moved = f"HTTP/1.1 307 -\r\nLocation: {receiver.url}/moved\r\n\r\n"
    receiver.answer = lambda _: [moved.encode()]

    assert (post(receiver.url).words, len(receiver.received)) == ("HTTP 307", 1)


def dripping(start):
    yield start
    while True:
        time.sleep(0.02)
        yield b"x"


def endless(start, piece):
    return itertools.chain([start], itertools.repeat(piece))


HOSTILE = {
    "drips its status": (lambda: dripping(b"HTTP/1.1 200 "), "timed out"),
    "drips a header": (lambda: dripping(b"HTTP/1.1 200 -\r\nA: "), "timed out"),
    "drips its body": (lambda: dripping(b"HTTP/1.1 200 -\r\n\r\n"), "HTTP 200"),
    "endless body": (lambda: endless(b"HTTP/1.1 500 secret\r\n\r\n", b"x" * 9000), "HTTP 500"),
    "endless header": (lambda: endless(b"HTTP/1.1 200 -\r\nA: ", b"x" * 9000), "reply not valid"),
    "endless headers": (
        lambda: endless(b"HTTP/1.1 200 -\r\n", b"A: " + b"x" * 60_000 + b"\r\n"),
        "reply not valid",
    ),
    "endless interim replies": (
        lambda: endless(b"", b"HTTP/1.1 100 -\r\n\r\n" * 500),
        "reply not valid",
    ),
    "headers that trip parsers": (
        lambda: [
            b"HTTP/1.1 200 -\r\nContent-Type: multipart/mixed; boundary*=a; boundary*0=b\r\n",
            b'Content-Type: multipart/mixed; a="' + b";" * 30_000 + b"\r\n\r\n",
        ],
        "HTTP 200",
    ),
    "hints first": (lambda: [b"HTTP/1.1 103 -\r\n\r\nHTTP/1.0 204\n\n"], "HTTP 204"),
    "no status": (lambda: [b"HTTP/1.1 2000 -\r\n\r\n"], "reply not valid"),
    "no HTTP": (lambda: [b"secret\r\n"], "reply not valid"),
    "hangs up": (list, "connection failed"),
}


@pytest.mark.parametrize("scheme", ["http", "https"])
@pytest.mark.parametrize("how", HOSTILE)
def test_a_hostile_reply_ends_in_time_and_takes_little_memory(monkeypatch, tls, scheme, how):
    pieces, words = HOSTILE[how]
    monkeypatch.setattr(posting, "SECONDS", 0.3 if words == "timed out" else 10)
    with receiving(lambda _: pieces(), tls("127.0.0.1") if scheme == "https" else None) as receiver:
        tracemalloc.start()
        try:
            result, (_, peak) = post(receiver.url), tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()

    assert (result.words, peak < 1_000_000) == (words, True)


def test_a_handshake_that_is_never_answered_times_out(monkeypatch, tls):
    monkeypatch.setattr(posting, "SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        assert post(f"https://127.0.0.1:{silent.getsockname()[1]}").words == "timed out"


def test_a_lookup_that_hangs_or_fails_is_a_failed_attempt(monkeypatch):
    def unknown(*_):
        raise socket.gaierror

    never = threading.Event()
    monkeypatch.setattr(posting, "resolve", unknown)
    failed = post("https://hooks.test")
    monkeypatch.setattr(posting, "SECONDS", 0.2)
    monkeypatch.setattr(posting, "resolve", lambda *_: never.wait())
    hung = post("https://hooks.test")
    never.set()

    assert (failed.words, hung.words) == ("host not found", "timed out")
