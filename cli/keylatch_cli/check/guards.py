"""Asking each of the three guards about a key. Each gives VALID or the code of its refusal."""

import json
from collections.abc import Callable
from functools import cache
from typing import Any
from uuid import uuid4

import botocore.session
from botocore.exceptions import BotoCoreError, ClientError

from keylatch_cli.check.calls import Failed, Skipped, expect, unexpected
from keylatch_cli.check.scratch import Key, Scratch
from keylatch_cli.connection import body_of

Guard = Callable[[Scratch, Key, str], str]

UNAUTHORIZED = "Unauthorized"  # all that the guard function says of a refusal with a 401 code

_CALLER = "192.0.2.1"


def verify(scratch: Scratch, key: Key, scope: str) -> str:
    verdict = scratch.post("/v1/verify", key=key.secret, scope=scope, project_id=scratch.project_id)
    expect("The verdict's `valid`", verdict["valid"], verdict["code"] == "VALID")
    return _let_in(key, verdict["key"]["id"]) if verdict["valid"] else str(verdict["code"])


def forward_auth(scratch: Scratch, key: Key, scope: str) -> str:
    path = f"/v1/guard/{scratch.project_id}/{scope}"
    headers = {"keylatch-key": scratch.root_key, "x-real-ip": _CALLER}
    response = scratch.calls.send("GET", path, key.secret, headers=headers)
    if response.is_success:
        return _let_in(key, response.headers.get("keylatch-key-id"))
    if response.status_code not in (401, 403, 429):
        raise unexpected(response)
    return str(body_of(response)["code"])


def guard_function(scratch: Scratch, key: Key, scope: str) -> str:
    if scratch.guard_function is None:
        raise Skipped("It has no URL. To call it with your AWS credentials, add --guard-function.")
    scratch.calls.stop_if_interrupted()
    event = {
        "type": "REQUEST",
        "methodArn": "arn:aws:execute-api:us-east-1:123456789012:check/check/GET/check",
        "headers": {"x-api-key": key.secret},
        "stageVariables": {"keylatch_project": scratch.project_id, "keylatch_scope": scope},
        "requestContext": {"requestId": str(uuid4()), "identity": {"sourceIp": _CALLER}},
    }
    reply = _invoke(scratch.guard_function, event)
    if "errorMessage" in reply:
        if reply["errorMessage"] != UNAUTHORIZED:
            raise Failed(f"The function failed with {reply.get('errorType', 'an error')}.")
        return UNAUTHORIZED
    if reply["policyDocument"]["Statement"][0]["Effect"] == "Allow":
        return _let_in(key, reply["context"]["key_id"])
    return str(reply["context"]["code"])


GUARDS: dict[str, Guard] = {each.__name__: each for each in (verify, forward_auth, guard_function)}


def _let_in(key: Key, named: str | None) -> str:
    expect("The id of the key that was let in", named, key.id)
    return "VALID"


def _invoke(arn: str, event: dict[str, Any]) -> Any:
    try:
        reply = _lambda(arn.split(":")[3]).invoke(FunctionName=arn, Payload=json.dumps(event))
        return json.load(reply["Payload"])
    except (BotoCoreError, ClientError) as error:
        raise Failed(f"The function could not be called: {error}") from None


@cache  # or a profile with MFA would ask for a code on every call
def _lambda(region: str) -> Any:
    return botocore.session.get_session().create_client("lambda", region)
