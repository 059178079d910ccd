/** Saying why a call to Keylatch failed, without quoting anything that could be a secret. */

const FIELD = /^(key|client_(id|secret)|scopes?|project_id|cost|units|settle_later|receipt)$/;

/** There is no verdict, so let nobody in, or no settlement. It is never the caller's fault. */
export class KeylatchError extends Error {
  override readonly name = "KeylatchError";

  /** `status`, `code` and `requestId` are those of Keylatch's reply, if there was one. */
  constructor(
    message: string,
    readonly status: number | null = null,
    readonly code: string | null = null,
    readonly requestId: string | null = null,
  ) {
    super(message);
  }
}

/** Quotes only what has the form of a code, a field or an id, since a reply may echo a secret. */
export function errorOfReply(url: string, status: number, body: unknown): KeylatchError {
  const code = shaped(body, ["code"], /^[A-Z_]{1,40}$/);
  const field = shaped(body, ["details", 0, "path", 0], FIELD);
  const requestId = shaped(body, ["request_id"], /^[0-9a-f]{8}(-[0-9a-f]{4,12}){4}$/);
  let said = `${url} answered ${status} ${code ?? "with no code"}`;
  if ([401, 403, 429].includes(status)) said += ", about the backend's own key";
  if (field) said += `, about ${field}`;
  if (requestId) said += ` (request ${requestId})`;
  return new KeylatchError(`${said}.`, status, code, requestId);
}

/** Of a failed `fetch` only a code or a name is kept: the error itself may hold the request. */
export function reasonOf(failure: unknown): string {
  const code = shaped(failure, ["cause", "code"], /^[A-Z_]{1,40}$/);
  return code ?? shaped(failure, ["name"], /^[A-Za-z]{0,40}Error$/) ?? "Error";
}

function shaped(value: unknown, path: readonly PropertyKey[], shape: RegExp): string | null {
  for (const step of path) value = (value as Record<PropertyKey, unknown> | undefined)?.[step];
  return typeof value === "string" && shape.test(value) ? value : null;
}
