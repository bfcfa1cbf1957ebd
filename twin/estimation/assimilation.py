"""Correct the ensembles with one step's readings of ammonium, nitrate and oxygen."""

import math
from functools import cache

import numpy as np

from twin.arrays import Array, Mask
from twin.estimation.dynamics import Dynamics
from twin.estimation.enkf import Analysis, analysed, mean_of, squares_of, update
from twin.estimation.ensemble import Ensemble
from twin.estimation.members import FactorTable
from twin.estimation.noise import NoiseScale, to_scale
from twin.estimation.observations import ASSIMILATED_COLUMNS, INDEPENDENT_INTERVAL, PROBES, Observations, modelled
from twin.estimation.unknowns import ASSIMILATED
from twin.model.compiled import any_of, clipped, compiled, inlined
from twin.model.components import PARTICULATES, variables
from twin.model.solver.implicit import FLOOR
from twin.model.vectorised import log_in_place, padded, small_expm1

NOISE_MARGIN = 1.15  # tuned: on a probe's noise, for what the model cannot represent
MIN_VARIANCE_RATIO = 3.0  # tuned: least variance of a reading, over that of its prediction
OUTLIER = 3.0  # assumed: standard deviations beyond which a reading counts for less and less
MAX_STATE_STEP = 0.5  # tuned: of a logarithm of the state, in one update
RECENT_READINGS = 12  # tuned: over which innovations are averaged
GAIN_READINGS = 300  # tuned: over which the gain on the process noise adapts
MAX_NOISE_GAIN = 12.0  # tuned: times the usual process noise
MISFIT_READINGS = 600  # assumed: over which the model's passing errors are measured
MISFIT_INFLATION = 12.0  # assumed: readings for which such an error lasts, and so its weight beside noise

_AMMONIUM = ASSIMILATED.index("nh4_out")
_AMMONIUM_PROBE = PROBES["nh4_out"]
_COUNT = len(ASSIMILATED)


def assimilate(dynamics: Dynamics, ensemble: Ensemble, seen: Observations) -> None:
    grid = dynamics.settings.layers, dynamics.settings.cells
    predicted = seen.as_read(modelled(ensemble.state, ensemble.biases))
    _assimilate(
        ensemble, predicted, seen.values, seen.weights, seen.own_weights, seen.spacings,
        dynamics.noise_scale, dynamics.table, _floors(*grid), _solids(*grid),
    )  # fmt: skip


@compiled
def _assimilate(
    ensemble: Ensemble, predicted: Array, values: Array, weights: Array, own_weights: Array, spacings: Array,
    scale: NoiseScale, table: FactorTable, floors: Array, solids: Mask,
) -> None:  # fmt: skip
    """`predicted` is (filters, members, PROBES), with the probes' biases. The next four are those of Observations."""
    is_read, every_error = np.empty(_COUNT, np.bool_), np.ones(ensemble.errors.shape[2], np.bool_)
    for index in range(len(values)):
        for at, probe in enumerate(ASSIMILATED_COLUMNS):
            is_read[at] = weights[index, probe] > 0
        if not any_of(is_read):
            continue
        analysis, innovations = _weighed(
            predicted[index], values[index], weights[index], spacings[index], ensemble.misfits[index], scale
        )
        _watch(ensemble, index, innovations, weights[index])
        update(ensemble.factors[index], analysis, table.learnt)
        _bound(ensemble.factors[index], table.bounds)
        update(ensemble.errors[index], analysis, every_error)
        update(ensemble.biases[index], analysis, is_read)
        # Biofilm that a common probe moved by chance would set like filters apart for weeks.
        state, own = ensemble.state[index], own_weights[index, _AMMONIUM_PROBE]
        _grow(state.reshape(len(state), len(floors)), analysis, floors, solids, own > 0)
        ensemble.own_evidence[index] += INDEPENDENT_INTERVAL * own


@inlined
def _weighed(
    predicted: Array, values: Array, weights: Array, spacings: Array, misfits: Array, scale: NoiseScale
) -> tuple[Analysis, Array]:
    """One filter's analysis, made on the NoiseScale, and its standardised innovations."""
    members = len(predicted)
    scaled, observed = np.zeros((members, _COUNT)), np.zeros(_COUNT)
    noise, innovations = np.full(_COUNT, math.inf), np.zeros(_COUNT)
    for at, probe in enumerate(ASSIMILATED_COLUMNS):
        if weights[probe] > 0:
            knee, relative = scale.knees[probe], scale.relative[probe]
            for member in range(members):
                scaled[member, at] = to_scale(predicted[member, probe], knee, relative)
            observed[at], mean = to_scale(values[probe], knee, relative), mean_of(scaled, at)
            spread, innovation = squares_of(scaled, at, mean) / (members - 1), observed[at] - mean
            # The model's errors last for many readings, so they cost a probe far more say than noise of their size.
            variance = NOISE_MARGIN**2 / weights[probe] + MISFIT_INFLATION * misfits[at]
            variance = max(variance, (innovation / OUTLIER) ** 2 - spread)
            # A wide ensemble is far from linear, so it learns in small steps, with the model run in between.
            variance = max(variance, MIN_VARIANCE_RATIO / clipped(spacings[probe], 1.0, 10.0) * spread)
            noise[at] = math.sqrt(variance)
            innovations[at] = clipped(innovation / math.sqrt(spread + NOISE_MARGIN**2), -10.0, 10.0)
    return analysed(scaled, observed, noise), innovations


@inlined
def _watch(ensemble: Ensemble, index: int, innovations: Array, weights: Array) -> None:
    """Follow the innovations. While they keep to one side the model is lagging the plant, or is not the plant."""
    means, misfits = ensemble.mean_innovations[index], ensemble.misfits[index]
    sizes, log_gains = ensemble.mean_absolute_innovation, ensemble.log_noise_gain
    for at, probe in enumerate(ASSIMILATED_COLUMNS):
        weight = weights[probe]
        means[at] += weight / RECENT_READINGS * (innovations[at] - means[at])
        excess = means[at] ** 2 - 1 / (2 * RECENT_READINGS - 1)  # 0 on average, for white innovations
        capped = 0.0 if at == _AMMONIUM else min(excess, 1 + 4 * misfits[at])
        misfits[at] = max(misfits[at] + weight / MISFIT_READINGS * (capped - misfits[at]), 0.0)
        if at == _AMMONIUM:
            sizes[index] += weight / RECENT_READINGS * (abs(innovations[at]) - sizes[index])
            gain = log_gains[index] + weight / GAIN_READINGS * min(excess * (2 * RECENT_READINGS - 1), 9.0)
            log_gains[index] = clipped(gain, 0.0, math.log(MAX_NOISE_GAIN))


@inlined
def _bound(factors: Array, bounds: Array) -> None:
    """Move an ensemble, whole, to within the bounds. Clipping single members would destroy its spread."""
    for at, bound in enumerate(bounds):
        mean = mean_of(factors, at)
        for member in range(len(factors) if abs(mean) > bound else 0):
            factors[member, at] += clipped(mean, -bound, bound) - mean


@inlined
def _grow(state: Array, analysis: Analysis, floors: Array, solids: Mask, moves_solids: bool) -> None:
    """Update the logarithm of the (members, variables) state plus its floors, a member at a time to stay in cache."""
    members, count = state.shape
    logs, gains = np.ones(padded(count)), np.zeros((_COUNT, count))
    for member in range(members):
        own, weights = state[member], analysis.weights[:, member]
        for at in range(count):
            logs[at] = own[at] + floors[at]
        log_in_place(logs)
        for probe in range(_COUNT):
            for at in range(count):
                gains[probe, at] += weights[probe] * logs[at]
    for at in range(0 if moves_solids else count):
        for probe in range(_COUNT if solids[at] else 0):
            gains[probe, at] = 0
    for member in range(members):
        own, targets = state[member], analysis.targets[member]
        for at in range(count):
            change = 0.0
            for probe in range(_COUNT):
                change += targets[probe] * gains[probe, at]
            logs[at] = clipped(change, -MAX_STATE_STEP, MAX_STATE_STEP)
        for at in range(count):
            own[at] = max(own[at] + (own[at] + floors[at]) * small_expm1(logs[at]), 0.1 * own[at] + FLOOR)


@cache
def _floors(layers: int, cells: int) -> Array:
    """Added before taking logarithms, so that what is nearly absent is left nearly alone."""
    small = {"NO": 1e-4, "NH2OH": 1e-3, "N2O": 1e-2, "NH4": 2.0}
    return np.array(
        [
            1e-5 if phase == "gas" else 100.0 if name in PARTICULATES else small.get(name, 0.05)
            for phase, name in variables(layers) * (cells + 1)
        ]
    )


@cache
def _solids(layers: int, cells: int) -> np.ndarray:
    return np.array([name in PARTICULATES for _, name in variables(layers) * (cells + 1)])
