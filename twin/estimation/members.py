"""Each member's own version of the parameters and the inputs, and how what is unknown about them changes."""

import math
from typing import NamedTuple

import numpy as np

from twin.arrays import Array, Mask
from twin.durations import DAY, HOUR
from twin.estimation.enkf import independent_of, mean_of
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
EVIDENCE_TIME = 5 * DAY  # assumed: over which they fade, so that a week of readings serves for about 50 days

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


@compiled
def renew(ensemble: Ensemble, given: Array) -> None:
    """Take new inputs, `given` as (filters, INPUTS, 3): the value, its standard deviation and its correlation time.

    What was learnt of an old value's error is not the new value's. A laboratory value is weighed against it.
    """
    errors, sds, times = ensemble.errors, ensemble.input_sds, ensemble.input_correlation_times
    for index in range(len(errors)):
        for error, column in enumerate(_CONTINUOUS):
            at, before = (index, error), ensemble.inputs[index, column]
            after, sd, time = given[index, column, 0], given[index, column, 1], given[index, column, 2]
            if after != before and times[at] > SLOW_INPUT_TIME and after * before * sd > 0:
                learnt = mean_of(errors[index], error)
                gap = (math.log(before / after) + learnt * sds[at]) / sd
                kept = sd**2 / (sd**2 + sds[at] ** 2) if time > SLOW_INPUT_TIME else 0.0
                for member in range(errors.shape[1]):
                    errors[index, member, error] += clipped(kept * gap, -1.5, 1.5) - learnt
            sds[at], times[at] = sd, time
        for column in range(given.shape[1]):
            ensemble.inputs[index, column] = given[index, column, 0]


@compiled
def noise_of(ensemble: Ensemble, index: int, draws: Array, learnt: Mask) -> Array:
    """One filter's noise, from `draws` whose first are common. As far as there is room, it echoes no slow variable."""
    biases, factors = ensemble.biases[index], ensemble.factors[index]
    members, count = biases.shape
    noise = np.empty((members, draws.shape[2]))
    wanted = count
    for is_learnt in learnt:
        wanted += is_learnt
    slow = np.empty((members, min(wanted, members - 1 - NOISE_DIMENSIONS)))
    for member in range(members):
        for at in range(noise.shape[1]):
            common, own = draws[0, member, at], draws[1 + index, member, at]
            noise[member, at] = math.sqrt(COMMON_NOISE) * common + math.sqrt(1 - COMMON_NOISE) * own
        filled = 0
        for at in range(count + len(learnt)):
            if filled < slow.shape[1] and (at < count or learnt[at - count]):
                slow[member, filled] = biases[member, at] if at < count else factors[member, at - count]
                filled += 1
    return independent_of(noise, slow)


@compiled
def perturb(ensemble: Ensemble, draws: Array, seconds: float, table: FactorTable, bias_sds: Array) -> None:
    """Take the factors, biases and errors `seconds` on. `draws` have a column for each of theirs."""
    factors, biases, errors, root = ensemble.factors, ensemble.biases, ensemble.errors, table.root
    filters, members, count = factors.shape
    for index in range(filters):
        noise = noise_of(ensemble, index, draws, table.learnt)
        for at in range(count):
            kept, added = _relaxation(seconds / table.correlation_times[at])
            added *= math.exp(ensemble.log_noise_gain[index]) if table.adaptive[at] else 1.0
            for member in range(members):
                factors[index, member, at] *= kept
            for other in range(count):
                for member in range(members if root[other, at] else 0):
                    factors[index, member, at] += added * root[other, at] * noise[member, other]
        for at in range(biases.shape[2]):
            added = bias_sds[index, at] * math.sqrt(seconds / DAY)
            for member in range(members):
                biases[index, member, at] += added * noise[member, count + at]
        for at in range(errors.shape[2]):
            kept, added = _relaxation(seconds / ensemble.input_correlation_times[index, at])
            for member in range(members):
                draw = noise[member, count + biases.shape[2] + at]
                errors[index, member, at] = kept * errors[index, member, at] + added * draw
        ensemble.own_evidence[index] *= math.exp(-seconds / EVIDENCE_TIME)


@inlined
def _relaxation(elapsed: float) -> tuple[float, float]:
    """What an Ornstein-Uhlenbeck process keeps of itself and takes of new noise, in so many correlation times."""
    kept = math.exp(-elapsed)
    return kept, math.sqrt(1 - kept * kept)
