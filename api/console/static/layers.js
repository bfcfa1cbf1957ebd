// The twin's documents as layers of a chart.

import { Feed, filterPath, get } from "./api.js";
import { choice } from "./dom.js";
import { DAY, HOUR, duration, seconds } from "./format.js";
import { say } from "./words.js";

export const PATHWAYS = ["nn", "nd", "hd", "sink"].map((key) => ({
  key,
  short: say(`pathways.short.${key}`),
  name: say(`pathways.name.${key}`),
}));
export const PATHWAY_SIGNALS = PATHWAYS.map(({ key }) => `pathway_${key}`);

const ROWS = 288;
const LONGEST_BY_STEP = 7 * DAY; // longer charts show means of the hourly totals
const SPANS = [6 * HOUR, DAY, 7 * DAY, 30 * DAY, 365 * DAY].map((span) => [span, duration(span)]);

/** How far back the charts go. It holds from page to page. */
const past = { span: 24 * HOUR };

/** The rows of the plant's or a filter's past, which stay put as time moves on. `control` chooses their span. */
export function historyFeed(app, source, signals, changed) {
  async function load() {
    const long = past.span > LONGEST_BY_STEP;
    const every = long ? (past.span > 30 * DAY ? DAY : 3 * HOUR) : past.span / ROWS;
    const start = Math.floor((app.now() - past.span) / every) * every;
    feed.pause = long ? 300 : 3;
    const query = new URLSearchParams(long ? { source, start, hours: every / HOUR } : { start, every_seconds: every });
    for (const name of long ? [] : signals) query.append("signal", name);
    const steps = source === "plant" ? "v1/plant/history?" : filterPath(source, "history?detail=true&");
    return (await get(`${long ? "console/trend?" : steps}${query}`, { slow: long })).history;
  }
  const feed = new Feed(3, load, changed);
  feed.control = choice(say("chart.span"), SPANS, past.span, (span) => {
    past.span = Number(span);
    feed.refresh(app.now(), { now: true });
  });
  return feed;
}

/** The history up to the present state, the forecast after it, and the frame of a chart that shows both. */
export function timeline(history, state, forecast, stale) {
  const now = seconds(state.time);
  const long = past.span > LONGEST_BY_STEP;
  const [from, to] = [now - past.span, long ? now : now + Math.min(past.span / 2, DAY)];
  const rows = (history ?? []).filter(({ time }) => seconds(time) >= from && (long || seconds(time) < now));
  return {
    rows: long && rows.length ? rows : [...rows, state],
    ahead: (forecast?.points ?? []).filter(({ time }) => seconds(time) > now && seconds(time) <= to),
    frame: { from, to, marks: long ? [] : [{ x: now, text: say(stale ? "chart.last_step" : "chart.now") }] },
  };
}

const points = (rows, name, part) => rows.map((row) => ({ x: seconds(row.time), ...row[part][name] }));

export const estimated = (rows, name, part = "estimates") => ({
  kind: "line",
  tone: "estimate",
  name: say(part === "inputs" ? "chart.as_used" : "chart.estimate"),
  points: points(rows, name, part),
});

export const foreseen = (rows, name, part = "estimates") => ({
  kind: "line",
  tone: "forecast",
  dashed: true,
  name: say("chart.forecast"),
  points: points(rows, name, part),
});

export const limit = (value) => ({ kind: "level", tone: "limit", name: say("limit"), value });

/** What a signal is judged against: its limit or, for the emission factor, the default. */
export const level = (overview, name) =>
  name === "emission_factor"
    ? { kind: "level", tone: "reference", name: say("chart.default"), value: overview.default_factor }
    : limit(overview.limits[name]);

/** A sensor's last reading stays in each step until the next one comes, so only changes are drawn. */
export function measured(rows, name, common) {
  const readings = points(rows, name, "sensors").filter(
    ({ value }, index, all) => index && value != null && value !== all[index - 1].value,
  );
  const trusted = ({ status }) => status === "ok" || status === "drift";
  return [
    {
      kind: "dots",
      tone: "measured",
      name: say(common ? "chart.common_probe" : "chart.measured"),
      points: readings.filter(trusted),
    },
    {
      kind: "dots",
      tone: "refused",
      name: say("chart.not_trusted"),
      points: readings.filter((reading) => !trusted(reading)),
    },
  ];
}

/** The sources stacked above zero, the sink below it, and the emission for comparison. */
export function byPathway(rows, { from }) {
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
  const layers = [...areas, { kind: "line", tone: "measured", name: say("chart.emitted"), points: emitted }];
  const { time, estimates } = rows.at(-1);
  return { title: say("by_pathway"), unit: estimates.n2o_emission.unit, layers, from, to: seconds(time) };
}

/** With no signal, the input is a small share at all times. */
const isWashing = (state) => state.inputs.backwash?.value === 1;

export function backwashes(rows) {
  const times = rows.map((row) => seconds(row.time));
  return rows.flatMap((row, index) =>
    isWashing(row) ? [{ from: times[index], to: times[index + 1] ?? times[index] }] : [],
  );
}
