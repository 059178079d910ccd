/** Guarding a handler that takes a standard `Request`, as in Next.js. */

import { check } from "./checking.js";
import type { Keylatch } from "./client.js";
import { Refusal } from "./refusals.js";
import { type Price, Requirement, type Scopes } from "./requirements.js";
import type { ValidVerdict } from "./verdict.js";

export { limitHeaders } from "./refusals.js";

export interface GuardOptions {
  /** Gives the caller's address. Without it, a key with `allowed_ips` is refused. */
  readonly ip?: (request: Request) => string | null | undefined;
}

/** Gives a function that spends the price and returns the verdict, or else the Response to send. */
export function guard(
  keylatch: Keylatch,
  { ip }: GuardOptions = {},
): (request: Request, scopes: Scopes, price?: Price) => Promise<ValidVerdict | Response> {
  return async (request, scopes, price) => {
    const caller = { header: (name: string) => request.headers.get(name), ip: ip?.(request) };
    const outcome = await check(keylatch, caller, [new Requirement(keylatch, scopes, price)]);
    if (!(outcome instanceof Refusal)) return outcome;
    // Where a server has replaced the class, `Response.json` gives no `instanceof Response`.
    const headers = { ...outcome.headers, "Content-Type": "application/json" };
    return new Response(JSON.stringify(outcome.body), { status: outcome.status, headers });
  };
}
