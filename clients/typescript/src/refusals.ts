/** Saying no to a caller, in Keylatch's words. */

import type { Allowance } from "./verdict.js";

// A status and a message for each code, as on the server. A test holds them together.
export const WORDS = {
  AUTH_REQUIRED: [401, "Send a key in the x-api-key header or as Authorization: Bearer."],
  KEY_INVALID: [401, "The credential is not valid, or two different ones were sent."],
  KEY_REVOKED: [401, "The credential has been revoked."],
  KEY_EXPIRED: [401, "The credential has expired."],
  KEY_DISABLED: [401, "The credential is disabled."],
  IP_NOT_ALLOWED: [401, "The credential may not be used from this address."],
  ORIGIN_NOT_ALLOWED: [401, "The credential may not be used from this origin."],
  ACCESS_DENIED: [403, "The credential may not do this."],
  CUSTOMER_SUSPENDED: [403, "The customer is suspended."],
  NOT_IN_TIER: [403, "The customer's tier does not include this scope."],
  ORGANIZATION_SUSPENDED: [403, "The organization is suspended."],
  RATE_LIMITED: [429, "The rate limit is used up."],
  QUOTA_EXCEEDED: [429, "The quota has too few units left."],
  OUT_OF_CREDITS: [429, "The customer has too few credits left."],
  UNAVAILABLE: [503, "The service is unavailable. Try again shortly."],
} as const;

type Code = keyof typeof WORDS;

/** The response to a caller who may not come in. */
export class Refusal {
  readonly status: (typeof WORDS)[Code][0];
  readonly headers: Record<string, string> = { "Cache-Control": "no-store" };
  readonly body: { code: string; message: string; request_id: string };

  /** A code that has no words here is a 429 if waiting will help, and a 403 if not. */
  constructor(code: string, requestId: string, retryAfter: number | null = null) {
    const nearest = retryAfter === null ? "ACCESS_DENIED" : "RATE_LIMITED";
    const [status, message] = WORDS[Object.hasOwn(WORDS, code) ? (code as Code) : nearest];
    this.status = status;
    this.body = { code, message, request_id: requestId };
    if (status === 401) this.headers["WWW-Authenticate"] = "Bearer";
    if (retryAfter !== null) this.headers["Retry-After"] = String(retryAfter);
  }
}

/** The `RateLimit-*` headers that Keylatch's own routes would send. */
export function limitHeaders(rateLimit: Allowance | null): Record<string, string> {
  if (!rateLimit) return {};
  const { limit, remaining, reset } = rateLimit;
  return {
    "RateLimit-Limit": String(limit),
    "RateLimit-Remaining": String(remaining),
    ...(reset !== null && { "RateLimit-Reset": String(reset) }),
  };
}
