import { exampleFor } from "../keys/example.js";
import { api } from "../model/api.js";
import { holdKey } from "../model/keys.js";
import { ALL, isOwner, may } from "../model/rights.js";
import { refreshProjects, session } from "../model/session.js";
import { formDialog } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { changesOf, field, input, numberIn, wholeNumber } from "../ui/fields.js";
import { actionsMenu } from "../ui/menu.js";
import { addButton, muted, pageHeader, statusBadge, twoLines, when } from "../ui/parts.js";
import { showSecret } from "../ui/show-once.js";
import { empty, loader } from "../ui/states.js";
import { table } from "../ui/table.js";
import { toast, toastingFailure } from "../ui/toast.js";
import { count, date } from "../words/format.js";
import { projectName } from "../words/grants.js";

function projectFields(project = {}) {
  const name = input("name", { required: true, maxlength: 100, value: project.name });
  const days = wholeNumber("retention_days", {
    placeholder: "Forever",
    value: project.retention_days,
  });
  const hint = "Counted from an event’s arrival. A change applies to new events only.";
  const prefix = input("key_prefix", { autocapitalize: "none", value: project.key_prefix });
  const prefixHint =
    "With acme_live, the secrets of new and rotated keys start with acme_live_. " +
    "Earlier secrets keep working.";
  return {
    content: [
      field("Name", name),
      field("Key prefix", prefix, { optional: true, hint: prefixHint }),
      field("Days to keep events", days, { optional: true, hint }),
    ],
    value: () => ({
      name: name.value,
      key_prefix: prefix.value.trim() || null,
      retention_days: numberIn(days),
    }),
  };
}

function add(onChanged) {
  const { content, value } = projectFields();
  formDialog({
    title: "Add a project",
    content,
    action: "Create project",
    submit: () => api.post("projects", value()),
    then({ master_key, ...project }) {
      showSecret("Copy the project’s master key", master_key, exampleFor(master_key));
      holdKey(master_key);
      onChanged(project);
    },
  });
}

function edit(project, onChanged) {
  const { content, value } = projectFields(project);
  const changes = changesOf(value);
  const submit = () => api.patch(`projects/${project.id}`, changes());
  formDialog({ title: "Edit project", content, action: "Save", submit, then: onChanged });
}

function deactivate(project, onChanged) {
  const effect =
    " will take no events, schemas or new keys until you activate it again. Queries keep working.";
  formDialog({
    title: "Deactivate this project?",
    content: h("p", h("b", projectName(project.id)), effect),
    action: "Deactivate",
    danger: true,
    submit: () => api.patch(`projects/${project.id}`, { status: "inactive" }),
    then: onChanged,
  });
}

function resetMasterKey(project) {
  const effect =
    " is revoked at once, and you get a new one. The project’s other keys keep working.";
  formDialog({
    title: "Reset the master key?",
    content: h("p", "The master key of ", h("b", projectName(project.id)), effect),
    action: "Reset master key",
    danger: true,
    submit: () => api.post(`projects/${project.id}/master-key`),
    then(key) {
      showSecret("Copy the new master key", key);
      session.keys.delete(project.master_key_id);
      project.master_key_id = holdKey(key).id;
    },
  });
}

function remove(project, onChanged) {
  const typed = input(null, { required: true });
  const effect =
    " are erased, and keys that are for no other project are revoked. This can’t be undone.";
  formDialog({
    title: "Delete this project?",
    content: [
      h("p", "The events of ", h("b", projectName(project.id)), effect),
      field("Type the project’s name to confirm", typed),
    ],
    action: "Delete project",
    danger: true,
    submit() {
      if (typed.value.trim() !== project.name) throw new Error("That is not the project’s name.");
      return api.delete(`projects/${project.id}`);
    },
    then: onChanged,
  });
}

function menu(project, onChanged) {
  const opening = (label, dialog) => ({ label, run: () => dialog(project, onChanged) });
  const activate = () => api.patch(`projects/${project.id}`, { status: "active" }).then(onChanged);
  const [admin, active] = [may(ALL, project.id), project.status === "active"];
  return actionsMenu(project.id, projectName(project.id), [
    admin && opening("Edit", edit),
    admin && active && opening("Deactivate", deactivate),
    admin && !active && { label: "Activate", run: toastingFailure(activate) },
    isOwner() && opening("Reset master key", resetMasterKey),
    isOwner() && { ...opening("Delete", remove), danger: true },
  ]);
}

function projectTable(onChanged) {
  const projects = [...session.projects.values()];
  if (!projects.length) {
    return empty("projects", "No projects yet", "Add a project to start tracking events.");
  }
  projects.sort((a, b) => Date.parse(b.created_at) - Date.parse(a.created_at));
  const retention = ({ retention_days: days }) => (days ? count(days, "day") : muted("Forever"));
  const prefix = ({ key_prefix }) => (key_prefix ? h("code.chip", key_prefix) : muted("None"));
  const columns = [
    {
      title: "Name",
      kind: "main",
      cell: ({ name, id }) => twoLines(h("b", name), h("code.whole", id)),
    },
    { title: "Status", cell: ({ status }) => statusBadge(status) },
    { title: "Key prefix", cell: prefix },
    { title: "Keeps events", cell: retention },
    { title: "Created", cell: (project) => when(project.created_at, date) },
    { title: "Actions", kind: "actions", cell: (project) => menu(project, onChanged) },
  ];
  return h("div.card", table("Projects", columns, projects));
}

export function projectsPage(signal) {
  const list = loader(signal, () => refreshProjects().then(() => projectTable(onChanged)));

  // Drawn from the reply, since the list may lag a change by a moment.
  function onChanged(project) {
    const deleted = project.status === "deleted";
    if (deleted) session.projects.delete(project.id);
    else session.projects.set(project.id, project);
    toast(`${deleted ? "Deleted" : "Saved"} “${project.name}”.`);
    fill(list.element, projectTable(onChanged));
  }

  return [
    pageHeader(
      "Projects",
      "Each project has its own events, schemas and master key.",
      isOwner() && addButton("Add project", () => add(onChanged)),
    ),
    list.element,
  ];
}
