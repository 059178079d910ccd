/** What a route needs of its caller, and the calls to `/v1/verify` that check it. */

import type { Keylatch, Question } from "./client.js";

// As on the server. A test holds them together.
export const OWN_SCOPES = [
  "events:write",
  "events:read",
  "events:delete",
  "schemas:manage",
  "keys:read",
  "keys:manage",
  "keys:verify",
  "customers:manage",
  "tokens:create",
  "usage:read",
  "tier:use",
  "*",
];
const SCOPE_CHARACTERS = 256;
export const SCOPES_PER_CALL = 20;
export const COST_PER_SCOPE = 1000;
export const MOST_UNITS = 1e9;

/** One scope, or several that the caller must all have. */
export type Scopes = string | readonly string[];

export interface Price {
  /** Counts against rate limits. Without `units` or `estimate`, also against quotas and credits. */
  readonly cost?: number;
  /** A fixed price, which counts against quotas and credits. */
  readonly units?: number;
  /** Like `units`, but settled for the real amount after the work. */
  readonly estimate?: number;
}

export class Requirement {
  readonly scopes: readonly string[];
  readonly cost: number;
  /** What checking it spends of quotas and credits. */
  readonly units: number;
  readonly isEstimate: boolean;

  /** Throws at once for what Keylatch would refuse, which would be a 503 for every caller. */
  constructor(
    readonly keylatch: Keylatch,
    scopes: Scopes,
    price: Price = {},
  ) {
    this.scopes = [scopes].flat();
    checkScopes(this.scopes);
    const { cost = 1, units, estimate, ...unknown } = price;
    // Or `requires("app:a", "app:b")` would silently check only one of them.
    if (typeof price !== "object" || Object.keys(unknown).length) {
      throw new TypeError("A price has only cost, units and estimate. Put scopes in one array.");
    }
    checkAmount("cost", cost, 0, COST_PER_SCOPE);
    if (units !== undefined) checkAmount("units", units, 0, MOST_UNITS);
    if (estimate !== undefined) checkAmount("estimate", estimate, 1, MOST_UNITS);
    if (units !== undefined && estimate !== undefined) {
      throw new TypeError("Give units for a fixed price or estimate for a variable one.");
    }
    this.cost = cost;
    this.units = estimate ?? units ?? cost;
    this.isEstimate = estimate !== undefined;
  }

  /** Equal ones count once, so a router and its route don't both spend. */
  readonly equals = (other: Requirement): boolean =>
    this.keylatch === other.keylatch &&
    this.cost === other.cost &&
    this.units === other.units &&
    this.isEstimate === other.isEstimate &&
    JSON.stringify(this.scopes) === JSON.stringify(other.scopes);
}

export function checkScopes(scopes: readonly unknown[]): asserts scopes is readonly string[] {
  if (!scopes.length || !scopes.every(isScope)) {
    // Not quoted: it may be a key, given in the wrong place.
    throw new TypeError(
      `scope must be like app:invoices, in at most ${SCOPE_CHARACTERS} characters, ` +
        "or one of Keylatch's own scopes.",
    );
  }
}

export function checkAmount(name: string, amount: number, least: number, most: number): void {
  if (!(Number.isInteger(amount) && least <= amount && amount <= most)) {
    throw new RangeError(`${name} must be a whole number from ${least} to ${most}.`);
  }
}

export function total(requirements: readonly Requirement[], amount: "cost" | "units"): number {
  return requirements.reduce((sum, each) => sum + each[amount], 0);
}

/**
 * The question that spends the units, and those to ask before it. There are none before it if the
 * scopes fit in one call. Otherwise all of the scopes are checked before any call spends.
 */
export function questions(
  requirements: readonly Requirement[],
  perCall = SCOPES_PER_CALL,
): { before: Question[]; last: Question } {
  // Repeated scopes stay, since each entry raises the most that a call may cost.
  const others = requirements.flatMap((each) => each.scopes);
  const first = others.splice(0, perCall);
  const before: Question[] = [];
  while (others.length) before.push(question(others.splice(0, perCall), 0));

  let cost = total(requirements, "cost");
  const units = total(requirements, "units");
  const settleLater = requirements.some((each) => each.isEstimate);
  const namesUnits = settleLater || units !== cost;
  for (const most = COST_PER_SCOPE * first.length; cost > most; cost -= most) {
    before.push({ ...question(first, most), ...(namesUnits && { units: 0 }) });
  }
  const price = { ...(namesUnits && { units }), ...(settleLater && { settleLater }) };
  return { before, last: { ...question(first, cost), ...price } };
}

/** One scope goes in the form that every release understands. */
function question(scopes: string[], cost: number): Question {
  const [scope, ...more] = scopes;
  return scope && !more.length ? { scope, cost } : { scopes, cost };
}

function isScope(scope: unknown): boolean {
  const spelt = typeof scope === "string" ? scope.trim() : "";
  const known = OWN_SCOPES.includes(spelt.toLowerCase()) || /^app:./is.test(spelt);
  return known && Array.from(spelt).length <= SCOPE_CHARACTERS;
}
