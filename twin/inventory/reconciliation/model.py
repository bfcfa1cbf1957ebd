"""The regression of the logarithm of the N2O yield, on blocks of hours.

    ln(emission / exposure) = intercept + slopes · predictors + the plant's levels + the filter's own terms + error

The levels are AR(1) processes. How far they wander is learnt from the plant's record, by weighing a grid of hypotheses
by their likelihood.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Array
from twin.durations import DAY, HOUR
from twin.inventory.reconciliation.conditions import PREDICTORS
from twin.statespace import Regression, Term

# The signs and sizes follow Seine Aval (Fiat 2019), whose yield is higher in the cold, under load and with nitrite.
# The standard deviations are assumed, and allow for a plant that does not behave so.
CONSTANTS = {
    "temperature": Term(0.025, -0.025),  # per °C
    "load": Term(0.3, 0.25),
    "air": Term(0.35),
    "nitrite": Term(0.2, 0.4),
    "intercept": Term(1.5, math.log(0.025)),
    "stripping": Term(0.25),  # the model's error in the off-gas that goes with a dissolved reading
}
assert tuple(CONSTANTS)[: len(PREDICTORS)] == PREDICTORS
# By correlation time, the standard deviation at a roughness of 1. Daily means then vary by 26% within a month, near
# the middle of five measured biofilters (Astee 2022, table 5). The split among the times is tuned.
LEVELS = {2 * HOUR: 0.14, 20 * HOUR: 0.22, 7 * DAY: 0.2, 45 * DAY: 0.11}
ROUGHNESS_SD = 0.35  # of its logarithm, among those five

UNSEEN_SEASONS = 0.19  # tuned: of the slowest level, however calm the measured weeks were

# All are assumed.
FILTER_OFFSET, BATTERY_OFFSET = 0.25, 0.15  # sds of how each departs from the plant for good
# Of one filter beside the others, at a roughness of 1. One hood shows the size of the quickest alone.
OWN_LEVELS = {HOUR / 2: 0.25, 12 * HOUR: 0.08, 14 * DAY: 0.12}
READING_ERROR = 0.02  # of a block's mean, from the analyser, the air meter and the load


class Scales(NamedTuple):
    """Factors on the standard deviations. Each may be an array, for a batch of hypotheses."""

    fast: Array
    slow: Array
    own: Array

    @classmethod
    def hypotheses(cls, *, several: bool) -> tuple[Self, Array]:
        """The grid, and the logarithm of its prior. That of the roughness has the tails of Student's t."""
        rough, slow, own = (
            each.ravel() for each in np.meshgrid(np.arange(-2.4, 2, 0.3), [-0.6, 0, 0.6], [-1, 0, 1] if several else 0)
        )
        prior = -3 * np.log1p((rough / ROUGHNESS_SD) ** 2 / 5) - (slow / 0.4) ** 2 / 2 - own**2 / 2
        return cls(np.exp(rough), np.exp(rough + slow), np.exp(rough + own)), prior

    def weighted(self, log_weights: Array) -> Self:
        """The scales whose variances are the weighted means."""
        weights = np.exp(log_weights - log_weights.max())
        return type(self)(*(np.sqrt(np.average(each**2, weights=weights)) for each in self))


def variance_of_mean(length: Array | float) -> Array:
    """Of a unit AR(1) process, over so many correlation times."""
    length = np.maximum(length, 1e-4)
    return 2 * (length + np.expm1(-length)) / length**2


@dataclass(frozen=True)
class Model:
    """`batteries` names that of each filter. `block` is in s."""

    batteries: Sequence[str | None]
    block: float
    scales: Scales

    @staticmethod
    def size(filters: int, block: float) -> int:
        """About how many terms there are."""
        return len(CONSTANTS) + len(LEVELS) + filters * (1 + sum(time > block for time in OWN_LEVELS))

    @cached_property
    def _levels(self) -> list[tuple[float, Array]]:
        """The correlation time and the standard deviation of each of the plant's levels."""
        levels = [(time, sd * (self.scales.fast if time < DAY else self.scales.slow)) for time, sd in LEVELS.items()]
        return [*levels[:-1], (levels[-1][0], np.hypot(levels[-1][1], UNSEEN_SEASONS))]

    @cached_property
    def _own_levels(self) -> list[tuple[float, Array]]:
        scales = (self.scales.own, self.scales.fast, self.scales.slow)
        pairs = zip(OWN_LEVELS.items(), scales, strict=True)
        return [(time, sd * scale * (len(self.batteries) > 1)) for (time, sd), scale in pairs]

    @cached_property
    def _terms(self) -> list[tuple[str, Term, Array]]:
        """Each with its name, and with 1 for the filters on which it always acts."""
        each, every = np.eye(len(self.batteries)), np.ones(len(self.batteries))
        terms = [(name, term, every * (name == "intercept")) for name, term in CONSTANTS.items()]
        terms += [(f"level of {time:g} s", self._block_means(time, sd), every) for time, sd in self._levels]
        if len(names := dict.fromkeys(self.batteries)) > 1:
            terms += [(f"{name}", Term(BATTERY_OFFSET), every * [b == name for b in self.batteries]) for name in names]
        for index, row in enumerate(each if len(each) > 1 else ()):
            terms.append((f"offset {index}", Term(FILTER_OFFSET), row))
            lasting = (level for level in self._own_levels if level[0] > self.block)
            terms += [(f"level {index} of {time:g} s", self._block_means(time, sd), row) for time, sd in lasting]
        return terms

    def _block_means(self, time: float, sd: Array) -> Term:
        """The AR(1) process with the variance of a level's block means, and with that of its long sums."""
        kept = float(variance_of_mean(length := self.block / time))
        return Term(sd * math.sqrt(kept), 0.0, self.block / (2 * math.atanh(length * kept / 2)))  # type: ignore[arg-type]

    @cached_property
    def regression(self) -> Regression:
        names, terms, _ = zip(*self._terms, strict=True)
        sds, means, times = zip(*terms, strict=True)
        return Regression(names, np.stack(np.broadcast_arrays(*sds), axis=-1), np.array(means), np.array(times))

    @cached_property
    def _membership(self) -> Array:
        return np.array([row for _, _, row in self._terms]).T

    def design(self, filters: NDArray[np.intp] | slice, predictors: Array, probed: Array | float = 0.0) -> Array:
        """(rows, terms), from each row's filter and its (rows, PREDICTORS) predictors."""
        rows = self._membership[filters].copy()
        rows[:, : len(PREDICTORS)], rows[:, list(CONSTANTS).index("stripping")] = predictors, probed
        return rows

    def within_block(self, seconds: Array) -> Array:
        """The variance of the plant's levels over a part of a block, about their mean over all of it."""
        parts = ((sd, variance_of_mean(seconds / time), time) for time, sd in self._levels)
        return sum(
            np.multiply.outer(sd**2, part - variance_of_mean(self.block / time)) for sd, part, time in parts
        ).clip(0)  # type: ignore[union-attr]

    def own_noise(self, seconds: Array) -> Array:
        """The variance of a filter's own levels that no term holds. One shorter than a block is new in each."""
        held = (variance_of_mean(self.block / time) * (time > self.block) for time, _ in self._own_levels)
        parts = zip(self._own_levels, held, strict=True)
        return np.sum([np.multiply.outer(sd**2, variance_of_mean(seconds / t) - h) for (t, sd), h in parts], 0).clip(0)

    def error(self, seconds: Array) -> Array:
        """R, for blocks of which so many `seconds` were measured."""
        return self.within_block(seconds) + self.own_noise(seconds) + READING_ERROR**2
