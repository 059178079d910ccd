// Decides what a customer's window shows: their keys, or that the link no longer works.

import { h } from "../ui/dom.js";
import { pageTitle } from "../ui/parts.js";
import { leave, show } from "../ui/screen.js";
import { empty } from "../ui/states.js";
import { toastWait } from "../ui/toast.js";
import { brandTitle, wayBack } from "./brand.js";
import { forgetLink, takeLink } from "./link.js";
import { portalPage } from "./page.js";

function end() {
  leave();
  forgetLink();
  const about = "Go back to the page that sent you here, and get a new link.";
  const notice = empty("clock", "This link has expired or isn’t valid", about, wayBack());
  const title = brandTitle();
  const heading = title ? pageTitle(title) : h("div.unseen", pageTitle("Link expired"));
  show(h("main.splash", heading, notice));
}

function open() {
  const api = takeLink();
  if (!api) return end();
  const signal = leave();
  // Only until the next link, which a late answer to this one must not end.
  const listen = (type, listener) => api.notices.addEventListener(type, listener, { signal });
  listen("waiting", toastWait);
  listen("refused", ({ detail: refusal }) => refusal.status === 401 && end());
  show(portalPage(api, signal));
}

addEventListener("hashchange", open);
open();
