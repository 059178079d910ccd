"""Keys whose secrets another system gave out."""

from typing import Annotated, Literal

from pydantic import Field

from keylatch import bounds
from keylatch.caller import Caller
from keylatch.credentials import digests, hashing, imports
from keylatch.credentials.imports import Import
from keylatch.credentials.secret import Secret, is_importable
from keylatch.permissions.grants import KEYS_MANAGE
from keylatch.refusals import Path, invalid
from keylatch.web.fields import text, word
from keylatch.web.models import Input, Reply
from keylatch.web.routes import Routes
from manage.key_input import NewKey
from manage.key_output import KeyOut, shown_among

routes = Routes("Keys", managing=True)


def _old_secret(sent: str) -> Secret:
    if not is_importable(sent):
        raise ValueError(
            "must be visible ASCII, with no space, and must not start with kl_ or be a secret that "
            "Keylatch made"
        )
    return Secret(sent)


class HashIn(Input):
    algorithm: Annotated[str, word(hashing.FAST)]
    digest: Annotated[str, text()]


class KeyToImport(NewKey):
    """The fields of a new key, with either its existing `secret` or the `hash` of that secret."""

    MAY_BE_OVER = True  # so that an import can be run again; a key that is new is checked later

    kind: Annotated[str, word(["key"], client="must be key: a client can't be imported")] = "key"
    secret: Annotated[Secret, text(512, shortest=20, then=_old_secret)] | None = None
    hash: HashIn | None = None
    hint: Annotated[str, text(bounds.HINT_CHARACTERS, shortest=0, mends=True)] | None = None
    replace: bool = False

    def wanted(self, caller: Caller, path: Path) -> Import:
        last_four = self.secret.reveal()[-4:] if self.secret else ""
        hint = last_four if self.hint is None else self.hint
        return Import(self.draft(caller, path), self._digests(path), hint, self.replace, path)

    def _digests(self, path: Path) -> list[str]:
        if self.secret and self.hash:
            raise invalid([*path, "hash"], "can't go together with secret")
        if self.secret:
            return hashing.fast_hashes(self.secret)
        if self.hash is None:
            raise invalid([*path, "secret"], "is required, unless hash is given")
        try:
            return [digests.parse(self.hash.algorithm, self.hash.digest)]
        except ValueError as error:
            raise invalid([*path, "hash", "digest"], str(error)) from None


class KeysToImport(Input):
    keys: Annotated[list[KeyToImport], Field(min_length=1, max_length=bounds.KEYS_PER_IMPORT)]


class ImportedKey(Reply):
    result: Literal["created", "exists"]
    key: KeyOut | None


class ImportedKeys(Reply):
    data: list[ImportedKey]


@routes.post("/v1/keys/import", needs=KEYS_MANAGE)
def import_keys(caller: Caller, body: KeysToImport) -> ImportedKeys:
    """Import up to 10 keys from another system, so that their secrets work in Keylatch.

    If one key is refused, none is imported. Sending the request again changes nothing.
    """
    wanted = [each.wanted(caller, ["keys", index]) for index, each in enumerate(body.keys)]
    results = imports.import_all(caller, wanted)
    show = shown_among([each.key for each in results if each.key])
    return ImportedKeys(
        data=[
            ImportedKey(
                result="created" if each.created else "exists", key=each.key and show(each.key)
            )
            for each in results
        ]
    )
