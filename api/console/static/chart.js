// A chart in SVG. The pointer or the arrow keys move a cursor, whose values show in the legend.
//
// A layer is {kind, name, tone, points}; a point is {x, value, low, high}. Kinds:
//   line    with its band; `dashed` for what has not happened      area   filled from low to high
//   dots    readings                                               level  a horizontal line at `value`

import { scale, timeTicks, valueTicks } from "./axes.js";
import { html, patch, svg } from "./dom.js";
import { download } from "./download.js";
import { moment, number, quantile, range, round } from "./format.js";
import { say } from "./words.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [58, 14, 14, 22];
const GAP = 3600; // s without a point, from which a line may break

export class Chart {
  #heading = html("h2");
  #legend = html("div", { class: "legend" });
  #canvas = svg("svg", { "aria-hidden": "true" });
  #content = null;
  #cursor = null;
  #toX = null;

  constructor() {
    this.plot = html(
      "div",
      {
        class: "plot",
        tabindex: 0,
        role: "img",
        pointermove: (event) => this.#point(event),
        pointerdown: (event) => this.#point(event),
        pointerleave: (event) => event.pointerType === "mouse" && this.#move(null),
        blur: () => this.#move(null),
        keydown: (event) => this.#key(event),
      },
      this.#canvas,
    );
    const save = () => this.#content && download(this.#content, this.#stops);
    const button = html("button", { type: "button", class: "quiet", title: say("chart.download"), click: save }, "CSV");
    const top = html("div", { class: "toolbar" }, this.#heading, button);
    this.element = html("section", { class: "card chart" }, top, this.#legend, this.plot);
    new ResizeObserver(() => this.#draw()).observe(this.plot);
  }

  /** `content` is {title, unit, layers, from, to}, and may have `marks` [{x, text}], `spans` [{from, to}] and `xUnit`. */
  show(content) {
    this.#content = { marks: [], spans: [], ...content, layers: content.layers.filter(isDrawn) };
    patch(this.#heading, content.title, html("span", { class: "unit" }, ` ${content.unit}`));
    this.element.setAttribute("aria-label", content.title);
    this.plot.setAttribute("aria-label", say("chart.described", { title: content.title }));
    this.#draw();
  }

  get #stops() {
    const lines = this.#content?.layers.filter((layer) => layer.points) ?? [];
    return [...new Set(lines.flatMap((layer) => layer.points.map((point) => point.x)))].sort((a, b) => a - b);
  }

  #point(event) {
    const pixel = event.clientX - this.plot.getBoundingClientRect().left;
    const distance = (x) => Math.abs(this.#toX(x) - pixel);
    if (this.#toX)
      this.#move(this.#stops.reduce((best, x) => (best == null || distance(x) < distance(best) ? x : best), null));
  }

  #key(event) {
    if (event.key === "Escape") return this.#move(null);
    const jump = { ArrowLeft: -1, ArrowRight: 1, PageUp: -12, PageDown: 12, Home: -Infinity, End: Infinity }[event.key];
    if (!jump || event.altKey) return;
    event.preventDefault();
    const stops = this.#stops;
    const at = stops.findLastIndex((x) => x <= (this.#cursor ?? this.#content?.marks[0]?.x ?? Infinity));
    this.#move(stops[Math.max(0, Math.min(stops.length - 1, at + jump))] ?? null);
  }

  #move(cursor) {
    if (cursor === this.#cursor) return;
    this.#cursor = cursor;
    this.#draw();
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.plot;
    if (!this.#content || !width) return;
    const { layers, from, to, marks, spans, xUnit } = this.#content;
    const [floor, right] = [height - BOTTOM, width - RIGHT];
    const rows = valueTicks(...extent(this.#content), Math.max(3, height / 42));
    const [least, most] = [rows[0].at, rows.at(-1).at];
    const columns = (xUnit ? valueTicks : timeTicks)(from, to, width / 75).filter(({ at }) => at >= from && at <= to);
    const [across, up] = [scale(from, to, LEFT, right), scale(least, most, floor, TOP)];
    const x = (this.#toX = (value) => across(Math.min(to, Math.max(from, value))));
    const y = (value) => up(Math.min(most, Math.max(least, value)));
    const upright = (at, kind) => svg("line", { class: kind, x1: x(at), x2: x(at), y1: TOP, y2: floor });
    patch(
      this.#canvas,
      spans.map((span) =>
        svg("rect", {
          class: "span",
          x: x(span.from),
          width: Math.max(2, x(span.to) - x(span.from)),
          y: TOP,
          height: floor - TOP,
        }),
      ),
      rows.map(({ at, text }) => [
        svg("line", { class: at ? "grid" : "zero", x1: LEFT, x2: right, y1: y(at), y2: y(at) }),
        svg("text", { x: LEFT - 6, y: y(at) + 4, "text-anchor": "end" }, text),
      ]),
      columns.map(({ at, text }) => [
        upright(at, "grid"),
        svg("text", { x: Math.min(x(at), width - 22), y: height - 5, "text-anchor": "middle" }, text),
      ]),
      layers.map((layer) =>
        svg("g", { class: `${layer.kind} ${layer.tone}` }, SHAPES[layer.kind](layer, x, y, this.#content)),
      ),
      marks.map((mark) => [
        upright(mark.x, "mark"),
        svg("text", { x: x(mark.x), y: TOP - 4, "text-anchor": mark.anchor ?? "middle" }, mark.text),
      ]),
      this.#cursor != null && upright(this.#cursor, "cursor"),
    );
    this.#describe();
  }

  #describe() {
    const { layers, spans, xUnit } = this.#content;
    const cursor = this.#cursor;
    const key = (kind, ...text) => html("span", null, html("i", { class: `key ${kind}` }), text);
    const entries = layers.map((layer) => {
      const kind = `${layer.kind} ${layer.tone}${layer.dashed ? " dashed" : ""}`;
      if (cursor == null) return key(kind, layer.name, layer.kind === "level" && ` ${round(layer.value)}`);
      const point = layer.points?.find((each) => each.x === cursor);
      const band = layer.kind === "line" && point?.low != null && ` (${range(point)})`;
      return point && key(kind, `${layer.short ?? layer.name} `, html("b", null, number(point.value)), band);
    });
    const place = cursor != null && html("b", null, xUnit ? `${number(cursor)} ${xUnit}` : moment(cursor));
    patch(this.#legend, place, entries, cursor == null && spans.length > 0 && key("area span", say("backwash")));
  }
}

const isDrawn = (layer) => (layer.points ? layer.points.some((point) => point.value != null) : layer.value != null);

/** From zero up. Backwashes and the widest bands, as at the start, are cut off so that they do not flatten the rest. */
function extent({ layers, spans, unit }) {
  const values = [0];
  for (const { kind, value, points = [] } of layers) {
    const between = points.filter(({ x }) => !spans.some(({ from, to }) => x === from || (x > from && x < to)));
    const of = (edge) => between.map((point) => point[edge]).filter((each) => each != null);
    if (kind === "level") values.push(value);
    else if (kind === "area") values.push(...of("low"), ...of("high"));
    else {
      // A ratio soars for a moment whenever its denominator dips.
      const most = unit === "%" && of("value").length ? 3 * Math.abs(quantile(of("value"), 0.8)) : Infinity;
      values.push(...of("value").map((each) => Math.min(each, most)));
    }
    if (kind === "line" && of("high").length) {
      const room = 1.5 * Math.abs(quantile(of("high"), 0.9));
      values.push(...of("low"), ...of("high").map((high) => Math.min(high, room)));
    }
  }
  return [Math.min(...values), Math.max(...values)];
}

/** Stretches that have values. No line is drawn across a time of which nothing is known. */
function runs(points, edge, { from, to, xUnit }) {
  const longest = xUnit ? Infinity : Math.max(GAP, (to - from) / 50);
  const found = [];
  points.forEach((point, index) => {
    if (point[edge] == null) return;
    const before = points[index - 1];
    if (before?.[edge] == null || point.x - before.x > longest) found.push([]);
    found.at(-1).push(point);
  });
  return found;
}

const trace = (points, edge, x, y) => points.map((point) => `${x(point.x)},${y(point[edge])}`).join(" ");

function filling({ points }, x, y, content) {
  const outline = (run) => `M${trace(run, "high", x, y)} ${trace([...run].reverse(), "low", x, y)}Z`;
  return svg("path", { class: "fill", d: runs(points, "high", content).map(outline).join("") });
}

const SHAPES = {
  area: filling,
  line: (layer, x, y, content) => [
    filling(layer, x, y, content),
    svg("path", {
      class: layer.dashed ? "stroke dashed" : "stroke",
      d: runs(layer.points, "value", content)
        .map((run) => `M${trace(run, "value", x, y)}h0`)
        .join(""),
    }),
  ],
  dots: ({ points, tone }, x, y) => {
    const shape = tone === "refused" ? "m-3,-3l6,6m0,-6l-6,6" : "h0";
    return svg("path", {
      class: points.length < 20 ? "stroke few" : "stroke",
      d: points.map((point) => `M${x(point.x)},${y(point.value)}${shape}`).join(""),
    });
  },
  level: ({ value }, x, y, { from, to }) =>
    svg("path", { class: "stroke dashed", d: `M${x(from)},${y(value)}H${x(to)}` }),
};
