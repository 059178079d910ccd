/** What the middleware and the handler share about one request. */

import { requirementsOnTheWay, type Step } from "./ahead.js";
import { type Caller, check } from "./checking.js";
import { limitHeaders, Refusal } from "./refusals.js";
import { type Requirement, total } from "./requirements.js";
import { Charge } from "./settling.js";
import type { ValidVerdict } from "./verdict.js";

const visits = new WeakMap<object, Visit>();
const warnedOf = new WeakSet<Requirement>();

export class Visit {
  readonly charge = new Charge();
  /** The `RateLimit-*` headers of the latest verdict. */
  headers: Record<string, string> = {};
  readonly #met: Requirement[] = [];
  #verdict: ValidVerdict | undefined;

  static of(request: object): Visit {
    const visit = visits.get(request) ?? new Visit();
    visits.set(request, visit);
    return visit;
  }

  get verdict(): ValidVerdict {
    if (!this.#verdict) throw new Error("verdictOf needs a request that has passed `requires`.");
    return this.#verdict;
  }

  get isEstimated(): boolean {
    return this.#met.some((each) => each.isEstimate);
  }

  has(requirement: Requirement): boolean {
    return this.#met.some(requirement.equals);
  }

  /** The first requirement to run checks for all. One that the look ahead missed checks itself. */
  async check(own: Requirement, ahead: readonly Step[], caller: Caller): Promise<Refusal | null> {
    const { keylatch } = own;
    const unmet = [own, ...requirementsOnTheWay(ahead)]
      .filter((each) => each.keylatch === keylatch && !this.has(each))
      .filter((each, at, all) => all.findIndex(each.equals) === at);
    this.#warnIfPaid(own);
    const verdict = await check(keylatch, caller, unmet);
    if (verdict instanceof Refusal) {
      this.headers = {}; // the refusal has its own
      return verdict;
    }
    if (verdict.receipt !== null) {
      const fixed = unmet.filter((each) => !each.isEstimate);
      const price = { units: total(unmet, "units"), fixed: total(fixed, "units") };
      this.charge.add({ keylatch, verdict, receipt: verdict.receipt, ...price });
    }
    this.#met.push(...unmet);
    this.#verdict = verdict;
    this.headers = limitHeaders(verdict.rateLimit);
    return null;
  }

  #warnIfPaid(late: Requirement): void {
    if (warnedOf.has(late) || !this.#met.some((each) => each.cost || each.units)) return;
    warnedOf.add(late);
    late.keylatch.logger.warn(
      `A request had already paid when it reached requires(${late.scopes.join(", ")}), so it ` +
        "could pay for being refused. Give the earlier requirements { cost: 0 }.",
    );
  }
}
