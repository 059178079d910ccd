// One webhook and its deliveries, which are read again while any that shows is pending.

import { api } from "../model/api.js";
import { fill, h } from "../ui/dom.js";
import { actionButtons, backLink, button, callout, factCard } from "../ui/parts.js";
import { pageTitle, section, when } from "../ui/parts.js";
import { setTitle } from "../ui/screen.js";
import { empty, failure, loader } from "../ui/states.js";
import { webhookActions } from "../webhooks/actions.js";
import { deliveryTable } from "../webhooks/deliveries.js";
import { webhookPath, webhooksAddress } from "../webhooks/links.js";
import { webhookBadge } from "../webhooks/table.js";
import { dateTime } from "../words/format.js";
import { projectName } from "../words/grants.js";
import { hostOf, typesInWords, WHY_DISABLED } from "../words/webhooks.js";

const PAGE_SIZE = 20;
const [SHORTEST_WAIT, LONGEST_WAIT] = [2000, 30_000];

/** Until the next attempt may have been made. Null if nothing is pending. */
function waitFor(deliveries) {
  const due = deliveries.map((each) => Date.parse(each.next_attempt_at)).filter(Boolean);
  if (!due.length) return null;
  return Math.min(LONGEST_WAIT, Math.max(SHORTEST_WAIT, Math.min(...due) - Date.now()));
}

function trouble({ disabled_reason, failing_since }) {
  if (disabled_reason) {
    const then = " The webhook gets nothing until you enable it. You can then retry what failed.";
    return callout("warn", h("b", `${WHY_DISABLED[disabled_reason]}.`), then);
  }
  if (!failing_since) return null;
  const since = h("b", `Every attempt has failed since ${dateTime(failing_since)}.`);
  return callout("warn", since, " After three days of that, the webhook is disabled.");
}

const facts = (webhook) =>
  factCard("Settings", [
    ["Messages", typesInWords(webhook)],
    ["ID", h("code.whole", webhook.id)],
    ["Added", when(webhook.created_at, dateTime)],
  ]);

export function webhookPage(named, signal) {
  const [path, list] = [webhookPath(named), webhooksAddress(named.project_id)];
  const title = pageTitle("Webhook");
  const [status, actions] = [h("span"), h("div.buttons.page-actions")];
  let cursors = []; // that led to the page of deliveries which shows

  function turnTo(wanted) {
    cursors = wanted;
    body.reload();
  }

  function drawHeader(webhook) {
    const onDeleted = () => signal.aborted || location.replace(list);
    const handlers = { onChanged: body.reload, onTested: () => turnTo([]), onDeleted };
    setTitle(hostOf(webhook));
    fill(title, hostOf(webhook));
    fill(status, webhookBadge(webhook));
    fill(actions, actionButtons(webhookActions(webhook, handlers)));
  }

  function deliveries(webhook, { data, next_cursor }) {
    const turns = [
      cursors.length > 0 && button("Newer", () => turnTo(cursors.slice(0, -1))),
      next_cursor && button("Older", () => turnTo([...cursors, next_cursor])),
    ];
    const none = "Messages of the last 7 days show here. Send a test to try your receiver.";
    const content = data.length
      ? h("div.card", deliveryTable(webhook, data, body.reload))
      : empty("webhooks", "No deliveries", none);
    return section("Deliveries", h("div.buttons", turns), content);
  }

  async function view(run) {
    const element = h("div.stack");
    const fail = (error) => run.aborted || fill(element, failure(error, body.reload));
    let drawn = null;

    async function refresh() {
      const query = { limit: PAGE_SIZE, cursor: cursors.at(-1) };
      const page = await api.get(`${path}/deliveries`, query, run);
      const webhook = await api.get(path, {}, run); // second, since an attempt can disable it
      const wait = waitFor(page.data);
      if (wait) setTimeout(() => refresh().catch(fail), wait);
      // Drawing what is already there would take away the text that the member has selected.
      const picture = JSON.stringify([webhook, page]);
      if (picture === drawn) return;
      drawn = picture;
      drawHeader(webhook);
      fill(element, trouble(webhook), facts(webhook), deliveries(webhook, page));
    }

    await refresh();
    return element;
  }

  function missing(error) {
    if (error.status !== 404) throw error;
    return empty("search", "There is no such webhook", "It may have been deleted.");
  }

  const body = loader(signal, (run) => view(run).catch(missing));
  const about = h("p", `A webhook of ${projectName(named.project_id)}`);
  return [
    backLink(list, "All webhooks"),
    h("header.page-header", h("div.titled", title, status), about, actions),
    body.element,
  ];
}
