"""The checks in the order in which they run, with what each shows and what to do if it fails."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from keylatch_cli.check import guards, probes
from keylatch_cli.check.scratch import Scratch


class Check(NamedTuple):
    name: str
    run: Callable[[Scratch], None]
    needs: str | None  # the check without which this one can't tell anything
    promise: str
    fix: str


_REDEPLOY = "Deploy again, and if a proxy or CDN is in front of the API, check its settings."

CHECKS = [
    Check(
        "api",
        probes.api,
        None,
        "The API answers at this URL.",
        "KEYLATCH_URL is probably wrong. Use the stack's output ApiUrl, which ends with the stage.",
    ),
    Check(
        "operator_key",
        probes.operator_key,
        "api",
        "The operator key is accepted.",
        "Set KEYLATCH_KEY to this stack's operator key. keylatch dev prints it, as did the first "
        "make deploy.",
    ),
    Check(
        "organization",
        Scratch.create,
        "operator_key",
        "An organization and a project can be created.",
        "The manage function probably can't write to the Keys or Usage table.",
    ),
    Check(
        "keys",
        probes.keys,
        "organization",
        "A new key works at once, and only for its scopes.",
        "The authorizer or the manage function is failing, or is from another release.",
    ),
    Check(
        "verify",
        partial(probes.guard, guards.verify),
        "keys",
        "/v1/verify lets in a good key, and refuses a wrong scope or secret.",
        "The verify function is failing, or can't use the tables.",
    ),
    Check(
        "forward_auth",
        partial(probes.guard, guards.forward_auth),
        "keys",
        "/v1/guard lets in a good key, and refuses a wrong scope or secret.",
        "Something in front of the API may drop the Keylatch-… or X-Real-IP headers.",
    ),
    Check(
        "guard_function",
        partial(probes.guard, guards.guard_function),
        "keys",
        "The guard function lets in a good key, and refuses a wrong scope or secret.",
        "Give this stack's output GuardFunctionArn, with AWS credentials that may invoke it. If "
        "the function failed, look for `guard fault` in the log group FunctionLogs.",
    ),
    Check(
        "revocation",
        probes.revocation,
        "keys",
        "A revoked key is refused on its next request.",
        "Verdicts are probably cached. Set the cache of the API's authorizer to 0 seconds, and "
        "turn off caching on the stage and in any proxy or CDN in front of it.",
    ),
    Check(
        "limits",
        probes.limits,
        "verify",
        "A customer can spend its credits, and no more.",
        "The Usage table is probably throttled, or a cache answers for /v1/verify.",
    ),
    Check(
        "usage",
        probes.usage,
        "verify",
        "Calls are counted.",
        "The Usage table is probably throttled, or its index is still being built. Look for "
        "`not counted` in the log group FunctionLogs.",
    ),
    Check(
        "key_source",
        probes.key_source,
        "keys",
        "The usage plans accept the gateway keys that the authorizer names.",
        "The API's key source is probably not AUTHORIZER: docs/guides/upgrade.md has the repair. "
        "If it is, look for errors of the track function in the log group FunctionLogs.",
    ),
    Check(
        "events",
        probes.events,
        "key_source",
        "Events are stored, and a customer's key reads only that customer's.",
        "The track or query function probably can't use the Events table.",
    ),
    Check(
        "compressed_bodies",
        probes.compressed_bodies,
        "events",
        "Bodies compressed with gzip or deflate are accepted.",
        "API Gateway did not unpack the body. Remove any binary media types from the API, or else "
        "have your callers send uncompressed bodies.",
    ),
    Check(
        "refusals",
        probes.refusals,
        "keys",
        "The gateway's refusals carry their codes, and browsers can read them.",
        f"The API's gateway responses are probably missing or changed. {_REDEPLOY}",
    ),
    Check(
        "preflights",
        probes.preflights,
        "api",
        "Browsers' CORS preflights are answered.",
        "The OPTIONS methods probably need a key, or the API has the binary media type */*. "
        + _REDEPLOY,
    ),
    Check(
        "console",
        probes.console,
        "api",
        "The console is served.",
        "The console function probably lacks its files.",
    ),
    Check(
        "sweep",
        probes.sweep,
        "keys",
        "The sweep runs on its schedule.",
        "Check in EventBridge that the sweep function's rule is enabled, and look for `job failed` "
        "or `chore failed` in the log group FunctionLogs.",
    ),
]
