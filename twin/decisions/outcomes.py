"""Rollouts as documents: means and series with their 90% bands, alone and as paired differences."""

from typing import Any

import numpy as np
from typing_extensions import TypedDict

from twin.arrays import Array
from twin.bands import band, estimate
from twin.durations import HOUR
from twin.inventory.carbon import CARBON_UNITS
from twin.model.outputs import with_ratios
from twin.prediction.rollout import Context, Horizon, Rollout
from twin.records import Estimate, iso
from twin.signals import INPUTS, OUTPUTS

MAX_POINTS = 200
UNITS = {name: (INPUTS | OUTPUTS)[name].unit for name in (*OUTPUTS, "flow", "airflow")} | CARBON_UNITS


class Series(TypedDict):
    """One entry for each of `times`."""

    value: list[float | None]
    low: list[float | None]
    high: list[float | None]
    unit: str


class Means(TypedDict):
    """Over the horizon. A factor or share is a ratio of means."""

    mean: dict[str, Estimate]


class Outcome(Means):
    series: dict[str, Series]


def means(rollout: Rollout, context: Context, less: Rollout | None = None) -> Means:
    edges = _bands(rollout, less, np.array([0]), context)
    return {"mean": {name: estimate(values[0].tolist(), UNITS[name]) for name, values in edges.items()}}


def outcome(rollout: Rollout, context: Context, less: Rollout | None = None) -> Outcome:
    """With `less`, the difference from it, in which each member is compared with itself."""
    series: dict[str, Series] = {}
    for name, edges in _bands(rollout, less, _starts(rollout.horizon), context).items():
        value, low, high = ([None if each != each else each for each in column] for column in edges.T.tolist())
        series[name] = {"value": value, "low": low, "high": high, "unit": UNITS[name]}
    return {"mean": means(rollout, context, less)["mean"], "series": series}


def series_times(now: float, horizon: Horizon) -> list[str]:
    """A point stands for the interval that ends at its time."""
    return [iso(now + HOUR * hours) for hours in horizon.edges[[*_starts(horizon)[1:], horizon.rows]].tolist()]


def _starts(horizon: Horizon) -> Any:
    fitting = (rows for rows in (1, 2, 4, 6, 12) if horizon.rows <= rows * MAX_POINTS)
    return np.arange(0, horizon.rows, next(fitting, 24))


def _bands(rollout: Rollout, less: Rollout | None, starts: Any, context: Context) -> dict[str, Array]:
    members, centre = _averaged(rollout, starts, context)
    if less:
        other_members, other_centre = _averaged(less, starts, context)
        members, centre = members - other_members, centre - other_centre
    return dict(zip(UNITS, band(members, centre), strict=True))


def _averaged(rollout: Rollout, starts: Any, context: Context) -> tuple[Array, Array]:
    """(UNITS, points, members), and (UNITS, points) for the ensemble as a whole."""

    def completed(rates: dict[str, Array]) -> Array:
        everything = rates | with_ratios(rates, context.warming_potential)
        return np.stack([everything[name] for name in UNITS])

    counts = np.diff(starts, append=rollout.horizon.rows)
    rates = {name: (np.add.reduceat(values, starts, axis=1) / counts).T for name, values in rollout.rates.items()}
    return completed(rates), completed({name: values.mean(axis=1) for name, values in rates.items()})
