// One customer: what it has left, its keys, its usage and its refused calls.

import { addCustomer, customerActions, nameOf } from "../customers/actions.js";
import { customerFacts } from "../customers/facts.js";
import { listAddress } from "../customers/links.js";
import { keyTable } from "../keys/table.js";
import { api } from "../model/api.js";
import { customerPath, holdCustomer, readCustomer } from "../model/customers.js";
import { holdKey } from "../model/keys.js";
import { ALL, may } from "../model/rights.js";
import { session } from "../model/session.js";
import { readTiers } from "../model/tiers.js";
import { customerUsage } from "../reports/customer-usage.js";
import { customerMeters, meterCard } from "../reports/meters.js";
import { refusedCalls } from "../reports/refusal-log.js";
import { fill, h } from "../ui/dom.js";
import { pager } from "../ui/pager.js";
import { actionButtons, addButton, backLink, callout } from "../ui/parts.js";
import { pageTitle, section, statusBadge } from "../ui/parts.js";
import { setTitle } from "../ui/screen.js";
import { empty, loader } from "../ui/states.js";
import { projectName } from "../words/grants.js";
import { refusalInWords } from "../words/limits.js";

async function keyList({ project_id, id }, signal) {
  const reaches = (key) => key.grants.some((each) => [project_id, ALL].includes(each.project_id));
  const keys = (await api.all("keys", { customer_id: id }, signal)).filter(reaches).map(holdKey);
  if (!keys.length) return empty("key", "No keys", "Keys that are pinned to it will show here.");
  const [card, pages] = [h("div.card"), pager("key", draw)];

  function draw() {
    const rows = pages.rowsOf(keys).map((key) => session.keys.get(key.id) ?? key);
    fill(card, keyTable(rows, new Map(), draw));
  }

  draw();
  return h("div", card, pages.element);
}

function summary(customer) {
  const cause = refusalInWords(customer);
  return [
    cause && callout("warn", `This customer ${cause}, so all of its keys are refused.`),
    meterCard(customerMeters(customer)),
    customerFacts(customer),
  ];
}

export function customerPage(named, signal) {
  const { project_id } = named;
  const title = pageTitle(named.id);
  const [status, actions, record] = [h("span"), h("div.buttons.page-actions"), h("div.stack")];

  function draw(customer) {
    if (signal.aborted) return;
    holdCustomer(customer);
    setTitle(nameOf(customer));
    fill(title, nameOf(customer));
    fill(status, statusBadge(customer.status));
    fill(actions, actionButtons(customerActions(customer, draw)));
    fill(record, summary(customer));
  }

  function unrecorded() {
    const why = "Its keys work without a record. Add one to set limits, add credits and see usage.";
    const add = () => addCustomer(named, () => body.reload());
    const action = may("customers:manage", project_id) && addButton("Add customer", add);
    return empty("customers", "This customer has no record", why, action);
  }

  async function view(run) {
    const customer = await readCustomer(named, run);
    if (customer?.tier) await readTiers(project_id, run);
    if (customer) draw(customer);
    const seesUsage = ["usage:read", "customers:manage"].some((scope) => may(scope, project_id));
    const keys = may("keys:read", project_id) && loader(run, (each) => keyList(named, each));
    return [
      customer ? record : unrecorded(),
      keys && section("Keys", null, keys.element),
      customer && seesUsage && customerUsage(api, `${customerPath(customer)}/usage`, run),
      may("usage:read", project_id) && refusedCalls({ project_id, customer_id: named.id }, run),
    ];
  }

  const body = loader(signal, view);
  const about = h("p", `A customer of ${projectName(project_id)}`);
  return [
    backLink(listAddress(project_id), "All customers"),
    h("header.page-header", h("div.titled", title, status), about, actions),
    body.element,
  ];
}
