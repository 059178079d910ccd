// Numbers, times and lists as people read them.

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const UNITS = { year: 365 * DAY, month: 30 * DAY, day: DAY, hour: HOUR, minute: MINUTE };
const relativeTime = new Intl.RelativeTimeFormat("en");

export const number = new Intl.NumberFormat("en").format;
export const precise = new Intl.NumberFormat("en", { maximumSignificantDigits: 15 }).format;
export const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const shortId = (id) => (id.length > 16 ? `${id.slice(0, 10)}…` : id);
export const series = (words) => new Intl.ListFormat("en-GB").format(words);

export function compact(value) {
  const isUsual = !value || (Math.abs(value) >= 0.001 && Math.abs(value) < 1e15);
  const notation = isUsual ? "compact" : "scientific";
  return value.toLocaleString("en", { notation, maximumSignificantDigits: 3 });
}

export function dateFormat(options) {
  const { format } = new Intl.DateTimeFormat("en", options);
  return (time) => format(new Date(time));
}

export const date = dateFormat({ dateStyle: "medium" });
export const dateTime = dateFormat({ dateStyle: "medium", timeStyle: "short" });
export const clockTime = dateFormat({ timeStyle: "medium" }); // with seconds

export const relative = (time) => fromNow(Date.parse(time) - Date.now()) ?? "just now";
export const inSeconds = (seconds) => fromNow(seconds * 1000) ?? `in ${count(seconds, "second")}`;

/** Null for less than a minute. */
function fromNow(ahead) {
  const [unit, size] = Object.entries(UNITS).find(([, each]) => Math.abs(ahead) >= each) ?? [];
  return unit ? relativeTime.format(Math.round(ahead / size), unit) : null;
}

/** A number of seconds, in the largest unit that divides it. */
export function duration(seconds) {
  const unit = ["day", "hour", "minute"].find((each) => (seconds * 1000) % UNITS[each] === 0);
  return unit ? count((seconds * 1000) / UNITS[unit], unit) : count(seconds, "second");
}
