// One filter: its past against its sensors, its forecast, and the inside of its bed.

import { Feed, filterPath, get, historyPath } from "./api.js";
import { Chart } from "./chart.js";
import { badge, card, html, note, patch, table } from "./dom.js";
import { DAY, label, number, range, round, seconds } from "./format.js";
import { bar } from "./gauge.js";
import * as layers from "./layers.js";
import { causes, failure, headlines, notices } from "./parts.js";
import { weekFeed } from "./usual.js";

const OUTPUTS = ["n2o_gas", "emission_factor", "nh4_out", "no2_out", "no3_out", "do_out", "n2o_out"];
const INPUTS = ["airflow", "flow", "nh4_in", "temperature"];
const PROFILED = {
  nh4: "NH₄",
  no2: "NO₂",
  do: "Oxygen",
  n2o: "N₂O",
  pathway_nn: "NN",
  pathway_nd: "ND",
  pathway_hd: "HD",
  pathway_sink: "Sink",
};

export function filterPage(app, id) {
  const top = html("div", { class: "row" });
  const [why, warnings, bed, errors, skill] = Array.from({ length: 5 }, () => html("div"));
  const mode = html("span");
  const charts = Object.fromEntries(["pathways", ...OUTPUTS, ...INPUTS].map((name) => [name, new Chart()]));
  const feed = (pause, path) => new Feed(pause, () => get(path()), draw);
  const signals = [...OUTPUTS, ...layers.PATHWAY_SIGNALS, "n2o_emission"];
  const state = feed(0, () => filterPath(id, "state"));
  const history = feed(
    3,
    () =>
      `${historyPath(filterPath(id, "history"), app.now(), layers.past.span, layers.CHART_ROWS, signals)}&detail=true`,
  );
  const forecast = feed(10, () => filterPath(id, "forecast"));
  const profile = feed(5, () => filterPath(id, "profile"));
  const week = weekFeed(filterPath(id, "history"), app.now, draw);

  function draw() {
    patch(
      errors,
      failure("No state", state.error),
      failure("No history", history.error),
      failure("No forecast", forecast.error),
    );
    if (!state.value) return;
    const { estimates, inputs } = state.value;
    patch(
      mode,
      inputs.running.value ? layers.isWashing(state.value) && badge("plain", "Backwash") : badge("notable", "Standby"),
    );
    patch(top, headlines(estimates, week.usual, app.overview));
    patch(why, causes(estimates, week.usual));
    const said = [
      ...state.value.warnings,
      ...(forecast.value?.warnings ?? []).filter(({ code }) => code === "no_pattern"),
    ];
    patch(warnings, said.length ? notices(said) : note("None."));
    patch(bed, failure("No profile", profile.error), profile.value && profileTable(profile.value.cells));
    patch(skill, forecast.value && scoreNote(forecast.value.score));

    const now = seconds(state.value.time);
    const [from, to] = [now - layers.past.span, now + Math.min(layers.past.span / 2, DAY)];
    const rows = layers.upToNow(history.value?.history, state.value, from);
    const ahead = (forecast.value?.points ?? []).filter(({ time }) => seconds(time) > now && seconds(time) <= to);
    const frame = {
      from,
      to,
      marks: [{ x: now, text: app.stale ? "last step" : "now" }],
      spans: layers.backwashes(rows),
    };
    charts.pathways.show({
      title: "N₂O by pathway",
      unit: estimates.n2o_emission.unit,
      layers: [...layers.pathways(rows), layers.foreseen(ahead, "n2o_emission")],
      ...frame,
    });
    for (const name of OUTPUTS) {
      const level =
        name === "emission_factor" ? layers.reference(app.overview) : layers.limit(app.overview.limits[name]);
      const drawn = [layers.estimated(rows, name), ...layers.measured(rows, name), layers.foreseen(ahead, name), level];
      charts[name].show({ title: label(name), unit: estimates[name].unit, layers: drawn, ...frame });
    }
    for (const name of INPUTS) {
      const drawn = [layers.estimated(rows, name, "inputs"), layers.foreseen(ahead, name, "inputs")];
      charts[name].show({ title: label(name), unit: inputs[name].unit, layers: drawn, ...frame });
    }
  }

  const span = layers.past.control(() => history.refresh(app.now(), { now: true }));
  return {
    element: html(
      "div",
      { class: "page" },
      top,
      html("div", { class: "toolbar" }, html("h2", null, `Filter ${id}: past and forecast `, mode), errors, span),
      html(
        "div",
        { class: "row charts" },
        Object.values(charts).map((chart) => chart.element),
      ),
      skill,
      html("div", { class: "row two" }, card("Why", why), card("Warnings", warnings)),
      card(
        "Over the height of the bed",
        bed,
        note("Water and air rise from the bottom row. No probe sees inside the bed: all of this is modelled."),
      ),
    ),
    update() {
      for (const each of [state, history, week, forecast, profile]) each.refresh(app.now());
      draw();
    },
  };
}

function scoreNote({ lead_hours: lead, forecasts, rmse, persistence_rmse: naive }) {
  if (!forecasts) return note("No forecast is old enough to be scored yet.");
  return note(
    `Forecasts of the emission ${round(lead)} h ahead have been off by ${number(rmse)} kgN/h (root mean square, ${forecasts} scored). Assuming no change would have been off by ${number(naive)} kgN/h.`,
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
      "Height",
      ...names.map((name) => [PROFILED[name], html("span", { class: "unit" }, ` ${cells[0].estimates[name].unit}`)]),
    ],
    [...cells]
      .reverse()
      .map(({ height, zone, estimates }) => [
        zone === "bed" ? `${height.toFixed(2)} m` : "Overflow",
        ...names.map((name) => entry(estimates[name], name)),
      ]),
    "profile",
  );
}
