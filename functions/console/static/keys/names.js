// Putting a name to the id of a key, or of whoever acted.

import { lookUpName } from "../model/keys.js";
import { ALL, may } from "../model/rights.js";
import { session } from "../model/session.js";
import { h } from "../ui/dom.js";
import { capital, shortId } from "../words/format.js";

/** A key's name, as a link if the member is known to be `allowed` to open its page. */
export function keyName(id, { name, allowed }) {
  const held = session.keys.get(id);
  const known = name ?? held?.name;
  if (!held && !allowed) return h("span", { title: id }, known ?? shortId(id));
  const link = h("a", { href: `#/keys/${id}` }, known ?? shortId(id));
  if (!known) lookUpName(id).then((found) => found && link.replaceChildren(found));
  return link;
}

export function actorName(id) {
  if (id === session.me.id) return "You";
  if (id.startsWith("key_")) return keyName(id, { allowed: may("keys:read", ALL) });
  if (id.startsWith("por_")) return h("span", { title: id }, "A customer’s portal");
  if (id === "sender") return "Keylatch"; // which disables a webhook that keeps failing
  if (!id.startsWith("mem_")) return capital(id); // the operator, or the sweep
  return session.members.get(id)?.email ?? h("span", { title: id }, `Member ${shortId(id)}`);
}
