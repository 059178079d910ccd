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

/** Express 4 has the first, and throws on reading the second. */
interface Application {
  readonly _router?: { stack: Layer[] };
  readonly router: { stack: Layer[] };
}

/** The handlers from `own` onwards, or none if it can't be found. */
export function stepsFrom(own: Requirement, req: Request): Step[] {
  const app = req.app as unknown as Application;
  const parts = req.baseUrl.split("/");
  try {
    // In a mounted application, an unknown number of the parts belong to the applications above.
    for (let at = 1; at <= parts.length; at++) {
      const path = ["", ...parts.slice(at)].join("/") + req.path;
      const steps = [...walk((app._router ?? app.router).stack, req.method.toLowerCase(), path)];
      const start = steps.findIndex(
        (step) => requirementOf(step) === own && step.path === req.path,
      );
      if (start >= 0) return steps.slice(start);
    }
  } catch {
    // A parameter can't be decoded, or the router has changed. Each requirement checks itself.
  }
  return [];
}

/** Each step also has the path that its handler is given. */
function* walk(stack: Layer[], method: string, path: string): Generator<Step & { path: string }> {
  for (const layer of stack) {
    const match = takesRequests(layer) && layer.match(path);
    if (!match) continue;
    if (layer.route) {
      const served = method === "head" && !layer.route.methods.head ? "get" : method;
      const own = layer.route.stack.filter((each) => (each.method ?? served) === served);
      yield* own.filter(takesRequests).map((each, at, all) => {
        return { handler: each.handle, endsRoute: at === all.length - 1, path };
      });
      continue;
    }
    const rest = path.slice((match === true ? layer : match).path.length) || "/";
    if (layer.handle.stack) yield* walk(layer.handle.stack, method, rest);
    // A mounted application's routes are hidden, so it counts as one route.
    else yield { handler: layer.handle, endsRoute: layer.name === "mounted_app", path: rest };
  }
}

/** A handler with four parameters takes only errors. */
function takesRequests(layer: Layer): boolean {
  return layer.handle.length < 4;
}
