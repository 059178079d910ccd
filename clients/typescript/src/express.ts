/** Middleware for Express: say what each route `requires`. */

import type { IncomingMessage, ServerResponse } from "node:http";

import type { Request } from "express";

import { marked } from "./ahead.js";
import type { Keylatch } from "./client.js";
import { stepsFrom } from "./express-router.js";
import { type Price, Requirement, type Scopes } from "./requirements.js";
import type { ValidVerdict } from "./verdict.js";
import { Visit } from "./visit.js";

const ABANDONED_MS = 60_000; // how long a handler may take to respond to a caller who has left

/** In Node's own types, so that it leaves the types of a route's parameters as they are. */
export type Middleware = (
  req: IncomingMessage,
  res: ServerResponse,
  next: (error?: unknown) => void,
) => void;

/**
 * Gives `requires`, whose middleware lets a caller in only with the scopes, and spends the price.
 * All of a route's requirements are checked together, so a refused request spends nothing.
 */
export function guard(keylatch: Keylatch): (scopes: Scopes, price?: Price) => Middleware {
  return (scopes, price) => {
    const own = new Requirement(keylatch, scopes, price);
    return marked<Middleware>((req, res, next) => {
      // Express 4 ignores a promise that a handler returns.
      admit(own, req as Request, res).then((admitted) => {
        if (admitted) next();
      }, next);
    }, own);
  };
}

/** The verdict that let the request in. Throws if no `requires` has. */
export function verdictOf(req: IncomingMessage): ValidVerdict {
  return Visit.of(req).verdict;
}

/** Charge `units` in place of the route's estimate, whatever the response. The last call counts. */
export function reportUnits(req: IncomingMessage, units: number): void {
  Visit.of(req).charge.report(units);
}

async function admit(own: Requirement, req: Request, res: ServerResponse): Promise<boolean> {
  const visit = Visit.of(req);
  if (visit.has(own)) return true;
  const wasEstimated = visit.isEstimated;
  // `req.ip` is the socket's address, unless the application has set `trust proxy`.
  const caller = { header: (name: string) => header(req, name), ip: req.ip };
  const refusal = await visit.check(own, stepsFrom(own, req), caller);
  if (visit.isEstimated && !wasEstimated) {
    visit.charge.settleAfter(ended(res).then(() => res.statusCode < 400));
  }
  if (res.headersSent) {
    // A stream has begun, or a timeout of the application's has answered meanwhile.
    if (refusal) res.end();
    return !res.writableEnded;
  }
  for (const [name, value] of Object.entries(refusal?.headers ?? visit.headers)) {
    res.setHeader(name, value);
  }
  if (!refusal) return true;
  res.statusCode = refusal.status;
  res.setHeader("Content-Type", "application/json").end(JSON.stringify(refusal.body));
  return false;
}

/** `req.headers` keeps only the first of several Authorization headers. */
function header(req: Request, name: string): string | undefined {
  const sent = req.headersDistinct[name] ?? [];
  return sent.length > 1 ? sent.join(", ") : req.get(name);
}

/** A caller who leaves doesn't stop the handler, whose report and status must still count. */
function ended(res: ServerResponse): Promise<void> {
  return new Promise((resolve) => {
    const closed = () => {
      if (res.headersSent) {
        resolve();
        return;
      }
      const timer = setTimeout(resolve, ABANDONED_MS);
      // A response that has no connection emits no event when it ends.
      const end = res.end.bind(res) as (...args: unknown[]) => ServerResponse;
      res.end = (...args: unknown[]) => {
        clearTimeout(timer);
        resolve();
        return end(...args);
      };
    };
    if (res.destroyed) closed();
    else res.once("finish", resolve).once("close", closed);
  });
}
