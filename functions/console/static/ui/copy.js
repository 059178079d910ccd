import { fill, h, newId } from "./dom.js";
import { icon } from "./icons.js";
import { button } from "./parts.js";
import { toast } from "./toast.js";

const CONFIRMED_FOR = 2500;
const BY_HAND = "This browser won’t let a page copy. The text is selected: copy it yourself.";

/** Whether the element's text could be copied. If not, it is selected instead. */
async function copied(element) {
  try {
    await navigator.clipboard.writeText(element.textContent);
    return true;
  } catch {
    getSelection().selectAllChildren(element);
    return false;
  }
}

/** A labelled value with a button that copies it. */
export function copyable(label, value) {
  const caption = h("b", { id: newId() }, label);
  const attributes = { role: "textbox", "aria-readonly": "true", "aria-labelledby": caption.id };
  const text = h("code", attributes, value);
  const hint = h("p.hint", { role: "status" });
  const copier = button("Copy", copy, { symbol: "copy", "aria-label": `Copy ${label}` });

  async function copy() {
    if (!(await copied(text))) return fill(hint, BY_HAND);
    fill(copier, icon("check"), "Copied");
    fill(hint, h("span.unseen", "Copied"));
    setTimeout(() => fill(copier, icon("copy"), "Copy"), CONFIRMED_FOR);
  }

  return h("div.copyable", caption, h("div", text, copier), hint);
}

/** The same for a cell of a table, where there is room only for an icon. */
export function copyableId(label, value) {
  const text = h("code.whole", value);
  const copy = async () =>
    (await copied(text)) ? toast(`Copied the ${label}.`) : toast(BY_HAND, "warning");
  const attributes = { "aria-label": `Copy ${label}`, "data-focus": `copy ${value}` };
  return h("div.copyable-id", text, button(icon("copy"), copy, { tone: "bare", ...attributes }));
}
