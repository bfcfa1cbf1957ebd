"""Random paths on a regular grid of `days`, and the wander of the N2O yield that real biofilters show."""

import numpy as np
from scipy.signal import lfilter

from twin.arrays import Array
from twin.durations import DAY, HOUR

# The coefficient of variation of the daily emission factor at five biofilters: Astee (2022), table 5, if its standard
# errors are sd/√n. Their records are 20 to 194 days long, with this median.
MEASURED_VARIATIONS, MEASURED_DAYS = (0.18, 0.25, 0.28, 0.35, 0.47), 33
# Assumed, since no biofilter's time series is public: the range of each correlation time in days, and its usual share
# of the variance. Each plant draws its own.
TIME_SCALES = {(0.15, 0.5): 0.2, (1, 4): 0.35, (7, 25): 0.3, (60, 150): 0.15}


def wander(random: np.random.Generator, days: Array, memory_days: float, columns: int = 1, bursts: float = 0) -> Array:
    """(rows, columns) AR(1) paths of unit variance, smoothed over a twentieth of their correlation time.

    `bursts` is the standard deviation of the logarithm of their volatility, which makes the steps heavy-tailed.
    """
    kept = np.exp(-(days[1] - days[0]) / memory_days)
    shocks = random.standard_normal((len(days), columns))
    if bursts:
        shocks[1:] *= np.exp(bursts * wander(random, days, 0.3, columns)[1:] - bursts**2)
    shocks[1:] *= np.sqrt(1 - kept**2)
    return lagged(lfilter([1], [1, -kept], shocks, axis=0), days, min(memory_days * DAY / 20, HOUR))


def lagged(values: Array, days: Array, seconds: float) -> Array:
    """Through a first-order lag, along the rows."""
    kept = np.exp(-(days[1] - days[0]) * DAY / seconds)
    return values[0] + lfilter([1 - kept], [1, -kept], values - values[0], axis=0)


def rough_wander(random: np.random.Generator, days: Array, variation: float, columns: int = 1) -> Array:
    """Of the logarithm of the yield: its daily means have the standard deviation `variation` within MEASURED_DAYS.

    All of the measured variation is taken to be unexplained, which is the hard case for any estimator.
    """
    times = np.array([np.exp(random.uniform(*np.log(each))) for each in TIME_SCALES])
    shares = random.dirichlet(10 * np.array(list(TIME_SCALES.values())))
    seen = shares @ (_variance_of_mean(1 / times) - _variance_of_mean(MEASURED_DAYS / times))
    paths = [wander(random, days, time, columns, bursts=0.7) for time in times]
    return variation / np.sqrt(seen) * np.tensordot(np.sqrt(shares), paths, 1)


def measured_variation(seed: int) -> float:
    """The five in turn. Five has no factor in common with the numbers of kinds, so each kind meets each variation."""
    return MEASURED_VARIATIONS[seed % len(MEASURED_VARIATIONS)]


def _variance_of_mean(length: Array) -> Array:
    """Of a unit AR(1) process, over so many correlation times."""
    return 2 * (length + np.expm1(-length)) / length**2
