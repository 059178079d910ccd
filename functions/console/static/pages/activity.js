import { knowMembers } from "../model/members.js";
import { isOwner } from "../model/rights.js";
import { activityLog } from "../reports/activity-log.js";
import { h } from "../ui/dom.js";
import { select } from "../ui/fields.js";
import { pageHeader } from "../ui/parts.js";
import { loader } from "../ui/states.js";
import { projectFilter } from "../reports/filters.js";
import { WARNINGS } from "../words/activity.js";

const PERIODS = [
  ["24h", "Last 24 hours"],
  ["7d", "Last 7 days"],
  ["30d", "Last 30 days"],
  ["366d", "Last year"],
];

const types = () => [
  ["", "All activity"],
  ["key", "Keys"],
  ["key.auth_failed", "Refused keys"],
  ["customer", "Customers"],
  ...Object.entries(WARNINGS),
  ["tier", "Tiers"],
  ["webhook", "Webhooks"],
  ["project", "Projects"],
  ["schema", "Schemas"],
  ["events", "Deleted events"],
  isOwner() && ["member", "Members"],
  isOwner() && ["organization", "Organization"],
];

export function activityPage(signal) {
  const onchange = () => log.reload();
  const type = select(types(), { "aria-label": "Type", onchange });
  const project = projectFilter("usage:read", { onchange });
  const period = select(PERIODS, { "aria-label": "Period", value: "30d", onchange });
  const log = loader(signal, async (run) => {
    await knowMembers(run);
    return activityLog({ type: type.value, project_id: project.value, period: period.value }, run);
  });
  return [
    pageHeader("Activity", "Who did what, and from where. Entries are kept for a year."),
    h("div.toolbar", type, project, period),
    log.element,
  ];
}
