"""Hide the analyser over the end of a history, and score the twin and the simple methods against what it read."""

import bisect
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from twin.analysis import baselines
from twin.analysis.backtest_scores import MIN_LEARNING_HOURS, score_rows, verdict
from twin.analysis.metering import Metering, row_means, rows_of
from twin.analysis.recordings import Trace
from twin.arrays import Array
from twin.durations import HOUR
from twin.errors import InputError
from twin.inventory.factors import Factors
from twin.model.parameters import Parameters
from twin.plant import Plant, TwinSettings
from twin.records import Estimate, Reading, Step, iso
from twin.runtime.replay import replay
from twin.runtime.twin import Twin
from twin.screening.defaults import FLOWS
from twin.screening.topology import Topology
from twin.wording import counted

BLIND_SHARE = 1 / 3  # of the measured hours
MIN_FOLD_HOURS = 6
_TWIN = ("twin", "twin_low", "twin_high")


class Backtest(NamedTuple):
    """What `backtest` gives. The two tables are DataFrames if it was given one."""

    scores: Any  # a row for each method: over all the hidden hours, and over each fold if there are several
    hours: Any  # columns: each hidden hour and filter, with the emission by the meters and by each method, in kgN/h
    verdict: list[str]  # in plain sentences
    notes: list[str]  # what was set aside or left out


def backtest(
    readings: Iterable[Reading],
    plant: Plant,
    settings: TwinSettings,
    parameters: Parameters,
    factors: Factors,
    *,
    blind_days: float | None = None,
    folds: int = 1,
    progress: Callable[[float], None] = lambda share: None,
) -> Backtest:
    """Each fold learns from all that came before it. `progress` is told the share of the history that is done."""
    ordered, topology = sorted(readings, key=attrgetter("time")), Topology(plant, parameters)
    metering = Metering.of(ordered, topology)
    measured_hours = HOUR * np.unique(np.concatenate([each.times for each in metering.metered]) // HOUR)
    edges = _fold_edges(measured_hours, blind_days, folds)
    sizes, reached = np.array(topology.sizes)[:, None], ordered[0].time

    def between(start: float, end: float) -> Sequence[Reading]:
        first, last = (bisect.bisect_left(ordered, time, key=attrgetter("time")) for time in (start, end))
        return ordered[first:last]

    def run(twin: Twin, given: Iterable[Reading], times: Iterable[float] = ()) -> Iterator[Step]:
        nonlocal reached
        for step in replay(twin, given, times):
            reached = max(reached, step.time)  # all folds but the last are run twice
            progress((reached - ordered[0].time) / (edges[-1] - ordered[0].time))
            yield step

    seeing, totals, parts = Twin(plant, settings, parameters), [], []
    for fold, (previous, (start, end)) in enumerate(zip([-np.inf, *edges], pairwise(edges), strict=False), 1):
        totals += [
            (step.time, step.plant["estimates"]["n2o_emission"]["value"])
            for step in run(seeing, between(previous, start))
        ]
        blind = Twin(plant, settings, parameters)
        blind.restore(seeing.checkpoint())
        hidden = [each.where((each.times >= start) & (each.times < end)) for each in metering.metered]
        others = (reading for reading in between(start, end) if reading.signal != "n2o_gas")
        estimates = {
            _milliseconds(step.time): [step.filters[id_]["estimates"]["n2o_emission"] for id_ in topology.ids]
            for step in run(blind, others, np.concatenate([each.times for each in hidden]).tolist())
        }
        simple = _simple_methods(metering, start, sizes, factors)
        for index, (id_, trace) in enumerate(zip(topology.ids, hidden, strict=True)):
            if len(trace.times):
                own = [estimates[_milliseconds(time)][index] for time in trace.times.tolist()]
                rows = rows_of(metering.times, trace.times)
                parts.append(_hourly(fold, id_, trace, own, {name: each[index, rows] for name, each in simple.items()}))

    order = np.argsort(np.concatenate([part["time"] for part in parts]), kind="stable")
    hours = {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
    scores = score_rows(hours)
    sentences = verdict(scores, int(np.count_nonzero(measured_hours < edges[0])))
    if len(sizes) > 1:
        sentences.append(_plant_total(metering, Trace(*np.array(totals, dtype=float).T), sizes))
    return Backtest(scores, hours, sentences, metering.notes + _notes(metering))


def _fold_edges(hours: Array, blind_days: float | None, folds: int) -> list[float]:
    """Folds hold equal numbers of measured hours, so that a gap in the analyser's record leaves none empty."""
    if not isinstance(folds, int | np.integer) or folds < 1:
        raise InputError(f"the number of folds is {folds!r}; it must be a whole number from 1 up")
    if blind_days is not None and not MIN_FOLD_HOURS / 24 <= blind_days < np.inf:
        raise InputError(f"the blind days are {blind_days:g}; a fold lasts at least {MIN_FOLD_HOURS / 24:g} days")
    spare = min(round(BLIND_SHARE * len(hours)), len(hours) - MIN_LEARNING_HOURS)
    length = max(spare // folds, MIN_FOLD_HOURS) if blind_days is None else round(24 * blind_days)
    if len(hours) < MIN_LEARNING_HOURS + folds * length:
        shorter = len(hours) >= MIN_LEARNING_HOURS + MIN_FOLD_HOURS
        raise InputError(
            f"the history has usable off-gas readings in {counted(len(hours), 'hour')}, from {iso(hours[0])} to "
            f"{iso(hours[-1] + HOUR)}; this test needs {MIN_LEARNING_HOURS} to learn from and {folds * length:,} to "
            f"hide, so give a longer history{', or fewer folds or blind days' if shorter else ''}"
        )
    return [*hours[len(hours) - folds * length :: length].tolist(), float(hours[-1] + HOUR)]


def _simple_methods(metering: Metering, start: float, sizes: Array, factors: Factors) -> dict[str, Array]:
    """They learn from the rows before `start`. Flows are taken over the area, so that filters of any size compare."""
    times = metering.times
    signals = {name: values / (sizes if name in FLOWS else 1) for name, values in metering.signals.items()}
    known = np.where(times < start, metering.emission / sizes, np.nan)
    methods = {"ridge": baselines.ridge(times, signals, known), "mean_emission": baselines.mean_emission(known)}
    methods["recent_mean"] = baselines.recent_mean(times, known)
    if _has_load(metering):
        methods["mean_factor"] = baselines.mean_factor(signals, known)
        methods["last_day_factor"] = baselines.last_day_factor(times, signals, known)
        methods["default_factor"] = baselines.default_factor(signals, factors)
    if np.isfinite(metering.emission).any(axis=1).sum() > 1:
        methods["hood"] = baselines.last_hooded_day(times, known)
    return {name: values * sizes for name, values in methods.items()}


def _has_load(metering: Metering) -> bool:
    return {"flow", "nh4_in"} <= metering.signals.keys()


def _hourly(fold: int, id_: str, metered: Trace, twin: list[Estimate], simple: dict[str, Array]) -> dict[str, Any]:
    """Every column is a mean over the same moments: those of the hour's off-gas readings."""
    hours = HOUR * np.unique(metered.times // HOUR)
    edges = np.array([(each["value"], each["low"], each["high"]) for each in twin], dtype=float).T
    columns = {"measured": metered.values, **dict(zip(_TWIN, edges, strict=True)), **simple}
    means = {name: row_means(hours, Trace(metered.times, values)) for name, values in columns.items()}
    return {"time": hours, "filter": np.full(len(hours), id_, dtype=object), "fold": np.full(len(hours), fold), **means}


def _plant_total(metering: Metering, twin: Trace, sizes: Array) -> str:
    ours = row_means(metering.times, twin.where(twin.times >= metering.times[0]))
    rows = np.isfinite(metering.emission).any(axis=0) & np.isfinite(ours)
    hood = (baselines.hood_for_all(metering.emission / sizes) * sizes).sum(axis=0)
    hooded = int(np.isfinite(metering.emission).any(axis=1).sum())
    return (
        f"Only a filter under the hood can be scored, and it has been on {hooded} of the {len(sizes)}. While the twin "
        f"had the analyser, it put the whole plant at {ours[rows].mean():.3g} kgN/h, and the hood times the filters "
        f"gives {hood[rows].mean():.3g}. No instrument checks either figure."
    )


def _notes(metering: Metering) -> list[str]:
    absent = [name for name in ("flow", "nh4_in", "temperature") if name not in metering.signals]
    notes = [f"the twin assumed {', '.join(absent)}, for want of a usable reading"] if absent else []
    if not _has_load(metering):
        notes.append("the methods with an emission factor are left out, since they need readings of flow and nh4_in")
    elif "nh4_out" not in metering.signals:
        notes.append("with no reading of nh4_out, the emission factors are taken on all the ammonium applied")
    if "n2o_out" in metering.signals:
        notes.append("dissolved N2O (n2o_out) is not hidden: the twin and the ridge regression both use it")
    return notes


def _milliseconds(time: float) -> int:
    return round(time * 1000)
