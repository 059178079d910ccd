/** What `/v1/verify` and `/v1/settle` answer. Fields that a later server adds are ignored. */

export interface Allowance {
  readonly limit: number;
  readonly remaining: number;
  /** Seconds from now, or null if it never resets. */
  readonly reset: number | null;
  /** Only a quota has it, and it can be above `limit`. */
  readonly used: number | null;
}

export interface Grant {
  readonly projectId: string;
  readonly scopes: readonly string[];
  readonly types: readonly string[] | null;
  readonly sources: readonly string[] | null;
  readonly names: readonly string[] | null;
}

export interface Key {
  readonly id: string;
  readonly name: string;
  readonly customerId: string | null;
  readonly grants: readonly Grant[];
  readonly metadata: Fields;
}

export interface Credits {
  readonly granted: number;
  readonly used: number;
  readonly remaining: number;
}

export interface Customer {
  readonly id: string;
  readonly name: string | null;
  readonly metadata: Fields;
  readonly tier: string | null;
  /** Null unless the customer pays in advance. */
  readonly credits: Credits | null;
}

interface Details {
  /** Null unless the key is pinned to a customer that has a record. */
  readonly customer: Customer | null;
  readonly rateLimit: Allowance | null;
  readonly quota: Allowance | null;
  readonly retryAfter: number | null;
  /** The scopes that the credential can use in the project. */
  readonly scopes: readonly string[] | null;
  /** Finds the verdict in Keylatch's log. */
  readonly requestId: string | null;
  /** Given with `settleLater`. It isn't enumerable, so a logged verdict doesn't show it. */
  readonly receipt: string | null;
}

export interface ValidVerdict extends Details {
  readonly valid: true;
  readonly code: "VALID";
  readonly key: Key;
}

export interface RefusedVerdict extends Details {
  readonly valid: false;
  readonly code: string;
  /** It proves nothing: a revoked key has one too. */
  readonly key: Key | null;
}

/** Let the caller in only if `valid` is true. */
export type Verdict = ValidVerdict | RefusedVerdict;

export interface Settlement {
  readonly units: number;
  /** False if a fault left it unknown whether some count was adjusted. */
  readonly complete: boolean;
  readonly quota: Allowance | null;
  readonly customer: Customer | null;
}

type Fields = Readonly<Record<string, unknown>>;
type Reader<T> = (value: unknown) => T;

/** Throws a TypeError, which quotes nothing of the answer, unless it is a whole verdict. */
export function readVerdict(answer: unknown): Verdict {
  const said = record(answer);
  const verdict = {
    valid: boolean(said.valid),
    code: text(said.code),
    key: optional(said.key, key),
    customer: optional(said.customer, customer),
    rateLimit: optional(said.rate_limit, allowance),
    quota: optional(said.quota, allowance),
    retryAfter: optional(said.retry_after, integer),
    scopes: optional(said.scopes, texts),
    requestId: optional(said.request_id, text),
    receipt: optional(said.receipt, text),
  };
  if (verdict.valid !== (verdict.code === "VALID") || (verdict.valid && !verdict.key)) {
    throw new TypeError("valid, code and key disagree");
  }
  return Object.defineProperty(verdict, "receipt", { enumerable: false }) as Verdict;
}

/** Throws a TypeError, which quotes nothing of the answer, unless it is a whole settlement. */
export function readSettlement(answer: unknown): Settlement {
  const said = record(answer);
  return {
    units: integer(said.units),
    complete: boolean(said.complete),
    quota: optional(said.quota, allowance),
    customer: optional(said.customer, customer),
  };
}

function key(value: unknown): Key {
  const said = record(value);
  return {
    id: text(said.id),
    name: text(said.name),
    customerId: optional(said.customer_id, text),
    grants: list(said.grants).map(grant),
    metadata: record(said.metadata),
  };
}

function grant(value: unknown): Grant {
  const said = record(value);
  return {
    projectId: text(said.project_id),
    scopes: texts(said.scopes),
    types: optional(said.types, texts),
    sources: optional(said.sources, texts),
    names: optional(said.names, texts),
  };
}

function customer(value: unknown): Customer {
  const said = record(value);
  return {
    id: text(said.id),
    name: optional(said.name, text),
    metadata: record(said.metadata),
    tier: optional(said.tier, text),
    credits: optional(said.credits, credits),
  };
}

function credits(value: unknown): Credits {
  const { granted, used, remaining } = record(value);
  return { granted: integer(granted), used: integer(used), remaining: integer(remaining) };
}

function allowance(value: unknown): Allowance {
  const said = record(value);
  return {
    limit: integer(said.limit),
    remaining: integer(said.remaining),
    reset: optional(said.reset, integer),
    used: optional(said.used, integer),
  };
}

function optional<T>(value: unknown, read: Reader<T>): T | null {
  return value === undefined || value === null ? null : read(value);
}

function expecting<T>(kind: string, fits: (value: unknown) => boolean): Reader<T> {
  return (value) => {
    if (!fits(value)) throw new TypeError(`${kind} is missing, or of the wrong type`);
    return value as T;
  };
}

const boolean = expecting<boolean>("a boolean", (value) => typeof value === "boolean");
const integer = expecting<number>("a whole number", Number.isInteger);
const text = expecting<string>("a string", (value) => typeof value === "string");
const list = expecting<unknown[]>("a list", Array.isArray);
const texts = (value: unknown) => list(value).map(text);
const record = expecting<Fields>(
  "an object",
  (value) => typeof value === "object" && value !== null && !Array.isArray(value),
);
