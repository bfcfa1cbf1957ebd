// A scenario against carrying on as usual, and the trade-off behind advice.

import { badge, html, note, table } from "./dom.js";
import { HOUR, number, range, round, seconds, signed, when } from "./format.js";
import { limit } from "./layers.js";
import { caveats } from "./parts.js";
import { converted, shownUnit } from "./units.js";
import { label, say } from "./words.js";

const COMPARED = ["airflow", "n2o_emission", "emission_factor", "nh4_out", "no2_out", "blower_power", "co2e_total"];

export function comparison(answer, tried, limits) {
  const { baseline, scenario, difference, saving } = answer;
  const rows = COMPARED.map((name) => [
    [label(name), html("span", { class: "unit" }, ` ${baseline.mean[name].unit}`)],
    number(baseline.mean[name].value),
    number(scenario.mean[name].value),
    [
      html("b", null, signed(difference.mean[name].value)),
      html("span", { class: "unit" }, ` ${range(difference.mean[name], signed)}`),
    ],
  ]);
  const carbon =
    saving.co2e.low > 0
      ? ["fine", say("whatif.saves")]
      : saving.co2e.high < 0
        ? ["high", say("whatif.adds")]
        : ["plain", say("whatif.unclear")];
  const breaches = Object.entries(limits).map(([name, most]) => {
    const { value, high } = scenario.series[name];
    if (Math.max(...value) > most) return badge("high", say("whatif.passes", { signal: label(name) }));
    return Math.max(...high) > most && badge("notable", say("whatif.may_pass", { signal: label(name) }));
  });
  return [
    html(
      "p",
      { class: "lead" },
      [badge(...carbon), ...breaches].map((each) => [each, " "]),
    ),
    table(
      [
        say("whatif.mean", { hours: round(answer.horizon_hours), time: when(answer.time) }),
        say("whatif.as_usual"),
        say("whatif.at", { setpoint: tried }),
        say("whatif.change"),
      ],
      rows,
    ),
    saving.displaced.value > 0 && note(say("whatif.displaced")),
    caveats(answer.warnings),
  ];
}

export function course(answer, name, most) {
  const line = ({ series }) =>
    answer.times.map((time, at) => ({
      x: seconds(time),
      value: series[name].value[at],
      low: series[name].low[at],
      high: series[name].high[at],
    }));
  const from = seconds(answer.time);
  const layers = [
    { kind: "line", tone: "forecast", dashed: true, name: say("whatif.as_usual"), points: line(answer.baseline) },
    { kind: "line", tone: "estimate", name: say("page.what-if"), points: line(answer.scenario) },
    limit(most),
  ];
  return {
    title: label(name),
    unit: answer.baseline.series[name].unit,
    layers,
    from,
    to: from + answer.horizon_hours * HOUR,
  };
}

export function tradeOff({ tradeoff, control, action }, name, most) {
  const points = tradeoff
    .map((each) => ({ x: converted(each.setpoint, control.unit), feasible: each.feasible, ...each[name] }))
    .sort((a, b) => a.x - b.x);
  const [now, advised] = converted([control.present, control.advised], control.unit);
  const unit = control.unit === "-" ? "×" : shownUnit(control.unit);
  const marks =
    action === "change"
      ? [
          { x: now, text: say("whatif.present"), anchor: advised > now ? "end" : "start" },
          { x: advised, text: say("whatif.advised"), anchor: advised > now ? "start" : "end" },
        ]
      : [{ x: now, text: say("whatif.present") }];
  const layers = [
    { kind: "line", tone: "estimate", name: say("chart.estimate"), points },
    { kind: "dots", tone: "refused", name: say("whatif.not_kept"), points: points.filter(({ feasible }) => !feasible) },
    limit(most),
  ];
  const setpoints = [...points, ...marks].map(({ x }) => x);
  const [least, greatest] = [Math.min(...setpoints), Math.max(...setpoints)];
  const margin = 0.1 * (greatest - least || greatest); // room for the marks' words
  return {
    title: say(`whatif.trade_off.${name}`, { control: say(`control.${control.name}`), unit }),
    unit: points[0].unit,
    layers,
    marks,
    xUnit: unit,
    from: Math.max(0, least - margin),
    to: greatest + margin,
  };
}
