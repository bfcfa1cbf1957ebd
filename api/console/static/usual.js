// What is usual for a plant: the middle 90% of its own last week.

import { Feed, get, historyPath } from "./api.js";
import { HOUR, DAY, seconds } from "./format.js";

export const HEADLINES = ["n2o_emission", "emission_factor", "nh4_out"];
export const CONDITIONS = ["nh4_removed", "no2_out", "do_out"];

const LOOKBACK = 7 * DAY;
const LEAST_SPAN = 12 * HOUR;
const LEAST_ROWS = 12;
const LEFT_OUT = HOUR; // the present must not set its own standard
const MARGIN = 0.05; // of the median, so that a very steady plant is not unusual for a trifle

export function quantile(values, share) {
  const sorted = [...values].sort((a, b) => a - b);
  const at = share * (sorted.length - 1);
  return sorted[Math.floor(at)] + (at % 1) * (sorted[Math.ceil(at)] - sorted[Math.floor(at)]);
}

/** `{low, high}`, or null while the history is too short. */
export function usualRange(history, name, now) {
  const rows = history.filter((row) => seconds(row.time) <= now - LEFT_OUT && row.estimates[name]?.value != null);
  const span = rows.length ? now - seconds(rows[0].time) : 0;
  if (rows.length < LEAST_ROWS || span < LEAST_SPAN) return null;
  const values = rows.map((row) => row.estimates[name].value);
  const margin = MARGIN * Math.abs(quantile(values, 0.5));
  const low = quantile(values, 0.05);
  return { low: Math.max(low - margin, Math.min(low, 0)), high: quantile(values, 0.95) + margin };
}

/** "above", "below", "within", or null where it cannot be told. */
export function standing(value, usual) {
  if (value == null || !usual) return null;
  return value > usual.high ? "above" : value < usual.low ? "below" : "within";
}

/** The week that says what is usual. `path` is a history route. */
export function weekFeed(path, now, changed) {
  const load = async () => (await get(historyPath(path, now(), LOOKBACK, 336, [...HEADLINES, ...CONDITIONS]))).history;
  const feed = new Feed(10, load, changed);
  feed.usual = (name) => usualRange(feed.value ?? [], name, now());
  return feed;
}
