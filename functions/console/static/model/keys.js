// The keys read so far. The API has no search, so the console holds the list and searches it.

import { api } from "./api.js";
import { isOlder } from "./client.js";
import { keyIdIn } from "./secrets.js";
import { session } from "./session.js";

const LIST_LAG = 60_000;

/** Holds a key from any reply, less its secret. A list that lags never undoes a newer change. */
export function holdKey({ secret, ...key }) {
  const held = session.keys.get(key.id);
  if (held && isOlder(key, held)) return held;
  const words = [key.name, key.id, key.hint, key.customer_id, key.description];
  key.searchText = words.join("\n").toLowerCase();
  key.createdAt = Date.parse(key.created_at);
  session.keys.set(key.id, key);
  return key;
}

/** Reads the revoked keys, or all the others, and calls `onPage` as each page arrives. */
export async function readKeys({ revoked, signal, onPage }) {
  const began = Date.now();
  const seen = new Set();
  for await (const page of api.pages("keys", { status: revoked && "revoked" }, signal)) {
    for (const key of page) seen.add(holdKey(key).id);
    onPage();
  }
  for (const key of session.keys.values()) {
    const missing = (key.status === "revoked") === revoked && !seen.has(key.id);
    if (missing && began - Date.parse(key.updated_at) > LIST_LAG) session.keys.delete(key.id);
  }
}

/** Reads the findings that the member may see, by key id. */
export async function readFindings(signal) {
  const byKey = new Map();
  for (const finding of await api.all("findings", {}, signal)) {
    byKey.set(finding.key_id, [...(byKey.get(finding.key_id) ?? []), finding]);
  }
  return byKey;
}

function searchTerms(search) {
  // A pasted secret is matched here, by the id or the last characters in it, and is never sent.
  const id = keyIdIn(search);
  if (id) return [id];
  const text = search.trim().toLowerCase();
  return /^sec_\w{20,}$/.test(text) ? [`sec_…${text.slice(-4)}`] : text.split(/\s+/);
}

function hasStatus(key, status, findings) {
  if (status === "attention") return key.status === "active" && findings.has(key.id);
  return status ? key.status === status : key.status !== "revoked";
}

const byName = new Intl.Collator("en", { numeric: true }).compare;
const expiry = (key) => Date.parse(key.expires_at) || Number.MAX_VALUE;
const lastUse = (key) => Date.parse(key.last_used_at) || 0;
const COMPARISONS = new Map([
  ["created", (a, b) => a.createdAt - b.createdAt],
  ["name", (a, b) => byName(a.name, b.name)],
  ["expires", (a, b) => expiry(a) - expiry(b)],
  ["used", (a, b) => lastUse(a) - lastUse(b)],
]);

/** Such as "name", or "-name" for the reverse. Equals come newest first. */
function order(sort) {
  const [compare, sign] = [COMPARISONS.get(sort.replace("-", "")), sort.startsWith("-") ? -1 : 1];
  return (a, b) => (compare ? sign * compare(a, b) : 0) || b.createdAt - a.createdAt;
}

/** The held keys that pass the filters. */
export function findKeys({ search, status, project, kind, sort }, findings) {
  const terms = searchTerms(search);
  const passes = (key) =>
    hasStatus(key, status, findings) &&
    (!kind || key.kind === kind) &&
    (!project || key.grants.some((grant) => grant.project_id === project)) &&
    terms.every((term) => key.searchText.includes(term));
  return [...session.keys.values()].filter(passes).sort(order(sort));
}

let lastLookup = Promise.resolve();

/** A key's name, or null if it is gone. Lookups take turns, so a long log sends no burst. */
export function lookUpName(id) {
  const { lookups } = session;
  if (!lookups.has(id)) {
    lastLookup = lastLookup
      .then(() => lookups === session.lookups && api.get(`keys/${id}`))
      .then((key) => (key ? holdKey(key).name : null))
      .catch(() => null);
    lookups.set(id, lastLookup);
  }
  return lookups.get(id);
}
