// Whether what is on the screen may be taken for the plant as it is now. Ages come from the service's clock,
// because a tablet's may be wrong.

import { duration, fullTime, seconds } from "./format.js";
import { say } from "./words.js";

const ADVANCING_SECONDS = 30; // a twin that stepped this recently is still working through old data

/**
 * `idle` is the time since the twin was seen to step, and `silence` that since the service answered, or null while it
 * does. `filters` are those on the screen.
 */
export function freshness(overview, filters, idle, silence) {
  const stale = (word, banner) => ({ level: "fault", stale: true, word: say(word), banner });
  const shown = overview?.state ? say("fresh.from", { time: fullTime(seconds(overview.state.time)) }) : "";
  if (silence != null)
    return stale("fresh.no_connection", `${say("fresh.silent", { age: duration(silence) })} ${shown}`);
  if (!overview.state) return { level: "notable", stale: false, word: say("fresh.waiting") };
  const age = duration(overview.age_seconds);
  const old = overview.age_seconds > overview.stale_seconds;
  if (old && idle > ADVANCING_SECONDS) return stale("fresh.stale", `${say("fresh.old", { age })} ${shown}`);
  if (filters.some(({ blind }) => blind) && filters.every(({ blind, running }) => blind || !running)) {
    return stale("no_readings", filters.length === 1 ? say("fresh.blind", filters[0]) : say("fresh.plant_blind"));
  }
  if (!old) return { level: "fine", stale: false, word: say("fresh.live") };
  if (overview.simulated) return { level: "plain", stale: false, word: say("fresh.simulated") };
  return {
    level: "notable",
    stale: false,
    word: say(overview.clock === "data" ? "fresh.replaying" : "fresh.catching_up", { age }),
    banner: `${say("fresh.past_data")} ${shown}`,
  };
}
