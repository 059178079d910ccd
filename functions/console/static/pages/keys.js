// The key list. The first page shows at once; the rest arrives behind it and joins the search.

import { addKey } from "../keys/add.js";
import { filterControls, keepInAddress, NO_FILTERS, placeInAddress } from "../keys/filters.js";
import { canLookUp, lookUp } from "../keys/lookup.js";
import { keyTable } from "../keys/table.js";
import { findKeys, readFindings, readKeys } from "../model/keys.js";
import { maySomewhere, placesForKeys } from "../model/rights.js";
import { session } from "../model/session.js";
import { fill, h } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { pager } from "../ui/pager.js";
import { addButton, button, callout, pageHeader } from "../ui/parts.js";
import { empty, failure, skeleton } from "../ui/states.js";

class KeyList {
  controls = filterControls();
  results = h("div.stack");
  pager = pager("key", () => this.turn());
  findings = new Map();
  reads = new Map(); // by whether it is of the revoked keys: { listed, examined, error }
  lookup = null; // what the API says of the search text, once it has been asked
  drawn = null;

  constructor(signal) {
    this.signal = signal;
    for (const control of Object.values(this.controls)) {
      control.addEventListener("input", () => this.filter(this.filters));
    }
    // Never while it is typed: the start of a secret can look like a request id.
    const { search } = this.controls;
    search.addEventListener("input", ({ inputType }) => {
      if (inputType === "insertFromPaste") this.ask();
    });
    search.addEventListener("keydown", (event) => event.key === "Enter" && this.ask());
    this.filter(...placeInAddress());
  }

  get filters() {
    return Object.fromEntries(
      Object.entries(this.controls).map(([name, { value }]) => [name, value]),
    );
  }

  get revoked() {
    return this.controls.status.value === "revoked";
  }

  filter(filters, page = 0) {
    if (this.signal.aborted) return; // a key was added, and the member has left since
    for (const [name, control] of Object.entries(this.controls)) {
      if (name in filters && control.value !== filters[name]) control.value = filters[name];
      if (control.selectedIndex === -1) control.value = ""; // an address may hold anything
    }
    this.lookup = null;
    this.pager.page = page;
    keepInAddress(this.filters, page);
    if (this.reads.has(this.revoked)) this.draw();
    else this.read();
  }

  ask() {
    const text = this.filters.search.trim();
    if (!canLookUp(text) || findKeys(this.filters, this.findings).length) return;
    this.lookup = lookUp(text, this.signal);
    this.drawn = null;
    this.draw();
  }

  turn() {
    this.draw();
    keepInAddress(this.filters, this.pager.page);
  }

  sorting(name) {
    const { sort } = this.filters;
    const [first, second] = name === "used" ? [`-${name}`, name] : [name, `-${name}`];
    const order = { [name]: "ascending", [`-${name}`]: "descending" }[sort];
    return { order, run: () => this.filter({ sort: sort === first ? second : first }) };
  }

  async read() {
    const { revoked, signal } = this;
    const read = { listed: false, examined: false, error: null };
    this.reads.set(revoked, read);
    this.draw();
    try {
      await readKeys({ revoked, signal, onPage: () => this.draw() });
      read.listed = true;
      this.draw();
      if (!revoked && maySomewhere("usage:read")) this.findings = await readFindings(signal);
      read.examined = true;
    } catch (error) {
      read.error = error;
    }
    this.draw();
  }

  draw() {
    if (this.signal.aborted) return;
    const { listed, examined, error } = this.reads.get(this.revoked);
    const complete = this.filters.status === "attention" ? examined : listed;
    const found = findKeys(this.filters, this.findings);
    const rows = this.pager.rowsOf(found, !complete && !error && session.keys.size > 0);

    // Pages that arrive in the background must not rebuild the rows under the pointer.
    const flagged = rows.map((key) => [key, this.findings.get(key.id)]);
    const picture = JSON.stringify([
      rows.length ? [flagged, this.filters.sort] : [complete, this.filters, Boolean(this.lookup)],
      error?.message,
    ]);
    if (picture === this.drawn) return;
    this.drawn = picture;
    fill(this.results, rows.length ? this.table(rows, error) : this.placeholder(complete, error));
  }

  table(rows, error) {
    const retry = button("Try again", () => this.read(), { tone: "link" });
    const [redraw, sorting] = [() => this.draw(), (name) => this.sorting(name)];
    return [
      error && callout("bad", `This list may be incomplete. ${error.message} `, retry),
      h("div.card", keyTable(rows, this.findings, redraw, sorting)),
    ];
  }

  placeholder(complete, error) {
    if (this.lookup) return this.lookup;
    if (error) return failure(error, () => this.read());
    if (!complete) return skeleton();
    if (!Object.keys(NO_FILTERS).some((name) => this.filters[name])) {
      return empty("key", "No keys yet", "Keys on your projects will show here.");
    }
    const clear = button("Clear filters", () => this.filter(NO_FILTERS));
    const advice = canLookUp(this.filters.search.trim())
      ? "If this is an imported secret or a request ID, press Enter to look it up."
      : "Try other words, or fewer filters.";
    return empty("search", "No keys match", advice, clear);
  }
}

export function keysPage(signal) {
  const list = new KeyList(signal);
  const { search, ...selects } = list.controls;
  const add = () => addKey(() => list.filter({ ...NO_FILTERS, sort: "" }));
  return [
    pageHeader(
      "Keys",
      "Who can call your API, and what they may do.",
      placesForKeys().length > 0 && addButton("Add key", add),
    ),
    h(
      "div.toolbar",
      { role: "search" },
      h("div.search", icon("search"), search),
      Object.values(selects),
    ),
    list.results,
    list.pager.element,
  ];
}
