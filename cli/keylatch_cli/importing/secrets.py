"""A row's secret or digest. No message here repeats either."""

import re
from contextlib import suppress
from dataclasses import dataclass, field

from keylatch.credentials import digests, hashing
from keylatch.credentials.secret import Secret, is_importable
from keylatch_cli.importing.exports import text_of
from keylatch_cli.terminal import Json

# Django's `sha512$$`, and how databases print bytes.
_LABELLED = re.compile(r"(?:(sha256|sha512)(?:\$\$|:)|(?:\\x|0x)(?=[0-9a-fA-F]{64,}$))?(.*)", re.S)
_PASSWORD_HASH = re.compile(r"\$?\w+\$.*\$.+")
_OTHER_DIGEST = re.compile(r"([0-9a-fA-F]{8}){4,}|[\w+/-]{22}==|[\w+/-]{27}=")  # MD5, SHA-1 …
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d+")


@dataclass(frozen=True)
class Credential:
    fields: Json = field(repr=False)  # `secret` or `hash`, as the API takes them
    hashes: list[str] = field(repr=False)


def read(secret: object, digest: object, algorithm: object) -> Credential:
    """Raises ValueError with a message for the user."""
    if isinstance(digest, dict):  # as the route takes it
        algorithm, digest = digest.get("algorithm"), digest.get("digest")
    hashed = _of_digest(text_of(digest), text_of(algorithm)) if text_of(digest) else None
    if not (text := text_of(secret)):
        if hashed is None:
            raise ValueError("it has no secret or digest.")
        return hashed
    if not isinstance(secret, str) or _ROUNDED.fullmatch(text):
        raise ValueError("its secret is not text. Export it again as text.")
    if not is_importable(text):
        raise ValueError(
            "a secret must be 20 to 512 visible ASCII characters, and not start with kl_ or be "
            "one that Keylatch made."
        )
    hashes = hashing.fast_hashes(Secret(text))
    if hashed and hashed.hashes[0] not in hashes:
        raise ValueError(
            "its digest does not match its secret. Give --secret-column or --digest-column."
        )
    return Credential({"secret": text}, hashes)


def could_be_a_hash(text: str) -> bool:
    with suppress(ValueError):
        return bool(_of_digest(text, ""))
    return bool(_PASSWORD_HASH.fullmatch(text) or _OTHER_DIGEST.fullmatch(text))


def hidden(text: str) -> str:
    """Without any word that is long enough to be a secret, as one in the wrong column would be."""
    return re.sub(r"[!-~]{20,}", "…", text)


def _of_digest(text: str, named: str) -> Credential:
    label, digest = _LABELLED.findall(text)[0]
    named = named.lower().replace("-", "") or label
    for algorithm in hashing.FAST:
        if named in ("", algorithm):
            with suppress(ValueError):
                stored = digests.parse(algorithm, digest)
                return Credential({"hash": {"algorithm": algorithm, "digest": digest}}, [stored])
    if _PASSWORD_HASH.fullmatch(digest):
        raise ValueError("it has a password hash, which can't be looked up. Give it a new key.")
    raise ValueError("its digest is not a SHA-256 or SHA-512 in hex, base64 or base64url.")
