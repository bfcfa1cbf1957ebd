"""Scores of an estimate against the truth. All are in % of the true mean, but coverage, which is a % of the time."""

import numpy as np

from twin.arrays import Array
from twin.bands import TAIL

Scores = dict[str, float]


def rmse(estimate: Array, true: Array) -> float:
    return 100 * np.sqrt(np.mean((estimate - true) ** 2)) / np.mean(true)


def total_error(estimate: Array, true: Array) -> float:
    return 100 * abs(np.sum(estimate) / np.sum(true) - 1)


def coverage(band: Array, true: Array) -> float:
    """A band is the value, and its low and high edges."""
    margin = 1e-6 * np.mean(true)  # with no air, both are zero but for rounding
    return 100 * np.mean((band[1] - margin <= true) & (true <= band[2] + margin))


def half_width(band: Array, true: Array) -> float:
    return 50 * np.mean(band[2] - band[1]) / np.mean(true)


def interval_score(band: Array, true: Array) -> float:
    """The band's width, plus 20 times any miss (Gneiting and Raftery 2007). The true quantiles make it least."""
    _, low, high = band
    return 100 * np.mean(high - low + (np.maximum(low - true, 0) + np.maximum(true - high, 0)) / TAIL) / np.mean(true)


def of_band(label: str, band: Array, true: Array) -> Scores:
    scores = {"coverage": coverage, "half-width": half_width, "interval score": interval_score}
    return {f"{label} {name}": score(band, true) for name, score in scores.items()}


def hourly(values: Array, times: Array, seconds: float = 3600) -> Array:
    """Means over each hour, or so many `seconds`, that has rows, along the last axis."""
    _, first, counts = np.unique(times // seconds, return_index=True, return_counts=True)
    return np.add.reduceat(values, first, axis=-1) / counts


def with_past_errors(estimate: Array, metered: Array) -> Array:
    """A simple method's band: the range of the measured over the estimated, where the estimate was not near zero."""
    known = np.isfinite(metered) & (estimate > 0.1 * np.mean(estimate))
    return np.outer([1, *np.quantile(metered[known] / estimate[known], [TAIL, 1 - TAIL])], estimate)
