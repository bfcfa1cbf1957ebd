// One filter: its past against its sensors, its forecast, and the inside of its bed.

import { Feed, filterPath, get } from "./api.js";
import { Chart } from "./chart.js";
import { badge, card, html, note, patch, table } from "./dom.js";
import { amount, number, range, round } from "./format.js";
import { bar } from "./gauge.js";
import { headlines } from "./headlines.js";
import * as layers from "./layers.js";
import { failure } from "./parts.js";
import { tasksCard } from "./tasks.js";
import { trust } from "./trust.js";
import { NITROGEN_RATE, quantity } from "./units.js";
import { pathwayShares, whyCard } from "./why.js";
import { label, say } from "./words.js";

const OUTPUTS = ["n2o_emission", "n2o_gas", "emission_factor", "nh4_out", "no2_out", "no3_out", "do_out", "n2o_out"];
const INPUTS = ["airflow", "flow", "nh4_in", "temperature"];
const PROFILED = {
  nh4: "NH₄",
  no2: "NO₂",
  do: "O₂",
  n2o: "N₂O",
  ...Object.fromEntries(layers.PATHWAYS.map(({ key, short }) => [`pathway_${key}`, short])),
};

export function filterPage(app, id) {
  const top = html("div", { class: "row" });
  const [mode, shares, doubts, bed, errors, skill] = Array.from({ length: 6 }, () => html("div"));
  const charts = Object.fromEntries([...OUTPUTS, ...INPUTS].map((name) => [name, new Chart()]));
  const pathways = new Chart();
  const feed = (pause, path) => new Feed(pause, () => get(path()), draw);
  const signals = [...OUTPUTS, ...layers.PATHWAY_SIGNALS];
  const state = feed(0, () => filterPath(id, "state"));
  const history = layers.historyFeed(app, id, signals, draw);
  const forecast = feed(10, () => filterPath(id, "forecast"));
  const profile = feed(5, () => filterPath(id, "profile"));
  const verdicts = feed(0, () => `console/filter?${new URLSearchParams({ id })}`);
  const [tasks, why] = [tasksCard(app, id), whyCard(app, filterPath(id, "usual"))];

  function draw() {
    patch(errors, failure(state.error ?? history.error ?? forecast.error));
    tasks.draw();
    if (!state.value) return;
    const { estimates, inputs } = state.value;
    const { mode: pause } = app.overview.filters.find((filter) => filter.id === id);
    const heading = html("h2", { class: "lead" }, say("filter.title", { id }));
    patch(
      mode,
      html(
        "div",
        { class: "controls" },
        heading,
        pause && pause !== "no_readings" && [badge("notable", say(pause)), say(`filter.${pause}`)],
      ),
    );
    const usual = pause === "backwash" ? null : verdicts.value?.usual;
    patch(top, headlines(state.value, usual, app.overview, verdicts.value?.doubts));
    why.draw(usual);
    patch(shares, pathwayShares(estimates, state.value.pathway_split));
    patch(doubts, failure(verdicts.error), verdicts.value && trust(state.value, verdicts.value.doubts, app.stale));
    patch(bed, failure(profile.error), profile.value && profileTable(profile.value.cells));
    patch(skill, forecast.value && scoreNote(forecast.value));

    const { rows, ahead, frame } = layers.timeline(history.value, state.value, forecast.value, app.stale);
    frame.spans = layers.backwashes(rows);
    pathways.show(layers.byPathway(rows, frame));
    for (const name of OUTPUTS) {
      const readings = layers.measured(rows, name, verdicts.value?.common_probes.includes(name));
      const drawn = [
        layers.estimated(rows, name),
        ...readings,
        layers.foreseen(ahead, name),
        layers.level(app.overview, name),
      ];
      charts[name].element.hidden = !rows[0].estimates[name]; // the hourly totals do not have them all
      charts[name].show({ title: label(name), unit: estimates[name].unit, layers: drawn, ...frame });
    }
    for (const name of INPUTS) {
      const drawn = [layers.estimated(rows, name, "inputs"), layers.foreseen(ahead, name, "inputs")];
      charts[name].show({ title: label(name), unit: inputs[name].unit, layers: drawn, ...frame });
    }
  }

  return {
    element: html(
      "div",
      { class: "page" },
      mode,
      tasks.element,
      top,
      why.element,
      html("div", { class: "toolbar" }, html("h2", null, say("past_and_forecast")), errors, history.control),
      html(
        "div",
        { class: "row charts" },
        Object.values(charts).map((chart) => chart.element),
      ),
      skill,
      html("div", { class: "row two" }, card(say("trust.title"), doubts), card(say("pathways.title"), shares)),
      html(
        "div",
        { class: "row lopsided" },
        card(say("filter.profile"), bed, note(say("filter.profile_note"))),
        pathways.element,
      ),
    ),
    update() {
      for (const each of [state, verdicts, history, forecast, profile]) each.refresh(app.now());
      draw();
    },
  };
}

function scoreNote({ score: { lead_hours: lead, forecasts: count, rmse, persistence_rmse: naive }, warnings }) {
  const size = (value) => amount(quantity(value, NITROGEN_RATE));
  return note(
    warnings.some(({ code }) => code === "no_pattern") && `${say("filter.no_pattern")} `,
    count
      ? say("filter.score", { hours: round(lead), error: size(rmse), naive: size(naive), count })
      : say("filter.unscored"),
  );
}

function profileTable(cells) {
  const isPathway = (name) => name.startsWith("pathway_");
  const names = Object.keys(PROFILED);
  const most = (name) => {
    const sharingScale = isPathway(name) ? names.filter(isPathway) : [name];
    return Math.max(...cells.flatMap(({ estimates }) => sharingScale.map((each) => estimates[each]?.high ?? 0)));
  };
  const entry = (estimate, name) =>
    estimate &&
    html(
      "span",
      { class: "barred", title: `${range(estimate)} ${estimate.unit}` },
      number(estimate.value),
      bar(estimate, most(name), isPathway(name) ? name.replace("pathway_", "") : "estimate"),
    );
  return table(
    [
      say("filter.height"),
      ...names.map((name) => [PROFILED[name], html("span", { class: "unit" }, ` ${cells[0].estimates[name].unit}`)]),
    ],
    [...cells]
      .reverse()
      .map(({ height, zone, estimates }) => [
        zone === "bed" ? `${number(height)} m` : say("filter.overflow"),
        ...names.map((name) => entry(estimates[name], name)),
      ]),
    "profile",
  );
}
