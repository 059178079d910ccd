/** Checking a request's caller with Keylatch, whatever the framework. */

import type { Keylatch, Question } from "./client.js";
import { KeylatchError } from "./error.js";
import { type Header, presentedIn } from "./presented.js";
import { limitHeaders, Refusal } from "./refusals.js";
import { questions, type Requirement } from "./requirements.js";
import type { ValidVerdict, Verdict } from "./verdict.js";

export interface Caller {
  readonly header: Header;
  /** The server's own word. X-Forwarded-For is whatever the caller wrote. */
  readonly ip: string | null | undefined;
}

/** Checks the requirements together, so that a refused caller spends nothing. */
export async function check(
  keylatch: Keylatch,
  { header, ip }: Caller,
  requirements: readonly Requirement[],
): Promise<ValidVerdict | Refusal> {
  const presented = presentedIn(header);
  if (typeof presented === "string") return refuse(keylatch, presented);
  const { key, ...client } = presented;
  const verify = (question: Question) =>
    keylatch.verify(key, { ...client, ip, origin: header("origin"), ...question });

  try {
    const verdict = await askInTurn(verify, requirements);
    if (!verdict.valid) {
      const refusal = refuse(keylatch, verdict.code, verdict.requestId, verdict.retryAfter);
      Object.assign(refusal.headers, limitHeaders(verdict.rateLimit));
      return refusal;
    }
    if (verdict.receipt === null && requirements.some((each) => each.isEstimate)) {
      throw new KeylatchError("Keylatch gave no receipt for an estimate.", 200);
    }
    return verdict;
  } catch (error) {
    if (!(error instanceof KeylatchError)) throw error;
    // The organization is the caller's too, so this is no outage.
    if (error.code === "ORGANIZATION_SUSPENDED")
      return refuse(keylatch, error.code, error.requestId);
    const requestId = error.requestId ?? crypto.randomUUID();
    keylatch.logger.error(`Request ${requestId} got a 503. ${error.message}`);
    return new Refusal("UNAVAILABLE", requestId, 1);
  }
}

/** The first refusal, or else the verdict of the call that spent the units. */
async function askInTurn(
  verify: (question: Question) => Promise<Verdict>,
  requirements: readonly Requirement[],
  perCall?: number,
): Promise<Verdict> {
  const { before, last } = questions(requirements, perCall);
  try {
    for (const question of before) {
      const verdict = await verify(question);
      if (!verdict.valid) return verdict;
    }
    return await verify(last);
  } catch (error) {
    // A stack up to 1.1 doesn't know `scopes`, or `units`. Its 400 has spent nothing.
    const isRejected = error instanceof KeylatchError && error.status === 400;
    if (isRejected && last.scopes && !("units" in last)) return askInTurn(verify, requirements, 1);
    throw error;
  }
}

function refuse(
  keylatch: Keylatch,
  code: string,
  requestId: string | null = null,
  retryAfter: number | null = null,
): Refusal {
  const refusal = new Refusal(code, requestId ?? crypto.randomUUID(), retryAfter);
  if (requestId === null) {
    // No other log has this id.
    keylatch.logger.info?.(`Request ${refusal.body.request_id} got a ${refusal.status} ${code}.`);
  }
  return refusal;
}
