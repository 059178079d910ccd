// What the portal keeps for this tab alone. With storage turned off, a reload forgets it.

// Two stages on one host are two deployments.
const keyOf = (name) => `${name}:${location.pathname}`;

function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

export const recall = (name) => withStorage((storage) => storage.getItem(keyOf(name)));
export const keep = (name, text) => withStorage((storage) => storage.setItem(keyOf(name), text));
export const forget = (name) => withStorage((storage) => storage.removeItem(keyOf(name)));
