/** Ask Keylatch about the credentials that your API is sent. */

export { Keylatch, type Logger, type Options, type Question } from "./client.js";
export { KeylatchError } from "./error.js";
export type { Price, Scopes } from "./requirements.js";
export { finishSettlements } from "./settling.js";
export type {
  Allowance,
  Credits,
  Customer,
  Grant,
  Key,
  RefusedVerdict,
  Settlement,
  ValidVerdict,
  Verdict,
} from "./verdict.js";
