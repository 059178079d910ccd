// One key: its findings, settings, usage, refused calls and activity.

import { nameOf } from "../customers/actions.js";
import { projectsOfPin } from "../customers/links.js";
import { keyActions } from "../keys/actions.js";
import { keyFacts } from "../keys/facts.js";
import { api } from "../model/api.js";
import { customersPath, readCustomer } from "../model/customers.js";
import { holdKey } from "../model/keys.js";
import { knowMembers } from "../model/members.js";
import { mayOnKey } from "../model/rights.js";
import { session } from "../model/session.js";
import { activityLog } from "../reports/activity-log.js";
import { allowanceMeters, customerMeters, meterCard } from "../reports/meters.js";
import { periodPicker } from "../reports/periods.js";
import { refusedCalls } from "../reports/refusal-log.js";
import { readUsage, usageCard } from "../reports/usage-card.js";
import { fill, h } from "../ui/dom.js";
import { actionButtons, backLink, callout, pageTitle, section, statusBadge } from "../ui/parts.js";
import { setTitle } from "../ui/screen.js";
import { empty, loader } from "../ui/states.js";
import { relative } from "../words/format.js";
import { findingLabel } from "../words/keys.js";
import { refusalInWords } from "../words/limits.js";

const OWN_ROUTES = {
  root: "The root key can’t be changed here. Whoever runs this deployment can replace it.",
  master: "A master key can’t be changed here. An admin can reset it on the Projects page.",
};

function findingCallout(finding, key) {
  const expiring = finding.type === "expiring";
  const message = expiring ? `It stops working ${relative(key.expires_at)}.` : finding.message;
  return callout("warn", h("b", `${findingLabel(finding)}. `), message);
}

/** The one customer whose rules bind the key, if it has a record. */
async function customerOf(key, signal) {
  const [project_id, ...others] = projectsOfPin(key);
  if (!key.customer_id || key.status === "revoked" || !project_id || others.length) return null;
  // Many projects pin keys and keep no records, and each look for one would be a 404.
  const { data } = await api.get(customersPath(project_id), { limit: 1 }, signal);
  return data.length ? readCustomer({ project_id, id: key.customer_id }, signal) : null;
}

function customerCallout(customer) {
  const cause = refusalInWords(customer);
  return cause && callout("warn", h("b", nameOf(customer)), ` ${cause}, so this key is refused.`);
}

function sharedMeters(customer) {
  const card = meterCard(customerMeters(customer));
  return card && section(`Shared with all keys of ${nameOf(customer)}`, null, card);
}

function reports(key, signal) {
  const period = periodPicker(() => usage.reload());
  const usage = loader(signal, async (run) =>
    usageCard(await readUsage(period.value(), { key_id: key.id }, run)),
  );
  const log = loader(signal, (run) => activityLog({ key_id: key.id, period: "366d" }, run));
  return [
    section("Usage", period.element, usage.element),
    refusedCalls({ key_id: key.id }, signal),
    section("Activity", null, log.element),
  ];
}

export function keyPage(id, signal) {
  const title = pageTitle(session.keys.get(id)?.name ?? "Key");
  const [status, about, actions] = [h("span"), h("p"), h("div.buttons.page-actions")];

  function drawHeader(key) {
    setTitle(key.name);
    fill(title, key.name);
    fill(status, statusBadge(key.status));
    fill(about, key.description);
    fill(actions, actionButtons(keyActions(key, onChanged)));
  }

  function onChanged(key) {
    if (signal.aborted) return;
    drawHeader(key);
    body.reload();
  }

  async function view(run) {
    const key = holdKey(await api.get(`keys/${id}`, {}, run));
    drawHeader(key);
    const seesUsage = mayOnKey("usage:read", key);
    const limited = (key.rate_limit || key.quota) && key.status !== "revoked";
    const [findings, limits, customer] = await Promise.all([
      seesUsage ? api.all("findings", { key_id: id }, run) : [],
      limited && api.get(`keys/${id}/limits`, {}, run),
      customerOf(key, run),
      knowMembers(run),
    ]);
    return [
      findings.map((finding) => findingCallout(finding, key)),
      key.purpose && key.status === "active" && callout("accent", OWN_ROUTES[key.purpose]),
      customer && customerCallout(customer),
      limits && meterCard(allowanceMeters(limits)),
      keyFacts(key, onChanged),
      customer && sharedMeters(customer),
      seesUsage && reports(key, run),
    ];
  }

  function missing(error) {
    if (error.status !== 404) throw error;
    const why = "You can’t see its project, or it expired or was revoked over 30 days ago.";
    return empty("search", "There is no such key", why);
  }

  const body = loader(signal, (run) => view(run).catch(missing));
  return [
    backLink("#/keys", "All keys"),
    h("header.page-header", h("div.titled", title, status), about, actions),
    body.element,
  ];
}
