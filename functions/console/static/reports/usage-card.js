// Requests by outcome: the totals, and a chart of them over time.

import { api } from "../model/api.js";
import { chart } from "../ui/chart.js";
import { h } from "../ui/dom.js";
import { number } from "../words/format.js";
import { periodNamed } from "./periods.js";

export const OUTCOMES = {
  allowed: "Allowed",
  denied: "Denied",
  limited: "Over a limit",
  failed_auth: "Failed auth",
};

export async function readUsage(period, picking, signal) {
  const { interval, range, caption, pointsOf } = periodNamed(period);
  const usage = await api.get("usage", { ...picking, interval, ...range }, signal);
  return { ...usage, points: pointsOf(usage.series, OUTCOMES), caption: `Requests ${caption}` };
}

export function usageCard({ totals, points, caption }) {
  const total = ([outcome, label]) =>
    h("div", h("dt", h(`i.swatch.${outcome}`), label), h("dd", number(totals[outcome])));
  return h(
    "div.card",
    h("dl.totals", Object.entries(OUTCOMES).map(total)),
    h("figure", h("figcaption", caption), chart(caption, points, OUTCOMES)),
  );
}
