// The pages, and who may see each. Addresses are fragments, so they hold under any prefix.

import { ALL, isOwner, maySomewhere, SEEING_CUSTOMERS } from "../model/rights.js";
import { session } from "../model/session.js";
import { readChoices } from "../ui/address.js";
import { h } from "../ui/dom.js";
import { pageTitle } from "../ui/parts.js";
import { empty } from "../ui/states.js";
import { activityPage } from "./activity.js";
import { customerPage } from "./customer.js";
import { customersPage } from "./customers.js";
import { eventsPage } from "./events.js";
import { keyPage } from "./key.js";
import { keysPage } from "./keys.js";
import { membersPage } from "./members.js";
import { projectsPage } from "./projects.js";
import { tiersPage } from "./tiers.js";
import { usagePage } from "./usage.js";
import { webhookPage } from "./webhook.js";
import { webhooksPage } from "./webhooks.js";

const needing =
  (...scopes) =>
  () =>
    scopes.some(maySomewhere);

function inProject(projectId, signal) {
  const id = readChoices().get("id");
  return id
    ? customerPage({ project_id: projectId, id }, signal)
    : customersPage(signal, projectId);
}

function amongWebhooks(projectId, signal) {
  const id = readChoices().get("id") ?? "";
  return /^\w+$/.test(id) // it becomes a part of the API's paths
    ? webhookPage({ project_id: projectId, id }, signal)
    : webhooksPage(signal, projectId);
}

const SECTIONS = [
  { name: "keys", symbol: "key", allowed: needing("keys:read"), page: keysPage, item: keyPage },
  {
    name: "customers",
    allowed: needing(...SEEING_CUSTOMERS),
    page: customersPage,
    item: inProject,
  },
  {
    name: "tiers",
    allowed: needing(...SEEING_CUSTOMERS),
    page: tiersPage,
    item: (projectId, signal) => tiersPage(signal, projectId),
  },
  { name: "events", allowed: needing("events:read"), page: eventsPage },
  { name: "usage", allowed: needing("usage:read"), page: usagePage },
  { name: "activity", allowed: needing("usage:read"), page: activityPage },
  { name: "webhooks", allowed: needing(ALL), page: webhooksPage, item: amongWebhooks },
  { name: "projects", allowed: needing("events:read", "keys:read"), page: projectsPage },
  { name: "members", allowed: isOwner, page: membersPage },
];

export const openSections = () => SECTIONS.filter((section) => section.allowed());

const deadEnd = (title, symbol, heading, about) => [
  h("header.page-header", pageTitle(title)),
  empty(symbol, heading, about),
];

function contentOf(section, id, signal) {
  if (session.suspended) {
    const about = "Its keys are refused, but its data is kept. Ask whoever runs this service.";
    return deadEnd("Suspended", "lock", "This organization is suspended", about);
  }
  if (!section) {
    return deadEnd("Not found", "search", "There is no such page", "Choose one from the menu.");
  }
  if (!section.allowed()) {
    const about = "An admin of this organization can change your role.";
    return deadEnd("No access", "lock", "Your role doesn’t include this page", about);
  }
  return id && section.item ? section.item(id, signal) : section.page(signal);
}

/** The page at a fragment such as `#/keys/key_1`. With none, the first that the member may see. */
export function pageAt(fragment, signal) {
  const [, name, id] = fragment.match(/^#\/([^/?]+)(?:\/(\w+))?/) ?? [];
  const home = openSections()[0] ?? SECTIONS[0];
  const section = name ? SECTIONS.find((each) => each.name === name) : home;
  return { section, content: contentOf(section, id, signal) };
}
