// What another airflow would do, beside the airflow that the twin advises.

import { Feed, filterPath, get, post } from "./api.js";
import { Chart } from "./chart.js";
import { badge, card, choice, html, note, patch, table } from "./dom.js";
import { HOUR, label, moment, number, range, round, seconds, signed } from "./format.js";
import { limit } from "./layers.js";
import { advice, failure, foldedNotices } from "./parts.js";

const COMPARED = ["n2o_emission", "emission_factor", "nh4_out", "no2_out", "blower_power", "co2e_total"];
const CHARTED = ["n2o_emission", "nh4_out", "airflow"];
const HORIZONS = [3, 6, 12, 24].map((hours) => [hours, `${hours} hours`]);
const STEP = 100; // Nm³/d

export function whatIfPage(app, id) {
  const [result, advised, present] = [
    html("div", { "aria-live": "polite" }),
    html("div"),
    html("span", { class: "note" }),
  ];
  const charts = CHARTED.map(() => new Chart());
  const tradeOffs = [new Chart(), new Chart()];
  const [outcome, curves] = [charts, tradeOffs].map((some) =>
    html(
      "div",
      { class: some === charts ? "row" : "row two", hidden: true },
      some.map((chart) => chart.element),
    ),
  );
  const slider = html("input", {
    type: "range",
    min: 0,
    step: STEP,
    "aria-label": "Airflow slider",
    input: () => (field.value = slider.value),
    change: runSoon,
  });
  const field = html("input", {
    type: "number",
    min: 0,
    step: "any",
    required: true,
    input: () => (slider.value = field.value),
  });
  const tryAdvised = html(
    "button",
    { type: "button", hidden: true, click: () => run(counsel.value.setpoints.airflow) },
    "Try the advised airflow",
  );
  let [hours, running, pending] = [6, 0, null];

  const state = new Feed(0, () => get(filterPath(id, "state")), draw);
  const counsel = new Feed(0, () => post(filterPath(id, "advice"), { horizon_hours: hours }), draw);
  const scenario = new Feed(
    0,
    () => post(filterPath(id, "scenarios"), { horizon_hours: hours, inputs: { airflow: field.valueAsNumber } }),
    draw,
  );

  function runSoon() {
    clearTimeout(pending); // each press of an arrow key is a change
    pending = setTimeout(run, 400);
  }

  async function run(airflow) {
    clearTimeout(pending);
    if (airflow != null) field.value = slider.value = Math.round(airflow);
    if (!field.reportValidity()) return;
    running += 1;
    draw();
    await scenario.refresh(null, { now: true });
    running -= 1;
    draw();
  }

  function advise() {
    counsel.value = counsel.error = null;
    draw();
    counsel.refresh(null, { now: true });
  }

  function draw() {
    const airflow = state.value?.inputs.airflow;
    if (airflow && !slider.max) {
      slider.max = Math.max(Math.ceil(airflow.value / 5000) * 10_000, 10_000);
      field.value ||= Math.round(airflow.value / STEP) * STEP;
      slider.value = field.value;
    }
    patch(present, airflow && `Now ${number(airflow.value)} ${airflow.unit}`);
    const answer = scenario.error ? null : scenario.value;
    result.classList.toggle("busy", running > 0);
    patch(
      result,
      failure("No result", scenario.error ?? state.error) ||
        (answer
          ? comparison(answer, app.overview.limits)
          : note(running ? "Running…" : "Move the slider or type an airflow. Nothing is sent to the plant.")),
    );
    patch(
      advised,
      failure("Refused", counsel.error) ||
        (counsel.value ? advice(counsel.value, app.now(), app.stale) : note("Working it out…")),
    );
    tryAdvised.hidden = counsel.value?.action !== "change";
    outcome.hidden = !answer;
    curves.hidden = !counsel.value?.tradeoff.length;
    if (answer) CHARTED.forEach((name, index) => charts[index].show(course(answer, name, app.overview.limits[name])));
    if (!curves.hidden) {
      tradeOffs[0].show(tradeOff(counsel.value, "co2e_saving", "CO₂e saved, by airflow in Nm³/d"));
      tradeOffs[1].show(
        tradeOff(counsel.value, "nh4_out", "Mean effluent ammonium, by airflow in Nm³/d", app.overview.limits.nh4_out),
      );
    }
  }

  function submit(event) {
    event.preventDefault();
    run();
  }

  const horizon = choice("Held for", HORIZONS, hours, (chosen) => {
    hours = Number(chosen);
    advise();
    if (scenario.value) run();
  });
  const form = html(
    "form",
    { submit },
    slider,
    html(
      "div",
      { class: "controls" },
      html("label", null, "Airflow ", field, " Nm³/d"),
      horizon,
      html("button", { class: "primary" }, "Run"),
      present,
    ),
  );
  const again = html("button", { type: "button", click: advise }, "Work out again");
  advise();
  return {
    element: html(
      "div",
      { class: "page" },
      html(
        "div",
        { class: "row lopsided" },
        card(`What if ${id} had another airflow`, form, result),
        card("Advice", advised, html("div", { class: "controls" }, tryAdvised, again)),
      ),
      outcome,
      curves,
    ),
    update() {
      state.refresh(app.now());
      draw();
    },
  };
}

function comparison(answer, limits) {
  const { baseline, scenario, difference, saving } = answer;
  const rows = COMPARED.map((name) => [
    [label(name), html("span", { class: "unit" }, ` ${baseline.mean[name].unit}`)],
    number(baseline.mean[name].value),
    number(scenario.mean[name].value),
    [
      html("b", null, signed(difference.mean[name].value)),
      html("span", { class: "unit" }, ` ${range(difference.mean[name], signed)}`),
    ],
  ]);
  const carbon =
    saving.co2e.low > 0
      ? ["fine", "Saves CO₂e"]
      : saving.co2e.high < 0
        ? ["high", "Adds CO₂e"]
        : ["plain", "No clear change in CO₂e"];
  const breaches = Object.entries(limits).map(([name, most]) => {
    const { value, high } = scenario.series[name];
    if (Math.max(...value) > most) return badge("high", `${label(name)} passes its limit`);
    return Math.max(...high) > most && badge("notable", `${label(name)} may pass its limit`);
  });
  return [
    html(
      "p",
      { class: "lead" },
      [badge(...carbon), ...breaches].map((each) => [each, " "]),
    ),
    html("p", null, answer.summary),
    table(
      [
        `Mean of ${round(answer.horizon_hours)} h from ${moment(seconds(answer.time))}`,
        "As usual",
        `At ${number(scenario.mean.airflow.value)} Nm³/d`,
        "Change",
      ],
      rows,
    ),
    foldedNotices(answer.warnings, "caveat"),
  ];
}

function course(answer, name, most) {
  const line = ({ series }) =>
    answer.times.map((time, at) => ({
      x: seconds(time),
      value: series[name].value[at],
      low: series[name].low[at],
      high: series[name].high[at],
    }));
  const from = seconds(answer.time);
  const layers = [
    { kind: "line", tone: "forecast", dashed: true, name: "As usual", points: line(answer.baseline) },
    { kind: "line", tone: "estimate", name: "What if", points: line(answer.scenario) },
    limit(most),
  ];
  return {
    title: label(name),
    unit: answer.baseline.series[name].unit,
    layers,
    from,
    to: from + answer.horizon_hours * HOUR,
  };
}

function tradeOff({ tradeoff, present, setpoints, action }, name, title, most) {
  const points = tradeoff
    .map((each) => ({ x: each.airflow, feasible: each.feasible, ...each[name] }))
    .sort((a, b) => a.x - b.x);
  const more = setpoints.airflow > present.airflow;
  const marks =
    action === "change"
      ? [
          { x: present.airflow, text: "present", anchor: more ? "end" : "start" },
          { x: setpoints.airflow, text: "advised", anchor: more ? "start" : "end" },
        ]
      : [{ x: present.airflow, text: "present" }];
  const layers = [
    { kind: "line", tone: "estimate", name: "Estimate", points },
    { kind: "dots", tone: "refused", name: "Limits not kept", points: points.filter(({ feasible }) => !feasible) },
    limit(most),
  ];
  const airflows = [...points, ...marks].map(({ x }) => x);
  return {
    title,
    unit: `(${points[0].unit})`,
    layers,
    marks,
    xUnit: "Nm³/d",
    from: 0.97 * Math.min(...airflows),
    to: 1.03 * Math.max(...airflows),
  };
}
