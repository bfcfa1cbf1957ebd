// A chart's content as a CSV file, in the units that the chart shows.

import { html } from "./dom.js";
import { entry, say } from "./words.js";

const DECIMAL = entry("language.decimal");
const SEPARATOR = DECIMAL === "," ? ";" : ","; // as a spreadsheet in that language expects

const quoted = (text) => `"${text.replaceAll('"', '""')}"`;
const figure = (value) => (value == null ? "" : String(+value.toPrecision(6)).replace(".", DECIMAL));

function columns({ kind, name, value, points }, unit) {
  if (!points) return [[`${name} (${unit})`, () => value]];
  const byPlace = new Map(points.map((point) => [point.x, point]));
  const banded = kind === "line" && points.some((point) => point.low != null);
  return ["value", ...(banded ? ["low", "high"] : [])].map((edge) => [
    `${edge === "value" ? name : say(`chart.${edge}`, { name })} (${unit})`,
    (x) => byPlace.get(x)?.[edge],
  ]);
}

export function download({ title, unit, xUnit, layers }, places) {
  const all = layers.flatMap((layer) => columns(layer, unit));
  const place = (x) => (xUnit ? figure(x) : new Date(x * 1000).toISOString().replace(".000", ""));
  const lines = [
    [xUnit ? quoted(xUnit) : "time", ...all.map(([heading]) => quoted(heading))],
    ...places.map((x) => [place(x), ...all.map(([, at]) => figure(at(x)))]),
  ];
  save(title, "\ufeff", ...lines.map((cells) => `${cells.join(SEPARATOR)}\r\n`));
}

export function save(name, ...content) {
  const href = URL.createObjectURL(new Blob(content, { type: "text/csv" }));
  html("a", { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
