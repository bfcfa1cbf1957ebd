"""What one filter's water and air say of each hour: its exposure, and the predictors of its N2O yield."""

from collections.abc import Mapping

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from twin.arrays import Array

COLUMNS = ("hours", "water", "air", "degree_hours", "nh4_in", "nh4_out", "water_balanced", "n_unaccounted")
PREDICTORS = ("temperature", "load", "air", "nitrite")
TINY = 1e-12
WEEK = 7 * 24  # h

# All are assumed.
USUAL_NITRITE = 0.5  # mgN/L in the effluent of a healthy filter
NOISE_DEVIATIONS = 3.0  # median absolute deviations of the balance, two standard ones, that are not read as nitrite
MOST_NITRITE = 4.0  # mgN/L. A larger gap in the balance says no more: it may well be a probe's
BASELINE_DAYS = 121  # of the running median that takes up the probes' offsets and slow drift


def removed(ledger: Mapping[str, Array]) -> Array:
    """kgN of ammonium."""
    return np.maximum(ledger["nh4_in"] - ledger["nh4_out"], 0)


def bridged(amounts: Array, hours: Array) -> Array:
    """The amount per hour. Where there is none, a straight line between the means of the weeks on either side."""
    known, places = hours > TINY, np.arange(len(hours))
    weekly = uniform_filter1d(amounts, 2 * WEEK)[known] / uniform_filter1d(hours, 2 * WEEK)[known]
    return np.where(known, amounts / np.maximum(hours, TINY), np.interp(places, places[known], weekly))


def stripped(air: Array, water: Array) -> Array:
    """The share of the N2O made that leaves in the off-gas, if its dimensionless Henry constant is 1."""
    return np.maximum(air, 0) / np.maximum(np.maximum(air, 0) + np.maximum(water, 0), TINY)


def nitrite(ledger: Mapping[str, Array]) -> Array:
    """ln(nitrite / its usual value), from the ammonium that the probes see go and do not find as nitrate."""
    balanced = ledger["water_balanced"] / np.maximum(ledger["water"], TINY)
    amounts = (ledger["n_unaccounted"], removed(ledger) * balanced, ledger["water_balanced"])
    gap, load, water = (uniform_filter1d(each, 48) for each in amounts)
    fed = np.flatnonzero((load > 0.1 * load.mean() + TINY) & (water > TINY))
    if not len(fed):
        return np.zeros(len(gap))
    days = fed[::24]
    shares = gap[days] / load[days]
    usual = median_filter(shares, BASELINE_DAYS) if len(days) > BASELINE_DAYS else np.full(len(days), np.median(shares))
    excess = 1000 * (gap[fed] - np.interp(fed, days, usual) * load[fed]) / water[fed]  # mgN/L
    noise = NOISE_DEVIATIONS * np.median(abs(excess))
    found = np.zeros(len(gap))  # an hour that shows nothing has the usual nitrite
    found[fed] = np.log1p((excess - noise).clip(0, MOST_NITRITE) / USUAL_NITRITE)
    return found
