// Why a call was refused, in plain words.

import { projectName } from "./grants.js";

const REASONS = {
  KEY_INVALID: "Wrong or old secret",
  KEY_REVOKED: "Used after it was revoked",
  KEY_EXPIRED: "Used after it expired",
  KEY_DISABLED: "Used while disabled",
  IP_NOT_ALLOWED: "Address not allowed",
  ORIGIN_NOT_ALLOWED: "Origin not allowed",
  ACCESS_DENIED: "Permission missing",
  NOT_IN_TIER: "Not in the customer’s tier",
  CUSTOMER_SUSPENDED: "The customer was suspended",
  ORGANIZATION_SUSPENDED: "The organization was suspended",
  KEY_LIMIT_REACHED: "No more keys were allowed",
  OUT_OF_CREDITS: "The customer had too few credits",
};

const LIMITS = { RATE_LIMITED: "rate limit", QUOTA_EXCEEDED: "quota" };

export function reasonOf({ code, limit_of }) {
  if (!LIMITS[code]) return REASONS[code] ?? code;
  return `${limit_of ? `The ${limit_of}’s` : "A"} ${LIMITS[code]} had too few units left`;
}

/** `scope` is the one that was refused or, if the cause lay elsewhere, the one asked for. */
export function detailOf({ code, scope, project_id }) {
  if (!scope) return null;
  if (code === "NOT_IN_TIER") return `The tier didn’t include ${scope}`;
  if (code !== "ACCESS_DENIED") return `A call for ${scope}`;
  return `The call needed ${scope}${project_id ? ` on ${projectName(project_id)}` : ""}`;
}
