"""Every way in which Keylatch says no."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

Path = Sequence[str | int]


class Code(Enum):
    """A refusal's code, with its HTTP status and the message to give when there is no better.

    The gateway puts the messages of 401 into JSON unescaped, so they hold no quote or backslash.
    """

    INVALID_REQUEST = 400, "The request is not valid."
    QUERY_TOO_LARGE = 400, "The result is too large to return in full."
    AUTH_REQUIRED = 401, "Send a key in the x-api-key header or as Authorization: Bearer."
    KEY_INVALID = 401, "The credential is not valid, or two different ones were sent."
    KEY_REVOKED = 401, "The credential has been revoked."
    KEY_EXPIRED = 401, "The credential has expired."
    KEY_DISABLED = 401, "The credential is disabled."
    IP_NOT_ALLOWED = 401, "The credential may not be used from this address."
    ORIGIN_NOT_ALLOWED = 401, "The credential may not be used from this origin."
    SIGN_IN_FAILED = 401, "The organization, email or password is wrong."
    ACCESS_DENIED = 403, "The credential may not do this."
    KEY_LIMIT_REACHED = 403, "The plan allows no more keys."
    CUSTOMER_SUSPENDED = 403, "The customer is suspended."
    NOT_IN_TIER = 403, "The customer's tier does not include this scope."
    ORGANIZATION_SUSPENDED = 403, "The organization is suspended."
    NOT_FOUND = 404, "There is no such route."
    PROJECT_INACTIVE = 409, "The project is inactive."
    CONFLICT = 409, "Too many changes were made at the same time. Try again."
    TOO_LARGE = 413, "The request is too large."
    RATE_LIMITED = 429, "The rate limit is used up."
    QUOTA_EXCEEDED = 429, "The quota has too few units left."
    OUT_OF_CREDITS = 429, "The customer has too few credits left."
    INTERNAL = 500, "Keylatch has a bug. Search its logs for the request id."
    UNAVAILABLE = 503, "The service is unavailable. Try again shortly."

    def __init__(self, status: int, message: str) -> None:
        self.status = status
        self.message = message


@dataclass(frozen=True)
class Problem:
    """What is wrong with one value of a request."""

    path: Path
    message: str

    def __str__(self) -> str:
        place = ".".join(str(step) for step in self.path)
        return f"{place}: {self.message}" if place else self.message


class Refusal(Exception):
    """`scope`, `project_id` and `limit_of` are for the refusal log."""

    def __init__(
        self,
        code: Code,
        message: str | None = None,
        *,
        problems: Sequence[Problem] = (),
        retry_after: int | None = None,
        scope: str | None = None,
        project_id: str | None = None,
        limit_of: str | None = None,
    ) -> None:
        self.code = code
        self.message = message or code.message
        self.problems = problems
        self.retry_after = retry_after
        self.scope = scope
        self.project_id = project_id
        self.limit_of = limit_of
        super().__init__(self.message)


class StoreFault(Refusal):
    """The store failed, or holds what this release cannot read. `cause` is safe to log.

    `in_doubt` is false only if the call certainly wrote nothing.
    """

    def __init__(self, cause: str, *, in_doubt: bool = True) -> None:
        super().__init__(Code.UNAVAILABLE, retry_after=1)
        self.cause = cause
        self.in_doubt = in_doubt


def invalid(path: Path, message: str) -> Refusal:
    problem = Problem(path, message)
    return Refusal(Code.INVALID_REQUEST, str(problem), problems=[problem])


def denied(message: str) -> Refusal:
    return Refusal(Code.ACCESS_DENIED, message)


def not_found(what: str) -> Refusal:
    return Refusal(Code.NOT_FOUND, f"There is no such {what}.")
