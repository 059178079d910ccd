/** Middleware for Hono: say what each route `requires`. */

import type { Context, MiddlewareHandler, Next } from "hono";

import { marked, requirementOf, type Step } from "./ahead.js";
import type { Keylatch } from "./client.js";
import { type Price, Requirement, type Scopes } from "./requirements.js";
import type { ValidVerdict } from "./verdict.js";
import { Visit } from "./visit.js";

export interface GuardOptions {
  /** Gives the caller's address. The default is the socket's under `@hono/node-server`. */
  readonly ip?: (c: Context) => string | null | undefined;
}

/**
 * Gives `requires`, whose middleware lets a caller in only with the scopes, and spends the price.
 * All of a route's requirements are checked together, so a refused request spends nothing.
 */
export function guard(
  keylatch: Keylatch,
  { ip = socketAddress }: GuardOptions = {},
): (scopes: Scopes, price?: Price) => MiddlewareHandler {
  return (scopes, price) => {
    const own = new Requirement(keylatch, scopes, price);
    return marked<MiddlewareHandler>(async (c, next) => {
      const visit = Visit.of(c);
      if (visit.has(own)) return next();
      const wasEstimated = visit.isEstimated;
      const caller = { header: (name: string) => c.req.header(name), ip: ip(c) };
      const refusal = await visit.check(own, stepsFrom(own, c), caller);
      if (refusal) return c.json(refusal.body, refusal.status, refusal.headers);
      await (visit.isEstimated && !wasEstimated ? runAndSettle(c, next, visit) : next());
      // Not before: Hono drops earlier headers if the handler makes its own Response.
      for (const [name, value] of Object.entries(visit.headers)) c.header(name, value);
    }, own);
  };
}

/** The verdict that let the request in. Throws if no `requires` has. */
export function verdictOf(c: Context): ValidVerdict {
  return Visit.of(c).verdict;
}

/** Charge `units` in place of the route's estimate, whatever the response. The last call counts. */
export function reportUnits(c: Context, units: number): void {
  Visit.of(c).charge.report(units);
}

function socketAddress(c: Context): string | undefined {
  const env = c.env as { incoming?: { socket?: { remoteAddress?: string } } } | undefined;
  return env?.incoming?.socket?.remoteAddress;
}

/** The handlers from `own` onwards, or none if it is wrapped in another. */
function stepsFrom(own: Requirement, c: Context): Step[] {
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- hono/route can't read CommonJS Hono
  const routes = c.req.matchedRoutes.slice(c.req.routeIndex);
  const steps = routes.map(({ handler: wrapped, method, path }, at) => {
    const [handler, following] = [unwrapped(wrapped), routes[at + 1]];
    const isLast = following?.method !== method || following.path !== path;
    // `app.use` and `app.all` look alike, but only middleware takes `next`.
    return { handler, endsRoute: handler.length < 2 || (method !== "ALL" && isLast) };
  });
  return steps[0] && requirementOf(steps[0]) === own ? steps : [];
}

/** Hono wraps the handlers of a sub-application that has its own `onError`. */
function unwrapped<T extends object>(handler: T): T {
  return "__COMPOSED_HANDLER" in handler ? unwrapped(handler.__COMPOSED_HANDLER as T) : handler;
}

async function runAndSettle(c: Context, next: Next, visit: Visit): Promise<void> {
  const responding = next().then(() => {
    const succeeded = c.finalized && c.res.status < 400;
    return { ended: bodyEnded(c).then(() => succeeded) };
  });
  visit.charge.settleAfter(responding.then(({ ended }) => ended).catch(() => false));
  await responding;
}

/** A stream goes on, and may report, after its handler has returned. */
function bodyEnded(c: Context): Promise<void> {
  const body = c.finalized && c.req.method !== "HEAD" && c.res.body;
  if (!body) return Promise.resolve();
  // With room for a whole plain body, which then ends even if nobody reads it.
  const { readable, writable } = new TransformStream<Uint8Array>({}, {}, { highWaterMark: 2 });
  c.res = new Response(readable, c.res);
  return body.pipeTo(writable).catch(() => undefined); // the reader of `readable` gets the error
}
