/** The client. Make one when your program starts, and share it. */

import { errorOfReply, KeylatchError, reasonOf } from "./error.js";
import { readSettlement, readVerdict, type Settlement, type Verdict } from "./verdict.js";

const TIMEOUT_MS = 5000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
// Only these show that nothing was sent. A call that was sent may have spent a limit.
const NOT_CONNECTED = ["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN", "UND_ERR_CONNECT_TIMEOUT"];

export interface Logger {
  error(message: string): void;
  warn(message: string): void;
  info?(message: string): void;
}

/** The first three take `undefined`, so that you can pass `process.env`'s values. It throws. */
export interface Options {
  readonly url: string | undefined;
  /** The backend's own key, with the scope `keys:verify`. */
  readonly key: string | undefined;
  readonly projectId: string | undefined;
  /** The time allowed for a whole call. The default is 5 seconds. */
  readonly timeoutMs?: number;
  /** Used in place of the global `fetch`, for a proxy or a test. */
  readonly fetch?: (url: string, init: RequestInit) => Promise<Response>;
  /** By default, errors and warnings go to the console. */
  readonly logger?: Logger;
}

/** The fields of a request to `/v1/verify`. */
export interface Question {
  readonly clientId?: string | null | undefined;
  readonly clientSecret?: string | null | undefined;
  readonly scope?: string;
  readonly scopes?: readonly string[];
  /** The default is the client's own project. */
  readonly projectId?: string;
  readonly cost?: number;
  readonly units?: number;
  readonly settleLater?: boolean;
  readonly ip?: string | null | undefined;
  readonly origin?: string | null | undefined;
}

export class Keylatch {
  readonly projectId: string;
  readonly logger: Logger;
  readonly #url: string;
  readonly #key: string;
  readonly #timeoutMs: number;
  readonly #fetch: Options["fetch"];

  /** Throws a TypeError for an option that would fail every call. It quotes none of them. */
  constructor({ url, key, projectId, timeoutMs = TIMEOUT_MS, fetch, logger }: Options) {
    this.projectId = projectId?.trim() ?? "";
    this.logger = logger ?? { error: console.error, warn: console.warn };
    this.#url = baseUrl(url ?? "");
    this.#key = key?.trim() ?? "";
    this.#timeoutMs = timeoutMs;
    this.#fetch = fetch;
    if (!/^[!-~]+$/.test(this.#key)) {
      throw new TypeError("The backend's key is empty, or has a character that no key has.");
    }
    if (!this.projectId.startsWith("prj_")) {
      throw new TypeError("projectId must be the id of a project, like prj_….");
    }
    if (!(Number.isFinite(timeoutMs) && timeoutMs > 0 && timeoutMs <= LONGEST_TIMER_MS)) {
      throw new TypeError("timeoutMs must be a number of milliseconds above 0, and below 2^31.");
    }
  }

  /** Check a credential and spend its limits. Rejects with a KeylatchError if no verdict comes. */
  verify(key: string | null | undefined, question: Question = {}): Promise<Verdict> {
    const asked = {
      ...question,
      key: key ?? null,
      projectId: question.projectId ?? this.projectId,
    };
    const fields = Object.entries<unknown>(asked).map(([name, value]) => {
      // JSON would drop an undefined scope, and then none is checked. Keylatch refuses a null one.
      return [snakeCase(name), name.startsWith("scope") ? (value ?? null) : value];
    });
    return this.#post("/v1/verify", Object.fromEntries(fields), readVerdict, "verdict");
  }

  /** Replace an estimate with the real units. After a KeylatchError, a repeat is safe. */
  settle(receipt: string, units: number): Promise<Settlement> {
    return this.#post("/v1/settle", { receipt, units }, readSettlement, "settlement");
  }

  async #post<T>(path: string, body: unknown, read: (said: unknown) => T, name: string) {
    const url = this.#url + path;
    const { status, text } = await this.#send(url, JSON.stringify(body));
    if (status !== 200) throw errorOfReply(url, status, parsed(text));
    try {
      return read(parsed(text));
    } catch (error) {
      throw new KeylatchError(`${url} gave no ${name}: ${(error as TypeError).message}.`, status);
    }
  }

  async #send(url: string, body: string) {
    const send = this.#fetch ?? fetch;
    const request: RequestInit = {
      method: "POST",
      headers: { authorization: `Bearer ${this.#key}`, "content-type": "application/json" },
      body,
      redirect: "manual",
      cache: "no-store", // Next.js can cache even a POST, and a revoked key would then get in
      signal: AbortSignal.timeout(Math.ceil(this.#timeoutMs)),
    };
    try {
      const reply = await send(url, request).catch((failure: unknown) => {
        if (!NOT_CONNECTED.includes(reasonOf(failure))) throw failure;
        return send(url, request);
      });
      return { status: reply.status, text: await reply.text() };
    } catch (failure) {
      throw new KeylatchError(`No answer from ${url}: ${reasonOf(failure)}.`);
    }
  }
}

function baseUrl(given: string): string {
  const url = URL.canParse(given) ? new URL(given) : null;
  if (!url || !/^https?:$/.test(url.protocol) || url.href !== url.origin + url.pathname) {
    throw new TypeError("Keylatch's URL must be http(s)://host/path, with no password or query.");
  }
  return url.href.replace(/\/+$/, "");
}

function snakeCase(name: string): string {
  return name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);
}

/** The parser's own error would quote the text. */
function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
