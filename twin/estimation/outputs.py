"""The members of each output: the model's, with the probes' residuals, the correction's spread and the split.

The members of each N2O output are scaled so that their mean is the central value. A wide, skewed band then leaves that
value where it is, and totals still add up. The functions fill one array, (ROWS, filters, members), in the order given
here. They run for each member of each output at every step, so they are compiled.
"""

import math

import numpy as np

from twin.arrays import Array
from twin.estimation.correction.predictors import DISTURBANCE, REMOVAL
from twin.estimation.correction.projection import PUBLISHED_BIASES
from twin.estimation.correction.rows import unexplained_variance
from twin.estimation.noise import Deviates, NoiseScale, from_scale, to_scale
from twin.estimation.observations import ASSIMILATED_COLUMNS, PROBES
from twin.estimation.pathways import divided, model_odds
from twin.estimation.residuals import Residuals, freshness_of
from twin.estimation.unknowns import ASSIMILATED
from twin.model.compiled import compiled, inlined, mean_of
from twin.model.kinetics import PATHWAYS
from twin.model.outputs import KG_PER_HOUR, LOAD_PER_PPM, RECORDED
from twin.signals import INPUT_COLUMN

AIR_ELASTICITY = 0.4  # assumed: of the emission, which turns an uncertain airflow into an uncertain emission
IDLE_SHARE = 0.1  # assumed: of the usual removal, added to a member's so that one that removes nothing still emits
NITRITE_SD = 0.4  # assumed: of the logarithm of nitrite that no one measures

ROWS = (*RECORDED, "correction")  # the probes come first, so a probe's column is also its row
_GAS, _DISSOLVED, _NITRITE = (PROBES[name] for name in ("n2o_gas", "n2o_out", "no2_out"))
_REMOVED, _EMISSION, _PRODUCTION, _CORRECTION = map(
    ROWS.index, ("nh4_removed", "n2o_emission", "n2o_production", "correction")
)
_NN, _ND, _HD, _SINK = map(ROWS.index, PATHWAYS)
_ROW_COUNT = len(ROWS)
_IS_PUBLISHED = np.isin(ASSIMILATED, PUBLISHED_BIASES)
_AIR, _FLOW = INPUT_COLUMN["airflow"], INPUT_COLUMN["flow"]


@compiled
def with_probes(
    recorded: Array, biases: Array, predicted: Array, residuals: Residuals, deviates: Array,
    scale: NoiseScale,
) -> Array:  # fmt: skip
    """The model's (filters, members, RECORDED), with each probe's row about what it should read, residual and all."""
    filters, members, count = recorded.shape
    rows, freshness, (knees, relative) = np.empty((_ROW_COUNT, filters, members)), freshness_of(residuals), scale
    for index in range(filters):
        for row in range(count):
            for member in range(members):
                rows[row, index, member] = recorded[index, member, row]
        for probe in range(len(knees)):
            centre = to_scale(predicted[index, probe], knees[probe], relative[probe]) + residuals.values[index, probe]
            sd = freshness[index, probe] * math.sqrt(residuals.variances[index, probe])
            for member in range(members):
                scaled = centre + sd * deviates[index, member]
                rows[probe, index, member] = from_scale(scaled, knees[probe], relative[probe])
        # The water keeps the ensemble's spread.
        for at, probe in enumerate(ASSIMILATED_COLUMNS):
            mean = mean_of(recorded[index, :, probe]) + _IS_PUBLISHED[at] * mean_of(biases[index, :, at])
            for member in range(members):
                anomaly = recorded[index, member, probe] + _IS_PUBLISHED[at] * biases[index, member, at] - mean
                rows[probe, index, member] = max(rows[probe, index, member] + anomaly, 0.0)
    return rows


@compiled
def correction_draws(loadings: Array, own_sds: Array, lagged: Array, deviates: Deviates) -> Array:
    """(filters, members): the errors of each filter's log correction, scaled to have exactly its variance.

    Filters share their errors through their (filters, TERMS) `loadings` on the shared deviates.
    """
    members = len(deviates.shared)
    draws = np.empty((len(own_sds), members))
    for index, own_sd in enumerate(own_sds):
        own = own_sd**2 + unexplained_variance(lagged[index, DISTURBANCE])
        for member, shared in enumerate(deviates.shared):
            draws[index, member] = _dot(loadings[index], shared) + math.sqrt(own) * deviates.own[index, member]
        variance = own + _dot(loadings[index], loadings[index])
        scale = math.sqrt(variance * members / _dot(draws[index], draws[index]))
        for member in range(members):
            draws[index, member] *= scale
    return draws


@compiled
def spread_n2o(
    rows: Array, draws: Array, stripping: Array, shared: Array, residuals: Residuals, factors: Array,
    member_inputs: Array, inputs: Array, lagged: Array, ambient: Array,
) -> None:  # fmt: skip
    """Widen N2O and nitrite by what no reading shows: a reading in hand takes the place of the correction's doubt.

    `draws` are as `correction_draws` gives them, and `stripping` are those of the level of dissolved N2O. Nitrite goes
    with the first of the `shared` deviates.
    """
    members, freshness = len(shared), freshness_of(residuals)
    logs = np.empty((4, members))
    on_gas, on_dissolved, on_correction, on_nitrite = logs[0], logs[1], logs[2], logs[3]
    for index in range(len(inputs)):
        unseen_gas = math.sqrt(1 - freshness[index, _GAS] ** 2)
        unseen_dissolved = math.sqrt(1 - freshness[index, _DISSOLVED] ** 2)
        unseen_nitrite = math.sqrt(1 - freshness[index, _NITRITE] ** 2)
        # Assumed: half the doubt about the correction stays with a reading in hand, which the residual may explain.
        unseen, usual = max(min(unseen_gas, unseen_dissolved), 0.5), lagged[index, REMOVAL]
        for member in range(members):
            air = math.log((member_inputs[index, member, _AIR] + 1e-9) / (inputs[index, _AIR] + 1e-9))
            removal = math.log((max(rows[_REMOVED, index, member], 0.0) / usual + IDLE_SHARE) / (1 + IDLE_SHARE))
            blind = draws[index, member] + removal + (AIR_ELASTICITY - 1) * air
            on_gas[member], on_correction[member] = unseen_gas * blind, unseen * blind
            on_dissolved[member] = unseen_dissolved * (unseen * blind + stripping[member])
            on_nitrite[member] = unseen_nitrite * NITRITE_SD * shared[member, 0]
        for each in range(len(logs)):
            _to_factors(logs[each])
        for member in range(members):
            excess = (rows[_GAS, index, member] - ambient[index]) * on_gas[member]
            dissolved = max(rows[_DISSOLVED, index, member], 0.0) * on_dissolved[member]
            emission = LOAD_PER_PPM * excess * member_inputs[index, member, _AIR]
            rows[_GAS, index, member], rows[_DISSOLVED, index, member] = max(ambient[index] + excess, 0.0), dissolved
            rows[_EMISSION, index, member] = emission
            rows[_PRODUCTION, index, member] = emission + dissolved * member_inputs[index, member, _FLOW] * KG_PER_HOUR
            rows[_CORRECTION, index, member] = factors[index, 0] * on_correction[member]
            rows[_NITRITE, index, member] = max(rows[_NITRITE, index, member], 0.0) * on_nitrite[member]


@compiled
def attribute(rows: Array, means: Array, log_odds: Array) -> None:
    """Divide the production among the pathways, by the model's (filters, RECORDED) and a Split's `log_odds`."""
    for index, mean in enumerate(means):
        model = model_odds(mean[_NN], mean[_ND], mean[_HD], mean[_SINK])
        for member in range(rows.shape[2]):
            own = rows[:, index, member]
            own[_NN], own[_ND], own[_HD], own[_SINK] = divided(own[_PRODUCTION], model, log_odds[:, member])


@inlined
def _dot(one: Array, other: Array) -> float:
    total = 0.0
    for at in range(len(one)):
        total += one[at] * other[at]
    return total


@inlined
def _to_factors(logs: Array) -> None:
    """Turn normal errors of a logarithm, in place, into gamma factors whose mean is 1 (Wilson and Hilferty 1931).

    Small errors give the lognormal's band. Large ones do not give its far upper tail, which recorded N2O lacks.
    """
    total = 0.0
    for member in range(len(logs)):
        logs[member] = max(1 + logs[member] / 3, 0.1) ** 3
        total += logs[member]
    for member in range(len(logs)):
        logs[member] *= len(logs) / total
