"""Reading a URL that a user gave. No error here quotes it, since it can hold a secret."""

import re
import socket
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address
from urllib.parse import urlsplit

Address = IPv4Address | IPv6Address

CHARACTERS = 2048

_HOST_NAME = re.compile(r"([a-z0-9_-]{1,63}\.)*[a-z0-9_-]{1,63}\.?")


def parse(url: str) -> tuple[str, Address | None]:
    """Its scheme, and the address that its host stands for without DNS. Raises ValueError.

    It takes only URLs whose host every browser and library would read alike.
    """
    if not re.fullmatch(r"[!-\[\]-~]+", url):
        raise ValueError("must be ASCII, with no space or backslash. Percent-encode the others")
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port
    except ValueError:
        raise ValueError("is not a valid URL") from None
    if parts.scheme not in ("http", "https"):
        raise ValueError("must start with https://")
    if "@" in parts.netloc:
        raise ValueError("must not have a user name or password")
    address = _spelt_address(host)
    if port == 0 or "%" in host or not (address or _HOST_NAME.fullmatch(host)):
        raise ValueError("must have a valid host and port")
    return parts.scheme, address


def _spelt_address(host: str) -> Address | None:
    """As `0x7f.1` and `localhost` are."""
    with suppress(ValueError):
        return ip_address(host)
    with suppress(OSError):
        return ip_address(socket.inet_aton(host))
    is_localhost = host.removesuffix(".").rpartition(".")[2] == "localhost"
    return ip_address("127.0.0.1") if is_localhost else None
