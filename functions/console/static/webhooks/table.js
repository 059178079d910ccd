// The rows of the webhook list.

import { h } from "../ui/dom.js";
import { actionsMenu } from "../ui/menu.js";
import { badge, statusBadge, twoLines, when } from "../ui/parts.js";
import { table } from "../ui/table.js";
import { date, dateTime } from "../words/format.js";
import { hostOf, typesInWords, WHY_DISABLED } from "../words/webhooks.js";
import { webhookActions } from "./actions.js";
import { webhookAddress } from "./links.js";

export const webhookBadge = ({ status, failing_since }) =>
  status === "active" && failing_since ? badge("Failing", "dotted.warn") : statusBadge(status);

function statusCell(webhook) {
  const failing = webhook.failing_since && `Since ${dateTime(webhook.failing_since)}`;
  return twoLines(webhookBadge(webhook), WHY_DISABLED[webhook.disabled_reason] ?? failing);
}

function hostCell(webhook) {
  const attributes = { href: webhookAddress(webhook), "data-focus": `open ${webhook.id}` };
  return twoLines(h("a", attributes, hostOf(webhook)), webhook.id);
}

export function webhookTable(webhooks, onChanged) {
  function menu(webhook) {
    const onTested = () => location.assign(webhookAddress(webhook));
    const actions = webhookActions(webhook, { onChanged, onTested, onDeleted: onChanged });
    return actionsMenu(webhook.id, hostOf(webhook), actions);
  }

  const columns = [
    { title: "Receiver", kind: "main", cell: hostCell },
    { title: "Messages", kind: "wrapping", cell: typesInWords },
    { title: "Status", cell: statusCell },
    { title: "Added", cell: (webhook) => when(webhook.created_at, date) },
    { title: "Actions", kind: "actions", cell: menu },
  ];
  return table("Webhooks", columns, webhooks);
}
