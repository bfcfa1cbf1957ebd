// The plant: what to do, then how much it emits, every filter at a glance, the past, and how far to trust it.

import { Feed, get } from "./api.js";
import { Chart } from "./chart.js";
import { card, choice, html, note, patch } from "./dom.js";
import { headlines } from "./headlines.js";
import * as layers from "./layers.js";
import { failure } from "./parts.js";
import { tasksCard } from "./tasks.js";
import { filterTiles } from "./tiles.js";
import { trust } from "./trust.js";
import { pathwayShares, whyCard } from "./why.js";
import { label, say } from "./words.js";

const TRENDS = ["n2o_emission", "emission_factor", "nh4_out"];
const ORDERS = ["plant", "emission_factor", "nh4_out"].map((name) => [name, say(`tiles.order.${name}`)]);

export function plantPage(app) {
  const top = html("div", { class: "row" });
  const [shares, doubts, tiles, errors] = Array.from({ length: 4 }, () => html("div"));
  const charts = TRENDS.map(() => new Chart());
  const history = layers.historyFeed(app, "plant", TRENDS, draw);
  const count = app.overview.filters.length;
  // Each filter's forecast costs about a tenth of a second.
  const forecast = new Feed(Math.max(20, 5 * count), () => get("v1/plant/forecast", { slow: true }), draw);
  const [tasks, why] = [tasksCard(app), whyCard(app, "v1/plant/usual", count > 1)];
  let order = "plant";

  function draw() {
    const { overview } = app;
    const { state } = overview;
    const usual = overview.filters.every(({ mode }) => mode === "backwash") ? null : overview.usual;
    tasks.draw();
    patch(top, headlines(state, usual, overview, overview.doubts));
    why.draw(usual);
    patch(shares, pathwayShares(state.estimates, overview.pathway_split));
    patch(doubts, trust(state, overview.doubts, app.stale));
    patch(tiles, filterTiles(overview, order));
    patch(errors, failure(history.error ?? forecast.error));

    const { rows, ahead, frame } = layers.timeline(history.value, state, forecast.value, app.stale);
    TRENDS.forEach((name, index) => {
      const drawn = [layers.estimated(rows, name), layers.foreseen(ahead, name), layers.level(overview, name)];
      charts[index].show({ title: label(name), unit: state.estimates[name].unit, layers: drawn, ...frame });
    });
  }

  const sorter = choice(say("tiles.sort"), ORDERS, order, (chosen) => {
    order = chosen;
    draw();
  });
  const filters = html(
    "section",
    { "aria-label": say("tiles.title") },
    html("div", { class: "toolbar" }, html("h2", null, say("tiles.title")), count > 1 && sorter),
    tiles,
    note(say("tiles.key")),
  );
  return {
    element: html(
      "div",
      { class: "page" },
      tasks.element,
      top,
      why.element,
      filters,
      html("div", { class: "toolbar" }, html("h2", null, say("past_and_forecast")), errors, history.control),
      html(
        "div",
        { class: "row" },
        charts.map((chart) => chart.element),
      ),
      html("div", { class: "row two" }, card(say("trust.title"), doubts), card(say("pathways.title"), shares)),
    ),
    update() {
      for (const feed of [history, forecast]) feed.refresh(app.now());
      draw();
    },
  };
}
