// Webhooks in plain words.

/** The first words of the types of message, each with what it stands for. */
export const SUBJECTS = {
  customer: "Customers",
  key: "Keys",
  finding: "Findings",
  tier: "Tiers",
  project: "The project",
  schema: "Schemas",
  events: "Deleted events",
  webhook: "Webhooks",
};

export const WHY_DISABLED = {
  requested: "An admin turned it off",
  gone: "Its receiver answered 410 Gone",
  failing: "Every attempt failed for three days",
};

/** The rest of a URL can hold a secret. The API allows no user name before the host. */
export const hostOf = ({ url }) => url.match(/\/\/([^/?#]*)/)[1];

export const typesInWords = ({ types }) =>
  types?.map((type) => SUBJECTS[type] ?? type).join(", ") ?? "All";
