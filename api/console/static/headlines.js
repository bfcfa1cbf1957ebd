// How much: emission, emission factor and ammonium, each against what is usual for this hour and kind of day.

import { badge, html, note } from "./dom.js";
import { number, range, round } from "./format.js";
import { gauge } from "./gauge.js";
import { label, say, typeset } from "./words.js";

const LEVELS = { above: "high", below: "notable", within: "plain" };

/** The usual range is shown only once it is narrow enough to mean something. */
function usualNote(standing, name) {
  const { usual, narrow } = standing?.signals[name] ?? {};
  if (narrow) {
    const values = { range: range(usual), unit: usual.unit };
    return note(html("i", { class: "key area usual" }), say("usual.range", values));
  }
  const learning = standing?.status === "warming_up" && name === "n2o_emission";
  return learning && note(say("usual.warming_up", { days: standing.days, needed: standing.days_needed }));
}

function headline(estimate, name, standing, { mark, markTone, state, foot }) {
  const own = standing?.signals[name];
  const judged = own?.standing && (own.narrow || own.standing !== "within");
  const [level, word] = state ?? (judged ? [LEVELS[own.standing], say(`usual.${own.standing}`)] : []);
  return html(
    "section",
    { class: `card headline ${level === "high" ? "alarm" : ""}`, "aria-label": label(name) },
    html("h2", null, label(name), word && badge(level, word)),
    html(
      "p",
      { class: "figure" },
      html("strong", null, number(estimate.value)),
      ` ${estimate.unit}`,
      html("span", { class: "note" }, estimate.value != null && range(estimate)),
    ),
    (own?.narrow || mark != null) && gauge(estimate, own?.narrow ? own.usual : null, mark, markTone),
    note(foot),
    usualNote(standing, name),
  );
}

/** The factor is the last hour's ratio of sums, which a backwash or a pause in the air does not upset. */
const factorOf = (state) => state.recent_emission_factor?.hour ?? state.estimates.emission_factor;

/** `standing` is the service's account of what is usual. There is none in a backwash, whose hour is no guide. */
export function headlines(state, standing, overview, doubts) {
  const grave = doubts?.find(({ level, code }) => ["fault", "high"].includes(level) && code !== "sensor_fault");
  const { nh4_out: ammonium, n2o_emission: emission } = state.estimates;
  const [limit, standard] = [overview.limits.nh4_out, overview.default_factor];
  const breach =
    ammonium.value > limit
      ? ["high", say("over_limit")]
      : ammonium.high > limit
        ? ["notable", say("near_limit")]
        : null;
  return [
    headline(emission, "n2o_emission", standing, {
      foot: [say("emission_meaning"), " ", grave && badge(grave.level, typeset(grave.title))],
    }),
    headline(factorOf(state), "emission_factor", standing, {
      mark: standard,
      markTone: "reference",
      foot: [
        say("factor_meaning"),
        html("br"),
        html("i", { class: "key level reference" }),
        say("factor_default", { value: round(standard) }),
      ],
    }),
    headline(ammonium, "nh4_out", standing, {
      mark: limit,
      markTone: "limit",
      state: breach,
      foot:
        limit == null
          ? say("no_limit")
          : [html("i", { class: "key level limit" }), `${say("limit")} ${round(limit)} ${ammonium.unit}`],
    }),
  ];
}
