// Why the emission is unusual, when it is; and its pathways.

import { Feed, get } from "./api.js";
import { card, html, note, patch } from "./dom.js";
import { amount, number, percent, range } from "./format.js";
import { bar } from "./gauge.js";
import { PATHWAYS } from "./layers.js";
import { NITROGEN_RATE, quantity } from "./units.js";
import { say, signalName } from "./words.js";

const NOTABLE_CHANGE = 0.02; // of an input, below which it counts as usual
const NOTABLE_SHARE = 0.1; // of the departure, below which a cause is not named
const UNUSUAL = ["above", "below"];

function explanation({ why: { departure, causes, mostly_unexplained: puzzling }, signals }, averaged) {
  const leading = causes.find((each) => each.amount / departure > NOTABLE_SHARE);
  const moved = Object.entries(leading?.inputs ?? {})
    .filter(([, { value, usual }]) => Math.abs(value - usual) > NOTABLE_CHANGE * Math.abs(usual))
    .map(([name, each]) =>
      say("why.condition", { name: signalName(name), value: amount(each), usual: number(each.usual) }),
    );
  const size = amount(quantity(Math.abs(departure), NITROGEN_RATE));
  return [
    html(
      "p",
      { class: "order" },
      say(`why.${signals.n2o_emission.standing}`, { amount: size }),
      " ",
      moved.length
        ? say(puzzling ? "why.partly" : "why.mainly", { cause: say(`why.cause.${leading.cause}`) })
        : say("why.unexplained"),
    ),
    moved.length > 0 && html("p", null, say(averaged ? "why.averaged" : "why.own", { conditions: moved.join(", ") })),
  ];
}

/** `path` is a route of what is usual. It runs the model, so it is asked only while there is something to explain. */
export function whyCard(app, path, averaged) {
  const content = html("div");
  const element = card(say("why.title"), content);
  const isUnusual = (usual) => UNUSUAL.includes(usual?.signals.n2o_emission.standing);
  let unusual = false;
  const feed = new Feed(20, () => get(path, { slow: true }), show);

  function show() {
    element.hidden = !(unusual && isUnusual(feed.value) && feed.value.why);
    if (!element.hidden) patch(content, explanation(feed.value, averaged));
  }

  function draw(usual) {
    unusual = isUnusual(usual);
    if (unusual) feed.refresh(app.now());
    else feed.value = null;
    show();
  }

  element.hidden = true;
  return { element, draw };
}

/** A pathway leads only if its whole band lies above that of each other. */
export function pathwayShares(estimates, split) {
  const [share, sources] = [({ key }) => estimates[`share_${key}`], PATHWAYS.slice(0, 3)];
  if (share(sources[0]).value == null) return note(say("pathways.too_little"));
  const leader = sources.find((one) => sources.every((other) => other === one || share(one).low > share(other).high));
  return [
    html("p", { class: "order" }, leader ? say("pathways.leads", leader) : say("pathways.unranked")),
    html(
      "div",
      { class: "shares" },
      PATHWAYS.map((pathway) => [
        html("span", null, html("b", null, pathway.short), ` ${pathway.name}`),
        bar(share(pathway), 100, pathway.key),
        html("span", null, range(share(pathway), percent)),
      ]),
    ),
    note(say("pathways.about"), " ", (!leader || !split?.isotope_samples) && say("pathways.sample")),
  ];
}
