// Refused calls, each with its reason.

import { customerLink, projectsOfPin, projectsWithCustomers } from "../customers/links.js";
import { keyName } from "../keys/names.js";
import { ALL, may } from "../model/rights.js";
import { session } from "../model/session.js";
import { copyableId } from "../ui/copy.js";
import { h } from "../ui/dom.js";
import { input } from "../ui/fields.js";
import { muted, section, twoLines, when } from "../ui/parts.js";
import { empty, loader } from "../ui/states.js";
import { clockTime, date, DAY, MINUTE } from "../words/format.js";
import { detailOf, reasonOf } from "../words/refusals.js";
import { logTable } from "./log.js";

const KEPT_FOR = 30 * DAY;
const PAGE_SIZE = 10;

/** A call to a project that its key doesn't reach is still that of the key's own customer. */
function customerCell({ key_id, project_id, customer_id: id }) {
  if (!id) return muted("None");
  const key = session.keys.get(key_id);
  const projects = key ? projectsOfPin(key) : projectsWithCustomers();
  const home = key && projects.length === 1 ? projects[0] : project_id;
  return projects.includes(home) ? customerLink({ project_id: home, id }, id) : id;
}

const keyCell = ({ key_id, project_id }) =>
  keyName(key_id, { allowed: may("keys:read", project_id ?? ALL) });
const reasonCell = (each) => twoLines(h("b", { title: each.code }, reasonOf(each)), detailOf(each));
const timeCell = ({ time }) => twoLines(when(time, clockTime), date(time));
const requestCell = ({ request_id: id }) => (id ? copyableId("request ID", id) : muted("Unknown"));

/** The query names a key, a customer or a request. Null if it has no refusals. */
export function refusalLog(query, signal) {
  const columns = [
    { title: "Reason", kind: "main", cell: reasonCell },
    { title: "Time", cell: timeCell },
    !query.key_id && { title: "Key", cell: (each) => twoLines(keyCell(each)) },
    !query.customer_id && { title: "Customer", cell: (each) => twoLines(customerCell(each)) },
    { title: "Address", cell: ({ ip }) => twoLines(ip ?? muted("Unknown")) },
    !query.request_id && { title: "Request ID", cell: requestCell },
  ];
  const paged = { ...query, limit: PAGE_SIZE };
  return logTable({ label: "Refused calls", columns, path: "refusals", query: paged }, signal);
}

/** All that is kept, up to the end of a minute in local time if one is given. */
function rangeUpTo(minute) {
  if (!minute) return { period: "30d" };
  const end = Date.parse(minute) + MINUTE;
  const [from, to] = [end - KEPT_FOR, end].map((time) => new Date(time).toISOString());
  return { from, to };
}

export function refusedCalls(picking, signal) {
  const upTo = input(null, {
    type: "datetime-local",
    min: "2000-01-01T00:00", // a year passes through 0002 and 0020 while it is typed
    max: "2999-12-31T23:59",
    onchange: () => upTo.validity.valid && log.reload(),
  });
  const log = loader(signal, async (run) => {
    const found = await refusalLog({ ...picking, ...rangeUpTo(upTo.value) }, run);
    const why = upTo.value ? "There are none up to that time." : "Any that come will show here.";
    return found ?? empty("check", "No refused calls", `${why} They are kept for 30 days.`);
  });
  return section("Refused calls", h("label.beside", "Up to", upTo), log.element);
}
