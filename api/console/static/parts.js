// Pieces that several pages show.

import { badge, html, note, table } from "./dom.js";
import { amount, count, inWords, label, moment, number, range, round, seconds } from "./format.js";
import { bar, gauge } from "./gauge.js";
import { PATHWAYS } from "./layers.js";
import { CONDITIONS, standing } from "./usual.js";

export const FAULTS = ["stale", "bad", "range", "stuck", "drift"];
export const faultsOf = (filter) => Object.entries(filter.sensors).filter(([, status]) => FAULTS.includes(status));

/** A filter on standby may well be silent. */
export const unheard = (filters) => filters.filter(({ blind, running }) => blind && running);

export const failure = (what, error) => error && html("p", { class: "fault" }, `${what}: ${error.message}`);

export const notices = (warnings) =>
  html(
    "ul",
    { class: "notices" },
    warnings.map(({ message }) => html("li", null, inWords(message))),
  );

/** Warnings fold away, but for one that puts the direction of an answer in doubt. */
export function foldedNotices(warnings, noun) {
  const grave = warnings.filter(({ code }) => code === "models_disagree");
  const rest = warnings.filter((each) => !grave.includes(each));
  return [
    html(
      "div",
      { class: "notable" },
      grave.map(({ message }) => html("p", null, `◆ ${message}`)),
    ),
    rest.length > 0 && html("details", null, html("summary", null, count(rest.length, noun)), notices(rest)),
  ];
}

const STANDINGS = {
  clearly: ["high", "Clearly above usual"],
  above: ["notable", "Above usual"],
  below: ["notable", "Below usual"],
  within: ["plain", "Usual"],
};

function headline(estimates, name, usual, { mark, markTone, state, foot }) {
  const estimate = estimates[name];
  const [level, word] =
    state ?? STANDINGS[standing(estimate.low, usual) === "above" ? "clearly" : standing(estimate.value, usual)] ?? [];
  return html(
    "section",
    { class: `card headline ${level === "high" ? "alarm" : ""}`, "aria-label": label(name) },
    html("h2", null, label(name), word && badge(level, word)),
    html(
      "p",
      { class: "figure" },
      html("strong", null, number(estimate.value)),
      ` ${estimate.unit}`,
      html("span", { class: "note" }, range(estimate)),
    ),
    gauge(estimate, usual, mark, markTone),
    note(
      html("i", { class: "key area usual" }),
      usual ? `Usually ${range(usual)} ${estimate.unit}` : "Too little history to say what is usual",
    ),
    note(foot),
  );
}

/** Emission, emission factor and ammonium, each against its own past. `usual` gives the usual range of a signal. */
export function headlines(estimates, usual, overview) {
  const { nh4_out: ammonium, co2e_rate: co2e } = estimates;
  const [limit, standard] = [overview.limits.nh4_out, overview.default_factor];
  const breach =
    ammonium.value > limit ? ["high", "Over limit"] : ammonium.high > limit ? ["notable", "Near limit"] : null;
  return [
    headline(estimates, "n2o_emission", usual("n2o_emission"), {
      foot: `${amount(co2e)} of CO₂ equivalent (${range(co2e)})`,
    }),
    headline(estimates, "emission_factor", usual("emission_factor"), {
      mark: standard,
      markTone: "reference",
      foot: [
        html("i", { class: "key level reference" }),
        `Default ${round(standard)}%, of TKN removed. This one is of NH₄-N removed.`,
      ],
    }),
    headline(estimates, "nh4_out", usual("nh4_out"), {
      mark: limit,
      markTone: "limit",
      state: breach,
      foot:
        limit == null
          ? "No limit is configured"
          : [html("i", { class: "key level limit" }), `Limit ${round(limit)} ${ammonium.unit}`],
    }),
  ];
}

/** Which pathway leads, and how the conditions that drive them compare with the usual. */
export function causes(estimates, usual) {
  const share = ({ key }) => estimates[`share_${key}`];
  const [first, second] = PATHWAYS.slice(0, 3).sort((a, b) => share(b).value - share(a).value);
  if (share(first).value == null) return note("Too little N₂O is being produced to tell its origin.");
  const verdict =
    share(first).low > share(second).high
      ? `${first.name} leads`
      : share(first).low > share(second).value
        ? `${first.name} probably leads`
        : `${first.short} and ${second.short} lead, too close to rank`;
  const condition = (name) => {
    const [level, word] = STANDINGS[standing(estimates[name].value, usual(name))] ?? [];
    const verdict =
      word &&
      html(
        "span",
        { class: level, title: `Usually ${range(usual(name))}` },
        level === "plain" ? word : badge(level, word),
      );
    return [label(name), amount(estimates[name]), verdict];
  };
  const percent = (value) => value?.toFixed(0) ?? "–";
  return [
    html("p", { class: "lead" }, verdict),
    html(
      "div",
      { class: "shares" },
      PATHWAYS.map((pathway) => [
        html("span", null, html("b", null, pathway.short), ` ${pathway.name}`),
        bar(share(pathway), 100, pathway.key),
        html("span", { title: `${range(share(pathway), percent)}%` }, `${percent(share(pathway).value)}%`),
      ]),
    ),
    note("Modelled shares of gross production"),
    html(
      "div",
      { class: "conditions" },
      CONDITIONS.flatMap(condition).map((cell) => html("span", null, cell)),
    ),
  ];
}

function setpoints({ present, setpoints: advised }) {
  const rows = Object.entries(advised.filters).map(([id, next]) => {
    const now = present.filters[id];
    const service = next.running ? (now.running ? "Run" : "Start") : now.running ? "Stop" : "Standby";
    return [id, service, ...["airflow", "flow"].map((name) => `${number(now[name])} → ${number(next[name])}`)];
  });
  return html(
    "details",
    null,
    html("summary", null, "Setpoints by filter"),
    table(["Filter", "Service", "Air, Nm³/d", "Water, m³/d"], rows),
  );
}

/** Advice that has lapsed, or that rests on stale data, says so in place of its verdict. */
export function advice(given, now, stale) {
  if (given.action === "none")
    return [html("p", { class: "lead" }, badge("fault", "No advice")), html("p", null, inWords(given.summary))];
  const lapsed = stale || seconds(given.valid_until) < now;
  const verdict = lapsed
    ? ["fault", "Out of date: do not act on it"]
    : !given.feasible
      ? ["high", "Limits cannot be kept"]
      : given.action === "hold"
        ? ["fine", "Hold"]
        : ["notable", "Change advised"];
  return [
    html("p", { class: "lead" }, badge(...verdict)),
    html("p", { class: lapsed ? "note" : null }, inWords(given.summary)),
    !lapsed && given.action === "change" && given.setpoints.filters && setpoints(given),
    note(`Worked out at ${moment(seconds(given.time))}, for ${round(given.horizon_hours)} h.`),
    foldedNotices(given.warnings, "caveat"),
  ];
}
