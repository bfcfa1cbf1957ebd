// Small bars that stretch to their box.

import { scale } from "./axes.js";
import { svg } from "./dom.js";

function strip(kind, least, most, draw) {
  const place = scale(least, most, 0, 100);
  const at = (value) => Math.min(100, Math.max(0, place(value)));
  const stretch = (name, from, to, y, height) =>
    from != null &&
    to != null &&
    svg("rect", { class: name, x: `${at(Math.min(from, to))}%`, width: `${Math.abs(at(to) - at(from))}%`, y, height });
  const tick = (name, value) =>
    value != null && svg("line", { class: name, x1: `${at(value)}%`, x2: `${at(value)}%`, y1: 0, y2: "100%" });
  return svg("svg", { class: kind, "aria-hidden": "true" }, draw(stretch, tick, at));
}

/** A bar from zero to the estimate, with a whisker for its band. */
export const bar = ({ value, low, high }, most, tone = "estimate", least = 0) =>
  strip(`bar ${tone}`, least, most, (stretch) => [
    stretch("track", least, most, "10%", "80%"),
    stretch("value", 0, value, "10%", "80%"),
    stretch("whisker", low, high, "43%", "14%"),
  ]);

/** The estimate and its band as a dot on a line, over the usual range, with a dashed mark for a limit or default. */
export function gauge({ value, low, high }, usual, mark, markTone) {
  const most = 1.15 * Math.max(high ?? 0, value ?? 0, usual?.high ?? 0, mark ?? 0) || 1;
  return strip("gauge", 0, most, (stretch, tick, at) => [
    stretch("track", 0, most, "20%", "60%"),
    stretch("usual", usual?.low, usual?.high, "20%", "60%"),
    stretch("whisker", low, high, "44%", "12%"),
    tick(markTone, mark),
    value != null && svg("circle", { cx: `${at(value)}%`, cy: "50%", r: 5.5 }),
  ]);
}
