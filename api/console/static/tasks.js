// Does anything need me, and what do I do? Alarms, then steps to settle, then trials, then advice.

import { advice } from "./advice.js";
import { alarmActions, alarmTask, unshelved } from "./alarms.js";
import { Feed, filterPath, post, senderOf } from "./api.js";
import { badge, card, html, patch } from "./dom.js";
import { DAY, round, seconds, when } from "./format.js";
import * as forms from "./forms.js";
import { failure, task } from "./parts.js";
import { trialTask } from "./trials.js";
import { label, say } from "./words.js";

const MOST_ALARMS = 3;
const RESULT_SHOWN = 3 * DAY; // after a trial's end

function stepText(app, { source, signal, reason, since, factor }) {
  const values = { signal: label(signal), time: when(since), factor: round(+factor.toPrecision(2)) };
  return `${forms.sourceName(app.overview, source)}. ${say(`step.${reason}`, values)}`;
}

/** The buttons name a step by its place in `shown()`. */
function stepActions(app, shown) {
  return {
    confirm(place) {
      const step = shown()[place];
      const enter = (time) => post(filterPath(step.source, "readings"), { signal: "step_confirmed", value: 1, time });
      // The first entry settles it from now on, and the second has the hours since it recomputed.
      const confirm = () => enter(app.now() + 1).then(() => enter(step.since));
      forms.confirm(app, `${stepText(app, step)} ${say("step.confirming")}`, [], "step.confirm", confirm);
    },
    async exclude(place) {
      const step = shown()[place];
      const path = filterPath(await senderOf(step.signal, step.source), "exclusions");
      const fields = [forms.field("form.until", forms.timeInput("end", app.now() + DAY)), forms.reasonField()];
      const exclude = (values) => post(path, { signal: step.signal, start: step.since, ...values });
      forms.confirm(app, `${stepText(app, step)} ${say("step.excluding")}`, fields, "step.exclude", exclude);
    },
  };
}

function stepTask(app, step, place) {
  const buttons = ["confirm", "exclude"].map((action) => forms.rowButton(app, action, place, say(`step.${action}`)));
  return task(
    badge("notable", say("step.title")),
    stepText(app, step),
    html("p", null, say("step.response")),
    html("div", { class: "controls" }, buttons),
  );
}

/** Of the plant or, with `id`, of what bears on that filter. Only the plant's has advice. */
export function tasksCard(app, id) {
  const battery = app.overview.filters.find((filter) => filter.id === id)?.battery;
  const bears = (source) => id == null || [id, battery, "plant"].includes(source);
  const steps = () => app.overview.steps.filter(({ source }) => bears(source));
  const list = forms.actionList({ ...alarmActions(app), ...stepActions(app, steps), ask });
  const asked = new Feed(0, () => post("v1/plant/advice", {}), draw);
  const element = card(say("advice.what_to_do"), list);
  let asking = false;

  async function ask() {
    if (asking) return;
    asking = true;
    draw();
    await asked.refresh(null, { now: true });
    asking = false;
    draw();
  }

  function advised(running) {
    const given = [asked.value, app.overview.advice].filter(Boolean);
    const [newest] = given.sort((a, b) => seconds(b.time) - seconds(a.time));
    // A trial is the advice. Beside it stands only what was worked out with it in mind, and asks for more.
    const current = (newest?.trials?.length ?? 0) === running;
    if (running && !(current && (newest.action === "change" || !newest.feasible))) return null;
    if (newest?.action === "trial" && current) return html("p", { class: "high" }, `▲ ${newest.reasons.at(-1)}`);
    const valid = newest && current && seconds(newest.valid_until) >= app.now();
    return [
      newest && current
        ? advice(newest, app.now(), app.stale)
        : task(badge("plain", say("advice.none")), say("advice.none_yet")),
      failure(asked.error),
      !valid && html("button", { type: "button", "data-action": "ask" }, say(asking ? "working" : "advice.ask")),
    ];
  }

  function draw() {
    const alarms = unshelved(app.overview.alarms).filter(({ source }) => bears(source));
    alarms.sort((a, b) => Boolean(a.acknowledged) - Boolean(b.acknowledged));
    const trials = app.overview.trials.filter(
      ({ filter, end }) => bears(filter) && app.now() < seconds(end) + RESULT_SHOWN,
    );
    const more = alarms.splice(MOST_ALARMS).length;
    patch(
      list,
      alarms.map((alarm) => alarmTask(app, alarm)),
      more > 0 && html("p", null, html("a", { href: "#/alarms" }, say("alarms.more", { count: more }))),
      steps().map((step, place) => stepTask(app, step, place)),
      trials.map((trial) => trialTask(app, trial)),
      id == null && advised(trials.filter(({ status }) => status === "running").length),
    );
    element.hidden = !list.firstChild;
  }

  return { element, draw };
}
