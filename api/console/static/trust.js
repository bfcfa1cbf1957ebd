// How far to trust the figures: the worst doubt, the twin's own score on this plant, then the lesser doubts.

import { badge, html, link, note } from "./dom.js";
import { percent } from "./format.js";
import { entry, say, typeset } from "./words.js";

const ON_SENSORS_PAGE = ["no_data", "instrument_fault", "analyser_fault", "sensor_fault", "main_inputs", "held_inputs"];

function score(check) {
  const { twin, ...rivals } = check?.rmse_percent ?? {};
  if (twin == null) return html("p", null, say("trust.unscored"));
  const [rival, least] = Object.entries(rivals).sort((a, b) => a[1] - b[1])[0];
  const values = {
    days: say("days", { count: Math.max(1, Math.round(check.days)) }),
    error: percent(twin),
    rival: entry(`console.method.${rival}`),
    least: percent(least),
  };
  return html("p", null, say("trust.score", values));
}

const explained = ({ code, filters, detail }) =>
  ON_SENSORS_PAGE.includes(code) ? html("a", { href: link("sensors", filters[0]) }, typeset(detail)) : typeset(detail);

/** `doubts` come from the service, the worst first. Only the mildest are folded away. */
export function trust(state, doubts, stale) {
  const worst = doubts.find(({ level }) => level !== "plain");
  const rest = doubts.filter((doubt) => doubt !== worst);
  const grave = rest.filter(({ level }) => level === "fault" || level === "high");
  const mild = rest.filter((doubt) => !grave.includes(doubt));
  const item = (doubt) =>
    html("li", null, html("b", { class: doubt.level }, `${typeset(doubt.title)}. `), explained(doubt));
  const titles = mild.map(({ title }) => typeset(title)).join(" · ");
  const verdict = worst ? badge(worst.level, typeset(worst.title)) : badge("fine", say("trust.no_doubt"));
  return [
    html(
      "p",
      { class: "lead" },
      stale && [badge("fault", say("trust.not_current")), " "],
      (worst || !stale) && verdict,
    ),
    worst && html("p", null, explained(worst)),
    grave.length > 0 && html("ul", null, grave.map(item)),
    !doubts.some(({ code }) => code === "model_only") && score(state.self_check),
    state.filters_running != null &&
      note(say("trust.measured", { measured: state.filters_measured, count: state.filters_running })),
    mild.length > 0 && html("details", null, html("summary", null, titles), html("ul", null, mild.map(item))),
  ];
}
