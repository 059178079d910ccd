/** Looking ahead at what Express will run for a request. It has no public way to ask. */

import type { Request } from "express";

import { requirementOf, type Step } from "./ahead.js";
import type { Requirement } from "./requirements.js";

interface Layer {
  readonly name: string;
  readonly handle: ((...args: never[]) => unknown) & { stack?: Layer[] };
  readonly route?: { stack: Layer[]; methods: Record<string, boolean> };
  readonly method?: string;
  /** Gives the part of the path that matched. Older routers give true, and keep it in `path`. */
  match(path: string): { path: string } | boolean;
  readonly path: string;
}

interface Found extends Step {
  /** As its handler is given it. */
  readonly path: string;
  readonly route?: object | undefined;
}

/** Express 4 has the first, and throws on reading the second. */
interface Application {
  readonly _router?: { stack: Layer[] };
  readonly router: { stack: Layer[] };
}

/** The handlers from `own` onwards, or none if it can't be found. */
export function stepsFrom(own: Requirement, req: Request): Step[] {
  const app = req.app as unknown as Application;
  const parts = req.baseUrl.split("/");
  // At its very mount point, a handler is given a slash that the URL doesn't have.
  const below = req.path === "/" && !/^[^?]*\/(\?|$)/.test(req.originalUrl) ? "" : req.path;
  // One `requires` can be on several routes, of which the request may have left the first.
  const isRunning = (step: Found) =>
    requirementOf(step) === own &&
    step.path === req.path &&
    (step.route ?? req.route) === req.route;
  try {
    // In a mounted application, an unknown number of the parts belong to the applications above.
    for (let at = 1; at <= parts.length; at++) {
      const path = ["", ...parts.slice(at)].join("/") + below || "/";
      const steps = [...walk((app._router ?? app.router).stack, req.method.toLowerCase(), path)];
      const start = steps.findIndex(isRunning);
      if (start >= 0) return steps.slice(start);
    }
  } catch {
    // A parameter can't be decoded, or the router has changed. Each requirement checks itself.
  }
  return [];
}

function* walk(stack: Layer[], method: string, path: string): Generator<Found> {
  for (const layer of stack) {
    const match = takesRequests(layer) && layer.match(path);
    if (!match) continue;
    if (layer.route) {
      const served = method === "head" && !layer.route.methods.head ? "get" : method;
      const own = layer.route.stack.filter((each) => (each.method ?? served) === served);
      yield* own.filter(takesRequests).map((each, at, all) => {
        return { handler: each.handle, endsRoute: at === all.length - 1, path, route: layer.route };
      });
      continue;
    }
    const rest = path.slice((match === true ? layer : match).path.length) || "/";
    if (layer.handle.stack) yield* walk(layer.handle.stack, method, rest);
    else yield { handler: layer.handle, endsRoute: responds(layer), path: rest };
  }
}

/** A handler that takes no `next` does, and so does an application, whose routes are hidden. */
function responds({ name, handle }: Layer): boolean {
  return name === "mounted_app" || "set" in handle || [1, 2].includes(handle.length);
}

/** A handler with four parameters takes only errors. */
function takesRequests(layer: Layer): boolean {
  return layer.handle.length < 4;
}
