// The link's secret: kept for this tab alone, and sent only in a header.

import { apiClient } from "../model/client.js";
import { takeFromFragment } from "../ui/screen.js";
import { keepBrand } from "./brand.js";
import { forget, keep, recall } from "./storage.js";

// The API's own messages speak to whoever runs it, of plans and projects.
const WORDS = {
  ACCESS_DENIED: "This key can do more than this page offers. Add a new key instead.",
  CUSTOMER_SUSPENDED: "Your account is suspended.",
  KEY_LIMIT_REACHED: "No more keys can be added. Revoke one first, or contact support.",
  NOT_FOUND: "This is no longer here. Reload the page.",
  ORGANIZATION_SUSPENDED: "The service is unavailable. Contact support for help.",
  PROJECT_INACTIVE: "Keys can’t be added at the moment. Contact support for help.",
  INTERNAL: "Something went wrong on our side. Try again shortly.",
};

export const forgetLink = () => forget("portal");

/** The API, as the link in the address bar or else this tab's last one calls it. Null if neither. */
export function takeLink() {
  const opened = takeFromFragment("secret");
  if (opened !== null) keepBrand({}); // the last link's may be another product's
  const secret = opened ?? recall("portal");
  // Anything else might be a lasting key, which must be neither stored nor sent.
  if (!/^kl_por_\w+$/.test(secret)) return null;
  keep("portal", secret);
  return apiClient({
    server: "The server",
    headers: { Authorization: `Bearer ${secret}` },
    credentials: "omit", // the console's cookie belongs to this origin too
    words: WORDS,
  });
}
