// Trials of more air against less on one filter: the plan, the setpoint to enter now, and the result.

import { setpoint } from "./advice.js";
import { Feed, filterPath, get, getText, post, send } from "./api.js";
import { badge, card, html, link, note, patch, table } from "./dom.js";
import { save } from "./download.js";
import { HOUR, amount, duration, percent, range, seconds, signed, when } from "./format.js";
import * as forms from "./forms.js";
import { caveats, failure, task } from "./parts.js";
import { label, say, typeset } from "./words.js";

const { field, input } = forms;
const SAVING = ["less_air_saves", "more_air_saves"];
const FRESH_ORDER = HOUR / 2; // after a switch, for which it is shown as something to do now

function orderLine(app, { order, plan: { control } }) {
  const fresh = order.since && app.now() - seconds(order.since) < FRESH_ORDER;
  const values = {
    id: order.trial,
    filter: order.filter,
    control: say(`control.${control.name}`),
    setpoint: setpoint(order.setpoint, control),
    next: setpoint(order.next, control),
    time: when(order.until),
    wait: duration(Math.max(0, seconds(order.until) - app.now())),
  };
  return {
    kind: badge(fresh ? "high" : "notable", say(fresh ? "trials.switch" : "trials.title", values)),
    line: say(order.since ? "trials.now" : "trials.first", values),
    next: say("trials.then", values),
  };
}

/** On the pages that do not show the trial, so that no switch is missed. */
export const trialBanners = (app, shown) =>
  app.overview.trials
    .filter(({ status, filter }) => status === "running" && filter !== shown)
    .map((trial) => html("p", null, orderLine(app, trial).kind, " ", orderLine(app, trial).line));

function found({ air_percent: air, effects: { co2e_total: co2e, nh4_out: ammonium } }) {
  const change = (estimate) => `${amount(estimate, signed)} (${range(estimate, signed)})`;
  const values = { air: percent(air.value), co2e: change(co2e), ammonium: change(ammonium) };
  return co2e.value != null && html("p", null, say("trials.found", values));
}

/** While it is on, the setpoint to hold and the next. Afterwards, the result and the next step. */
export function trialTask(app, trial) {
  const { id, filter, plan, result } = trial;
  if (trial.order) {
    const { kind, line, next } = orderLine(app, trial);
    return task(
      kind,
      line,
      html("p", null, next, " ", html("a", { href: link("trials", filter) }, say("trials.open"))),
      result.followed === false && html("p", { class: "high" }, `▲ ${say("trials.strays")}`),
    );
  }
  const saves = SAVING.includes(result.verdict);
  const usual = { filter, usual: setpoint(plan.control.usual, plan.control) };
  const onward = html(
    "a",
    { href: link(saves ? "what-if" : "trials", filter) },
    say(saves ? "trials.try" : "trials.again"),
  );
  return task(
    badge(saves ? "fine" : "plain", say(`trials.status.${trial.status}`, { id })),
    say(`trials.verdict.${result.verdict}`),
    found(result),
    html("p", null, say("trials.back", usual), " ", say(`trials.next.${result.verdict}`), " ", onward),
  );
}

function schedule({ blocks, control }, from) {
  const rows = blocks
    .filter(({ end }) => seconds(end) > from)
    .map((block) => [when(block.start), when(block.end), setpoint(block.setpoint, control)]);
  const head = [say("form.from"), say("form.until"), say(`control.${control.name}`)];
  const title = html("summary", null, say("trials.blocks", { count: rows.length }));
  return html("details", null, title, table(head, rows, "compact"));
}

function followed(app, stored) {
  const trial = { ...stored, ...app.overview.trials.find(({ id }) => id === stored.id), plan: stored.plan };
  const { id, order, plan, result } = trial;
  const effects = Object.entries(result.effects)
    .filter(([, effect]) => effect.value != null)
    .map(([name, effect]) => [label(name), html("b", null, amount(effect, signed)), range(effect, signed)]);
  const head = [say(order ? "trials.effect_so_far" : "trials.effect"), say("whatif.change"), say("trials.band")];
  return card(
    say("trials.heading", { id, filter: trial.filter, start: when(plan.start), end: when(trial.end) }),
    trialTask(app, trial),
    effects.length > 0 && table(head, effects, "compact"),
    caveats(result.warnings),
    order && schedule(plan, app.now()),
    order &&
      html(
        "div",
        { class: "controls" },
        html("button", { type: "button", "data-action": "export", "data-id": id }, say("trials.export")),
        forms.rowButton(app, "stop", id, say("trials.stop")),
      ),
  );
}

function planner(app, id, started) {
  const [preview, starting] = [html("div", { "aria-live": "polite" }), html("div")];
  const number = (name, value, attributes) => input(name, "number", { value, step: "any", min: 0, ...attributes });
  const optional = { required: false, placeholder: say("trials.as_needed") };

  async function plan(event) {
    event.preventDefault();
    const given = Object.entries(Object.fromEntries(new FormData(event.target))).filter(([, text]) => text);
    const { air_percent: step, ...rest } = Object.fromEntries(given.map(([name, text]) => [name, Number(text)]));
    const request = { ...rest, air_step: step / 100 };
    starting.replaceChildren();
    patch(preview, note(say("working")));
    try {
      const made = await post(filterPath(id, "trial-plans"), request);
      patch(preview, html("p", null, typeset(made.summary)), schedule(made, 0), caveats(made.warnings));
      starting.replaceChildren(forms.form(app, [], "trials.start", () => start({ ...request, seed: made.seed })));
    } catch (problem) {
      patch(preview, failure(problem));
    }
  }

  async function start(request) {
    await send("POST", filterPath(id, "trials"), request);
    [preview, starting].forEach((part) => part.replaceChildren());
    await started();
  }

  const form = html(
    "form",
    { class: "fields", submit: plan },
    field("trials.smallest_effect", number("effect_percent", 10)),
    field("trials.step", number("air_percent", 15)),
    field("trials.block_hours", number("block_hours", null, optional)),
    field("trials.days", number("days", null, optional)),
    html("button", null, say("trials.plan")),
  );
  return card(say("trials.planner", { id }), note(say("trials.about")), form, preview, starting);
}

export function trialsPage(app, id) {
  const feed = new Feed(10, async () => (await get("v1/trials", { slow: true })).trials, draw);
  const reload = () => feed.refresh(app.now(), { now: true }).then(app.poll);
  const list = forms.actionList({
    export: async (number) => save(`trial-${number}`, await getText(`v1/trials/${number}/schedule`)),
    stop: (number) =>
      forms.confirm(app, say("trials.stopping", { id: number }), [], "trials.stop", () =>
        send("DELETE", `v1/trials/${number}`).then(reload),
      ),
  });
  list.className = "page";
  const [form, elsewhere] = [planner(app, id, reload), html("section", { class: "card" })];

  function draw() {
    patch(
      list,
      failure(feed.error),
      feed.value?.map((trial) => followed(app, trial)),
    );
    const measured = app.overview.filters.filter((filter) => filter.can_be_tried).map((filter) => filter.id);
    const offer = (other) => [" ", html("a", { href: link("trials", other) }, say("advice.plan_trial", { id: other }))];
    patch(elsewhere, html("p", null, say("trials.no_hood", { id }), measured.map(offer)));
    elsewhere.hidden = measured.includes(id);
    form.hidden = !elsewhere.hidden || app.overview.trials.some(({ filter, order }) => filter === id && order);
  }

  return {
    element: html("div", { class: "page" }, list, elsewhere, form),
    update() {
      feed.refresh(app.now());
      draw();
    },
  };
}
