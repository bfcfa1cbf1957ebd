"""What each probe reads and neither the model nor the correction explains: the place where passing errors do no harm.

A scalar Kalman filter follows each residual. It tries several sizes of change at every reading and weighs them by how
often each has lately been right, so it smooths a probe that the model fits, and follows one that it does not.
"""

import math
from typing import Annotated, NamedTuple, Self

import numpy as np

from twin.arrays import Array
from twin.durations import DAY, HOUR, MINUTE
from twin.estimation.noise import NoiseScale, to_scale
from twin.estimation.observations import INDEPENDENT_INTERVAL, PROBES
from twin.model.compiled import clipped, compiled, inlined
from twin.stored import Stored

RESIDUAL_STEPS = (0.003, 0.03, 0.3, 3.0, 30.0, 300.0)  # assumed: variances of a residual's change in five minutes
RESIDUAL_READINGS = 100  # assumed: over which their frequencies adapt
RESIDUAL_GAP = 30 * MINUTE  # assumed: after which a reading is taken as it is
RESIDUAL_TIME = HOUR  # assumed: in which a residual fades
NITRITE_TIME = 3 * DAY  # assumed: the same for nitrite, which is mostly sampled
NOISE_READINGS = 400  # assumed: over which a probe's true noise is measured
NOISE_RANGE = (0.02, 1.0)  # assumed: of that noise's variance over the stated one. More is the residual's own change
LARGEST_REVERSAL = 10.0  # assumed: in stated variances, so that one blip cannot set the noise
LEAST_FREQUENCY = 0.001  # assumed: of each size of change, so that it stays possible

_STEPS = np.array(RESIDUAL_STEPS)
_CORRELATION_TIMES = np.array([NITRITE_TIME if name == "no2_out" else RESIDUAL_TIME for name in PROBES])
_UNKNOWN = 1e6  # a residual's variance after a gap, so large that the reading is taken as it is
_NEVER = 1e9  # s: the age of a reading that there has not been


class Residuals(NamedTuple):
    """Each array is on the NoiseScale, and is changed in place."""

    values: Annotated[Array, Stored("values", "filter", "probe")]
    variances: Annotated[Array, Stored("variances", "filter", "probe")]
    frequencies: Annotated[Array, Stored("frequencies", "filter", "probe", "residual_step")]
    ages: Annotated[Array, Stored("ages", "filter", "probe")]  # s since the last reading
    last: Annotated[Array, Stored("last", "filter", "probe", "pair")]  # the last raw residual, and its change
    noise: Annotated[Array, Stored("noise", "filter", "probe")]  # its variance, as reversals of those changes show it

    @classmethod
    def blank(cls, filters: int) -> Self:
        shape = (filters, len(PROBES))
        frequencies = np.full((*shape, len(_STEPS)), 1 / len(_STEPS))
        return cls(
            np.zeros(shape), np.zeros(shape), frequencies, np.full(shape, _NEVER), np.zeros((*shape, 2)), np.ones(shape)
        )

    def age(self, seconds: float) -> None:
        _age(self, seconds)

    def update(self, values: Array, predicted: Array, weights: Array, scale: NoiseScale) -> None:
        """With the readings' `values`. A weight of 0 is no reading."""
        _update(self, values, predicted, weights, scale)

    def hand_over(self, before: Array, after: Array, scale: NoiseScale) -> None:
        """What a change in the predictions has taken on is no longer the residual's."""
        _hand_over(self, before, after, scale)

    def forget(self, filters: list[int], probe: int) -> None:
        self.values[filters, probe], self.ages[filters, probe] = 0.0, _NEVER


@inlined
def freshness_of(residuals: Residuals) -> Array:
    """1 with a reading in hand, falling to 0 as the residual is forgotten."""
    found = np.empty(residuals.ages.shape)
    for index in range(len(found)):
        for probe, time in enumerate(_CORRELATION_TIMES):
            found[index, probe] = math.exp(-residuals.ages[index, probe] / time)
    return found


@compiled
def _age(residuals: Residuals, seconds: float) -> None:
    for index in range(len(residuals.ages)):
        for probe, time in enumerate(_CORRELATION_TIMES):
            residuals.ages[index, probe] += seconds
            if residuals.ages[index, probe] > RESIDUAL_GAP / 2:  # between the readings of a live probe, it holds
                residuals.values[index, probe] *= math.exp(-seconds / time)


@compiled
def _hand_over(residuals: Residuals, before: Array, after: Array, scale: NoiseScale) -> None:
    for index in range(len(before)):
        for probe in range(before.shape[1]):
            if residuals.ages[index, probe] <= RESIDUAL_GAP:
                taken = _difference(after[index, probe], before[index, probe], scale, probe)
                residuals.values[index, probe] -= taken
                residuals.last[index, probe, 0] -= taken


@compiled
def _update(residuals: Residuals, readings: Array, predicted: Array, weights: Array, scale: NoiseScale) -> None:
    values, variances, frequencies, ages, last, noises = residuals
    odds, gains = np.empty(len(_STEPS)), np.empty(len(_STEPS))
    for index in range(len(values)):
        for probe, weight in enumerate(weights[index]):
            if weight == 0:
                continue
            at, prior, change = (index, probe), _UNKNOWN, 0.0
            raw = _difference(readings[at], predicted[at], scale, probe)
            if ages[at] <= RESIDUAL_GAP:
                prior, change = variances[at], raw - last[index, probe, 0]
                reversal = clipped(-change * last[index, probe, 1], -LARGEST_REVERSAL, LARGEST_REVERSAL)
                noises[at] += (reversal - noises[at]) / NOISE_READINGS
            last[index, probe, 0], last[index, probe, 1] = raw, change

            noise, innovation = clipped(noises[at], NOISE_RANGE[0], NOISE_RANGE[1]) / weight, raw - values[at]
            elapsed = min(ages[at], RESIDUAL_GAP) / INDEPENDENT_INTERVAL
            least_misfit = innovation**2 / (prior + _STEPS[-1] * elapsed + noise)
            all_odds = gain = variance = 0.0
            for size, step in enumerate(_STEPS):
                total = prior + step * elapsed + noise
                likelihood = math.exp((least_misfit - innovation**2 / total) / 2) / math.sqrt(total)
                odds[size], gains[size] = frequencies[index, probe, size] * likelihood, (prior + step * elapsed) / total
                all_odds += odds[size]
                gain += odds[size] * gains[size]
            gain /= all_odds
            for size in range(len(_STEPS)):
                chance, frequency = odds[size] / all_odds, frequencies[index, probe, size]
                variance += chance * (gains[size] * noise + ((gains[size] - gain) * innovation) ** 2)
                target = chance + LEAST_FREQUENCY * (1 - len(_STEPS) * chance)
                frequencies[index, probe, size] += (target - frequency) / RESIDUAL_READINGS
            values[at], variances[at], ages[at] = values[at] + gain * innovation, variance, 0.0


@inlined
def _difference(value: float, other: float, scale: NoiseScale, probe: int) -> float:
    knee, relative = scale.knees[probe], scale.relative[probe]
    return to_scale(value, knee, relative) - to_scale(other, knee, relative)
