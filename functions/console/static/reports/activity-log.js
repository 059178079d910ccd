// The activity log, a page at a time.

import { customerLink } from "../customers/links.js";
import { actorName, keyName } from "../keys/names.js";
import { ALL, may } from "../model/rights.js";
import { tiersAddress } from "../tiers/names.js";
import { h } from "../ui/dom.js";
import { muted, twoLines, when } from "../ui/parts.js";
import { empty } from "../ui/states.js";
import { webhookAddress } from "../webhooks/links.js";
import { noteOf, titleOf } from "../words/activity.js";
import { dateTime } from "../words/format.js";
import { projectName } from "../words/grants.js";
import { logTable } from "./log.js";

function subjectCell({ key_id, project_id, type, details }) {
  const project = project_id && !type.startsWith("project.") && projectName(project_id);
  if (key_id) {
    const allowed = may("keys:read", project_id ?? ALL);
    return twoLines(keyName(key_id, { name: details.name, allowed }), project);
  }
  if (type.startsWith("customer.")) {
    const { customer_id: id, name } = details;
    return twoLines(customerLink({ project_id, id }, name ?? id), project);
  }
  if (type.startsWith("tier.")) {
    const link = h("a", { href: tiersAddress(project_id) }, details.name ?? details.tier_id);
    return twoLines(link, project);
  }
  if (type.startsWith("webhook.")) {
    const href = webhookAddress({ project_id, id: details.webhook_id });
    const opens = type !== "webhook.deleted" && may(ALL, project_id);
    return twoLines(opens ? h("a", { href }, details.host) : details.host, project);
  }
  const name = details.email ?? details.name ?? details.type;
  return name ? twoLines(name, project) : project;
}

function actorCell({ actor_id, key_id, type, ip }) {
  // A customer's warnings have no actor, and nor has a call whose secret was refused.
  if (!actor_id) return type.startsWith("customer.") ? "Keylatch" : twoLines(muted("Unknown"), ip);
  return twoLines(actor_id === key_id ? "The key itself" : actorName(actor_id), ip);
}

export async function activityLog(query, signal) {
  const columns = [
    { title: "Event", kind: "main", cell: (each) => twoLines(h("b", titleOf(each)), noteOf(each)) },
    !query.key_id && { title: "Subject", cell: subjectCell },
    { title: "By", cell: actorCell },
    { title: "Time", cell: (entry) => when(entry.time, dateTime) },
  ];
  const log = await logTable({ label: "Activity", columns, path: "activity", query }, signal);
  return log ?? empty("activity", "No activity", "Nothing of this kind happened in this period.");
}
