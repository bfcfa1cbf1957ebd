"""Each member's own version of the parameters and the inputs, and how what is unknown about them changes."""

import math
from typing import NamedTuple

import numpy as np

from twin.arrays import Array, Mask
from twin.durations import DAY, HOUR
from twin.estimation.enkf import independent_of
from twin.estimation.ensemble import Ensemble
from twin.estimation.unknowns import ASSIMILATED, BIASES
from twin.model.compiled import clipped, compiled, mean_of
from twin.model.fiat2019 import DEFINITIONS
from twin.model.parameters import NAMES
from twin.model.vectorised import exp_in_place, padded
from twin.screening.inputs import CONTINUOUS_COLUMNS
from twin.signals import INPUT_COLUMN, INPUTS

COMMON_NOISE = 0.7  # assumed: correlation between filters of what changes unseen; they share an influent and a season
NOISE_DIMENSIONS = 6  # tuned: dimensions of the ensemble that are left to the process noise
# Assumed: in standard deviations, of a member's error in an input. The members' mean keeps to half, to leave them room.
LARGEST_ERROR = 3.0
SLOW_INPUT_TIME = HOUR  # assumed: an input's error that lasts longer is learnt from the effluent
# Assumed: over which a filter's own readings fade, so a week of them lasts 50 days above MIN_EVIDENCE.
EVIDENCE_TIME = 5 * DAY
RECENT_READINGS = 8  # assumed: over which innovations are averaged, so two hours of an online probe

_WHITE_SD = (2 * RECENT_READINGS - 1) ** -0.5  # of an exponential mean of independent innovations
_AMMONIUM, _DAILY_SDS = ASSIMILATED.index("nh4_out"), np.array([bias.daily_sd for bias in BIASES.values()])
_LOW, _HIGH = (np.array([getattr(DEFINITIONS[name], edge) for name in NAMES], float) for edge in ("low", "high"))
_CONTINUOUS = np.array(CONTINUOUS_COLUMNS)
_TEMPERATURE, _RUNNING = INPUT_COLUMN["temperature"], INPUT_COLUMN["running"]
_WARMEST = float(INPUTS["temperature"].high)


class FactorTable(NamedTuple):
    """The ParameterFactors of unknowns.py, as arrays with an entry for each."""

    root: Array  # (factors that vary, factors): of the prior covariance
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


@compiled
def inputs(known: Array, sds: Array, errors: Array) -> Array:
    """(filters, members, INPUTS) from the filters' inputs, and the members' errors in units of `sds`."""
    filters, members, _ = errors.shape
    values, changes = np.empty((filters, members, known.shape[1])), np.zeros(padded(members))
    for index in range(filters):
        for member in range(members):
            for at in range(known.shape[1]):
                values[index, member, at] = known[index, at]
        for error, at in enumerate(_CONTINUOUS):
            sd = sds[index, error]
            for member in range(members):  # less sd²/2, so that the factor's mean is 1
                changes[member] = sd * (clipped(errors[index, member, error], -LARGEST_ERROR, LARGEST_ERROR) - sd / 2)
            exp_in_place(changes)
            for member in range(members):
                values[index, member, at] *= changes[member]
        for member in range(members):
            values[index, member, _TEMPERATURE] = clipped(values[index, member, _TEMPERATURE], 0.0, _WARMEST)
            values[index, member, _RUNNING] = 1  # standby is already in the flows, and may keep its air
    return values


@compiled
def renew(ensemble: Ensemble, given: Array) -> None:
    """Take new inputs, `given` as (filters, INPUTS, 3): the value, its standard deviation and its correlation time.

    What was learnt of an old value's error is not the new value's. A laboratory value is weighed against it.
    """
    known, sds, times = ensemble.inputs, ensemble.input_sds, ensemble.input_correlation_times
    for index in range(len(known)):
        for error, at in enumerate(_CONTINUOUS):
            before, old_sd, errors = known[index, at], sds[index, error], ensemble.errors[index, :, error]
            after, sd, lasts = given[index, at, 0], given[index, at, 1], given[index, at, 2]
            if after != before and times[index, error] > SLOW_INPUT_TIME and after * before * sd > 0:
                learnt = mean_of(errors)
                gap = (math.log(before / after) + learnt * old_sd) / sd
                kept = sd**2 / (sd**2 + old_sd**2) if lasts > SLOW_INPUT_TIME else 0.0
                for member in range(len(errors)):
                    errors[member] += clipped(kept * gap, -LARGEST_ERROR / 2, LARGEST_ERROR / 2) - learnt
            sds[index, error], times[index, error] = sd, lasts
        for at in range(known.shape[1]):
            known[index, at] = given[index, at, 0]


def noise_of(ensemble: Ensemble, draws: Array, learnt: Mask) -> Array:
    """Each filter's noise, from `draws` whose first are common. As far as there is room, it echoes no slow variable."""
    noise = math.sqrt(COMMON_NOISE) * draws[0] + math.sqrt(1 - COMMON_NOISE) * draws[1:]
    slow = np.concatenate([ensemble.biases, ensemble.factors.compress(learnt, axis=-1)], axis=-1)
    return independent_of(noise, slow[..., : noise.shape[1] - 1 - NOISE_DIMENSIONS])


def noise_gains(ensemble: Ensemble) -> Array:
    """(filters, ASSIMILATED): g of equation (2), which is about 1 while the model fits a probe."""
    return np.maximum(np.abs(ensemble.mean_innovations) / _WHITE_SD, 1.0)


def perturb(ensemble: Ensemble, draws: Array, seconds: float, table: FactorTable) -> None:
    """The factors and the errors are AR(1) processes, and the biases random walks. `draws` have a column for each.

    While a probe's innovations keep to one side, what could explain them changes faster.
    """
    factors, biases, errors = ensemble.factors, ensemble.biases, ensemble.errors
    noise, count = noise_of(ensemble, draws, table.learnt), len(table.root)
    gains = noise_gains(ensemble)[:, None]
    kept, gain = np.exp(-seconds / table.correlation_times), gains[..., _AMMONIUM, None] ** table.adaptive
    factors[:] = kept * factors + np.sqrt(1 - kept**2) * gain * (noise[..., :count] @ table.root)
    biases += math.sqrt(seconds / DAY) * _DAILY_SDS * gains * noise[..., count : -errors.shape[2]]
    kept = np.exp(-seconds / ensemble.input_correlation_times)[:, None]
    errors[:] = kept * errors + np.sqrt(1 - kept**2) * noise[..., -errors.shape[2] :]
    ensemble.own_evidence[:] *= math.exp(-seconds / EVIDENCE_TIME)
