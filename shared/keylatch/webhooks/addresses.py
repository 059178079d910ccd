"""Where a webhook may lead. No error here quotes a URL, since one can hold a secret."""

import re
import socket
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from urllib.parse import urlsplit

URL_CHARACTERS = 2048

_GLOBAL_UNICAST = ip_network("2000::/3")
# Tunnels to any IPv4 address, and reserved blocks that some versions of Python take for public.
_SPECIAL = [*map(ip_network, ["192.0.0.0/24", "192.88.99.0/24", "2002::/16", "3fff::/20"])]
_HOST_NAME = re.compile(r"([a-z0-9_-]{1,63}\.)*[a-z0-9_-]{1,63}\.?")


def may_connect(address: str, *, local: bool) -> bool:
    """Only to a public address, or from a `local` stack to its own machine too."""
    parsed = ip_address(address)
    return _is_public(parsed) or (local and parsed.is_loopback)


def checked_url(url: str, *, local: bool) -> str:
    """Raises ValueError. A name passes, since only a connection shows where it leads by then."""
    if not re.fullmatch(r"[!-\[\]-~]+", url):
        raise ValueError("must be ASCII, with no space or backslash. Percent-encode the others")
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port
    except ValueError:
        raise ValueError("is not a valid URL") from None
    if parts.scheme != "https" and not (local and parts.scheme == "http"):
        raise ValueError("must start with https://")
    if "@" in parts.netloc:
        raise ValueError("must not have a user name or password")
    address = _spelt_address(host)
    if port == 0 or "%" in host or not (address or _HOST_NAME.fullmatch(host)):
        raise ValueError("must have a valid host and port")
    if address and not may_connect(address, local=local):
        raise ValueError("must lead to a public address")
    return url


def host_of(url: str) -> str:
    return urlsplit(url).hostname or ""


def _is_public(address: IPv4Address | IPv6Address) -> bool:
    # The rest of IPv6 includes several ways to spell an IPv4 address.
    unicast = not address.is_multicast if address.version == 4 else address in _GLOBAL_UNICAST
    return unicast and address.is_global and not any(address in each for each in _SPECIAL)


def _spelt_address(host: str) -> str | None:
    """The address that a host stands for without DNS, as `0x7f.1` and `localhost` do."""
    with suppress(ValueError):
        return str(ip_address(host))
    with suppress(OSError):
        return socket.inet_ntoa(socket.inet_aton(host))
    return "127.0.0.1" if host.removesuffix(".").rpartition(".")[2] == "localhost" else None
