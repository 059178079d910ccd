/** Settling a request's estimate once its response has ended. */

import type { Keylatch } from "./client.js";
import { KeylatchError } from "./error.js";
import { checkAmount, MOST_UNITS } from "./requirements.js";
import type { Settlement, ValidVerdict } from "./verdict.js";

const RETRY_MS = [250, 1000, 4000]; // the pause before each repeat
const SHUTDOWN_MS = 30_000;

const running = new Set<Promise<void>>();

/** One call to `/v1/verify` that gave a receipt. */
export interface Spent {
  readonly keylatch: Keylatch;
  readonly verdict: ValidVerdict;
  readonly receipt: string;
  readonly units: number;
  /** The part of `units` that was no estimate. */
  readonly fixed: number;
}

/** What one request comes to. */
export class Charge {
  // Usually one. There are more if a route's requirements had to be checked one at a time.
  readonly #spent: Spent[] = [];
  #reported: number | undefined;
  #isFinal = false;

  add(spent: Spent): void {
    this.#spent.push(spent);
  }

  report(units: number): void {
    const [first] = this.#spent;
    if (!first) throw new Error("reportUnits needs a route with `requires(scope, { estimate })`.");
    checkAmount("units", units, 0, MOST_UNITS - first.fixed);
    if (!this.#isFinal) this.#reported = units;
    else if (units !== this.#reported) {
      log(first, `its report of ${units} came after the response and was ignored.`);
    }
  }

  /** `ended` resolves when the response has ended, and says whether it was a success. */
  settleAfter(ended: Promise<boolean>): void {
    const settling = ended.then(async (succeeded) => {
      this.#isFinal = true;
      await Promise.all(this.#spent.map((each) => settle(each, this.#due(each, succeeded))));
      running.delete(settling);
    });
    running.add(settling);
  }

  #due(spent: Spent, succeeded: boolean): number {
    if (this.#reported === undefined) return succeeded ? spent.units : 0;
    return spent.fixed + (spent === this.#spent[0] ? this.#reported : 0);
  }
}

/** Waits up to 30 seconds for the middleware's settlements. Await it before the program stops. */
export function finishSettlements(): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, SHUTDOWN_MS);
    void Promise.allSettled(running).then(() => {
      clearTimeout(timer);
      resolve();
    });
  });
}

/** Never rejects: the response has gone, so a failure can only be logged. */
async function settle(spent: Spent, due: number): Promise<void> {
  if (due === spent.units) return;
  try {
    if (!(await settleWithRetries(spent, due)).complete) {
      log(spent, `settling it for ${due} was incomplete. Keylatch's log names the counts.`);
    }
  } catch (error) {
    log(spent, `settling it for ${due} failed. ${(error as KeylatchError).message}`);
  }
}

async function settleWithRetries({ keylatch, receipt }: Spent, due: number): Promise<Settlement> {
  for (const pause of RETRY_MS) {
    try {
      return await keylatch.settle(receipt, due);
    } catch (error) {
      const status = error instanceof KeylatchError ? (error.status ?? 0) : 0;
      if (status >= 400 && status < 500 && status !== 429) throw error; // a repeat can't help
    }
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
  return keylatch.settle(receipt, due);
}

function log({ keylatch, verdict, units }: Spent, problem: string): void {
  const request = `Request ${String(verdict.requestId)} of key ${verdict.key.id}`;
  keylatch.logger.error(`${request} was charged an estimate of ${units} units, and ${problem}`);
}
