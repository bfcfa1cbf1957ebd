// What another setpoint would do, beside the one that the twin advises.

import { advice, setpoint } from "./advice.js";
import { Feed, filterPath, post } from "./api.js";
import { Chart } from "./chart.js";
import { card, choice, html, note, patch } from "./dom.js";
import { round, seconds } from "./format.js";
import { comparison, course, tradeOff } from "./outcomes.js";
import { failure } from "./parts.js";
import { AIR, chosenUnit, converted, shownUnit } from "./units.js";
import { say } from "./words.js";

const CHARTED = ["n2o_emission", "nh4_out", "airflow"];
const HORIZONS = [3, 6, 12, 24].map((hours) => [hours, `${round(hours)} h`]);
const LEAST_RANGE = converted(100_000, AIR); // of the slider, where the present air is none or not known

/** The keys of a scenario that tries `value`, which is in the unit shown, as the site's own kind of setpoint. */
function asRequest({ name }, value) {
  if (name === "airflow") return { inputs: { airflow: { value, unit: chosenUnit(AIR) } } };
  return name === "air_factor" ? { inputs: { airflow: { factor: value } } } : { control: { [name]: value } };
}

export function whatIfPage(app, id) {
  const [result, advised] = [html("div", { "aria-live": "polite" }), html("div")];
  const [kind, unit, present] = [html("span"), html("span"), html("span", { class: "note" })];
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
    "aria-label": say("whatif.slider"),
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
    { type: "button", hidden: true, click: () => run(counsel.value.as_scenario) },
    say("whatif.try_advised"),
  );
  let [hours, running, pending, request, control, tried] = [6, 0, null, null, null, null];

  const counsel = new Feed(0, () => post(filterPath(id, "advice"), { horizon_hours: hours }), draw);
  const scenario = new Feed(0, () => post(filterPath(id, "scenarios"), request), draw);

  function runSoon() {
    clearTimeout(pending); // each press of an arrow key is a change
    pending = setTimeout(run, 400);
  }

  async function run(advised) {
    clearTimeout(pending);
    if (!advised && !field.reportValidity()) return;
    if (advised) slider.value = field.value = converted(counsel.value.control.advised, control.unit);
    request = advised ?? { horizon_hours: hours, ...asRequest(control, field.valueAsNumber) };
    tried =
      control.unit === "-" ? `× ${round(field.valueAsNumber)}` : `${round(field.valueAsNumber)} ${unit.textContent}`;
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

  /** Advice tells the site's kind of setpoint, and the one in force. Where it is withheld, an airflow can be tried. */
  function offerControl() {
    const known = counsel.value?.control ?? (counsel.error && !control && { name: "airflow", unit: AIR, present: 0 });
    if (!known) return;
    if (known.name !== control?.name) {
      const now = converted(known.present, known.unit);
      const most = 2 * now || LEAST_RANGE;
      const step = 10 ** Math.floor(Math.log10(most) - 2);
      Object.assign(slider, { step, min: (now / 4).toPrecision(1), max: most.toPrecision(2) });
      slider.value = field.value = now ? Number(now.toPrecision(3)) : "";
      patch(kind, say(`control.${known.name}`));
      patch(unit, known.unit !== "-" && shownUnit(known.unit));
    }
    control = known;
    form.hidden = false;
    patch(present, known.present > 0 && say("whatif.now", { setpoint: setpoint(known.present, known) }));
  }

  function draw() {
    offerControl();
    const answer = scenario.error ? null : scenario.value;
    result.classList.toggle("busy", running > 0);
    patch(
      result,
      failure(scenario.error) ||
        (answer ? comparison(answer, tried, app.overview.limits) : note(say(running ? "working" : "whatif.hint"))),
    );
    patch(
      advised,
      failure(counsel.error) || (counsel.value ? advice(counsel.value, app.now(), app.stale) : note(say("working"))),
    );
    tryAdvised.hidden = counsel.value?.action !== "change";
    outcome.hidden = !answer;
    curves.hidden = !counsel.value?.tradeoff.length;
    if (answer) CHARTED.forEach((name, index) => charts[index].show(course(answer, name, app.overview.limits[name])));
    if (!curves.hidden) {
      tradeOffs[0].show(tradeOff(counsel.value, "co2e_saving"));
      tradeOffs[1].show(tradeOff(counsel.value, "nh4_out", app.overview.limits.nh4_out));
    }
  }

  function submit(event) {
    event.preventDefault();
    run();
  }

  const horizon = choice(say("whatif.held_for"), HORIZONS, hours, (chosen) => {
    hours = Number(chosen);
    advise();
    if (scenario.value) run();
  });
  const form = html(
    "form",
    { submit, hidden: true },
    slider,
    html(
      "div",
      { class: "controls" },
      html("label", null, kind, " ", field, " ", unit),
      horizon,
      html("button", { class: "primary" }, say("whatif.run")),
      present,
    ),
  );
  const again = html("button", { type: "button", click: advise }, say("whatif.again"));
  advise();
  return {
    element: html(
      "div",
      { class: "page" },
      html(
        "div",
        { class: "row two halves" },
        card(say("whatif.title", { id }), form, result),
        card(say("advice.what_to_do"), advised, html("div", { class: "controls" }, tryAdvised, again)),
      ),
      outcome,
      curves,
    ),
    update() {
      if (counsel.value && app.now() > seconds(counsel.value.valid_until)) counsel.refresh(app.now());
      draw();
    },
  };
}
