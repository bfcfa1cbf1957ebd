// Today's and this month's totals, and the way to a full report.

import { Feed, get, token } from "./api.js";
import { card, html, note, patch, table } from "./dom.js";
import { localIso, number, percent, range, seconds, when } from "./format.js";
import { field, select, sources } from "./forms.js";
import { failure } from "./parts.js";
import { say } from "./words.js";

// Each kind of period, from a date in it. A financial year begins with that date's month.
const PERIODS = {
  day: (date) => date,
  month: (date) => date.slice(0, 7),
  year: (date) => date.slice(0, 4),
  financial_year(date) {
    const last = new Date(Date.UTC(date.slice(0, 4), Number(date.slice(5, 7)) + 10));
    return `${date.slice(0, 7)}/${last.toISOString().slice(0, 7)}`;
  },
};

const PAUSE = 30; // s
const MAX_SHARE = 0.02; // of the time, that the service may spend on one console's totals

/** The report from the first of the month up to the twin's last step, and its last day. */
function totalsFeed(app, changed) {
  async function load() {
    const [began, start] = [performance.now(), `${localIso(app.now() - 1).slice(0, 8)}01`];
    const month = await get(`v1/reports/emissions?${new URLSearchParams({ start, end: app.now(), by: "day" })}`);
    feed.pause = Math.max(PAUSE, (performance.now() - began) / 1000 / MAX_SHARE);
    return { today: month.periods.at(-1), month };
  }
  const feed = new Feed(PAUSE, load, changed);
  return feed;
}

function totalsTable({ today, month }) {
  const banded = (estimate, scale = 1) => {
    const write = (value) => number(value && value / scale);
    return [
      html("b", null, write(estimate.value)),
      estimate.low != null && html("span", { class: "unit" }, ` ${range(estimate, write)}`),
    ];
  };
  const lines = {
    n2o: ({ methods }) => banded(methods.twin_revised.n2o_kg),
    co2e: ({ methods }) => banded(methods.twin_revised.co2e_kg, 1000),
    factor: ({ emission_factors: factors }) => banded(factors.nh4_removed),
    default: ({ methods }) => banded(methods.astee2022.n2o_kg),
    measured: ({ coverage }) => percent(coverage.measured_percent),
    missing: ({ coverage }) => percent(coverage.missing_percent),
  };
  return table(
    [say("reports.up_to", { time: when(today.end) }), say("reports.today"), say("reports.this_month")],
    Object.entries(lines).map(([key, cell]) => [say(`reports.row.${key}`), cell(today), cell(month)]),
  );
}

function opener(app) {
  const secret = html("input", { type: "hidden", name: "token" });
  const period = html("input", { type: "hidden", name: "period" });
  const length = select(
    null,
    Object.keys(PERIODS).map((key) => [key, say(`reports.length.${key}`)]),
    "month",
  );
  const date = html("input", { type: "date", required: true, value: localIso(app.now() - 1).slice(0, 10) });
  function submit() {
    secret.value = token() ?? "";
    period.value = PERIODS[length.value](date.value);
  }
  return html(
    "form",
    { class: "fields", method: "post", action: "console/report", target: "_blank", submit },
    [secret, period],
    field("reports.period", length),
    field("reports.date", date),
    field("reports.scope", select("scope", sources(app.overview))),
    html("button", { class: "primary", name: "format", value: "html" }, say("reports.open")),
    html("button", { name: "format", value: "csv" }, say("reports.table")),
  );
}

function planTable(plan) {
  const rows = plan.weeks.map((week) => [localIso(seconds(week.start)).slice(0, 10), week.filter]);
  return [html("p", null, plan.summary), table([say("reports.plan.week"), say("reports.plan.filter")], rows)];
}

function planner(app) {
  const count = () => html("input", { type: "number", min: 1, max: 104, step: 1 });
  const [weeks, campaigns, result] = [count(), count(), html("div", { "aria-live": "polite" })];
  const period = html("input", { type: "text", required: true, size: 15, value: localIso(app.now()).slice(0, 4) });
  async function submit(event) {
    event.preventDefault();
    const given = Object.entries({ weeks, campaigns, period }).map(([name, input]) => [name, input.value]);
    try {
      patch(result, planTable(await get(`v1/reports/plan?${new URLSearchParams(given.filter(([, text]) => text))}`)));
    } catch (error) {
      patch(result, failure(error));
    }
  }
  const form = html(
    "form",
    { class: "fields", submit },
    field("reports.plan.weeks", weeks),
    field("reports.plan.campaigns", campaigns),
    field("reports.plan.period", period),
    html("button", { class: "primary" }, say("reports.plan.ask")),
  );
  return card(say("reports.plan.title"), form, note(say("reports.plan.about")), result);
}

export function reportsPage(app) {
  const figures = html("div");
  const totals = totalsFeed(app, draw);

  function draw() {
    patch(figures, failure(totals.error), totals.value && totalsTable(totals.value));
  }

  return {
    element: html(
      "div",
      { class: "row two" },
      card(say("reports.totals"), figures, note(say("reports.missing_note"))),
      card(say("reports.report"), opener(app), note(say("reports.about"))),
      planner(app),
    ),
    update: () => totals.refresh(app.now()),
  };
}
