// A log as a table, newest first, which grows by a page at a time.

import { api } from "../model/api.js";
import { fill, h } from "../ui/dom.js";
import { button } from "../ui/parts.js";
import { table } from "../ui/table.js";
import { toastingFailure } from "../ui/toast.js";

/** Null if the log at `path` has no entry for the query. */
export async function logTable({ label, columns, path, query }, signal) {
  /** A page may be empty and yet not the last, so this reads on until it has something to show. */
  async function readSome(after, run) {
    const page = await api.get(path, { ...query, cursor: after }, run);
    return page.data.length || !page.next_cursor ? page : readSome(page.next_cursor, run);
  }

  let { data: entries, next_cursor: cursor } = await readSome(null, signal);
  if (!entries.length) return null;
  const element = h("div.stack");

  async function readMore() {
    const asked = cursor;
    const page = await readSome(asked);
    if (asked !== cursor) return; // a second click, already answered
    entries = [...entries, ...page.data];
    cursor = page.next_cursor;
    draw();
  }

  function draw() {
    const more = button("Show older", toastingFailure(readMore), { "data-focus": `more ${path}` });
    fill(element, h("div.card", table(label, columns, entries)), cursor && h("div.centered", more));
  }

  draw();
  return element;
}
