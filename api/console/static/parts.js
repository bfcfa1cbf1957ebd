// Pieces that several pages show.

import { card, html } from "./dom.js";
import { inWords } from "./format.js";
import { say } from "./words.js";

export const FAULTS = ["stale", "bad", "range", "stuck", "drift"];
export const faultsOf = (filter) => Object.entries(filter.sensors).filter(([, status]) => FAULTS.includes(status));

const GRAVE = ["direction_unknown"]; // these put the direction of an answer in doubt

/** With status 409 the twin declines, in a whole sentence. */
export function failure(error) {
  const reason = error && inWords(error.message);
  return error && html("p", { class: "fault" }, error.status === 409 ? reason : say("failed", { reason }));
}

/** The caveats of an answer. The grave ones stay in sight, unless all are to be `folded`. */
export function caveats(warnings, { folded = false } = {}) {
  const grave = folded ? [] : warnings.filter(({ code }) => GRAVE.includes(code));
  const rest = warnings.filter((each) => !grave.includes(each));
  const items = rest.map(({ message }) => html("li", null, inWords(message)));
  return [
    html(
      "div",
      { class: "notable" },
      grave.map(({ message }) => html("p", null, `◆ ${inWords(message)}`)),
    ),
    rest.length > 0 &&
      html("details", null, html("summary", null, say("caveats", { count: rest.length })), html("ul", null, items)),
  ];
}

/** Why the emission is what it is, its pathways, and how far to trust it. */
export function verdictRow(why, shares, doubts) {
  return html(
    "div",
    { class: "row verdicts" },
    card(say("why.title"), why),
    card(say("pathways.title"), shares),
    card(say("trust.title"), doubts),
  );
}
