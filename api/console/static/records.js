// What people tell the twin: a laboratory's value, and periods in which a sensor is not to be believed.

import site from "../site.js";
import { Feed, filterPath, get, send, senderOf } from "./api.js";
import { card, html, note, patch, table } from "./dom.js";
import { DAY, HOUR, amount, round, when } from "./format.js";
import * as forms from "./forms.js";
import { failure } from "./parts.js";
import { written } from "./units.js";
import { label, say, signalName, typeset } from "./words.js";

const { field, input, select, timeInput } = forms;
const LISTED = 8;

export function recordsPage(app) {
  const parts = [laboratory(app), exclusions(app)];
  return {
    element: html(
      "div",
      { class: "page" },
      parts.map(({ element }) => element),
      note(say("records.effect")),
    ),
    update: () => parts.forEach(({ feed }) => feed.refresh(performance.now())),
  };
}

/** Keep `source` on whoever last sent the chosen `signal`, until a person chooses another. */
function follow(signal, source, changed) {
  let chosen = false;
  async function suggest() {
    const asked = signal.value;
    const sender = await senderOf(asked).catch(() => source.value);
    if (!chosen && asked === signal.value) source.value = sender;
    changed?.();
  }
  signal.addEventListener("change", suggest);
  source.addEventListener("change", () => (chosen = true));
  suggest();
}

const named = (signals) => signals.map((name) => [name, label(name)]);

function laboratory(app) {
  const measured = Object.keys(site.readable).filter((name) => site.readable[name].length);
  const source = select("source", forms.sources(app.overview));
  const signal = select("signal", named([...new Set([...site.sampled, ...measured])]));
  const unit = select("unit", []);
  let listed = [];
  const list = forms.actionList({
    withdraw(place) {
      const { signal, time, ...reading } = listed[place];
      const described = { signal: signalName(signal), time: when(time), value: amount(reading, round) };
      const path = (reason) => filterPath(source.value, `readings?${new URLSearchParams({ signal, time, reason })}`);
      const withdraw = ({ reason }) => send("DELETE", path(reason)).then(reload);
      const text = say("records.withdrawing_reading", described);
      forms.confirm(app, text, forms.reasonField(), "records.withdraw", withdraw);
    },
  });
  const offerUnits = () =>
    unit.replaceChildren(...forms.options(site.readable[signal.value].map((each) => [each, written(each)])));
  const query = new URLSearchParams(site.sampled.map((name) => ["signal", name]));
  query.set("start", Math.floor(app.now() - 30 * DAY));
  const feed = new Feed(10, () => get(filterPath(source.value, `readings?${query}`)), draw);
  const reload = () => feed.refresh(null, { now: true });
  signal.addEventListener("change", offerUnits);
  source.addEventListener("change", reload);
  offerUnits();
  follow(signal, source, reload);

  function draw() {
    const readings = feed.value?.next ? [] : (feed.value?.readings ?? []); // so many come from an online probe
    listed = readings.slice(-LISTED).reverse();
    const rows = listed.map((each, place) => [
      when(each.time),
      label(each.signal),
      amount(each, round),
      forms.rowButton(app, "withdraw", place, say("records.withdraw")),
    ]);
    const head = [say("records.sampled"), say("records.signal"), say("records.value"), say("form.action")];
    patch(list, failure(feed.error), rows.length > 0 && table(head, rows));
  }

  /** A value that the twin questions is stored only once a person has looked again. */
  async function enter({ source: id, value, ...rest }) {
    const [path, entry] = [filterPath(id, "readings"), { ...rest, value: Number(value) }];
    const { warnings } = await send("POST", `${path}?check=true`, entry);
    if (!warnings.length) return store(path, entry);
    const text = warnings.map(({ message }) => typeset(message)).join(" ");
    return forms.confirm(app, text, [], "records.enter_anyway", () => store(path, entry));
  }

  async function store(path, entry) {
    try {
      const stored = await send("POST", path, entry);
      reload();
      return say("records.stored", {
        source: forms.sourceName(app.overview, stored.filter),
        signal: signalName(stored.signal),
        value: amount(stored, round),
        time: when(stored.time),
      });
    } catch (problem) {
      if (problem.status !== 409) throw problem;
      const replace = ({ reason }) => send("PUT", path, { ...entry, reason }).then(reload);
      const text = say("records.conflict", {
        signal: signalName(entry.signal),
        value: round(entry.value),
        unit: written(entry.unit),
      });
      return forms.confirm(app, text, forms.reasonField(), "records.replace", replace);
    }
  }

  const fields = [
    field("records.signal", signal),
    field("records.source", source),
    field("records.sampled", timeInput("time", app.now())),
    field("records.value", input("value", "number", { step: "any" })),
    field("records.unit", unit),
  ];
  return { feed, element: card(say("records.laboratory"), forms.form(app, fields, "records.enter", enter), list) };
}

function exclusions(app) {
  const feed = new Feed(10, async () => (await get("v1/exclusions?limit=20")).exclusions, draw);
  const reload = () => feed.refresh(null, { now: true });
  const described = ({ signal, filter, start, end }) => ({
    signal: signalName(signal),
    source: forms.sourceName(app.overview, filter),
    start: when(start),
    end: when(end),
  });
  const list = forms.actionList({
    withdraw(id) {
      const text = say("records.withdrawing", described(feed.value.find((each) => each.id === id)));
      const withdraw = ({ reason }) => send("DELETE", `v1/exclusions/${id}?${new URLSearchParams({ reason })}`);
      forms.confirm(app, text, forms.reasonField(), "records.withdraw", (values) => withdraw(values).then(reload));
    },
  });

  function draw() {
    const rows = (feed.value ?? []).map((each) => [
      forms.sourceName(app.overview, each.filter),
      label(each.signal),
      when(each.start),
      when(each.end),
      each.reason,
      each.withdrawn
        ? say("records.withdrawn", { time: when(each.withdrawn), reason: each.withdrawn_reason })
        : forms.rowButton(app, "withdraw", each.id, say("records.withdraw")),
    ]);
    const head = ["records.source", "records.sensor", "form.from", "form.until", "form.reason", "form.action"];
    patch(
      list,
      failure(feed.error),
      rows.length > 0 &&
        table(
          head.map((key) => say(key)),
          rows,
          "wordy",
        ),
    );
  }

  async function exclude({ source, ...period }) {
    const made = await send("POST", filterPath(source, "exclusions"), period);
    reload();
    return say("records.excluded", described(made));
  }

  const source = select("source", forms.sources(app.overview));
  const signal = select("signal", named(Object.keys(site.readable)), "n2o_gas");
  follow(signal, source);
  const fields = [
    field("records.sensor", signal),
    field("records.source", source),
    field("form.from", timeInput("start", app.now() - HOUR)),
    field("form.until", timeInput("end", app.now())),
    forms.reasonField(),
  ];
  const form = forms.form(app, fields, "records.exclude", exclude);
  return { feed, element: card(say("records.exclusions"), note(say("records.shared")), form, list) };
}
