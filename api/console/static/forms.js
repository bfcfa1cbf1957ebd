// Forms that change the twin's records. They are built once and never patched, so a refresh loses nothing typed.

import { html, note, patch } from "./dom.js";
import { localIso } from "./format.js";
import { say } from "./words.js";

export const field = (key, control) => html("label", { class: "field" }, html("span", null, say(key)), control);

export const input = (name, type, attributes) => html("input", { name, type, required: true, ...attributes });
export const timeInput = (name, time) => input(name, "datetime-local", { value: localIso(time) });
export const reasonField = () => field("form.reason", input("reason", "text", { maxlength: 1000 }));

export const options = (entries, chosen) =>
  entries.map(([value, text]) => html("option", { value, selected: value === chosen }, text));
export const select = (name, entries, chosen) => html("select", { name }, options(entries, chosen));

export const sourceName = ({ filters }, id) =>
  id === "plant" ? say("whole_plant") : filters.some((each) => each.battery === id) ? say("battery", { id }) : id;

/** The plant, its batteries and its filters. */
export function sources(overview) {
  const batteries = new Set(overview.filters.map(({ battery }) => battery).filter(Boolean));
  return ["plant", ...batteries, ...overview.filters.map(({ id }) => id)].map((id) => [id, sourceName(overview, id)]);
}

export const readOnlyNote = (app) => !app.overview.may_write && note(say("form.read_only"));

/** `send` takes the fields' values by name, and may give a sentence that confirms it. */
export function form(app, fields, action, send, ...buttons) {
  const outcome = html("p", { role: "status" });
  const button = html("button", { class: "primary", disabled: !app.overview.may_write }, say(action));
  async function submit(event) {
    event.preventDefault();
    button.disabled = true;
    patch(outcome);
    try {
      patch(outcome, await send(Object.fromEntries(new FormData(element))));
    } catch (problem) {
      patch(outcome, html("span", { class: "fault" }, say("form.refused", { reason: problem.message })));
    }
    button.disabled = false;
  }
  const element = html(
    "form",
    { submit },
    html("div", { class: "fields" }, fields, button, buttons),
    outcome,
    readOnlyNote(app),
  );
  return element;
}

/** A form in a dialog, which names what it acts on, and closes once `send` has succeeded. */
export function confirm(app, text, fields, action, send) {
  const cancel = html("button", { type: "button", click: () => dialog.close() }, say("form.cancel"));
  const done = (values) => send(values).then(() => dialog.close());
  const dialog = html(
    "dialog",
    { class: "card", "aria-label": say(action), close: () => dialog.remove() },
    html("p", null, text),
    form(app, fields, action, done, cancel),
  );
  document.body.append(dialog);
  dialog.showModal();
}

/** A button in a patched list. Its listener is the list's, since patching keeps a node and changes its meaning. */
export const rowButton = (app, action, id, text) =>
  html("button", { type: "button", "data-action": action, "data-id": id, disabled: !app.overview.may_write }, text);

/** `actions` take the button's id. One that fails says why, in a dialog. */
export function actionList(actions) {
  async function click({ target: { dataset } }) {
    try {
      await actions[dataset.action]?.(Number(dataset.id));
    } catch (problem) {
      alert(say("form.refused", { reason: problem.message }));
    }
  }
  return html("div", { click });
}
