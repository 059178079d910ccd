// What can be done to a webhook. Each action calls `onChanged` once it is done.

import { api } from "../model/api.js";
import { formDialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { changesOf } from "../ui/fields.js";
import { showOnce } from "../ui/show-once.js";
import { toast, toastingFailure } from "../ui/toast.js";
import { hostOf } from "../words/webhooks.js";
import { webhookFields } from "./fields.js";
import { webhookPath, webhooksPath } from "./links.js";

const named = (webhook) => h("b", hostOf(webhook));

const announcing = (done, onChanged) => (webhook) => {
  toast(`${done} the webhook for ${hostOf(webhook)}.`);
  onChanged();
};

const showingSecret = (title, onChanged) => (webhook) => {
  showOnce({
    title,
    about: [named(webhook), " verifies messages with this secret and a Standard Webhooks library."],
    values: [["Signing secret", webhook.secret]],
    warning: "You won’t see this secret again. Store it somewhere safe.",
    promise: "I have copied the secret",
  });
  onChanged();
};

export function addWebhook(projectId, onChanged) {
  const { content, value } = webhookFields({});
  formDialog({
    title: "Add a webhook",
    wide: true,
    content,
    action: "Create webhook",
    submit: () => api.post(webhooksPath(projectId), value()),
    then: showingSecret("Copy the signing secret", onChanged),
  });
}

function edit(webhook, onChanged) {
  const { content, value } = webhookFields(webhook);
  const changes = changesOf(value);
  formDialog({
    title: "Edit webhook",
    wide: true,
    content,
    action: "Save",
    submit: () => api.patch(webhookPath(webhook), changes()),
    then: announcing("Saved", onChanged),
  });
}

function rotate(webhook, onChanged) {
  const grace = " gets a new secret. For 24 hours, messages are signed with the old one too.";
  formDialog({
    title: "Rotate the secret?",
    content: h("p", "The webhook for ", named(webhook), grace),
    action: "Rotate secret",
    submit: () => api.post(`${webhookPath(webhook)}/rotate`),
    then: showingSecret("Copy the new secret", onChanged),
  });
}

function disable(webhook, onChanged) {
  const loss = " gets no messages about what happens until you enable it. Those pending now fail.";
  formDialog({
    title: "Disable this webhook?",
    content: h("p", named(webhook), loss),
    action: "Disable webhook",
    submit: () => api.patch(webhookPath(webhook), { status: "disabled" }),
    then: announcing("Disabled", onChanged),
  });
}

function remove(webhook, onDeleted) {
  const loss = " gets no more messages, not even those that are pending. This can’t be undone.";
  formDialog({
    title: "Delete this webhook?",
    content: h("p", named(webhook), loss),
    action: "Delete webhook",
    danger: true,
    submit: () => api.delete(webhookPath(webhook)),
    then: announcing("Deleted", onDeleted),
  });
}

/** As menu items. */
export function webhookActions(webhook, { onChanged, onTested, onDeleted }) {
  const [path, active] = [webhookPath(webhook), webhook.status === "active"];
  const opening = (label, dialog) => ({ label, run: () => dialog(webhook, onChanged) });
  const test = () => api.post(`${path}/test`).then(onTested);
  const enable = () => api.patch(path, { status: "active" }).then(announcing("Enabled", onChanged));
  return [
    { label: active ? "Send a test" : "Enable", run: toastingFailure(active ? test : enable) },
    opening("Edit", edit),
    opening("Rotate", rotate),
    active && opening("Disable", disable),
    { label: "Delete", run: () => remove(webhook, onDeleted), danger: true },
  ].filter(Boolean);
}
