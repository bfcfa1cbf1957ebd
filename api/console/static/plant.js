// The plant: how much, how unusual, why, how sure, what to do, and every filter at a glance.

import { advice } from "./advice.js";
import { Feed, get, historyPath, post } from "./api.js";
import { Chart } from "./chart.js";
import { card, choice, html, note, patch } from "./dom.js";
import { seconds } from "./format.js";
import { IN_BACKWASH, headlines } from "./headlines.js";
import * as layers from "./layers.js";
import { failure, verdictRow } from "./parts.js";
import { totalsFeed, totalsLine } from "./reports.js";
import { MOST_LARGE_TILES, filterTiles } from "./tiles.js";
import { trust } from "./trust.js";
import { causes, pathwayShares, whyFeed } from "./why.js";
import { label, say } from "./words.js";

const TRENDS = ["n2o_emission", "emission_factor", "nh4_out"];
const CHARTED = [...TRENDS, ...layers.PATHWAY_SIGNALS];
const ORDERS = ["plant", "emission_factor", "nh4_out"].map((name) => [name, say(`tiles.order.${name}`)]);

export function plantPage(app) {
  const top = html("div", { class: "row" });
  const [why, shares, doubts, action, tiles, errors] = Array.from({ length: 6 }, () => html("div"));
  const charts = Array.from({ length: 4 }, () => new Chart());
  const path = () => historyPath("v1/plant/history", app.now(), layers.past.span, layers.CHART_ROWS, CHARTED);
  const history = new Feed(2, async () => (await get(path())).history, draw);
  // Each filter's forecast costs about a tenth of a second.
  const forecast = new Feed(
    Math.max(20, 5 * app.overview.filters.length),
    () => get("v1/plant/forecast", { slow: true }),
    draw,
  );
  const [reasons, totals] = [whyFeed("v1/plant/usual", draw), totalsFeed(app, draw)];
  const asked = new Feed(0, () => post("v1/plant/advice", {}), draw);
  const ask = html("button", { type: "button", click: askForAdvice });
  let [order, asking] = ["plant", false];

  async function askForAdvice() {
    if (asking) return;
    asking = true;
    draw();
    await asked.refresh(null, { now: true });
    asking = false;
    draw();
  }

  function draw() {
    const { overview } = app;
    const { state } = overview;
    const washing = overview.filters.every(({ mode }) => mode === "backwash");
    patch(top, headlines(state, washing ? IN_BACKWASH : overview.usual, overview, totalsLine(totals.value)));
    patch(why, washing ? note(say("usual.backwash")) : causes(reasons, overview.filters.length > 1));
    patch(shares, pathwayShares(state.estimates, overview.pathway_split));
    patch(doubts, trust(state, overview.doubts, app.stale));
    const newest = [asked.value, overview.advice].filter(Boolean).sort((a, b) => seconds(b.time) - seconds(a.time))[0];
    patch(action, newest ? advice(newest, app.now(), app.stale) : note(say("advice.none_yet")), failure(asked.error));
    patch(ask, say(asking ? "working" : "advice.ask"));
    patch(tiles, filterTiles(overview, order));
    patch(errors, failure(history.error ?? forecast.error));

    const { rows, ahead, frame } = layers.timeline(history.value, state, forecast.value, app.stale);
    TRENDS.forEach((name, index) => {
      const drawn = [layers.estimated(rows, name), layers.foreseen(ahead, name), layers.level(overview, name)];
      charts[index].show({ title: label(name), unit: state.estimates[name].unit, layers: drawn, ...frame });
    });
    charts[3].show(layers.byPathway(rows, frame));
  }

  const sorter = choice(say("tiles.sort"), ORDERS, order, (chosen) => {
    order = chosen;
    draw();
  });
  const filters = html(
    "section",
    { "aria-label": say("tiles.title") },
    html("div", { class: "toolbar" }, html("h2", null, say("tiles.title")), app.overview.filters.length > 1 && sorter),
    tiles,
    note(say("tiles.key")),
  );
  const span = layers.past.control(() => history.refresh(app.now(), { now: true }));
  return {
    element: html(
      "div",
      { class: "page" },
      top,
      verdictRow(why, shares, doubts),
      html(
        "div",
        { class: app.overview.filters.length > MOST_LARGE_TILES ? "page" : "row two halves" },
        card(say("advice.what_to_do"), action, ask),
        filters,
      ),
      html("div", { class: "toolbar" }, html("h2", null, say("past_and_forecast")), errors, span),
      html(
        "div",
        { class: "row four" },
        charts.map((chart) => chart.element),
      ),
    ),
    update() {
      for (const feed of [history, reasons, totals, forecast]) feed.refresh(app.now());
      draw();
    },
  };
}
