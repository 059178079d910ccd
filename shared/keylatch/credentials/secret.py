"""How secrets are spelt.

    kl_key_<id>_<random><checksum>               a key
    <prefix>_<id>_<random><checksum>             a key of a project that has a prefix
    kl_tok_<id>_<key's id>_<random><checksum>    a token
    kl_por_<id>_<key's id>_<random><checksum>    a portal link
    kl_ses_<id>_<member's id>_<random><checksum> a session
    kl_inv_<member's id>_<random><checksum>      an invitation
    kl_op_<random><checksum>                     the operator key
    sec_<random>                                 a client's secret

A secret names every record that is needed to judge it, so that one read fetches them all.
One that was imported is spelt as its old system liked, and is found by its hash.
"""

import re
import secrets
import string
import zlib

from keylatch.ids import ID_DIGITS

PREFIX = r"(?!(?:kl|sec)(?:_|$))[a-z][a-z0-9_]{0,14}[a-z0-9]"
# Enough of what follows any prefix to tell a secret, even one that was cut short.
AFTER_PREFIX = rf"_[0-9a-f]{{{ID_DIGITS}}}_[^\W_]{{20}}"

_ALPHABET = string.ascii_letters + string.digits
_RANDOM = 33  # 196 bits
_CLIENT_RANDOM = 40  # 214 bits beyond the four characters of its hint
_CHECKSUM = 8
_IDS = {
    "key": ["key"],
    "tok": ["tok", "key"],
    "por": ["por", "key"],
    "ses": ["ses", "mem"],
    "inv": ["mem"],
    "op": [],
}
_SHAPE = re.compile(
    rf"kl_([a-z]{{2,3}})_((?:[0-9a-f]{{{ID_DIGITS}}}_){{0,2}})[0-9A-Za-z]{{{_RANDOM + _CHECKSUM}}}"
)
_BRANDED = re.compile(rf"({PREFIX})_([0-9a-f]{{{ID_DIGITS}}})_[0-9A-Za-z]{{{_RANDOM + _CHECKSUM}}}")
_FOREIGN = re.compile(r"(?!kl_)[!-~]{20,512}")
_LOOKALIKE = re.compile(
    r"(?<=kl)_\w{20,}"
    r"|(?<=whsec)_[\w+/]{20,}=*"
    r"|(?<=sec)_[^\W_]{20}\w*"
    rf"|{AFTER_PREFIX}\w*"
)


class Secret:
    """Keeps its text out of reprs, logs and JSON."""

    __slots__ = ("_text",)

    def __init__(self, text: str) -> None:
        self._text = text

    def __repr__(self) -> str:
        return "Secret(…)"

    def reveal(self) -> str:
        return self._text

    @property
    def hint(self) -> str:
        branded = _BRANDED.fullmatch(self._text)
        return f"{branded[1] if branded else self._text.partition('_')[0]}_…{self._text[-4:]}"


def mint(tag: str, *record_ids: str) -> Secret:
    return _mint(f"kl_{tag}", *record_ids)


def mint_for_key(key_id: str, prefix: str | None) -> Secret:
    return _mint(prefix or "kl_key", key_id)


def mint_for_client() -> Secret:
    return Secret(f"sec_{_random(_CLIENT_RANDOM)}")


def parse(text: str) -> tuple[str, list[str]] | None:
    """The tag and record ids of one of Keylatch's secrets. None if it is malformed or mistyped."""
    match = _SHAPE.fullmatch(text) or _BRANDED.fullmatch(text)
    if not match or text[-_CHECKSUM:] != _checksum(text[:-_CHECKSUM]):
        return None
    if match.re is _BRANDED:
        return "key", [f"key_{match[2]}"]
    prefixes, digits = _IDS.get(match[1]), match[2].split("_")[:-1]
    if prefixes is None or len(prefixes) != len(digits):
        return None
    return match[1], [f"{prefix}_{each}" for prefix, each in zip(prefixes, digits, strict=True)]


def is_importable(text: str) -> bool:
    return bool(_FOREIGN.fullmatch(text)) and parse(text) is None


def mask(text: str) -> str:
    """Hide what looks like a secret, as when one was pasted where a name or id belongs."""
    return _LOOKALIKE.sub("_…", text)


def _mint(start: str, *record_ids: str) -> Secret:
    text = "_".join([start, *(each.partition("_")[2] for each in record_ids), _random(_RANDOM)])
    return Secret(text + _checksum(text))


def _random(length: int) -> str:
    return "".join(secrets.choice(_ALPHABET) for _ in range(length))


def _checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"
