// A project's webhooks.

import { api } from "../model/api.js";
import { ALL, may } from "../model/rights.js";
import { session } from "../model/session.js";
import { projectPicker } from "../reports/filters.js";
import { h } from "../ui/dom.js";
import { addButton, pageHeader } from "../ui/parts.js";
import { empty, loader } from "../ui/states.js";
import { addWebhook } from "../webhooks/actions.js";
import { webhooksAddress, webhooksPath } from "../webhooks/links.js";
import { webhookTable } from "../webhooks/table.js";

const ABOUT = "Where Keylatch sends a project’s changes, warnings and findings.";

export function webhooksPage(signal, wanted) {
  const projects = [...session.projects.keys()].filter((id) => may(ALL, id));
  const projectId = projects.includes(wanted) ? wanted : projects[0];
  if (!projectId) {
    const why = "Webhooks belong to a project, and there is none of which you are an admin.";
    return [pageHeader("Webhooks", ABOUT), empty("projects", "No projects", why)];
  }
  const list = loader(signal, async (run) => {
    const webhooks = await api.all(webhooksPath(projectId), {}, run);
    if (webhooks.length) return h("div.card", webhookTable(webhooks, list.reload));
    const why = "Add one to tell your own server when a customer runs low or a key is revoked.";
    return empty("webhooks", "No webhooks yet", why);
  });
  const add = addButton("Add webhook", () => addWebhook(projectId, list.reload));
  return [
    pageHeader("Webhooks", ABOUT, add),
    h("div.toolbar", projectPicker(projects, projectId, webhooksAddress)),
    list.element,
  ];
}
