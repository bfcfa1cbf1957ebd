"""Batteries under one hood: the total that the report gives, beside the hood times the number of filters."""

import numpy as np

import twin
from benchmarks.estimation.tracks import Scores, Track, Trial, rmse
from benchmarks.plants import STEP, Case
from twin.analysis import baselines
from twin.analysis.metering import Metering
from twin.durations import HOUR
from twin.inputs.topology import Topology
from twin.inventory.factors import Factors
from twin.model.outputs import N2O_PER_N

ROWS_AN_HOUR = round(HOUR / STEP)


def battery(trial: Trial) -> Scores:
    case = trial.case()
    return _scores(case, twin.Twin(case.plant, parameters=trial.parameters()))


def calibrated(trial: Trial) -> Scores:
    """As docs/calibration.md says: fit the filter that had the hood longest, and start the twin from the result."""
    case = trial.case()
    columns = case.columns()
    names = {name for signals in columns.values() for name in signals}
    empty = np.full(len(case.times), np.nan)
    table = {name: np.concatenate([signals.get(name, empty) for signals in columns.values()]) for name in sorted(names)}
    table |= {"time": np.tile(case.times, len(columns)), "filter": np.repeat(list(columns), len(case.times))}
    hooded = case.plant.filters[np.isfinite(_metering(case).emission).sum(axis=1).argmax()].id
    fitted = twin.calibrate(table, trial.parameters(), plant=case.plant, filter=hooded).parameters
    return _scores(case, twin.Twin(case.plant, twin.TwinSettings(prior="calibrated"), fitted))


def _metering(case: Case) -> Metering:
    return Metering.of(case.readings(), Topology(case.plant, twin.parameter_set()))


def _scores(case: Case, live: twin.Twin) -> Scores:
    """Totals are over the whole run, with hindsight unless marked. The RMSE is that of the plant's hourly means."""
    track, metering = Track(case, live).follow(case.readings()), _metering(case)
    methods = live.report(case.times[0], case.times[-1] + STEP)["methods"]
    published, reported = (methods[name]["n2o_kg"] for name in ("twin", "twin_revised"))
    true = case.total("n2o_emission")
    true_kg = N2O_PER_N * true[:-1].sum() / ROWS_AN_HOUR  # the last row lies after the twin's last step
    hood = baselines.hood_for_all(metering.emission).sum(axis=0)
    default = baselines.default_factor(metering.signals, Factors()).sum(axis=0)

    def error(estimate, true=true):
        return 100 * (estimate.sum() / true.sum() - 1)

    def hourly_rmse(estimate):
        hours = np.arange(len(true)) // ROWS_AN_HOUR
        return rmse(np.bincount(hours, estimate), np.bincount(hours, true))

    filters = [error(track.estimate("n2o_emission", id_)[0], each["n2o_emission"]) for id_, each in case.truth.items()]
    return {
        "total: true kg N2O": true_kg,
        "total: % error": 100 * (reported["value"] / true_kg - 1),
        "total: % error without hindsight": 100 * (published["value"] / true_kg - 1),
        "total: % error of the hood times the filters": error(hood),
        "total: % error of the default factor": error(default),
        "total: half-width, %": 50 * (reported["high"] - reported["low"]) / true_kg,
        "total: % inside the band": 100.0 * (reported["low"] <= true_kg <= reported["high"]),
        "hourly: RMSE": hourly_rmse(track.estimate("n2o_emission", "plant")[0]),
        "hourly: RMSE of the hood times the filters": hourly_rmse(hood),
        f"worst {'like' if case.like_filters else 'differing'} filter: % error": max(filters, key=abs),
        "% of readings flagged, worst sensor": track.flagged(case.columns()),
    }
