"""The simple ways to estimate emission that a plant could use instead of the twin. Each gives kgN/h.

`signals` are readings by name, as (filters, rows) arrays at common `times`, with NaN where there is none. A method
learns from `metered`, which must be NaN wherever it may not look. docs/guides/calibrate.md describes them.
"""

from collections.abc import Mapping

import numpy as np

from twin.arrays import Array
from twin.durations import DAY
from twin.inventory.factors import Factors
from twin.model.outputs import KG_PER_HOUR, gas_load
from twin.model.parameters import parameter_set
from twin.statespace import Regression, Term

Signals = Mapping[str, Array]

# The regression's settings are assumed: what an engineer would try first.
REGRESSORS = ("flow", "airflow", "temperature", "nh4_in", "no3_in", "nh4_out", "no3_out", "do_out", "n2o_out")
SMOOTHING = 60.0 * np.array([5, 15, 45, 180])  # s
PENALTY = 10.0  # on the squared slopes of standardised regressors
LOG_FLOOR = 0.001  # of a signal's mean: added before the logarithm, so that zero has one
MIN_AIR = 0.05  # of the mean airflow: with less, the regression gives no emission


def from_meters(n2o_gas: Array, airflow: Array) -> Array:
    """Off-gas N2O (ppmv), less that of the air, times the airflow (Nm³/d)."""
    return gas_load(n2o_gas - 1e6 * parameter_set()["air_N2O"], airflow)


def ridge(times: Array, signals: Signals, metered: Array) -> Array:
    """A ridge regression of the log emission on the logs of the online signals, each smoothed over four times."""
    aerated = held(signals["airflow"]) > MIN_AIR * np.nanmean(signals["airflow"])
    known = (metered > 0) & aerated
    if not known.any():
        return np.zeros_like(metered)
    levels = [np.maximum(held(signals[name]), 0) for name in REGRESSORS if name in signals]
    logs = np.stack([np.log(each + LOG_FLOOR * each[known].mean() + 1e-9) for each in levels], axis=-1)
    regressors = _smoothed(times, logs)
    regressors -= regressors[known].mean(axis=0)
    spread = regressors[known].std(axis=0)
    regressors /= np.where(spread > 1e-6, spread, np.inf)
    seen, target = regressors[known], np.log(metered[known])
    model = Regression.of({str(column): Term(PENALTY**-0.5) for column in range(seen.shape[1])})
    slopes = model.fit(seen, target - target.mean()).mean
    return aerated * np.exp(np.minimum(target.mean() + regressors @ slopes, target.max() + 1))


def mean_emission(metered: Array) -> Array:
    return _scaled_to(np.ones_like(metered), metered)


def recent_mean(times: Array, metered: Array) -> Array:
    """The mean emission of the two weeks up to the last reading."""
    last = times[np.isfinite(metered).any(axis=0)][-1]
    return mean_emission(np.where(times > last - 14 * DAY, metered, np.nan))


def mean_factor(signals: Signals, metered: Array) -> Array:
    """The emission factor measured so far, times the ammonium removed."""
    return _scaled_to(_removed(signals), metered)


def last_day_factor(times: Array, signals: Signals, metered: Array) -> Array:
    """The same, with the factor of each filter's last measured day."""
    last = np.where(np.isfinite(metered), times, -np.inf).max(axis=1, keepdims=True)
    return mean_factor(signals, np.where(times > last - DAY, metered, np.nan))


def default_factor(signals: Signals, factors: Factors) -> Array:
    """The published factor for biofilters (Astee 2022), times the TKN removed. It needs no analyser."""
    return factors.astee2022_biofilter.value * _removed(signals, factors.tkn_per_nh4.value)


def hood_for_all(metered: Array) -> Array:
    """Every filter emits as the hooded one does. Summed, this is the hood times the number of filters."""
    hooded = np.isfinite(metered).sum(axis=0, keepdims=True)
    mean = np.nansum(metered, axis=0, keepdims=True) / np.where(hooded, hooded, np.nan)
    return np.broadcast_to(held(mean), metered.shape)


def last_hooded_day(times: Array, metered: Array) -> Array:
    """Once the hood is gone: every filter repeats the hood's last day, whichever filter that was on."""
    last = times[np.isfinite(metered).any(axis=0)][-1]
    repeated = np.where(times > last, last - (last - times) % DAY, times)
    return hood_for_all(metered)[:, np.maximum(np.searchsorted(times, repeated, side="right") - 1, 0)]


def held(values: Array) -> Array:
    """Each reading holds until the next. Before a filter's first, the mean of all the first readings stands in."""
    read = np.isfinite(values)
    latest = np.maximum.accumulate(np.where(read, np.arange(values.shape[1]), 0), axis=1)
    filled = np.take_along_axis(values, latest, axis=1)
    return np.where(np.isnan(filled), np.nanmean(values[np.arange(len(values)), read.argmax(axis=1)]), filled)


def _removed(signals: Signals, per_nh4_in: float = 1.0) -> Array:
    """With no effluent probe, all that is applied counts as removed."""
    left = held(signals["nh4_out"]) if "nh4_out" in signals else 0.0
    return np.maximum(held(signals["flow"]) * (per_nh4_in * held(signals["nh4_in"]) - left), 0) * KG_PER_HOUR


def _scaled_to(activity: Array, metered: Array) -> Array:
    """`activity` times each filter's ratio of sums. A filter that was never measured takes that of the others."""
    emitted, done = np.nansum(metered, axis=1), (activity * np.isfinite(metered)).sum(axis=1)
    pooled = emitted.sum() / done.sum() if done.any() else 0.0
    return activity * np.divide(emitted, done, out=np.full(len(done), pooled), where=done > 0)[:, None]


def _smoothed(times: Array, values: Array) -> Array:
    """(filters, rows, signals) through a first-order lag for each of SMOOTHING, side by side on the last axis."""
    gains = -np.expm1(-np.diff(times)[:, None] / SMOOTHING)
    lagged = np.repeat(values[..., None], len(SMOOTHING), axis=-1)
    for row, gain in enumerate(gains, 1):
        lagged[:, row] = lagged[:, row - 1] + gain * (lagged[:, row] - lagged[:, row - 1])
    return lagged.reshape(*values.shape[:2], -1)
