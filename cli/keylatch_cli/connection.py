"""HTTP to the API: where it is, the credential, and when a call is tried again."""

import base64
import re
import ssl
import sys
import time
from collections.abc import Mapping
from itertools import count

import httpx

from keylatch.credentials.secret import mask
from keylatch_cli import terminal
from keylatch_cli.failure import Failure, Refused
from keylatch_cli.terminal import Json

PATIENCE = 300  # the seconds that one call may spend waiting
FAULT_RETRIES = 3

_LOOPBACK = ("127.0.0.1", "localhost", "::1")


def http_client(environment: Mapping[str, str]) -> httpx.Client:
    """For the API at KEYLATCH_URL, with no credential yet."""
    url = _url(environment)
    headers = {"content-type": "application/json"}
    # A proxy can't reach this machine's own stack, and has no business seeing its keys.
    proxied = url.host not in _LOOPBACK
    # Loading the certificates takes a tenth of a command's time. This context trusts none.
    plain = url.scheme == "http" and not proxied
    verify = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT) if plain else True
    return httpx.Client(base_url=url, headers=headers, timeout=40, trust_env=proxied, verify=verify)


class Connection:
    def __init__(self, environment: Mapping[str, str]) -> None:
        self._http = http_client(environment)
        self._http.headers.update(_credential(environment))

    def close(self) -> None:
        self._http.close()

    def call(self, method: str, path: str, body: str | None, query: Json, repeatable: bool) -> Json:
        """A call that isn't `repeatable` is sent again only after a 429, which changed nothing."""
        request = self._http.build_request(method, path, content=body, params=query or None)
        return self._reply(self._send(request, repeatable))

    def _send(self, request: httpx.Request, repeatable: bool) -> httpx.Response:
        waited, retries = 0, FAULT_RETRIES if repeatable else 0
        for attempt in count():
            pause = min(2**attempt, 16)
            try:
                response = self._http.send(request)
            except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
                raise Failure(f"Can't reach {self._http.base_url}: {error}") from None
            except httpx.RequestError as error:
                if not retries:
                    doubt = "" if repeatable else " The change may still have been made."
                    raise Failure(f"No reply ({str(error) or 'timed out'}).{doubt}") from None
                retries -= 1
            else:
                pause = _retry_after(response) or pause
                if response.status_code in (502, 503, 504) and retries:
                    retries -= 1
                elif not _passes_with_time(response):
                    break
                if waited + pause > PATIENCE:
                    break
            if sys.stderr.isatty():
                terminal.tell(f"The API is busy or a limit is used up. Waiting {pause} s.")
            time.sleep(pause)
            waited += pause
        return response

    def _reply(self, response: httpx.Response) -> Json:
        reply = body_of(response)
        if reply and response.is_success:
            return reply
        if "code" not in reply or "message" not in reply:
            raise Failure(
                f"{self._http.base_url} gave a reply (HTTP {response.status_code}) that is not "
                "Keylatch's. Check KEYLATCH_URL, and that it ends with the stage."
            )
        advice = ""
        if response.status_code == 429 and (seconds := _retry_after(response)):
            advice = f" Try again in {seconds:,} s."
        elif response.is_server_error:
            advice = f" (request {reply.get('request_id')})"
        raise Refused(f"{reply['code']}: {reply['message']}{advice}", reply.get("details", ()))


def body_of(response: httpx.Response) -> Json:
    try:
        body = response.json()
    except ValueError:
        return {}
    return body if isinstance(body, dict) else {}


def _retry_after(response: httpx.Response) -> int | None:
    seconds = response.headers.get("retry-after", "")
    return int(seconds) if seconds.isdecimal() else None


def _passes_with_time(response: httpx.Response) -> bool:
    """A quota that names no time to wait is used up for the month or for good, as credits are."""
    return response.status_code == 429 and (
        _retry_after(response) is not None
        or body_of(response).get("code") not in ("QUOTA_EXCEEDED", "OUT_OF_CREDITS")
    )


def _url(environment: Mapping[str, str]) -> httpx.URL:
    text = environment.get("KEYLATCH_URL", "").strip()
    if not text:
        raise Failure(
            "Set KEYLATCH_URL to the API's address. keylatch dev and make deploy both print it."
        )
    try:
        url = httpx.URL(text)
    except httpx.InvalidURL:
        url = httpx.URL()
    extras = url.userinfo or url.query or url.fragment or mask(text) != text
    if url.scheme not in ("http", "https") or not url.host or extras:
        raise Failure(
            "KEYLATCH_URL must be http:// or https://, followed by a host and the stage, if "
            "there is one."
        )
    return url


def _credential(environment: Mapping[str, str]) -> dict[str, str]:
    key = environment.get("KEYLATCH_KEY", "").strip()
    if not key:
        raise Failure("Set KEYLATCH_KEY to a key, a session, or a client's ID:SECRET.")
    if not re.fullmatch(r"[\w:]+", key, re.ASCII):
        raise Failure("KEYLATCH_KEY has a character that no key has, such as a quote or a space.")
    if ":" in key:
        return {"authorization": f"Basic {base64.b64encode(key.encode()).decode()}"}
    return {"x-api-key": key}
