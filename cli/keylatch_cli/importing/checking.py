"""Whether a file's digests fit its keys. Only a real key can show what the old system hashed."""

from collections.abc import Sequence

from keylatch.credentials import hashing
from keylatch.credentials.secret import Secret, is_importable
from keylatch_cli.failure import Failure
from keylatch_cli.importing.entries import Entry

_SUGGESTION = (
    "A digest works only if it was made from the whole key, as callers send it. To make sure, "
    "run this with --dry-run --check-key and give it one real key."
)


def remarks(entries: Sequence[Entry], key: Secret | None) -> list[str]:
    """Raises Failure if there is a key, and no row matches it."""
    credentials = [(each.place, each.credential) for each in entries if each.credential]
    if key is None:
        return [_SUGGESTION] if any("hash" in each.fields for _, each in credentials) else []
    if not is_importable(key.reveal()):
        raise Failure(
            "The key that you gave can't work here. A secret must be 20 to 512 visible ASCII "
            "characters, and not start with kl_ or be one that Keylatch made."
        )
    hashes = set(hashing.fast_hashes(key))
    for place, credential in credentials:
        if hashes.intersection(credential.hashes):
            return [f"The key that you gave matches {place.lower()}."]
    raise Failure(
        "No row matches the key that you gave, so nothing was imported. If that key is in the "
        "file, the old system salts its digests or hashes only part of a key. Such digests can't "
        "work in Keylatch."
    )
