"""The check's requests. Unlike other commands' requests, none is retried, and refusals are kept."""

import re
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import httpx

from keylatch_cli import terminal
from keylatch_cli.connection import body_of
from keylatch_cli.terminal import Json

POLL_SECONDS = 2
PROGRESS_SECONDS = 20

_TIMED = re.compile(r"/health|/v1/(verify|guard|track)")


class Failed(Exception):
    """Says what the stack did that it shouldn't have."""


class Skipped(Exception):
    """Says why a check can't be made."""


class Calls:
    def __init__(self, http: httpx.Client, most_wait: int) -> None:
        self._http, self._most_wait = http, most_wait
        self.milliseconds: dict[str, list[float]] = defaultdict(list)
        self.interrupted = False

    def send(self, method: str, path: str, key: str = "", **options: Any) -> httpx.Response:
        self.stop_if_interrupted()
        request = self._http.build_request(method, path, **options)
        if key:
            request.headers["authorization"] = f"Bearer {key}"
        started = time.perf_counter()
        try:
            response = self._http.send(request)
        except httpx.RequestError as error:
            raise Failed(f"{method} {path} got no reply: {str(error) or 'timed out'}.") from None
        if response.is_success and method != "OPTIONS" and (timed := _TIMED.match(path)):
            self.milliseconds[timed[0]].append((time.perf_counter() - started) * 1000)
        return response

    def json(self, method: str, path: str, key: str = "", body: Json | None = None) -> Json:
        """The body of a request that must succeed."""
        response = self.send(method, path, key, json=body)
        if not (response.is_success and body_of(response)):
            raise unexpected(response)
        return body_of(response)

    def eventually(self, what: str, seconds: int, attempt: Callable[[], None]) -> None:
        """Repeat `attempt` until it no longer fails, or the time is up."""
        seconds, waited = min(seconds, self._most_wait), 0
        while True:
            try:
                return attempt()
            except Failed as failure:
                if waited >= seconds:
                    raise Failed(f"After {waited} s: {failure}") from None
            if waited % PROGRESS_SECONDS == 0:
                terminal.tell(f"Waiting for {what}: {waited} s of at most {seconds} s.")
            time.sleep(POLL_SECONDS)
            waited += POLL_SECONDS

    def stop_if_interrupted(self) -> None:
        if self.interrupted:
            raise Skipped("The check was interrupted.")


def outcome(response: httpx.Response) -> str:
    """Such as "401 KEY_REVOKED". Nothing else of the body is shown, since it may echo a secret."""
    code = str(body_of(response).get("code"))
    return f"{response.status_code} {code}" if code.isupper() else str(response.status_code)


def unexpected(response: httpx.Response, wanted: str = "") -> Failed:
    request, request_id = response.request, body_of(response).get("request_id")
    seen = f"{request.method} {request.url.path} gave {outcome(response)}"
    seen += f", not {wanted}" if wanted else ""
    if request_id and response.is_server_error:
        return Failed(f"{seen}. The log group FunctionLogs may have the cause, under {request_id}.")
    return Failed(f"{seen}.")


def expect_outcome(response: httpx.Response, wanted: str) -> None:
    if outcome(response) != wanted:
        raise unexpected(response, wanted)


def expect(what: str, seen: object, wanted: object) -> None:
    if seen != wanted:
        raise Failed(f"{what} was {'missing' if seen is None else seen}, not {wanted}.")
