"""The rows that the correction learns from. Each is one sensor's readings on one filter over one CYCLE.

A row is equation (4) of docs/methods/estimation.md.
"""

import math

import numpy as np

from twin.arrays import Array
from twin.estimation.correction.predictors import DISTURBANCE
from twin.estimation.correction.terms import TERM_COLUMN, TERMS, WANDERING_LEVELS
from twin.estimation.observations import PROBES
from twin.model.compiled import compiled, inlined
from twin.model.outputs import KG_PER_HOUR, LOAD_PER_PPM, RECORDED
from twin.signals import INPUT_COLUMN

ROW_SD = 0.05  # tuned: of a row's logarithm, for what no predictor explains
DISTURBANCE_SD = 0.15  # tuned: the same, added in a backwash or a stop
LEAST_MEASURED, LEAST_MODELLED = 0.25, 0.02  # assumed: in noise floors. They only keep a row's logarithm finite
LEAST_NOISE = 0.01  # assumed: of a reading, for a sensor whose noise is given as a floor alone

SENSORS = ("n2o_gas", "n2o_out")
SENSOR_PROBES = np.array([PROBES[name] for name in SENSORS])
METHODS = ("twin", "regression", "measured_factor", "default_factor")  # that the self-check scores

# Rates are per unit of the filter's size.
ROW = (
    *("time", "filter", "dissolved", "share"),
    *("log_ratio", "variance"),  # of the reading over the model, with the reference's yield
    *("emission", "removed", "applied", "uncorrected"),  # kgN/h: from the meters, ammonium, and the modelled emission
    *("blind_variance", *(f"blind_{name}" for name in METHODS)),  # NaN until the self-check enters them
    *(f"sd_{name}" for name in WANDERING_LEVELS),  # in force when it was learnt
    *TERMS,
)
TIME, FILTER, DISSOLVED, SHARE, LOG_RATIO, VARIANCE, EMISSION, REMOVED, APPLIED, UNCORRECTED = range(10)
BLIND_VARIANCE = ROW.index("blind_variance")
# The first of METHODS, of WANDERING_LEVELS and of TERMS.
BLIND, LEVEL_SDS, DESIGN = ROW.index("blind_twin"), ROW.index("sd_level_hourly"), len(ROW) - len(TERMS)

# Sums over the readings of the row in hand. The first two are weighted by the reading's share of an independent one,
# and the others by its precision. Terms are also weighted by the model's value, as a ratio of sums has it.
PENDING = (
    *("readings", "share", "precision", "measured", "modelled", "disturbance"),
    *("rate_per_ppm", "removed", "applied", *TERMS),
)
_READINGS, _SHARE, _PRECISION, _MEASURED, _MODELLED, _DISTURBANCE, _RATE, _REMOVED, _APPLIED, _TERMS = range(10)

_FLOW, _AIR, _NH4 = (INPUT_COLUMN[name] for name in ("flow", "airflow", "nh4_in"))
_NH4_REMOVED, _LEVEL_DISSOLVED = RECORDED.index("nh4_removed"), TERM_COLUMN["level_dissolved"]
_WIDTH, _TERM_COUNT = len(ROW), len(TERMS)


@inlined
def unexplained_variance(disturbance: float) -> float:
    """Of a row's logarithm: the last two terms of R in equation (4)."""
    return ROW_SD**2 + (DISTURBANCE_SD * disturbance) ** 2


@compiled
def with_readings(
    pending: Array, readings: Array, weights: Array, shares: Array, noises: Array, floors: Array,
    means: Array, log_reference: Array, design: Array, lagged: Array,
    inputs: Array, sizes: Array, ambient: Array,
) -> Array:  # fmt: skip
    """The (filters, SENSORS, PENDING) sums, after one more step.

    The arguments' lines are: the Observations and the noise of each of SENSORS; what the Assessment and its Predictors
    hold; and the filters.
    """
    pending = pending.copy()
    for index, size in enumerate(sizes):
        for sensor, probe in enumerate(SENSOR_PROBES):
            weight = weights[index, probe]
            if weight == 0:
                continue
            sums, disturbance = pending[index, sensor], lagged[index, DISTURBANCE]
            background = 0.0 if sensor else ambient[index]
            excess = max(means[index, probe] - background, LEAST_MODELLED * floors[sensor])
            modelled = excess * math.exp(log_reference[index])
            precision = weight / max(noises[sensor], LEAST_NOISE) ** 2
            sums[_READINGS] += weight
            sums[_SHARE] += weight * shares[index, probe]
            sums[_PRECISION] += precision
            sums[_MEASURED] += precision * (readings[index, probe] - background)
            sums[_MODELLED] += precision * modelled
            sums[_DISTURBANCE] += precision * disturbance
            sums[_RATE] += precision * LOAD_PER_PPM * inputs[index, _AIR] / size
            sums[_REMOVED] += precision * means[index, _NH4_REMOVED] / size
            sums[_APPLIED] += precision * inputs[index, _FLOW] * inputs[index, _NH4] * KG_PER_HOUR / size
            for term in range(_TERM_COUNT):
                sums[_TERMS + term] += precision * modelled * design[index, term]
    return pending


@compiled
def finished(pending: Array, time: float, floors: Array) -> Array:
    """A row for each sensor that was read."""
    filters, sensors, _ = pending.shape
    rows, count = np.empty((filters * sensors, _WIDTH)), 0
    for index in range(filters):
        for sensor, floor in enumerate(floors):
            sums, row = pending[index, sensor], rows[count]
            readings, precision = sums[_READINGS], sums[_PRECISION]
            if readings == 0:
                continue
            measured, modelled, rate = sums[_MEASURED] / precision, sums[_MODELLED] / precision, sums[_RATE] / precision
            noise = 1 / precision + (floor / max(measured, floor)) ** 2 / readings
            row[TIME], row[FILTER], row[DISSOLVED], row[SHARE] = time, index, sensor, sums[_SHARE] / readings
            row[LOG_RATIO] = math.log(max(measured, LEAST_MEASURED * floor) / modelled)
            row[VARIANCE] = (noise + unexplained_variance(sums[_DISTURBANCE] / precision)) / row[SHARE]
            row[EMISSION], row[UNCORRECTED] = measured * rate, modelled * rate
            row[REMOVED], row[APPLIED] = sums[_REMOVED] / precision, sums[_APPLIED] / precision
            for at in range(BLIND_VARIANCE, DESIGN):
                row[at] = math.nan
            for term in range(_TERM_COUNT):
                row[DESIGN + term] = sensor if term == _LEVEL_DISSOLVED else sums[_TERMS + term] / sums[_MODELLED]
            count += 1
    return rows[:count]


def design_of(rows: Array, filters: int) -> Array:
    """(rows, TERMS and filters): z, with a 1 for the offset of each row's filter."""
    return np.concatenate([rows[:, DESIGN:], rows[:, FILTER, None] == np.arange(filters)], axis=1)
