// The small parts of a page.

import { capital, dateTime, relative } from "../words/format.js";
import { h } from "./dom.js";
import { icon } from "./icons.js";

const TONES = {
  active: "good",
  delivered: "good",
  invited: "accent",
  pending: "accent",
  suspended: "warn",
  revoked: "bad",
  failed: "bad",
};
const CALLOUT_ICONS = { accent: "info", warn: "warning", bad: "warning" };

export function button(label, onclick, { tone = "", symbol, ...attributes } = {}) {
  const all = { type: "button", onclick, "data-focus": label, ...attributes };
  return h(`button.button.${tone}`, all, symbol && icon(symbol), label);
}

export const addButton = (label, onclick) =>
  button(label, onclick, { tone: "primary", symbol: "plus" });

/** A menu's items, as a row of buttons. */
export const actionButtons = (items) =>
  items.map(({ label, run, danger }, index) =>
    button(label, run, { tone: danger ? "bad" : "", "data-focus": `action ${index}` }),
  );

export const badge = (text, tone = "") => h(`span.badge.${tone}`, text);
export const statusBadge = (status) => badge(capital(status), `dotted.${TONES[status] ?? ""}`);
export const muted = (text) => h("span.muted", text);

export const chips = (values) =>
  h(
    "div.badges",
    values.map((value) => h("code.chip", value)),
  );

export const callout = (tone, ...content) =>
  h(`div.callout.${tone}`, icon(CALLOUT_ICONS[tone]), h("div", content));

export const when = (time, format = (each) => capital(relative(each))) =>
  h("time", { datetime: time, title: dateTime(time) }, format(time));

export const orNever = (time, format) => (time ? when(time, format) : muted("Never"));

export const twoLines = (first, second) =>
  h("div.two-lines", h("div", first), second && h("div.second", second));

export const pageTitle = (title) => h("h1", { tabindex: -1 }, title);

export function pageHeader(title, about, ...actions) {
  return h("header.page-header", pageTitle(title), actions, h("p", about));
}

export function section(title, controls, ...content) {
  return h("section.section", h("header", h("h2", title), controls), content);
}

export const backLink = (href, label) =>
  h("a.back", { href, rel: "noreferrer", "data-focus": "back" }, icon("back"), label);

/** A row is [name, value]. A falsy one is left out. */
export function factCard(title, rows) {
  const fact = ([name, value]) => h("div", h("dt", name), h("dd", value));
  return h("section.card.padded", h("h2", title), h("dl.facts", rows.filter(Boolean).map(fact)));
}
