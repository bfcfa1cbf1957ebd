// Alarms: those that stand, each with what to do first, and those that have cleared.

import { Feed, get, send } from "./api.js";
import { badge, card, html, link, note, patch } from "./dom.js";
import { HOUR, duration, when } from "./format.js";
import * as forms from "./forms.js";
import { failure, task } from "./parts.js";
import { entry, say, typeset } from "./words.js";

const SHELF_HOURS = [1, 4, 8, 24, 72, 168];
const FAULTS = ["instrument_fault", "no_data", "late_data"];

const titleOf = ({ kind }) => say(`alarms.kind.${kind}`);
export const unshelved = (alarms) => alarms.filter((alarm) => !alarm.shelved_until);

const described = (alarm) => typeset(alarm.description ?? alarm.message);

/** On the pages that do not list them, until someone has acknowledged them. */
export function alarmBanner(app) {
  const unseen = unshelved(app.overview.alarms).filter((alarm) => !alarm.acknowledged);
  const title = html("a", { href: "#/alarms" }, `▲ ${say("alarms.unseen", { count: unseen.length })}`);
  return unseen.length > 0 && html("p", { class: "high" }, title, " ", described(unseen[0]));
}

/** The actions of `alarmTask`'s buttons, for `forms.actionList`. */
export function alarmActions(app) {
  const act = (method, id, action, body) => send(method, `v1/alarms/${id}/${action}`, body).then(app.poll);
  return {
    acknowledge: (id) => act("POST", id, "acknowledge", {}),
    unshelve: (id) => act("DELETE", id, "shelve"),
    shelve(id) {
      const lengths = SHELF_HOURS.map((hours) => [hours, duration(hours * HOUR)]);
      const fields = [forms.field("alarms.for", forms.select("hours", lengths, 8)), forms.reasonField()];
      const shelve = ({ hours, reason }) => act("POST", id, "shelve", { hours: Number(hours), reason });
      const alarm = app.overview.alarms.find((each) => each.id === id);
      forms.confirm(app, described(alarm), fields, "alarms.shelve", shelve);
    },
  };
}

export function alarmTask(app, alarm) {
  const { id, kind, source, acknowledged, cleared, shelved_until: shelved } = alarm;
  const button = (action) => forms.rowButton(app, action, id, say(`alarms.${action}`));
  const own = app.overview.filters.some((filter) => filter.id === source);
  const page = FAULTS.includes(kind) ? link("sensors", own ? source : null) : own && link("filter", source);
  const log = alarm.log.map(
    ({ time, event, note: text }) => say(`alarms.event.${event}`, { time: when(time) }) + (text ? ` (${text})` : ""),
  );
  return task(
    badge(cleared || shelved ? "plain" : FAULTS.includes(kind) ? "fault" : "high", titleOf(alarm)),
    page ? html("a", { href: page }, described(alarm)) : described(alarm),
    !cleared && html("p", null, typeset(entry(`response.${kind}`))),
    html(
      "div",
      { class: "controls" },
      !cleared && (shelved ? button("unshelve") : [!acknowledged && button("acknowledge"), button("shelve")]),
      note(
        [...log, ...(shelved && !cleared ? [say("alarms.shelved_until", { time: when(shelved) })] : [])].join(" · "),
      ),
    ),
  );
}

export function alarmsPage(app) {
  const feed = new Feed(5, async () => (await get("v1/alarms?limit=30")).past, draw);
  const [active, past] = [forms.actionList(alarmActions(app)), html("div", { class: "past" })];

  function draw() {
    const standing = [...app.overview.alarms].sort((a, b) => Boolean(a.shelved_until) - Boolean(b.shelved_until));
    const none = html("p", { class: "lead" }, badge("fine", say("alarms.none")));
    patch(active, standing.length ? standing.map((alarm) => alarmTask(app, alarm)) : none);
    patch(
      past,
      failure(feed.error),
      feed.value?.length ? feed.value.map((each) => alarmTask(app, each)) : note(say("none")),
    );
  }

  return {
    element: html(
      "div",
      { class: "page" },
      card(say("alarms.active"), active, note(say("alarms.about")), forms.readOnlyNote(app)),
      card(say("alarms.past"), past),
    ),
    update() {
      feed.refresh(performance.now());
      draw();
    },
  };
}
