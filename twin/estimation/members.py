"""Each member's own version of the parameters and the inputs, and how what is unknown about them changes."""

import math
from typing import NamedTuple

import numpy as np

from twin.arrays import Array, Mask
from twin.durations import DAY, HOUR
from twin.estimation.enkf import independent_of
from twin.estimation.ensemble import Ensemble
from twin.model.compiled import clipped, compiled, inlined
from twin.model.fiat2019 import DEFINITIONS
from twin.model.parameters import NAMES
from twin.model.vectorised import exp_in_place, padded
from twin.screening.inputs import CONTINUOUS_COLUMNS
from twin.signals import INPUT_COLUMN, INPUTS

COMMON_NOISE = 0.7  # assumed: correlation between filters of what changes unseen; they share an influent and a season
NOISE_DIMENSIONS = 6  # tuned: dimensions of the ensemble that are left to the process noise
SLOW_INPUT_TIME = HOUR  # assumed: an input's error that lasts longer is learnt from the effluent
# Assumed: over which a filter's own readings fade, so that a week of them serves for about 50 days.
EVIDENCE_TIME = 5 * DAY

_LOW, _HIGH = (np.array([getattr(DEFINITIONS[name], edge) for name in NAMES], float) for edge in ("low", "high"))
_CONTINUOUS = np.array(CONTINUOUS_COLUMNS)
_TEMPERATURE, _RUNNING = INPUT_COLUMN["temperature"], INPUT_COLUMN["running"]
_WARMEST = float(INPUTS["temperature"].high)


class FactorTable(NamedTuple):
    """The ParameterFactors of unknowns.py, as arrays with an entry for each."""

    root: Array  # (factors, factors): of the prior covariance
    correlation_times: Array  # s
    adaptive: Mask
    learnt: Mask
    bounds: Array


@compiled
def parameters(base: Array, factors: Array, targets: np.ndarray, effect: Array) -> Array:
    """(filters, members, P) from the filters' `base`. `effect` says which factor acts on which of the `targets`."""
    filters, members, count = factors.shape
    values, changes = np.empty((filters, members, base.shape[1])), np.empty(padded(members))
    for index in range(filters):
        for member in range(members):
            for at in range(base.shape[1]):
                values[index, member, at] = base[index, at]
        for target, at in enumerate(targets):
            changes[:] = 0
            for factor in range(count):
                for member in range(members if effect[factor, target] else 0):
                    changes[member] += factors[index, member, factor]
            exp_in_place(changes)
            usual, low, high = base[index, at], _LOW[at], _HIGH[at]
            for member in range(members):
                change = changes[member]
                if high == 1:  # a share moves in its odds, so that it stays below 1
                    change /= 1 + usual * (change - 1)
                values[index, member, at] = clipped(usual * change, low, high)
    return values


@inlined
def _inputs(known: Array, sds: Array, errors: Array) -> Array:
    """(filters, members, INPUTS) from the filters' inputs, and the members' errors in units of `sds`."""
    filters, members, _ = errors.shape
    values, changes = np.empty((filters, members, known.shape[1])), np.zeros(padded(members))
    for index in range(filters):
        for member in range(members):
            for at in range(known.shape[1]):
                values[index, member, at] = known[index, at]
        for error, at in enumerate(_CONTINUOUS):
            sd = sds[index, error]
            for member in range(members):
                changes[member] = sd * (clipped(errors[index, member, error], -3.0, 3.0) - sd / 2)
            exp_in_place(changes)
            for member in range(members):
                values[index, member, at] *= changes[member]
        for member in range(members):
            values[index, member, _TEMPERATURE] = clipped(values[index, member, _TEMPERATURE], 0.0, _WARMEST)
            values[index, member, _RUNNING] = 1  # standby is already in the flows, and may keep its air
    return values


@compiled
def versions(ensemble: Ensemble, base: Array, targets: np.ndarray, effect: Array) -> tuple[Array, Array]:
    return (
        parameters(base, ensemble.factors, targets, effect),
        _inputs(ensemble.inputs, ensemble.input_sds, ensemble.errors),
    )


def renew(ensemble: Ensemble, given: Array) -> None:
    """Take new inputs, `given` as (filters, INPUTS, 3): the value, its standard deviation and its correlation time.

    What was learnt of an old value's error is not the new value's. A laboratory value is weighed against it.
    """
    sds, times, before = ensemble.input_sds, ensemble.input_correlation_times, ensemble.inputs[:, _CONTINUOUS]
    after, new_sds, new_times = given[:, _CONTINUOUS].transpose(2, 0, 1)
    renewed = (after != before) & (times > SLOW_INPUT_TIME)
    for at in zip(*renewed.nonzero(), strict=True):
        if after[at] * before[at] * (sd := new_sds[at]) > 0:
            errors = ensemble.errors[at[0], :, at[1]]
            learnt = errors.sum() / len(errors)
            gap = (math.log(before[at] / after[at]) + learnt * sds[at]) / sd
            kept = sd**2 / (sd**2 + sds[at] ** 2) if new_times[at] > SLOW_INPUT_TIME else 0.0
            errors += min(max(kept * gap, -1.5), 1.5) - learnt
    sds[:], times[:], ensemble.inputs[:] = new_sds, new_times, given[..., 0]


def noise_of(ensemble: Ensemble, draws: Array, learnt: Mask) -> Array:
    """Each filter's noise, from `draws` whose first are common. As far as there is room, it echoes no slow variable."""
    noise = math.sqrt(COMMON_NOISE) * draws[0] + math.sqrt(1 - COMMON_NOISE) * draws[1:]
    slow = np.concatenate([ensemble.biases, ensemble.factors[..., learnt]], axis=-1)
    return independent_of(noise, slow[..., : noise.shape[1] - 1 - NOISE_DIMENSIONS])


def perturb(ensemble: Ensemble, draws: Array, seconds: float, table: FactorTable, bias_sds: Array) -> None:
    """The factors and the errors are AR(1) processes, and the biases random walks. `draws` have a column for each."""
    factors, biases, errors = ensemble.factors, ensemble.biases, ensemble.errors
    noise, count = noise_of(ensemble, draws, table.learnt), factors.shape[2]
    kept, gain = np.exp(-seconds / table.correlation_times), np.exp(ensemble.log_noise_gain[:, None] * table.adaptive)
    factors[:] = kept * factors + (np.sqrt(1 - kept**2) * gain)[:, None] * (noise[..., :count] @ table.root)
    biases += math.sqrt(seconds / DAY) * bias_sds[:, None] * noise[..., count : -errors.shape[2]]
    kept = np.exp(-seconds / ensemble.input_correlation_times)[:, None]
    errors[:] = kept * errors + np.sqrt(1 - kept**2) * noise[..., -errors.shape[2] :]
    ensemble.own_evidence[:] *= math.exp(-seconds / EVIDENCE_TIME)
