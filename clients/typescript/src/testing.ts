/** A stand-in for Keylatch in your application's tests. It needs no server. */

import { WORDS } from "./refusals.js";
import { checkScopes, COST_PER_SCOPE, MOST_UNITS, SCOPES_PER_CALL } from "./requirements.js";
import type { Scopes } from "./requirements.js";
import type { Customer } from "./verdict.js";

const RETRY_SECONDS = 60;
// To get these two, a test sends no key, or a key that lacks the scope.
const NO_REFUSALS = ["AUTH_REQUIRED", "ACCESS_DENIED"] as const;
const REFUSALS = Object.keys(WORDS).filter((code) => !NO_REFUSALS.some((each) => each === code));
const FIELDS = /^(key|client_(id|secret)|scopes?|project_id|cost|units|settle_later|ip|origin)$/;

type Json = Record<string, unknown>;
type Code = keyof typeof WORDS;

export interface KeyOptions {
  /** A customer's id, or its record. */
  readonly customer?: string | (Pick<Customer, "id"> & Partial<Customer>);
  readonly metadata?: Readonly<Json>;
  /** The code to refuse the key with. */
  readonly refusal?: Exclude<Code, (typeof NO_REFUSALS)[number]>;
}

/** A key that only its own fake knows, and what has been charged to it. */
export interface FakeKey {
  readonly id: string;
  readonly secret: string;
  readonly headers: Readonly<Record<string, string>>;
  /** To quotas and credits, after any settlements. */
  readonly unitsCharged: number;
  /** To rate limits. */
  readonly costCharged: number;
}

interface StoredKey extends FakeKey {
  readonly scopes: readonly string[];
  readonly customer: Customer | null;
  readonly metadata: Readonly<Json>;
  readonly refusal: KeyOptions["refusal"];
  unitsCharged: number;
  costCharged: number;
}

interface Question {
  readonly scopes: readonly string[];
  readonly cost: number;
  readonly units: number;
}

/**
 * Between `start` and `stop`, it answers the calls to `url`, even of a client made earlier.
 * A call to any other address is sent as usual, so it never stands in for a real Keylatch.
 */
export class FakeKeylatch {
  /** A reserved name, which no server can have. */
  static readonly url = "http://keylatch.invalid";

  readonly #keys = new Map<string, StoredKey>(); // by secret
  readonly #receipts = new Map<string, { key: StoredKey; units: number; settled: boolean }>();
  #replaced: typeof fetch | undefined;

  createKey(scopes: Scopes, options: KeyOptions = {}): FakeKey {
    const { customer, metadata = {}, refusal, ...unknown } = options;
    const held = [...new Set(spelt([scopes].flat()))];
    if (Object.keys(unknown).length) {
      throw new TypeError(
        "A key has only customer, metadata and refusal. Put scopes in one array.",
      );
    }
    if (refusal !== undefined && !REFUSALS.includes(refusal)) {
      throw new TypeError(`refusal must be one of ${REFUSALS.join(", ")}.`);
    }
    const record = typeof customer === "string" ? { id: customer } : customer;
    const secret = random("fake");
    const key = {
      id: random("key"),
      secret,
      headers: { "x-api-key": secret },
      scopes: held,
      customer: record ? { name: null, metadata: {}, tier: null, credits: null, ...record } : null,
      metadata,
      refusal,
      unitsCharged: 0,
      costCharged: 0,
    };
    this.#keys.set(secret, key);
    return key;
  }

  /** Puts the fake in front of the global `fetch`. */
  start(): this {
    const send = (this.#replaced ??= globalThis.fetch);
    globalThis.fetch = (input, init) => {
      const url = input instanceof Request ? input.url : String(input);
      return url.startsWith(`${FakeKeylatch.url}/`) ? this.fetch(input, init) : send(input, init);
    };
    return this;
  }

  stop(): void {
    if (this.#replaced) globalThis.fetch = this.#replaced;
    this.#replaced = undefined;
  }

  /** For a client that is given its `fetch` as an option. It needs no `start`. */
  readonly fetch: typeof fetch = async (input, init) => {
    const request = new Request(input, init);
    const route = ["verify", "settle"].find((to) => request.url === `${FakeKeylatch.url}/v1/${to}`);
    if (!route) throw new Error("FakeKeylatch answers only /v1/verify and /v1/settle, at its url.");
    const asked = (await request.json()) as Json;
    const reply = (status: number, body: Json) =>
      Response.json({ ...body, request_id: crypto.randomUUID() }, { status });
    try {
      return reply(200, route === "verify" ? this.#verify(asked) : this.#settle(asked));
    } catch (error) {
      if (error instanceof Failure) return reply(error.status, error.body);
      throw error;
    }
  };

  #verify(asked: Json): Json {
    const question = readQuestion(asked);
    const key = typeof asked.key === "string" && this.#keys.get(asked.key.trim());
    if (!key || key.refusal === "KEY_INVALID") return { valid: false, code: "KEY_INVALID" };
    const code = refusalOf(key, question);
    const verdict = {
      valid: !code,
      code: code ?? "VALID",
      key: {
        id: key.id,
        name: "test",
        customer_id: key.customer?.id ?? null,
        grants: [{ project_id: asked.project_id ?? "*", scopes: key.scopes }],
        metadata: key.metadata,
      },
      customer: is401(code) ? null : key.customer,
      retry_after: code === "RATE_LIMITED" || code === "QUOTA_EXCEEDED" ? RETRY_SECONDS : null,
    };
    if (code) return verdict;
    key.costCharged += question.cost;
    key.unitsCharged += question.units;
    const receipt = asked.settle_later ? random("rcpt") : null;
    if (receipt) this.#receipts.set(receipt, { key, units: question.units, settled: false });
    return { ...verdict, scopes: key.scopes.filter((each) => isInTier(key, each)), receipt };
  }

  #settle(asked: Json): Json {
    if (typeof asked.receipt !== "string" || !asked.receipt) throw invalid("receipt");
    const units = readAmount("units", asked.units, MOST_UNITS);
    const receipt = this.#receipts.get(asked.receipt);
    if (!receipt) throw new Failure(404, { code: "NOT_FOUND" });
    if (receipt.settled && units !== receipt.units) throw new Failure(409, { code: "CONFLICT" });
    receipt.key.unitsCharged += units - receipt.units;
    receipt.units = units;
    receipt.settled = true;
    return { units, complete: true, customer: receipt.key.customer };
  }
}

/** A response that is no verdict or settlement. */
class Failure extends Error {
  constructor(
    readonly status: number,
    readonly body: Json,
  ) {
    super();
  }
}

/** Checks in Keylatch's order: the call itself, the key, its scopes, and then its limits. */
function refusalOf(key: StoredKey, { scopes, cost, units }: Question): Code | undefined {
  const { refusal } = key;
  if (refusal === "ORGANIZATION_SUSPENDED" || refusal === "UNAVAILABLE") {
    throw new Failure(WORDS[refusal][0], { code: refusal });
  }
  if (is401(refusal)) return refusal;
  if (!key.scopes.includes("*") && !scopes.every((each) => key.scopes.includes(each))) {
    return "ACCESS_DENIED";
  }
  // A tier or a limit never refuses a call that asks nothing of it.
  const asked: Partial<Record<Code, boolean>> = {
    NOT_IN_TIER: !scopes.every((each) => isInTier(key, each)),
    RATE_LIMITED: cost > 0,
    QUOTA_EXCEEDED: units > 0,
    OUT_OF_CREDITS: units > 0,
  };
  return refusal && (asked[refusal] ?? true) ? refusal : undefined;
}

function isInTier(key: StoredKey, scope: string): boolean {
  return key.refusal !== "NOT_IN_TIER" || !scope.startsWith("app:");
}

/** A call that Keylatch would reject must fail a test too. */
function readQuestion(asked: Json): Question {
  const unknown = Object.keys(asked).find((name) => !FIELDS.test(name));
  if (unknown) throw invalid(unknown);
  if (asked.key && (asked.client_id || asked.client_secret)) throw invalid("key");
  if (asked.project_id === "") throw invalid("project_id");
  const { cost: sentCost = 1, units: sentUnits = sentCost, settle_later: later = false } = asked;
  const scopes = "scopes" in asked ? readScopes("scopes", asked.scopes) : [];
  const cost = readAmount("cost", sentCost, COST_PER_SCOPE * Math.max(1, scopes.length));
  const units = readAmount("units", sentUnits, MOST_UNITS);
  if (typeof later !== "boolean" || (later && !units)) throw invalid("settle_later");
  if ("scope" in asked) scopes.push(...readScopes("scope", [asked.scope]));
  return { scopes, cost, units };
}

function readScopes(name: string, sent: unknown): string[] {
  if (!Array.isArray(sent) || sent.length > SCOPES_PER_CALL) throw invalid(name);
  try {
    return spelt(sent);
  } catch {
    throw invalid(name);
  }
}

/** Checks the scopes, and spells them as Keylatch does. What follows `app:` keeps its case. */
function spelt(scopes: readonly unknown[]): string[] {
  checkScopes(scopes);
  const trimmed = scopes.map((each) => each.trim());
  return trimmed.map((each) => (/^app:/i.test(each) ? `app:${each.slice(4)}` : each.toLowerCase()));
}

function readAmount(name: string, sent: unknown, most: number): number {
  if (typeof sent === "number" && Number.isInteger(sent) && sent >= 0 && sent <= most) return sent;
  throw invalid(name);
}

function invalid(name: string): Failure {
  return new Failure(400, { code: "INVALID_REQUEST", details: [{ path: [name] }] });
}

function is401(code: Code | undefined): boolean {
  return code !== undefined && WORDS[code][0] === 401;
}

function random(prefix: string): string {
  return `${prefix}_${crypto.randomUUID().replaceAll("-", "")}`;
}
