// The rows of a webhook's deliveries.

import { api } from "../model/api.js";
import { h } from "../ui/dom.js";
import { button, muted, statusBadge, twoLines, when } from "../ui/parts.js";
import { table } from "../ui/table.js";
import { toastingFailure } from "../ui/toast.js";
import { capital, clockTime, count, date, dateTime } from "../words/format.js";
import { webhookPath } from "./links.js";

function resultCell({ attempts, last_result }) {
  if (!attempts) return muted("No attempt yet");
  return twoLines(capital(last_result), count(attempts, "attempt"));
}

export function deliveryTable(webhook, deliveries, onChanged) {
  function statusCell({ id, status, next_attempt_at: next }) {
    const send = () => api.post(`${webhookPath(webhook)}/deliveries/${id}/retry`).then(onChanged);
    const retry = button("Retry", toastingFailure(send), { "data-focus": `retry ${id}` });
    const mayRetry = status === "failed" && webhook.status === "active";
    const badges = h("div.buttons", statusBadge(status), mayRetry && retry);
    return twoLines(badges, next && `Next attempt ${dateTime(next)}`);
  }

  const columns = [
    { title: "Message", kind: "main", cell: ({ type, id }) => twoLines(h("b", type), id) },
    { title: "Time", cell: ({ time }) => twoLines(when(time, clockTime), date(time)) },
    { title: "Last result", cell: resultCell },
    { title: "Status", cell: statusCell },
  ];
  return table("Deliveries", columns, deliveries);
}
