/** Finding all of a request's requirements before the first one spends. */

import { Requirement } from "./requirements.js";

/** A handler that the framework's router has for a request. */
export interface Step {
  readonly handler: object;
  /** Whether it is the last of a route's handlers, and so is expected to respond. */
  readonly endsRoute: boolean;
}

/** A property, and not a WeakMap, since tracing libraries wrap a handler and copy its properties. */
export function marked<T extends object>(middleware: T, requirement: Requirement): T {
  return Object.assign(middleware, { keylatchRequirement: requirement });
}

export function requirementOf({ handler }: Step): Requirement | undefined {
  const mark = "keylatchRequirement" in handler && handler.keylatchRequirement;
  return mark instanceof Requirement ? mark : undefined;
}

/**
 * The requirements from the first step to the handler of its route. If there is no route, any other
 * middleware may be the one that responds, so the requirements after it don't count.
 */
export function requirementsOnTheWay(steps: readonly Step[]): Requirement[] {
  let end = steps.findIndex((step) => step.endsRoute && !requirementOf(step));
  if (end < 0) end = steps.findIndex((step) => !requirementOf(step));
  return steps.slice(0, end < 0 ? undefined : end).flatMap((step) => requirementOf(step) ?? []);
}
