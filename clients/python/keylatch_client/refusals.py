"""Saying no to a caller, in Keylatch's words."""

# A status and a message for each code, as in the server's `Code`. A test holds them together.
WORDS = {
    "AUTH_REQUIRED": (401, "Send a key in the x-api-key header or as Authorization: Bearer."),
    "KEY_INVALID": (401, "The credential is not valid, or two different ones were sent."),
    "KEY_REVOKED": (401, "The credential has been revoked."),
    "KEY_EXPIRED": (401, "The credential has expired."),
    "KEY_DISABLED": (401, "The credential is disabled."),
    "IP_NOT_ALLOWED": (401, "The credential may not be used from this address."),
    "ORIGIN_NOT_ALLOWED": (401, "The credential may not be used from this origin."),
    "ACCESS_DENIED": (403, "The credential may not do this."),
    "CUSTOMER_SUSPENDED": (403, "The customer is suspended."),
    "NOT_IN_TIER": (403, "The customer's tier does not include this scope."),
    "ORGANIZATION_SUSPENDED": (403, "The organization is suspended."),
    "RATE_LIMITED": (429, "The rate limit is used up."),
    "QUOTA_EXCEEDED": (429, "The quota has too few units left."),
    "OUT_OF_CREDITS": (429, "The customer has too few credits left."),
    "UNAVAILABLE": (503, "The service is unavailable. Try again shortly."),
}


class Refusal(Exception):
    """A code that has no words here is a 429 if waiting will help, and a 403 if not.

    `request_id` is the one in Keylatch's log, or None if Keylatch gave none.
    """

    def __init__(
        self, code: str, retry_after: int | None = None, request_id: str | None = None
    ) -> None:
        super().__init__(code)
        self.code = code
        self.retry_after = retry_after
        self.request_id = request_id
        nearest = "ACCESS_DENIED" if retry_after is None else "RATE_LIMITED"
        self.status, self.message = WORDS.get(code, WORDS[nearest])
