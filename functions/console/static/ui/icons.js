// Line icons on a 16 by 16 grid.

const SVG = "http://www.w3.org/2000/svg";
const RING = "M8 1.75a6.25 6.25 0 1 0 0 12.5a6.25 6.25 0 0 0 0-12.5";

const PATHS = {
  activity: "M1.5 8h3l2-5 3 10 2-5h3",
  back: "M10 3.5 5.5 8l4.5 4.5",
  check: "m3 8.5 3.2 3.2L13 4.8",
  clock: `${RING}M8 4.8V8l2.2 1.4`,
  close: "m4 4 8 8M12 4l-8 8",
  copy: "M6 6h7.5v7.5H6zM10 3.5v-1H2.5V10h1",
  customers: "M3 13.5v-11h7v11M10 6.5h3v7M1.5 13.5h13M5.5 5.5h2M5.5 8h2M5.5 10.5h2",
  down: "M8 3v10M4 9l4 4 4-4",
  events: "M9 1.5 3 9h4.5L7 14.5 13 7H8.5z",
  forward: "m6 3.5 4.5 4.5L6 12.5",
  info: `${RING}M8 7.5V11M8 5v.1`,
  key: "M5 8a3 3 0 1 0 0 6a3 3 0 0 0 0-6M7.2 8.8 13.5 2.5M11.5 4.5l2 2M9.5 6.5 11 8",
  lock: "M3.5 7h9v6.5h-9zM5.5 7V5a2.5 2.5 0 0 1 5 0v2",
  members:
    "M6 2.5a2.5 2.5 0 1 0 0 5a2.5 2.5 0 0 0 0-5M1.5 13.5a4.5 3.5 0 0 1 9 0" +
    "M11 2.8a2.4 2.4 0 0 1 0 4.4M12.5 10.3a3.4 3.4 0 0 1 2 3.2",
  more: "M3 7.5v1h1v-1zM7.5 7.5v1h1v-1zM12 7.5v1h1v-1z",
  plus: "M8 3v10M3 8h10",
  projects: "M2 3.5h4L7.5 5H14v8H2z",
  search: "M7 2.5a4.5 4.5 0 1 0 0 9a4.5 4.5 0 0 0 0-9M10.4 10.4 14 14",
  tiers: "M8 2 1.5 5.5 8 9l6.5-3.5zM1.5 8.2 8 11.7l6.5-3.5M1.5 10.9 8 14.4l6.5-3.5",
  unfold: "m5 6 3-3 3 3M5 10l3 3 3-3",
  up: "M8 13V3M4 7l4-4 4 4",
  usage: "M3 13.5V9M8 13.5v-11M13 13.5V6",
  warning: "M8 2 1.5 13.5h13zM8 6.5v3M8 11.5v.1",
  webhooks: "M14 2 2 6.5l5 2.5 2.5 5zM14 2 7 9",
};

export function icon(name) {
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("class", "icon");
  svg.setAttribute("viewBox", "0 0 16 16");
  svg.setAttribute("aria-hidden", "true");
  svg.appendChild(document.createElementNS(SVG, "path")).setAttribute("d", PATHS[name]);
  return svg;
}
