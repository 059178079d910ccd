// The key list's filters and order, and their place in the address.

import { maySomewhere } from "../model/rights.js";
import { startsLikeSecret } from "../model/secrets.js";
import { session } from "../model/session.js";
import { projectFilter } from "../reports/filters.js";
import { readChoices, replaceChoices } from "../ui/address.js";
import { input, select } from "../ui/fields.js";
import { capital } from "../words/format.js";

export const NO_FILTERS = { search: "", status: "", project: "", kind: "" };

const ORDERS = [
  ["", "Newest first"],
  ["created", "Oldest first"],
  ["name", "Name, A to Z"],
  ["-name", "Name, Z to A"],
  ["expires", "Expires soonest"],
  ["-expires", "Expires last"],
  ["-used", "Used most recently"],
  ["used", "Used longest ago"],
];
const SHORTEST_SECRET = 20;

export function filterControls() {
  const statuses = ["active", "disabled", "expired", "revoked"].map((each) => [
    each,
    capital(each),
  ]);
  const attention = maySomewhere("usage:read") && ["attention", "Needs attention"];
  const placeholder = "Name, customer, ID, secret or request ID";
  return {
    search: input(null, { type: "search", "aria-label": "Search keys", placeholder }),
    status: select([["", "All but revoked"], attention, ...statuses], { "aria-label": "Status" }),
    project: projectFilter("keys:read"),
    kind: select(
      [
        ["", "Any type"],
        ["key", "API keys"],
        ["client", "Clients"],
      ],
      { "aria-label": "Type" },
    ),
    sort: select(ORDERS, { "aria-label": "Order" }),
  };
}

/** The filters, and the list's page from 0. */
export function placeInAddress() {
  const { page, ...filters } = Object.fromEntries(readChoices());
  return [{ ...NO_FILTERS, sort: "", ...filters }, (parseInt(page) || 1) - 1];
}

/** An imported secret may be any long word, but not one that a key is listed with. */
function mayBeSecret(word) {
  if (word.length < SHORTEST_SECRET) return startsLikeSecret(word);
  return ![...session.keys.values()].some((key) => key.searchText.includes(word));
}

/** A pasted secret stays out of the address, and so out of the browser's history. */
export function keepInAddress(filters, page) {
  const words = filters.search.toLowerCase().split(/\s+/);
  const isThere = filters.search === readChoices().get("search"); // while its keys are being read
  const search = isThere || !words.some(mayBeSecret) ? filters.search : "";
  replaceChoices("#/keys", { ...filters, search, page: page && page + 1 });
}
