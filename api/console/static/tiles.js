// Every filter at a glance.

import { html, link, note } from "./dom.js";
import { amount, number, quantile, range } from "./format.js";
import { bar } from "./gauge.js";
import { faultsOf } from "./parts.js";
import { say, signalName } from "./words.js";

const ABOVE_THE_REST = 1.2; // times the median filter's factor, which the whole band must pass
const MOST_LARGE_TILES = 12;

export function filterTiles({ filters, limits, alarms }, order) {
  const known = filters.filter((filter) => filter.estimates && filter.running);
  const most = 1.05 * Math.max(0, ...known.map(({ estimates }) => estimates.emission_factor.high ?? 0));
  const factors = known.map(({ estimates }) => estimates.emission_factor.value).filter((value) => value != null);
  const bounds = {
    factor: factors.length > 2 ? ABOVE_THE_REST * quantile(factors, 0.5) : Infinity,
    ammonium: limits.nh4_out,
    alarmed: new Set(alarms.filter((alarm) => !alarm.shelved_until).map(({ source }) => source)),
  };
  const dense = filters.length > MOST_LARGE_TILES;
  const grid = (some) =>
    html(
      "div",
      { class: dense ? "tiles dense" : "tiles" },
      some.map((filter) => tile(filter, most, bounds, dense)),
    );
  if (order !== "plant") {
    const rank = (filter) => (filter.running && filter.estimates?.[order].value) || 0;
    return grid([...filters].sort((a, b) => rank(b) - rank(a)));
  }
  const batteries = [...new Set(filters.map((filter) => filter.battery))];
  if (batteries.length === 1) return grid(filters);
  return batteries.map((id) =>
    html(
      "div",
      { class: "battery" },
      html("h3", null, id == null ? say("tiles.others") : say("battery", { id })),
      grid(filters.filter((filter) => filter.battery === id)),
    ),
  );
}

function tile(filter, most, bounds, dense) {
  const href = link("filter", filter.id);
  if (!filter.estimates)
    return html("a", { class: "tile idle", href }, html("b", null, filter.id), note(say("tiles.no_estimate")));
  const { emission_factor: factor, n2o_emission: emission, nh4_out: ammonium } = filter.estimates;
  const over = filter.running && filter.mode !== "backwash" && ammonium.value > bounds.ammonium;
  const flags = [
    filter.mode !== "backwash" && factor.low > bounds.factor && ["notable", "◆", say("tiles.above_rest")],
    over && ["high", "▲", say("tiles.over_limit")],
    faultsOf(filter).length > 0 && ["fault", "✕", say("tiles.fault")],
    filter.measured && ["plain", "●", say("tiles.measured")],
  ].filter(Boolean);
  const mode = filter.mode && say(filter.mode);
  const figures = ["emission_factor", "nh4_out"].map((name) => `${signalName(name)} ${amount(filter.estimates[name])}`);
  const summary = [filter.id, mode, ...figures, ...flags.map((flag) => flag[2])].filter(Boolean).join(", ");
  return html(
    "a",
    {
      class: `tile ${over || bounds.alarmed.has(filter.id) ? "alarm" : ""} ${!filter.running || filter.blind ? "idle" : ""}`,
      href,
      title: summary,
      "aria-label": summary,
    },
    html(
      "span",
      { class: "name" },
      html("b", null, filter.id),
      !dense && mode && html("span", { class: "badge" }, mode),
      flags.map(([level, mark]) => html("span", { class: level }, mark)),
    ),
    html(
      "span",
      null,
      html("strong", null, number(factor.value)),
      " %",
      !dense && factor.value != null && html("span", { class: "note" }, ` ${range(factor)}`),
    ),
    bar(factor, most),
    dense
      ? note(mode ?? `NH₄ ${number(ammonium.value)}`)
      : [note(`N₂O ${amount(emission)}`), note(`NH₄ ${amount(ammonium)}`)],
  );
}
