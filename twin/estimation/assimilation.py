"""Correct the ensembles with one step's readings of ammonium, nitrate and oxygen."""

import math
from functools import cache

import numpy as np

from twin.arrays import Array, Mask
from twin.estimation.dynamics import Dynamics
from twin.estimation.enkf import Analysis, anomalies
from twin.estimation.ensemble import Ensemble
from twin.estimation.observations import ASSIMILATED_COLUMNS, INDEPENDENT_INTERVAL, PROBES, Observations, as_probes_read
from twin.estimation.unknowns import ASSIMILATED
from twin.model.compiled import clipped, compiled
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
_COUNT = len(ASSIMILATED)


def assimilate(dynamics: Dynamics, ensemble: Ensemble, seen: Observations) -> None:
    """In place, and for all filters at once. A filter with no reading gets an analysis that changes nothing."""
    weights = seen.weights[:, ASSIMILATED_COLUMNS]
    if not weights.any():
        return
    predicted = as_probes_read(ensemble.state[:, :, -1])
    predicted[..., ASSIMILATED_COLUMNS] += ensemble.biases
    predicted = dynamics.noise_scale.scaled(seen.as_read(predicted))[..., ASSIMILATED_COLUMNS]
    deviations, is_read = anomalies(predicted), weights > 0
    observed = dynamics.noise_scale.scaled(seen.values)[:, ASSIMILATED_COLUMNS]
    innovations = (observed - predicted[:, 0] + deviations[:, 0]) * is_read
    spread = (deviations**2).sum(axis=1) / (deviations.shape[1] - 1)

    # Equation (2). A wide ensemble is far from linear, so it learns in small steps, with the model run in between.
    variance = NOISE_MARGIN**2 / np.maximum(weights, 1e-12) + MISFIT_INFLATION * ensemble.misfits
    variance = np.maximum(variance, (innovations / OUTLIER) ** 2 - spread)
    variance = np.maximum(variance, MIN_VARIANCE_RATIO * spread / np.minimum(seen.spacings[:, ASSIMILATED_COLUMNS], 10))
    analysis = Analysis.of(deviations, innovations, np.where(is_read, np.sqrt(variance), np.inf))
    _adapt(ensemble, _within(innovations / np.sqrt(spread + NOISE_MARGIN**2), 10.0), weights)

    factors, table = ensemble.factors, dynamics.table
    factors += analysis.change(factors) * table.learnt
    means = factors.sum(axis=1, keepdims=True) / factors.shape[1]
    factors += _within(means, table.bounds) - means  # clipping single members would destroy the spread
    ensemble.errors[:] += analysis.change(ensemble.errors)
    ensemble.biases[:] += analysis.change(ensemble.biases) * is_read[:, None]
    # Biofilm that a common probe moved by chance would set like filters apart for weeks.
    own, grid = seen.own_weights[:, PROBES["nh4_out"]], (dynamics.settings.layers, dynamics.settings.cells)
    states = ensemble.state.reshape(*ensemble.state.shape[:2], -1)
    _update_states(
        states,
        np.ascontiguousarray(analysis.weights),
        np.ascontiguousarray(analysis.targets),
        _floors(*grid),
        _solids(*grid),
        own > 0,
    )
    ensemble.own_evidence[:] += INDEPENDENT_INTERVAL * own


def _adapt(ensemble: Ensemble, innovations: Array, weights: Array) -> None:
    """While standardised innovations keep to one side, the model is lagging the plant, or is not the plant.

    For ammonium that raises the process noise, and for nitrate and oxygen the reading's variance. Each excess is capped
    at some times its usual size, so that one upset cannot set either for days.
    """
    means, misfits, white = ensemble.mean_innovations, ensemble.misfits, 1 / (2 * RECENT_READINGS - 1)
    means += weights / RECENT_READINGS * (innovations - means)
    excess = means**2 - white  # 0 on average, for white innovations
    misfits += weights / MISFIT_READINGS * (np.minimum(excess, 1 + 4 * misfits) - misfits)
    np.maximum(misfits, 0, out=misfits)
    misfits[:, _AMMONIUM] = 0
    weight, sizes, log_gains = weights[:, _AMMONIUM], ensemble.mean_absolute_innovation, ensemble.log_noise_gain
    sizes += weight / RECENT_READINGS * (np.abs(innovations[:, _AMMONIUM]) - sizes)
    log_gains += weight / GAIN_READINGS * np.minimum(excess[:, _AMMONIUM] / white, 9.0)
    np.minimum(np.maximum(log_gains, 0), math.log(MAX_NOISE_GAIN), out=log_gains)


def _within(values: Array, bound: Array | float) -> Array:
    return np.minimum(np.maximum(values, -bound), bound)


@compiled
def _update_states(
    states: Array, weights: Array, targets: Array, floors: Array, solids: Mask, moves_solids: Mask
) -> None:
    """`Analysis.change` on the logarithm of each state plus its floors. In NumPy this would take most of a step."""
    filters, members, count = states.shape
    logs, gains = np.ones(padded(count)), np.empty((_COUNT, count))
    for index in range(filters):
        gains[:] = 0
        for member in range(members):
            own = states[index, member]
            for at in range(count):
                logs[at] = own[at] + floors[at]
            log_in_place(logs)
            for probe in range(_COUNT):
                weight = weights[index, probe, member]
                for at in range(count):
                    gains[probe, at] += weight * logs[at]
        for at in range(0 if moves_solids[index] else count):
            for probe in range(_COUNT if solids[at] else 0):
                gains[probe, at] = 0
        for member in range(members):
            own, target = states[index, member], targets[index, member]
            for at in range(count):
                change = 0.0
                for probe in range(_COUNT):
                    change += target[probe] * gains[probe, at]
                logs[at] = clipped(change, -MAX_STATE_STEP, MAX_STATE_STEP)
            for at in range(count):
                own[at] = max(own[at] + (own[at] + floors[at]) * small_expm1(logs[at]), 0.1 * own[at] + FLOOR)


@cache
def _floors(layers: int, cells: int) -> Array:
    """Added before taking logarithms, so that what is nearly absent is left nearly alone. All are assumed."""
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
