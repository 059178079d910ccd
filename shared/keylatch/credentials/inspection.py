"""Looking at a key without using it: whose a secret is, and what is left of its limits."""

from keylatch.caller import Caller
from keylatch.credentials import hashing, lookup
from keylatch.credentials.key import Key
from keylatch.credentials.presented import IMPORTED, as_key
from keylatch.credentials.secret import Secret
from keylatch.limits import meters
from keylatch.limits.meter import Meter
from keylatch.limits.standing import Standing
from keylatch.limits.windows import windows_of
from keylatch.permissions import key_permits
from keylatch.refusals import Refusal, not_found


def key_of(caller: Caller, secret: Secret) -> Key:
    """The key whose secret this is or was, in any status."""
    try:
        presented = as_key(secret.reveal())
    except Refusal:
        raise not_found("key") from None
    if presented.secret is None or presented.kind not in ("key", IMPORTED):
        raise not_found("key")
    key = key_permits.if_visible(caller, lookup.find(presented).key)
    if key is None or key.kind != "key":
        raise not_found("key")
    # A claim is found by the hash, which proves the secret. Any other only names its key.
    proofs = (hashing.matches(presented.secret, each.hash) for each in key.secrets)
    if presented.kind != IMPORTED and not any(proofs):
        raise not_found("key")
    return key


def standing_of(caller: Caller, key_id: str) -> Standing:
    key = key_permits.to_see(caller, key_id)
    if key.id == caller.identity.id:
        caller.spending.own_limits.clear()  # or looking at them would use them up
    return meters.read(Meter(key.id, windows_of(key.rate_limit, key.quota, caller.now)), caller.now)
