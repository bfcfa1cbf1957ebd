// The frame: polling, the token, the choice of page, and the signs of stale data.

import { alarmBanner, alarmsPage, unshelved } from "./alarms.js";
import { get, signIn, signOut, token } from "./api.js";
import { badge, card, html, link, patch } from "./dom.js";
import { filterPage } from "./filter.js";
import { fullTime, seconds, useZone } from "./format.js";
import { freshness } from "./freshness.js";
import { plantPage } from "./plant.js";
import { recordsPage } from "./records.js";
import { reportsPage } from "./reports.js";
import { sensorsPage } from "./sensors.js";
import { trialBanners, trialsPage } from "./trials.js";
import { whatIfPage } from "./whatif.js";
import { entry, language, say } from "./words.js";

const POLL_SECONDS = 2;
const PAGES = new Map([
  ["plant", plantPage],
  ["filter", filterPage],
  ["sensors", sensorsPage],
  ["what-if", whatIfPage],
  ["trials", trialsPage],
  ["alarms", alarmsPage],
  ["records", recordsPage],
  ["reports", reportsPage],
]);
const OF_A_FILTER = ["filter", "sensors", "what-if", "trials"];

const part = (id) => document.getElementById(id);
const elapsed = () => performance.now() / 1000;
const app = { overview: null, stale: false, poll, now: () => seconds(app.overview.state.time) };
const seen = { answer: elapsed(), step: null, failing: false };
let [shown, lastFilter, timer] = [null, null, null];

const firstFilter = (filters) => filters.find(({ measured }) => measured) ?? filters[0];

function route() {
  const [, name, escaped] = location.hash.split("/");
  let id;
  try {
    id = escaped && decodeURIComponent(escaped);
  } catch {
    id = escaped;
  }
  return { name: PAGES.has(name) ? name : "plant", id: id || lastFilter || firstFilter(app.overview.filters).id };
}

const message = (key, values) => ({
  element: card(
    say(`${key}.title`),
    html("p", null, say(`${key}.text`, values)),
    key === "starting" && html("progress"),
  ),
  update() {},
});

function showPage() {
  const { overview } = app;
  const { name, id } = route();
  const filter = overview.filters.find((each) => each.id === id);
  if (filter) lastFilter = id;
  const target = lastFilter ?? overview.filters[0].id;
  const [ofFilter, alarms] = [OF_A_FILTER.includes(name), unshelved(overview.alarms).length];
  patch(
    part("tabs"),
    [...PAGES.keys()].map((page) =>
      html(
        "a",
        { href: link(page, OF_A_FILTER.includes(page) ? target : null), "aria-current": page === name && "page" },
        say(`page.${page}`),
        page === "alarms" && alarms > 0 && [" ", html("span", { class: "badge high" }, alarms)],
      ),
    ),
  );
  patch(
    part("filter"),
    overview.filters.map((each) => html("option", { value: each.id }, each.id)),
  );
  if (part("filter").value !== id) part("filter").value = id;
  part("chooser").hidden = !ofFilter;

  const ready = Boolean(ofFilter ? filter?.estimates : overview.state || name === "alarms");
  const starting = !overview.state && (overview.simulated || overview.silent_seconds != null);
  const key = JSON.stringify([name, ofFilter && id, ready, starting && !ready]);
  if (shown?.key !== key) {
    const page = ready
      ? PAGES.get(name)(app, id)
      : message(ofFilter && !filter ? "no_such_filter" : starting ? "starting" : "no_estimate", { id });
    shown = { key, ...page };
    part("view").replaceChildren(shown.element);
  }
  if (!seen.failing || shown.stale !== app.stale) shown.update();
  shown.stale = app.stale;
}

function filtersShown() {
  const { name, id } = route();
  const own = app.overview.filters.filter((filter) => OF_A_FILTER.includes(name) && filter.id === id);
  return own.length ? own : app.overview.filters;
}

function show() {
  const { overview } = app;
  const status = freshness(
    overview,
    overview && filtersShown(),
    elapsed() - seen.step,
    seen.failing ? elapsed() - seen.answer : null,
  );
  app.stale = status.stale;
  document.body.classList.toggle("stale", status.stale);
  document.title = `${status.stale ? `${status.word}: ` : ""}baftwin ${overview?.plant ?? ""}`;
  patch(
    part("clock"),
    overview?.state && `${fullTime(app.now())} ${overview.timezone} `,
    badge(status.level, status.word),
  );
  const problems = Object.entries(seen.failing ? {} : overview.problems);
  patch(
    part("banners"),
    status.banner && html("p", { class: status.level }, html("b", null, `${status.word}. `), status.banner),
    problems.map(([name, problem]) =>
      html("p", { class: "notable" }, html("b", null, `${say("service_fault", { name })} `), problem),
    ),
    overview && !["plant", "alarms"].includes(route().name) && alarmBanner(app),
    overview?.state &&
      !["plant", "trials"].includes(route().name) &&
      trialBanners(app, route().name === "filter" && route().id),
  );
  part("sign-out").hidden = !token();
  if (!overview) return;
  patch(part("plant-name"), overview.plant);
  part("simulated").hidden = !overview.simulated;
  showPage();
}

function take(overview) {
  if (overview.timezone !== app.overview?.timezone) useZone(overview.timezone);
  // Until a step has been seen, the last message is the best sign of whether the twin is moving.
  if (!app.overview) seen.step = elapsed() - (overview.silent_seconds ?? Infinity);
  else if (overview.state?.time !== app.overview.state?.time) seen.step = elapsed();
  app.overview = overview;
  Object.assign(seen, { answer: elapsed(), failing: false });
}

function askForToken() {
  patch(part("refusal"), token() && say("token.refused"));
  signOut();
  shown = null;
  for (const id of ["view", "tabs", "clock", "banners"]) patch(part(id));
  part("chooser").hidden = part("sign-out").hidden = true;
  part("sign-in").hidden = false;
  part("token").focus();
}

async function poll() {
  clearTimeout(timer);
  let overview;
  try {
    overview = await get("console/overview");
  } catch (problem) {
    if (problem.status === 401) return askForToken();
    seen.failing = true;
  }
  clearTimeout(timer); // an action polls too
  timer = setTimeout(poll, POLL_SECONDS * 1000);
  if (overview) take(overview);
  show();
}

document.documentElement.lang = language;
for (const node of document.querySelectorAll("[data-say]")) patch(node, say(node.dataset.say));
patch(part("language-note"), entry("language.note"));
part("tabs").setAttribute("aria-label", say("pages"));
part("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  signIn(part("token").value.trim(), part("remember").checked);
  part("token").value = "";
  part("sign-in").hidden = true;
  poll();
});
part("sign-out").addEventListener("click", () => {
  signOut();
  location.reload();
});
part("filter").addEventListener("change", (event) => (location.hash = link(route().name, event.target.value)));
addEventListener("hashchange", () => {
  if (!shown) return;
  show();
  scrollTo(0, 0);
});
poll();
