"""The central values of an Assessment: the means of the members, with the biases and the correction."""

import math

import numpy as np

from twin.arrays import Array
from twin.estimation.correction.predictors import MODELLED, WATER_SIGNS
from twin.estimation.correction.regression import SHARED
from twin.estimation.correction.rows import SENSORS
from twin.estimation.correction.terms import TERM_COLUMN
from twin.estimation.enkf import add_row, mean_of
from twin.estimation.noise import from_scale, to_scale
from twin.estimation.observations import ASSIMILATED_COLUMNS, PROBES
from twin.estimation.unknowns import ASSIMILATED
from twin.model.compiled import clipped, compiled, inlined
from twin.model.outputs import RECORDED

USUAL_DEFICIT = 0.5  # assumed: mgN/L that the nitrogen balance loses by its own scatter

_GAS, _DISSOLVED, _NITRITE = (PROBES[name] for name in (*SENSORS, "no2_out"))
_DO = ASSIMILATED.index("do_out")
_MODELLED = np.array([RECORDED.index(name) for name in MODELLED])
_LEVEL_DISSOLVED = TERM_COLUMN["level_dissolved"]
_SIGN_COUNT = len(WATER_SIGNS)
_PROBE_COUNT = len(PROBES)  # they are the first of RECORDED
_MAX_LOG_FACTOR = 7.0  # only keeps absurd inputs finite


@inlined
def _means(members: Array) -> Array:
    """Of (filters, members, variables)."""
    filters, count, width = members.shape
    means = np.zeros((filters, width))
    for index in range(filters):
        own = members[index]
        for member in range(count):
            add_row(means, index, 1 / count, own, member)
    return means


@compiled
def summarised(recorded: Array, member_biases: Array) -> tuple[Array, Array]:
    return _means(recorded), _means(member_biases)


@compiled
def corrected(
    means: Array, biases: Array, design: Array, coefficients: Array, log_reference: Array, ambient: Array
) -> tuple[Array, Array]:
    """The factors on N2O, (filters, SENSORS), and the model's (filters, PROBES) with them and the biases."""
    factors, predicted = np.empty((len(means), 2)), np.empty((len(means), _PROBE_COUNT))
    for index in range(len(means)):
        log_factor = log_reference[index] + coefficients[SHARED + index]
        for term in range(SHARED):
            log_factor += design[index, term] * coefficients[term]
        log_factor = clipped(log_factor, -_MAX_LOG_FACTOR, _MAX_LOG_FACTOR)
        factors[index, 0], factors[index, 1] = (
            math.exp(log_factor),
            math.exp(log_factor + coefficients[_LEVEL_DISSOLVED]),
        )
        for probe in range(_PROBE_COUNT):
            predicted[index, probe] = means[index, probe]
        for at, probe in enumerate(ASSIMILATED_COLUMNS):
            predicted[index, probe] += biases[index, at]
        predicted[index, _GAS] = ambient[index] + (means[index, _GAS] - ambient[index]) * factors[index, 0]
        predicted[index, _DISSOLVED] *= factors[index, 1]
    return factors, predicted


@compiled
def followed(means: Array, biases: Array, deficits: Array, residuals: Array, knees: Array, relative: Array) -> Array:
    followed = np.empty((len(means), len(_MODELLED) + _SIGN_COUNT))
    # Probes differ by more than like filters do, so their offsets must not set the filters' N2O apart.
    oxygen = mean_of(biases, _DO)
    for index in range(len(means)):
        nitrite = _as_read(means[index, _NITRITE], residuals[index, _NITRITE], knees[_NITRITE], relative[_NITRITE])
        signs = (
            oxygen,
            math.log1p(max(deficits[index] - USUAL_DEFICIT, 0.0)),
            math.log((nitrite + 0.1) / (means[index, _NITRITE] + 0.1)),
        )
        for at, column in enumerate(_MODELLED):
            followed[index, at] = means[index, column]
        for at, sign in enumerate(signs):
            followed[index, len(_MODELLED) + at] = sign
    return followed


@compiled
def log_residual(predicted: Array, residuals: Array, knee: float, relative: float, floor: float) -> Array:
    logs = np.empty(len(predicted))
    for index in range(len(logs)):
        read = _as_read(predicted[index, _GAS], residuals[index, _GAS], knee, relative)
        logs[index] = math.log((read + floor) / (predicted[index, _GAS] + floor))
    return logs


@inlined
def _as_read(predicted: float, residual: float, knee: float, relative: float) -> float:
    return max(from_scale(to_scale(predicted, knee, relative) + residual, knee, relative), 0.0)
