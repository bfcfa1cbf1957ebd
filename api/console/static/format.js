// Numbers and times as an operator reads them. Times are in seconds since the epoch.

import { entry, language, say } from "./words.js";

export const HOUR = 3600;
export const DAY = 24 * HOUR;

const NEGLIGIBLE = 0.00005;
const MARKS = { "-": "−", ",": entry("language.thousands"), ".": entry("language.decimal") };

function writer(options) {
  const format = new Intl.NumberFormat("en-GB", options);
  return (value) => format.format(value).replace(/[-,.]/g, (mark) => MARKS[mark]);
}

const threeDigits = writer({ minimumSignificantDigits: 3, maximumSignificantDigits: 3 });
const fourPlaces = writer({ minimumFractionDigits: 4, maximumFractionDigits: 4 });
const shortest = writer({ maximumSignificantDigits: 4 });

export function number(value) {
  if (value == null) return "–";
  if (Math.abs(value) < NEGLIGIBLE) return "0";
  return Math.abs(value) < 0.01 ? fourPlaces(value) : threeDigits(value);
}

/** For ticks and limits, which need no trailing zeros. */
export const round = (value) => shortest(value + 0);
export const whole = (value) => (value == null ? "–" : round(Math.round(value)));
export const percent = (value) => (value == null ? "–" : whole(value) + entry("language.percent"));
export const signed = (value) => (value >= NEGLIGIBLE ? "+" : "") + number(value);
export const amount = ({ value, unit }, write = number) => (value == null ? "–" : `${write(value)}\u00a0${unit}`);
export const range = ({ low, high }, write = number) =>
  low == null ? "–" : say("range", { low: write(low), high: write(high) });
export const seconds = (iso) => Date.parse(iso) / 1000;

export function quantile(values, share) {
  const sorted = [...values].sort((a, b) => a - b);
  const at = share * (sorted.length - 1);
  return sorted[Math.floor(at)] + (at % 1) * (sorted[Math.ceil(at)] - sorted[Math.floor(at)]);
}

export function duration(length) {
  if (length < 90) return `${Math.round(length)} s`;
  if (length < 1.5 * HOUR) return `${Math.round(length / 60)} min`;
  return length < 2 * DAY ? `${Math.round(length / HOUR)} h` : say("days", { count: Math.round(length / DAY) });
}

let formats;

export function useZone(timeZone) {
  const format = (options, locale = language === "en" ? "en-GB" : language) =>
    new Intl.DateTimeFormat(locale, { timeZone, hourCycle: "h23", ...options });
  formats = {
    day: format({ day: "numeric", month: "short" }),
    full: format({ dateStyle: "medium", timeStyle: "short" }),
    iso: format({ dateStyle: "short", timeStyle: "short" }, "sv-SE"), // which writes 2026-01-05 14:00
  };
}

/** As a datetime-local field holds it, on the plant's clock. */
export const localIso = (time) => formats.iso.format(time * 1000).replace(" ", "T");
export const clock = (time) => localIso(time).slice(-5);
export const day = (time) => formats.day.format(time * 1000);
export const moment = (time) => `${day(time)} ${clock(time)}`;
export const when = (iso) => (iso == null ? "–" : moment(seconds(iso)));
export const fullTime = (time) => formats.full.format(time * 1000);

/** Seconds since midnight on the plant's clock. */
export function timeOfDay(time) {
  const [hours, minutes] = clock(time).split(":").map(Number);
  return hours * HOUR + minutes * 60 + (time % 60);
}
