// The plant: how much, how unusual, why, how sure, what to do, and every filter at a glance.

import { Feed, get, historyPath, post } from "./api.js";
import { Chart } from "./chart.js";
import { badge, card, choice, html, link, note, patch } from "./dom.js";
import { amount, count, label, number, range, seconds } from "./format.js";
import { bar } from "./gauge.js";
import { CHART_ROWS, PATHWAY_SIGNALS, estimated, limit, past, pathways, reference, upToNow } from "./layers.js";
import { advice, causes, failure, faultsOf, foldedNotices, headlines, unheard } from "./parts.js";
import { HEADLINES, quantile, weekFeed } from "./usual.js";

const TILE_KEY =
  "emission factor, and effluent NH₄ in mgN/L · ● off-gas measured · ◆ factor above the rest · ▲ NH₄ over limit · ✕ sensor fault";
const ABOVE_THE_REST = 1.2; // times the median filter's factor, which the whole band must pass
const MOST_LARGE_TILES = 12;

export function plantPage(app) {
  const top = html("div", { class: "row" });
  const [why, trust, action, tiles, errors] = Array.from({ length: 5 }, () => html("div"));
  const charts = [new Chart(), new Chart(), new Chart()];
  const week = weekFeed("v1/plant/history", app.now, draw);
  const path = () =>
    historyPath("v1/plant/history", app.now(), past.span, CHART_ROWS, [...HEADLINES, ...PATHWAY_SIGNALS]);
  const history = new Feed(2, async () => (await get(path())).history, draw);
  const asked = new Feed(0, () => post("v1/plant/advice", {}), draw);
  const ask = html("button", { type: "button", click: askForAdvice }, "Work out advice now");
  let [order, asking] = ["plant", false];

  async function askForAdvice() {
    if (asking) return;
    asking = true;
    draw();
    await asked.refresh(null, { now: true });
    asking = false;
    draw();
  }

  function draw() {
    const { overview } = app;
    const { estimates } = overview.state;
    patch(top, headlines(estimates, week.usual, overview));
    patch(why, causes(estimates, week.usual));
    patch(trust, confidence(overview, app.stale));
    const newest = [asked.value, overview.advice].filter(Boolean).sort((a, b) => seconds(b.time) - seconds(a.time))[0];
    patch(
      action,
      newest ? advice(newest, app.now(), app.stale) : note("No advice has been worked out yet."),
      failure("No new advice", asked.error),
    );
    patch(ask, asking ? "Working it out…" : "Work out advice now");
    patch(tiles, filterTiles(overview, order));
    patch(errors, failure("The history cannot be read", history.error));

    const span = { from: app.now() - past.span, to: app.now() };
    const rows = upToNow(history.value, overview.state, span.from);
    const of = (name, extra) => ({
      title: label(name),
      unit: estimates[name].unit,
      layers: [estimated(rows, name), extra],
      ...span,
    });
    charts[0].show({ title: "N₂O by pathway", unit: estimates.n2o_emission.unit, layers: pathways(rows), ...span });
    charts[1].show(of("emission_factor", reference(overview)));
    charts[2].show(of("nh4_out", limit(overview.limits.nh4_out)));
  }

  const orders = [
    ["plant", "Plant order"],
    ["emission_factor", "Highest emission factor"],
    ["nh4_out", "Highest ammonium"],
  ];
  const sorter = choice("Order", orders, order, (chosen) => {
    order = chosen;
    draw();
  });
  return {
    element: html(
      "div",
      { class: "page" },
      top,
      html(
        "div",
        { class: "row verdicts" },
        card("Why", why),
        card("How far to trust it", trust),
        card("What to do", action, ask),
      ),
      html(
        "section",
        { "aria-label": "Filters" },
        html(
          "div",
          { class: "toolbar" },
          html("h2", null, "Filters", html("span", { class: "unit" }, ` ${TILE_KEY}`)),
          app.overview.filters.length > 1 && sorter,
        ),
        tiles,
      ),
      html(
        "div",
        { class: "toolbar" },
        html("h2", null, "Trends"),
        errors,
        past.control(() => history.refresh(app.now(), { now: true })),
      ),
      html(
        "div",
        { class: "row" },
        charts.map((chart) => chart.element),
      ),
    ),
    update() {
      for (const feed of [week, history]) feed.refresh(app.now());
      draw();
    },
  };
}

function confidence({ state, filters }, stale) {
  const { value, low, high } = state.estimates.n2o_emission;
  const faulty = filters.filter((filter) => faultsOf(filter).length);
  const blind = unheard(filters);
  const measured = state.filters_measured;
  const verdict = stale
    ? ["fault", "Not current"]
    : !measured
      ? ["high", "Model only: no off-gas reading"]
      : measured < state.filters_running
        ? ["notable", "Partly measured"]
        : ["fine", "Measured"];
  const to = (some, text) =>
    html("li", null, html("a", { href: link("sensors", some[0].id) }, `${text} on ${count(some.length, "filter")}`));
  return [
    html("p", { class: "lead" }, badge(...verdict), " ", faulty.length > 0 && badge("fault", "Sensor fault")),
    html(
      "ul",
      null,
      value > 0.0005 &&
        html("li", null, `The emission is known to about ±${((50 * (high - low)) / value).toFixed(0)}%`),
      html("li", null, `Off-gas is measured on ${measured} of ${count(filters.length, "filter")}`),
      faulty.length ? to(faulty, "Faulty sensors") : html("li", null, "No sensor is at fault"),
      blind.length > 0 && to(blind, "No readings"),
    ),
    foldedNotices(state.warnings, "warning"),
  ];
}

function filterTiles({ filters, limits }, order) {
  const known = filters.filter((filter) => filter.estimates);
  const most = 1.05 * Math.max(...known.map(({ estimates }) => estimates.emission_factor.high ?? 0));
  const factors = known.map(({ estimates }) => estimates.emission_factor.value).filter((value) => value != null);
  const bounds = {
    factor: factors.length > 2 ? ABOVE_THE_REST * quantile(factors, 0.5) : Infinity,
    ammonium: limits.nh4_out,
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
  return batteries.map((battery) =>
    html(
      "div",
      { class: "battery" },
      html("h3", null, battery == null ? "Others" : `Battery ${battery}`),
      grid(filters.filter((filter) => filter.battery === battery)),
    ),
  );
}

function tile(filter, most, bounds, dense) {
  const href = link("filter", filter.id);
  if (!filter.estimates)
    return html("a", { class: "tile idle", href }, html("b", null, filter.id), note("No estimate yet"));
  const { emission_factor: factor, n2o_emission: emission, nh4_out: ammonium } = filter.estimates;
  const over = filter.running && ammonium.value > bounds.ammonium;
  const flags = [
    factor.low > bounds.factor && ["notable", "◆", "Emission factor above the rest"],
    over && ["high", "▲", "Ammonium over limit"],
    faultsOf(filter).length > 0 && ["fault", "✕", "Sensor fault"],
    filter.measured && ["plain", "●", "Off-gas measured"],
  ].filter(Boolean);
  const mode = !filter.running ? "Standby" : filter.blind ? "No readings" : filter.backwash ? "Backwash" : null;
  const summary = [
    filter.id,
    mode,
    `emission factor ${amount(factor)}`,
    `ammonium ${amount(ammonium)}`,
    ...flags.map((flag) => flag[2]),
  ]
    .filter(Boolean)
    .join(", ");
  return html(
    "a",
    {
      class: `tile ${over ? "alarm" : ""} ${!filter.running || filter.blind ? "idle" : ""}`,
      href,
      title: summary,
      "aria-label": summary,
    },
    html(
      "span",
      { class: "name" },
      html("b", null, filter.id),
      flags.map(([level, mark]) => html("span", { class: level }, mark)),
    ),
    html(
      "span",
      null,
      html("strong", null, number(factor.value)),
      " %",
      !dense && html("span", { class: "note" }, ` ${range(factor)}`),
    ),
    bar(factor, most),
    dense
      ? note(mode ?? `NH₄ ${number(ammonium.value)}`)
      : [note(`N₂O ${amount(emission)}`, mode && html("b", null, ` · ${mode}`)), note(`NH₄ ${amount(ammonium)}`)],
  );
}
