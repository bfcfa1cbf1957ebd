// Whether what is on the screen may be taken for the plant as it is now. Ages come from the service's clock,
// because a tablet's may be wrong.

import { duration, fullTime, seconds } from "./format.js";

const ADVANCING_SECONDS = 30; // a twin that stepped this recently is still working through old data

/**
 * `idle` is the time since the twin was seen to step, and `silence` that since the service answered, or null while it
 * does. `filters` are those on the screen.
 */
export function freshness(overview, filters, idle, silence) {
  const stale = (word, banner) => ({ level: "fault", stale: true, word, banner });
  const shown = overview?.state && `These figures are from ${fullTime(seconds(overview.state.time))}.`;
  if (silence != null) {
    return stale(
      "No connection",
      `The service has not answered for ${duration(silence)}. ${shown ?? ""} Trying again.`,
    );
  }
  if (!overview.state) return { level: "notable", stale: false, word: "Waiting" };
  const age = duration(overview.age_seconds);
  const old = overview.age_seconds > overview.stale_seconds;
  if (old && idle > ADVANCING_SECONDS) return stale("Stale", `The twin's last estimate is ${age} old. ${shown}`);
  if (filters.some(({ blind }) => blind) && filters.every(({ blind, running }) => blind || !running)) {
    const whose = filters.length === 1 ? filters[0].id : "the plant";
    return stale(
      "No readings",
      `No online sensor of ${whose} is live. The figures are the model's alone, on held or assumed inputs.`,
    );
  }
  if (old) {
    const banner = overview.simulated ? null : `The twin is working through past data. ${shown}`;
    return {
      level: "notable",
      stale: false,
      word: `${overview.clock === "data" ? "Replaying" : "Catching up"}, ${age} behind`,
      banner,
    };
  }
  return { level: "fine", stale: false, word: "Live" };
}
