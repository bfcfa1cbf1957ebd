// Pieces that several pages show.

import { html } from "./dom.js";
import { say, typeset } from "./words.js";

export const FAULTS = ["stale", "bad", "range", "stuck", "drift"];
export const faultsOf = (filter) => Object.entries(filter.sensors).filter(([, status]) => FAULTS.includes(status));

/** With status 409 the twin declines, in a whole sentence. */
export function failure(error) {
  const reason = error && typeset(error.message);
  return error && html("p", { class: "fault" }, error.status === 409 ? reason : say("failed", { reason }));
}

export function caveats(warnings) {
  const items = warnings.map(({ message }) => html("li", null, typeset(message)));
  return items.length > 0 && html("ul", { class: "note" }, items);
}

/** One thing that needs a person: its kind, what it is in one line, then whatever explains it or acts on it. */
export const task = (kind, line, ...rest) =>
  html("article", { class: "task" }, html("p", { class: "order" }, kind, " ", line), rest);
