// The link's title and way back. The tab keeps them, since the API tells an ended link nothing.

import { backLink } from "../ui/parts.js";
import { keep, recall } from "./storage.js";

let brand = JSON.parse(recall("portal-brand")) ?? {};

export function keepBrand({ title, return_url }) {
  brand = { title, return_url };
  keep("portal-brand", JSON.stringify(brand));
}

export const brandTitle = () => brand.title;

export function wayBack() {
  const { title, return_url } = brand;
  return return_url && backLink(return_url, title ? `Back to ${title}` : "Back");
}
