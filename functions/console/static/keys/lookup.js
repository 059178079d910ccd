// What the key list can't find by itself: an imported secret's key, or a request's refusals.

import { api } from "../model/api.js";
import { holdKey } from "../model/keys.js";
import { maySomewhere } from "../model/rights.js";
import { isOwnSecret, startsLikeSecret } from "../model/secrets.js";
import { refusalLog } from "../reports/refusal-log.js";
import { h } from "../ui/dom.js";
import { section } from "../ui/parts.js";
import { empty, loader } from "../ui/states.js";
import { keyTable } from "./table.js";

const IMPORTABLE = /^[!-~]{20,512}$/;
// A UUID, or the id that an HTTP API gives, which is too short to be a secret.
const REQUEST_ID = /^(?:[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|[\w+/=-]{15,16})$/i;

const mayBeImported = (text) => IMPORTABLE.test(text) && !isOwnSecret(text);
const mayBeRequestId = (text) =>
  maySomewhere("usage:read") && REQUEST_ID.test(text) && !startsLikeSecret(text);
export const canLookUp = (text) => mayBeImported(text) || mayBeRequestId(text);

async function keyWithSecret(secret, signal) {
  try {
    return holdKey(await api.post("keys/find", { secret }, signal));
  } catch (error) {
    if (error.status === 404) return null;
    throw error;
  }
}

function nothingFound(text) {
  const request = "No call with this request ID was logged as refused in the last 30 days.";
  const why = mayBeRequestId(text) ? request : "No key that you can see has this secret.";
  return empty("search", "Nothing found", why);
}

/** An imported secret can look like a request id, so text goes in a URL only if no key has it. */
export function lookUp(text, signal) {
  const { element, reload } = loader(signal, async (run) => {
    const key = mayBeImported(text) && (await keyWithSecret(text, run));
    if (key) {
      const card = h("div.card", keyTable([key], new Map(), reload));
      return section("The key with this secret", null, card);
    }
    const log = mayBeRequestId(text) && (await refusalLog({ request_id: text }, run));
    return log ? section("Refused calls with this request ID", null, log) : nothingFound(text);
  });
  return element;
}
