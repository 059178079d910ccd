// A customer's own page: what they have left, their keys and their usage.

import { customerUsage } from "../reports/customer-usage.js";
import { customerMeters, meter, meterCard } from "../reports/meters.js";
import { fill, h } from "../ui/dom.js";
import { button, callout, pageTitle, section, when } from "../ui/parts.js";
import { setTitle } from "../ui/screen.js";
import { empty, loader } from "../ui/states.js";
import { dateTime } from "../words/format.js";
import { limitWarning, refusalInWords } from "../words/limits.js";
import { accountCard } from "./account.js";
import { addKey, isAlive, keyActions } from "./actions.js";
import { brandTitle, keepBrand, wayBack } from "./brand.js";
import { keyTable } from "./table.js";

const SUSPENDED =
  "Your keys are refused for now. You can look at them and revoke them. Contact support for help.";
// The customer may have other keys, of which the API tells the portal nothing.
const UNLISTED =
  "This page lists the keys that you manage yourself. Keys that were issued to you may not show.";

function keyMeter(used, most) {
  const left = Math.max(0, most - used);
  const note = `${used} on this page${left ? "" : ". Revoke one to add another."}`;
  const warning = limitWarning({ limit: most, remaining: left });
  return meter("Keys", { left, whole: most, note, warning });
}

function overview(api, portal, listed, signal) {
  const element = h("div.stack");
  let keys = listed;

  // Drawn from the reply, since the list may lag a change by a moment.
  function onChanged({ secret, ...key }) {
    const known = keys.some(({ id }) => id === key.id);
    keys = known ? keys.map((each) => (each.id === key.id ? key : each)) : [key, ...keys];
    draw();
  }

  function onRefused({ detail: refusal }) {
    if (refusal.code !== "CUSTOMER_SUSPENDED") return;
    portal.customer.status = "suspended";
    draw();
  }

  function draw() {
    const active = portal.customer.status === "active";
    const cause = refusalInWords(portal.customer);
    const shown = keys.filter(({ status }) => status !== "revoked");
    const used = shown.filter(isAlive).length;
    const look = { tone: "primary", symbol: "plus", disabled: used >= portal.max_keys };
    const add = active && button("Add key", () => addKey(api, portal, onChanged), look);
    const list = shown.length
      ? h(
          "div.card",
          keyTable(shown, portal.tier, (key) => keyActions(api, portal, key, onChanged)),
        )
      : empty("key", "Nothing to manage here yet", UNLISTED);
    fill(
      element,
      !active && callout("warn", h("b", "Your account is suspended. "), SUSPENDED),
      active && cause && callout("warn", `Your account ${cause}, so your keys are refused.`),
      meterCard([keyMeter(used, portal.max_keys), ...customerMeters(portal.customer)]),
      accountCard(portal),
      section("Your keys", add, list),
    );
  }

  api.notices.addEventListener("refused", onRefused, { signal });
  draw();
  return element;
}

/** Never soon, or a clock that is ahead would have the page ask without end. */
const untilJustAfter = (time) => Math.max(Date.parse(time) + 1000 - Date.now(), 30_000);

export function portalPage(api, signal) {
  const [back, heading, owner] = [h("div"), pageTitle(), h("p")];

  function drawBrand() {
    fill(back, wayBack());
    fill(heading, brandTitle() ?? "API keys");
    setTitle(brandTitle());
  }

  async function view(run) {
    const portal = await api.get("portal", {}, run);
    keepBrand(portal);
    drawBrand();
    fill(owner, portal.customer.name ?? portal.customer.id);
    // A call after its end is refused, and that tells the customer.
    const ending = setTimeout(body.reload, untilJustAfter(portal.expires_at));
    run.addEventListener("abort", () => clearTimeout(ending));
    const keys = await api.all("portal/keys", {}, run);
    return [
      overview(api, portal, keys, run),
      customerUsage(api, "portal/usage", run),
      h("p.hint.centered", "This page works until ", when(portal.expires_at, dateTime), "."),
    ];
  }

  drawBrand();
  const body = loader(signal, view);
  // A customer tries a key elsewhere, and comes back to see its use.
  addEventListener("focus", () => document.querySelector("dialog") || body.reload(), { signal });
  return h("main.page.alone", back, h("header.page-header", heading, owner), body.element);
}
