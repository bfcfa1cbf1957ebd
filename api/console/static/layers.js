// The twin's documents as layers of a chart.

import { choice } from "./dom.js";
import { HOUR, seconds } from "./format.js";

export const PATHWAYS = [
  { key: "nn", short: "NN", name: "Nitrifier nitrification" },
  { key: "nd", short: "ND", name: "Nitrifier denitrification" },
  { key: "hd", short: "HD", name: "Heterotrophic denitrification" },
  { key: "sink", short: "Sink", name: "Reduced again to N₂" },
];
export const PATHWAY_SIGNALS = PATHWAYS.map(({ key }) => `pathway_${key}`);
export const CHART_ROWS = 288;

const SPANS = [
  [6 * HOUR, "6 hours"],
  [24 * HOUR, "24 hours"],
  [72 * HOUR, "3 days"],
  [168 * HOUR, "7 days"],
];

/** How far back the charts go. It holds from page to page. */
export const past = {
  span: 24 * HOUR,
  control: (changed) =>
    choice("Show the last", SPANS, past.span, (span) => {
      past.span = Number(span);
      changed();
    }),
};

/** The history since `from`, brought up to the present state. */
export function upToNow(history, state, from) {
  const now = seconds(state.time);
  return [...(history ?? []).filter(({ time }) => seconds(time) >= from && seconds(time) < now), state];
}

const points = (rows, name, part) => rows.map((row) => ({ x: seconds(row.time), ...row[part][name] }));

export const estimated = (rows, name, part = "estimates") => ({
  kind: "line",
  tone: "estimate",
  name: part === "inputs" ? "As used" : "Estimate",
  points: points(rows, name, part),
});

export const foreseen = (rows, name, part = "estimates") => ({
  kind: "line",
  tone: "forecast",
  dashed: true,
  name: "Forecast",
  points: points(rows, name, part),
});

export const limit = (value) => ({ kind: "level", tone: "limit", name: "Limit", value });

export const reference = (overview) => ({
  kind: "level",
  tone: "reference",
  name: "Default (of TKN removed)",
  value: overview.default_factor,
});

/** A sensor's last reading stays in each step until the next one comes, so only changes are drawn. */
export function measured(rows, name) {
  const readings = points(rows, name, "sensors").filter(
    ({ value }, index, all) => index && value != null && value !== all[index - 1].value,
  );
  const trusted = ({ status }) => status === "ok" || status === "drift";
  return [
    { kind: "dots", tone: "measured", name: "Measured", points: readings.filter(trusted) },
    { kind: "dots", tone: "refused", name: "Not trusted", points: readings.filter((reading) => !trusted(reading)) },
  ];
}

/** The sources stacked above zero, the sink below it, and the emission for comparison. */
export function pathways(rows) {
  const tops = rows.map(() => 0);
  const areas = PATHWAYS.map(({ key, short }) => ({
    kind: "area",
    tone: key,
    name: short,
    points: points(rows, `pathway_${key}`, "estimates").map(({ x, value }, index) => {
      if (value == null) return { x };
      return key === "sink"
        ? { x, value: -value, low: -value, high: 0 }
        : { x, value, low: tops[index], high: (tops[index] += value) };
    }),
  }));
  const emitted = points(rows, "n2o_emission", "estimates").map(({ x, value }) => ({ x, value }));
  return [...areas, { kind: "line", tone: "measured", name: "Emitted", points: emitted }];
}

/** With no signal, the input is a small share at all times. */
export const isWashing = (state) => state.inputs.backwash.value === 1;

export function backwashes(rows) {
  const times = rows.map((row) => seconds(row.time));
  return rows.flatMap((row, index) =>
    isWashing(row) ? [{ from: times[index], to: times[index + 1] ?? times[index] }] : [],
  );
}
