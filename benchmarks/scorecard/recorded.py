"""Recordings of three activated-sludge plants. They test whether the statistics adapt, and say nothing of the model.

The truth is taken to be the off-gas times the air, as read.
"""

import numpy as np

from benchmarks.plants import real
from benchmarks.plants.recorded import seconds
from benchmarks.scorecard.accuracy import Scores, hourly, of_band, rmse, with_past_errors
from benchmarks.scorecard.track import Track
from twin.analysis import baselines
from twin.durations import DAY, HOUR

MEMBERS = 16
# Model-labelled: the days on which Altenrhein's analyser reads about zero.
DROPOUTS = [("2016-01-19T00:00Z", "2016-01-20T00:00Z"), ("2016-02-11T00:00Z", "2016-02-18T00:00Z")]


def altenrhein(_: int) -> dict[str, Scores]:
    track, dropouts = Track(real("altenrhein"), members=MEMBERS), [tuple(map(seconds, each)) for each in DROPOUTS]
    times = track.case.times
    dead = np.any([(times > start - DAY) & (times < end + DAY) for start, end in dropouts], axis=0)
    weeks = _blind_periods(track, 14 * DAY, 7 * DAY, dead)
    track.until()
    measured = max(track.live.report(*each)["coverage"]["measured_percent"] for each in dropouts)
    return weeks | {"whole": {"dropouts called measured": measured}}


def hofen(_: int) -> dict[str, Scores]:
    track = Track(real("hofen"), members=MEMBERS)
    periods = _blind_periods(track, 6 * DAY, 3 * DAY, np.zeros(len(track.case.times), bool))
    others = tuple(name for _, name in track.statuses if name != "n2o_gas")
    return periods | {"whole": {"off-gas flagged": track.until().flagged(but=others)}}


def boulder(_: int) -> Scores:
    """Hourly means, since the published oxygen is smoothed and the probe's own blips are not."""
    track = Track(real("boulder"), members=MEMBERS).until()
    read = track.columns["F01"]["do_out"]
    ok = (track.statuses["F01", "do_out"] == "ok") & np.isfinite(read) & (track.case.times > track.case.times[0] + HOUR)
    apart = hourly((track.estimates["F01", "do_out"][0] - read)[ok], track.case.times[ok])
    return {"oxygen from its probe": np.abs(apart).max(), "readings flagged": track.flagged()}


def _blind_periods(track: Track, first: float, length: float, dead: np.ndarray) -> dict[str, Scores]:
    """From the start of each, a copy of the twin goes on with no analyser. So does the mean of the last 14 days."""
    times, sensors, found = track.case.times, track.columns["F01"], {}
    metered = np.where(dead, np.nan, baselines.from_meters(sensors["n2o_gas"], sensors["airflow"]))
    withheld = {"F01": sensors | {"n2o_gas": np.full(len(times), np.nan)}}
    for start in np.arange(times[0] + first, times[-1] - length, length):
        past = np.isfinite(metered) & (times <= start) & (times > start - 14 * DAY)
        scored = np.isfinite(metered) & (times > start) & (times <= start + length)
        if min(past.sum(), scored.sum()) * (times[1] - times[0]) < length / 2:
            continue
        ours = track.until(start).fork(withheld).until(start + length).estimates["F01", "n2o_emission"]
        true, known = hourly(metered[scored], times[scored]), hourly(metered[past], times[past])
        mean = with_past_errors(np.full(len(known), known.mean()), known)[:, :1] * np.ones(len(true))
        scores = found[f"day {(start - times[0]) / DAY:.0f}"] = {}
        for method, band in {"": hourly(ours[:, scored], times[scored]), ", 14 days' mean": mean}.items():
            off = np.log(max(band[0].mean(), 1e-9) / true.mean())
            own = {
                "blind RMSE": rmse(band[0], true),
                "blind total, log error": abs(off),
                "blind totals off threefold": 100.0 * (abs(off) > np.log(3)),
                **of_band("blind", band, true),
            }
            scores |= {name + method: score for name, score in own.items()}
    return found
