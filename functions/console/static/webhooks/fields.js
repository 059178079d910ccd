// The fields of a webhook. This is the only place that shows its whole URL.

import { h } from "../ui/dom.js";
import { card, field, input, listIn } from "../ui/fields.js";
import { SUBJECTS } from "../words/webhooks.js";

function typeFields(types) {
  const box = ([value, label]) =>
    card({ value, label }, { type: "checkbox", checked: types.includes(value) });
  const boxes = h("div.cards", Object.entries(SUBJECTS).map(box));
  const single = input("types", {
    placeholder: "customer.quota_low, key.revoked",
    autocapitalize: "none",
    value: types.filter((type) => !SUBJECTS[type]).join(", "),
  });
  const hint = "If you tick nothing and name no type, the webhook gets all messages.";

  function value() {
    const ticked = [...boxes.querySelectorAll(":checked")].map((each) => each.value);
    const named = listIn(single);
    return ticked.length || named ? [...ticked, ...(named ?? [])] : null;
  }

  const content = [
    h("fieldset", h("legend", "Send only messages about"), boxes),
    field("Single types", single, { hint, optional: true }),
  ];
  return { content, value };
}

export function webhookFields(webhook) {
  const url = input("url", {
    type: "url",
    required: true,
    maxlength: 2048,
    placeholder: "https://api.example.com/keylatch",
    value: webhook.url,
  });
  const hint = "It must start with https:// and lead to a public address.";
  const types = typeFields(webhook.types ?? []);
  return {
    content: [field("URL", url, { hint }), types.content],
    value: () => ({ url: url.value, types: types.value() }),
  };
}
