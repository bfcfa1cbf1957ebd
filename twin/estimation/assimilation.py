"""Correct the ensembles with one cycle's readings of ammonium, nitrate and oxygen."""

from functools import cache

import numpy as np

from twin.arrays import Array, Mask
from twin.estimation.dynamics import Dynamics
from twin.estimation.enkf import Analysis, anomalies, means_of, variances
from twin.estimation.ensemble import Ensemble
from twin.estimation.members import RECENT_READINGS, noise_gains
from twin.estimation.noise import to_scale
from twin.estimation.observations import ASSIMILATED_COLUMNS, CYCLE, PROBES, Observations, as_probes_read
from twin.estimation.unknowns import ASSIMILATED
from twin.model.compiled import clipped, compiled
from twin.model.components import PARTICULATES, variables
from twin.model.solver.implicit import FLOOR
from twin.model.vectorised import log_in_place, padded, small_expm1
from twin.statespace import student_excess

LARGEST_INNOVATION = 10.0  # tuned: in standard deviations. With less, a sudden loss of activity is followed late.
LOST_INNOVATION = 4.0  # assumed: the mean innovation of ammonium at which operators are told that the model is lost
MAX_STATE_STEP = 0.5  # tuned: of a logarithm of the state in one update. `small_expm1` holds only so far.
LEAST_KEPT = 0.1  # assumed: of a state in one update, or one that is small beside its floor could turn negative

_AMMONIUM = ASSIMILATED.index("nh4_out")
_COUNT = len(ASSIMILATED)
# The parameters must follow a lasting miss in ammonium. One in nitrate or oxygen is left to its bias.
_GAIN_POWERS = np.where(np.arange(_COUNT) == _AMMONIUM, 0.0, 2.0)
_AS_PROBES = np.eye(len(PROBES))[ASSIMILATED_COLUMNS]  # puts each bias in its probe's column


def assimilate(dynamics: Dynamics, ensemble: Ensemble, seen: Observations, is_used: Mask) -> None:
    """In place, and for all filters at once. `is_used` is (filters, ASSIMILATED). With none, nothing changes."""
    predicted = seen.as_read(as_probes_read(ensemble.state[:, :, -1]) + ensemble.biases @ _AS_PROBES)
    predicted, observed = (
        to_scale(each, *dynamics.noise_scale).take(ASSIMILATED_COLUMNS, axis=-1) for each in (predicted, seen.values)
    )
    deviations, recent = anomalies(predicted), ensemble.mean_innovations
    spread = variances(deviations)
    sds = np.sqrt(spread + 1)
    innovations = _within((observed - means_of(predicted)) / sds, LARGEST_INNOVATION)  # d of equation (2)

    least = np.maximum(spread, noise_gains(ensemble) ** _GAIN_POWERS)
    variance = least + (spread + 1) * student_excess(innovations - recent, 1.0)  # R of equation (3)
    analysis = Analysis.of(deviations, innovations * sds, np.where(is_used, np.sqrt(variance), np.inf))
    _update(dynamics, ensemble, analysis, is_used, is_own=seen.shares[:, PROBES["nh4_out"]] == 1)
    recent += is_used / RECENT_READINGS * (innovations - recent)


def lost_track(ensemble: Ensemble) -> list[int]:
    """The filters whose ammonium stays far to one side of the model's."""
    means = ensemble.mean_innovations[:, _AMMONIUM].tolist()
    return [index for index, mean in enumerate(means) if abs(mean) > LOST_INNOVATION]


def _update(dynamics: Dynamics, ensemble: Ensemble, analysis: Analysis, is_used: Mask, is_own: Mask) -> None:
    """Equation (1), on each part of x. `is_own` says whose ammonium probe serves no other filter."""
    factors, table, grid = ensemble.factors, dynamics.table, (dynamics.settings.layers, dynamics.settings.cells)
    factors += analysis.change(factors) * table.learnt
    means = means_of(factors)[:, None]
    factors += _within(means, table.bounds) - means  # clipping single members would destroy the spread
    ensemble.errors[:] += analysis.change(ensemble.errors)
    ensemble.biases[:] += analysis.change(ensemble.biases) * is_used[:, None]
    # Biofilm that a common probe moved by chance would set like filters apart for weeks.
    moves_solids, states = is_own & is_used[:, _AMMONIUM], ensemble.state.reshape(*ensemble.state.shape[:2], -1)
    _update_states(states, analysis.weights, analysis.targets, _floors(*grid), _solids(*grid), moves_solids)
    ensemble.own_evidence[:] += CYCLE * moves_solids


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
                own[at] = max(own[at] + (own[at] + floors[at]) * small_expm1(logs[at]), LEAST_KEPT * own[at] + FLOOR)


@cache
def _floors(layers: int, cells: int) -> Array:
    """Added before taking logarithms, so that what is nearly absent is left nearly alone. All are assumed.

    They are in each variable's own unit. Ammonium's is large, since a bed uses it up and its logarithm then swings.
    """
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
