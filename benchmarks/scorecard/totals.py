"""The totals that a report gives: of a battery under one hood over some days, and of whole years."""

import numpy as np

from benchmarks.plants import ANALYSERS, Case, year
from benchmarks.scorecard.accuracy import Scores, hourly, of_band, rmse, total_error
from benchmarks.scorecard.filters import plant
from benchmarks.scorecard.track import Track
from twin.analysis import baselines
from twin.arrays import Array
from twin.durations import HOUR
from twin.inventory.factors import Factors
from twin.model.outputs import N2O_PER_N

YEAR_MEMBERS = 16  # a year is slow, and the band of its total owes little to the ensemble


def battery(seed: int) -> Scores:
    case = plant(seed, rough=True)
    track, signals = Track(case).until(), _signals(case)
    hood = baselines.hood_for_all(baselines.from_meters(signals["n2o_gas"], signals["airflow"]))
    true, ours = np.array([each["n2o_emission"] for each in case.truth.values()]), track.estimates
    return {
        **_total(track, {"hood times filters": hood}),
        "hourly RMSE": rmse(hourly(ours["plant", "n2o_emission"][0], case.times), hourly(true.sum(0), case.times)),
        "hourly RMSE, hood times filters": rmse(hourly(hood.sum(0), case.times), hourly(true.sum(0), case.times)),
        "worst filter's error": max(map(total_error, (ours[id_, "n2o_emission"][0] for id_ in case.truth), true)),
        "worst filter's error, hood times filters": max(map(total_error, hood, true)),
        "readings flagged": track.flagged(),
    }


def whole_year(seed: int) -> Scores:
    """The ways of measuring come in turn. The hand method is the measured factor times the year's ammonium removed."""
    case = year(seed, list(ANALYSERS.values())[seed % len(ANALYSERS)])
    track, signals = Track(case, members=YEAR_MEMBERS).until(), _signals(case)
    simple = {
        "campaigns' factor": baselines.mean_factor(
            signals, baselines.from_meters(signals["n2o_gas"], signals["airflow"])
        ),
        "default factor": baselines.default_factor(signals, Factors()),
    }
    return {
        **_total(track, simple),
        "false instrument alarms": track.instrument_alarms(),
        "readings flagged": track.flagged(),
        "hours in doubt": track.live.report()["trust"]["doubtful_percent"],
    }


def _total(track: Track, simple: dict[str, Array]) -> Scores:
    times = track.case.times
    true = track.case.total("n2o_emission")[:-1]  # the last row lies after the twin's last step
    band = track.total(times[0], times[-1]) / (N2O_PER_N * (times[1] - times[0]) / HOUR)
    return {
        "total error": total_error(band[0], true.sum()),
        **{f"total error, {name}": total_error(each[:, :-1], true) for name, each in simple.items()},
        **of_band("total", band, true.sum()),
    }


def _signals(case: Case) -> dict[str, Array]:
    """(filters, rows) readings as an engineer would lay them out: a common flow is shared among the fed filters."""
    sensors, none = case.columns(), np.full(len(case.times), np.nan)
    chains = [[sensors.get(source, {}) for source in (spec.id, spec.battery, "plant")] for spec in case.plant.filters]
    signals = {
        name: np.array([next((each[name] for each in chain if name in each), none) for chain in chains])
        for name in {name for own in sensors.values() for name in own}
    }
    if len(chains) > 1:
        fed = (1 - baselines.held(signals["backwash"])) * baselines.held(
            signals.get("running", 1 + 0 * signals["flow"])
        )
        signals["flow"] *= fed / np.maximum(fed.sum(axis=0), 1)
    if "hood" in signals:
        signals["n2o_gas"][signals["hood"] != 1] = np.nan
    return signals
