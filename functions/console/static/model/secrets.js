// Telling Keylatch's own secrets from other text, whether or not they have a project's prefix.

import { session } from "./session.js";

const BRANDED = /^[a-z][a-z\d_]{1,15}_[\da-f]{24}_[\dA-Za-z]{33}[\da-f]{8}$/;

/** The id of the held key whose secret, or a part of it, is in the text. Null if none. */
export function keyIdIn(text) {
  const [, digits] = text.match(/([\da-f]{24})_/) ?? [];
  return session.keys.has(`key_${digits}`) ? `key_${digits}` : null;
}

/** A prefix alone doesn't tell, since an imported secret may start with the same one. */
export const isOwnSecret = (text) =>
  text.startsWith("kl_") || BRANDED.test(text) || keyIdIn(text) !== null;

export function startsLikeSecret(text) {
  const branded = [...session.projects.values()].flatMap((project) => project.key_prefix ?? []);
  return ["kl", "sec", ...branded].some((prefix) => text.toLowerCase().startsWith(`${prefix}_`));
}
