// Entries of the activity log in plain words.

import { capital, count, duration, number, series } from "./format.js";
import { summary } from "./grants.js";
import { quotaInWords } from "./keys.js";
import { reasonOf } from "./refusals.js";
import { WHY_DISABLED } from "./webhooks.js";

export const WARNINGS = {
  "customer.quota_low": "Quota running low",
  "customer.quota_used_up": "Quota used up",
  "customer.credits_low": "Credits running low",
  "customer.credits_used_up": "Credits used up",
};

const TITLES = {
  ...WARNINGS,
  "key.auth_failed": "Key refused",
  "project.master_key_reset": "Master key reset",
  "organization.root_key_reset": "Root key reset",
  "customer.created": "Customer added",
  "customer.credited": "Credits changed",
  "tier.created": "Tier added",
  "tier.updated": "Tier changed",
  "webhook.created": "Webhook added",
  "webhook.updated": "Webhook changed",
  "webhook.rotated": "Webhook secret rotated",
};

const FIELDS = {
  expires_at: "expiry",
  allowed_ips: "addresses",
  allowed_origins: "origins",
  self_service: "self-service",
  low_credits: "low-credit level",
  url: "URL",
};

const changed = ({ fields }) =>
  `Changed ${series(fields.map((field) => FIELDS[field] ?? field.replace("_", " ")))}`;

function access({ grants }) {
  const { what, where } = summary(grants);
  return `${what} · ${where}`;
}

const quotaUse = (details) => `Used ${number(details.used)} of ${quotaInWords(details)}`;
const creditsLeft = ({ remaining }) => `${count(remaining, "credit")} left`;

/** Disabling has an entry of its own, so a change of status is always to active. */
const webhookChange = (details) =>
  details.fields.join() === "status" ? "Enabled" : changed(details);

const NOTES = {
  "key.used": () => "First use that day",
  "key.auth_failed": reasonOf,
  "key.updated": (details) =>
    details.fields.includes("old_secrets") ? "Old secrets ended" : changed(details),
  "key.rotated": ({ grace_seconds }) =>
    grace_seconds ? `Grace of ${duration(grace_seconds)}` : "Old secret ended at once",
  "customer.updated": changed,
  "customer.suspended": () => "Its keys are refused",
  "customer.resumed": () => "Its keys work again",
  "customer.credited": ({ amount }) =>
    `${amount < 0 ? "Took back" : "Added"} ${count(Math.abs(amount), "credit")}`,
  "customer.quota_low": quotaUse,
  "customer.quota_used_up": quotaUse,
  "customer.credits_low": creditsLeft,
  "customer.credits_used_up": creditsLeft,
  "tier.updated": changed,
  "webhook.updated": webhookChange,
  "webhook.disabled": ({ reason }) => WHY_DISABLED[reason],
  "project.updated": ({ status }) => status && `Now ${status}`,
  "member.invited": access,
  "member.updated": access,
  "organization.updated": ({ plan, status }) =>
    status ? `Now ${status}` : plan && `Now on the ${plan} plan`,
};

export const titleOf = ({ type }) => TITLES[type] ?? capital(type.replace(/[._]/g, " "));
export const noteOf = ({ type, details }) => NOTES[type]?.(details);
