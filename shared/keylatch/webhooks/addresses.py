"""Where a webhook may lead."""

from ipaddress import ip_address, ip_network
from urllib.parse import urlsplit

from keylatch import urls

_GLOBAL_UNICAST = ip_network("2000::/3")
# Tunnels to any IPv4 address, and reserved blocks that some versions of Python take for public.
_SPECIAL = [*map(ip_network, ["192.0.0.0/24", "192.88.99.0/24", "2002::/16", "3fff::/20"])]


def may_connect(address: str, *, local: bool) -> bool:
    """Only to a public address, or from a `local` stack to its own machine too."""
    parsed = ip_address(address)
    return _is_public(parsed) or (local and parsed.is_loopback)


def checked_url(url: str, *, local: bool) -> str:
    """Raises ValueError. A name passes, since only a connection shows where it leads by then."""
    scheme, address = urls.parse(url)
    if scheme != "https" and not local:
        raise ValueError("must start with https://")
    if address and not may_connect(str(address), local=local):
        raise ValueError("must lead to a public address")
    return url


def host_of(url: str) -> str:
    return str(urlsplit(url).hostname)


def _is_public(address: urls.Address) -> bool:
    # The rest of IPv6 includes several ways to spell an IPv4 address.
    unicast = not address.is_multicast if address.version == 4 else address in _GLOBAL_UNICAST
    return unicast and address.is_global and not any(address in each for each in _SPECIAL)
