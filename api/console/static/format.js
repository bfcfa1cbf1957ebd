// Numbers, times and names as an operator reads them. Times are in seconds since the epoch.

export const HOUR = 3600;
export const DAY = 24 * HOUR;

const THREE_DIGITS = new Intl.NumberFormat("en-GB", { minimumSignificantDigits: 3, maximumSignificantDigits: 3 });
const SHORTEST = new Intl.NumberFormat("en-GB", { maximumSignificantDigits: 4 });
const withMinus = (text) => text.replace("-", "−");

export function number(value) {
  if (value == null) return "–";
  if (Math.abs(value) < 0.0005) return "0";
  return withMinus(Math.abs(value) < 0.1 ? value.toFixed(3) : THREE_DIGITS.format(value));
}

/** For ticks and limits, which need no trailing zeros. */
export const round = (value) => withMinus(SHORTEST.format(value + 0));
export const signed = (value) => (value >= 0.0005 ? "+" : "") + number(value);
export const amount = ({ value, unit }) => (value == null ? "–" : `${number(value)} ${unit}`);
export const range = ({ low, high }, write = number) => (low == null ? "–" : `${write(low)} to ${write(high)}`);
export const count = (many, noun) => `${many} ${noun}${many === 1 ? "" : "s"}`;
export const seconds = (iso) => Date.parse(iso) / 1000;

export function duration(length) {
  if (length < 90) return `${Math.round(length)} s`;
  if (length < 1.5 * HOUR) return `${Math.round(length / 60)} min`;
  return length < 2 * DAY ? `${Math.round(length / HOUR)} h` : `${Math.round(length / DAY)} days`;
}

let formats;

export function useZone(timeZone) {
  const format = (options) => new Intl.DateTimeFormat("en-GB", { timeZone, hourCycle: "h23", ...options });
  formats = {
    clock: format({ hour: "2-digit", minute: "2-digit" }),
    day: format({ day: "numeric", month: "short" }),
    full: format({ dateStyle: "medium", timeStyle: "short" }),
  };
}

export const clock = (time) => formats.clock.format(time * 1000);
export const day = (time) => formats.day.format(time * 1000);
export const moment = (time) => `${day(time)} ${clock(time)}`;
export const fullTime = (time) => formats.full.format(time * 1000);

/** Seconds since midnight on the plant's clock. */
export function timeOfDay(time) {
  const [hours, minutes] = clock(time).split(":").map(Number);
  return hours * HOUR + minutes * 60 + (time % 60);
}

const SHORT_NAMES = {
  n2o_emission: "N2O emitted",
  emission_factor: "Emission factor",
  co2e_total: "CO2e: off-gas, effluent, blowers",
  blower_power: "Blower power",
  do_out: "Effluent oxygen",
  do_in: "Influent oxygen",
  po4_in: "Influent phosphate",
  airflow: "Airflow",
};
let descriptions = {};

export function useSignals(signals) {
  descriptions = signals;
}

export const label = (name) => (SHORT_NAMES[name] ?? descriptions[name] ?? name).replace(/(N|CO)2/g, "$1₂");

/** A sentence of the twin's, with words in place of names such as `nh4_out`, and times on the plant's clock. */
export const inWords = (text) =>
  text
    .replace(/\b[a-z0-9]+_(in|out|gas)\b/g, (name) =>
      name in descriptions ? label(name).replace(/^./, (first) => first.toLowerCase()) : name,
    )
    .replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, (iso) => (Number.isNaN(seconds(iso)) ? iso : moment(seconds(iso))));
