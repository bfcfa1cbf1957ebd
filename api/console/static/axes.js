// Ticks for charts.

import { DAY, HOUR, clock, day, round, timeOfDay } from "./format.js";

/** Round ticks that enclose `low` to `high`. */
export function valueTicks(low, high, most) {
  const rough = (high - low || Math.abs(high) || 1) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 2.5, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.floor(low / step + 1e-6);
  const last = Math.max(Math.ceil(high / step - 1e-6), first + 1);
  return Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step).map((at) => ({
    at,
    text: round(at),
  }));
}

/** Whole hours on the plant's clock, with the date at midnight. */
export function timeTicks(start, end, most) {
  const step =
    [1, 2, 3, 6, 12, 24, 48].map((hours) => hours * HOUR).find((each) => (end - start) / each <= most) ?? 4 * DAY;
  const ticks = [];
  for (let at = start - (timeOfDay(start) % HOUR) + HOUR; at <= end; at += HOUR) {
    const local = timeOfDay(at);
    const clear = !ticks.length || at - ticks.at(-1).at >= step - HOUR;
    if (local % step === 0 && clear) ticks.push({ at, text: local ? clock(at) : day(at) });
  }
  return ticks;
}

export const scale = (low, high, from, to) => (value) =>
  +(from + ((value - low) / (high - low || 1)) * (to - from)).toFixed(1);
