/** Finding the credential in a request's headers, by Keylatch's own rules. No cookie counts. */

/** A header's value, by its lower-case name. Repeated values are joined by ", ". */
export type Header = (name: string) => string | null | undefined;

export interface Presented {
  readonly key?: string;
  readonly clientId?: string;
  readonly clientSecret?: string;
}

const KEY_SCHEMES = ["bearer", "token", "api-key"];
const BASE64 = /^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/;

/** The one credential that was sent, in one place or several, or else a refusal's code. */
export function presentedIn(header: Header): Presented | "AUTH_REQUIRED" | "KEY_INVALID" {
  const [first, ...others] = credentials(header);
  if (first === undefined) return "AUTH_REQUIRED";
  const agree = others.every((other) => JSON.stringify(other) === JSON.stringify(first));
  return first && agree ? first : "KEY_INVALID";
}

/** Yields null for one that is malformed. */
function* credentials(header: Header): Generator<Presented | null> {
  for (const key of values(header, "x-api-key")) yield { key };
  for (const value of values(header, "authorization")) {
    const [scheme, rest] = split(value, " ");
    if (scheme.toLowerCase() === "basic") yield basic(rest);
    else if (!KEY_SCHEMES.includes(scheme.toLowerCase())) yield null;
    else if (rest) yield { key: rest };
  }
  const [clientId = "", ...otherIds] = values(header, "openpanel-client-id");
  const [clientSecret = "", ...otherSecrets] = values(header, "openpanel-client-secret");
  if (otherIds.length || otherSecrets.length) yield null;
  else if (clientId || clientSecret) yield { clientId, clientSecret };
}

/** The different values of a header. No secret has a space, so none is cut in two. */
function values(header: Header, name: string): Set<string> {
  const all = (header(name) ?? "").split(", ").map((value) => value.trim());
  return new Set(all.filter(Boolean));
}

function basic(encoded: string): Presented | null {
  if (!BASE64.test(encoded)) return null;
  const [clientId, clientSecret] = split(atob(encoded), ":");
  return { clientId, clientSecret };
}

function split(text: string, separator: string): [string, string] {
  const [first = "", ...rest] = text.split(separator);
  return [first.trim(), rest.join(separator).trim()];
}
