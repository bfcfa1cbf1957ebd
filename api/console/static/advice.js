// Advice: the order, why, and what it is expected to give. The rest is a click away.

import { badge, html, link, note, table } from "./dom.js";
import { amount, round, seconds, when } from "./format.js";
import { caveats, task } from "./parts.js";
import { WATER, quantity } from "./units.js";
import { label, say, typeset } from "./words.js";

const EFFECTS = ["n2o_emission", "nh4_out", "blower_power"];

/** A setpoint in the plant's own terms, with its unit. A factor has none. */
export const setpoint = (value, { unit }) => (unit === "-" ? `× ${round(value)}` : amount(quantity(value, unit)));

function changeRow({ filter, what, present, advised }, control) {
  if (what === "start" || what === "stop") {
    const [before, after] = what === "start" ? ["standby", "advice.start"] : ["advice.running", "advice.stop"];
    return [filter, say(before), html("b", null, say(after))];
  }
  const write = (value) => (what === "flow" ? amount(quantity(value, WATER)) : setpoint(value, control));
  const name = what === "flow" ? label("flow") : say(`control.${control.name}`);
  return [`${name}, ${filter}`, write(present), html("b", null, write(advised))];
}

function figures({ control, changes = [], baseline, advised, horizon_hours: hours }) {
  const head = [say("advice.next", { hours: round(hours) }), say("advice.as_now"), say("advice.advised")];
  const common = [control.present, control.advised].map((value) => setpoint(value, control));
  const rows = [
    [say(`control.${control.name}`), ...common],
    ...changes.map((change) => changeRow(change, control)),
    ...EFFECTS.map((name) => [label(name), amount(baseline.mean[name]), amount(advised.mean[name])]),
  ];
  return table(head, rows, "compact");
}

/** Advice that has lapsed, or that rests on stale data, says so in place of its order, and gives no figures. */
export function advice(given, now, stale) {
  if (given.action === "none") return task(badge("fault", say("advice.none")), typeset(given.summary));
  const made = say("advice.made", { time: when(given.time) });
  if (stale || seconds(given.valid_until) < now) return task(badge("fault", say("advice.lapsed")), null, note(made));
  const kind = given.feasible || given.action === "trial" ? given.action : "infeasible";
  const level = { infeasible: "high", change: "notable", trial: "notable", hold: "fine" }[kind];
  const [reasons, offer] = [given.reasons.map(typeset), given.trial_offer];
  return task(
    badge(level, say(`advice.${kind}`)),
    typeset(given.order),
    html(
      "p",
      null,
      reasons.splice(0, 2).join(" "),
      " ",
      offer && html("a", { href: link("trials", offer.filter) }, say("advice.plan_trial", { id: offer.filter })),
    ),
    html(
      "details",
      null,
      html("summary", null, say("advice.reasons")),
      html("p", null, `${made} ${reasons.join(" ")}`),
      given.action === "change" && figures(given),
      caveats(given.warnings),
    ),
  );
}
