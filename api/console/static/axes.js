// Ticks for charts.

import { DAY, HOUR, clock, day, localIso, round, timeOfDay } from "./format.js";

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

/** Whole hours on the plant's clock, with the date at midnight. Over weeks they are days, and over a year months. */
export function timeTicks(start, end, most) {
  const least = (end - start) / most;
  const step = [1, 2, 3, 6, 12, 24].map((hours) => hours * HOUR).find((each) => each >= least) ?? least;
  const [pace, ticks] = [step > DAY ? DAY : HOUR, []];
  for (let at = start - (timeOfDay(start) % pace) + pace; at <= end; at += pace) {
    const local = pace === DAY ? 0 : timeOfDay(at);
    const noon = at + DAY / 2; // the right day, though the clocks have changed
    const whole = step > 14 * DAY ? localIso(noon).slice(8, 10) === "01" : local % step === 0;
    const clear = !ticks.length || at - ticks.at(-1).at >= step - HOUR;
    if (whole && clear) ticks.push({ at, text: local ? clock(at) : day(noon) });
  }
  return ticks;
}

export const scale = (low, high, from, to) => (value) =>
  +(from + ((value - low) / (high - low || 1)) * (to - from)).toFixed(1);
