"""The correction's coefficients, in one Kalman filter for the whole plant.

Filters share every term but an offset of their own. So what a hood learns on one filter holds for all, and when it
moves, the jump that it sees is the difference between the two.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from statistics import median
from typing import Self

import numpy as np

from twin.arrays import Array
from twin.estimation.constants import (
    CALIBRATED_LEVEL_SD,
    EPISODE_SD_GAIN,
    EXCURSION,
    EXCURSION_TIME,
    FILTER_SD,
    FILTER_TIME,
    FIRST_READING_SD,
    HUBER,
    LASTING_SHARE,
    LEVEL_JUMP,
    LEVEL_STEP,
    LEVEL_STEP_SDS,
    MAX_EPISODE_SD,
    ROW_TIME,
)
from twin.estimation.correction.predictors import LEVELS
from twin.estimation.correction.rows import DESIGN, FILTER, LOG_RATIO, SETTLING, VARIANCE
from twin.estimation.enkf import add_row
from twin.estimation.unknowns import TERMS
from twin.model.compiled import compiled, inlined

SHARED = len(TERMS)
_SDS, _MEANS, _TIMES = (np.array(column) for column in zip(*TERMS.values(), strict=True))
_JITTER = 1e-12
_LASTING, _SEASONAL, _WEEKLY, _PASSING = LEVELS.tolist()
_RENEWED_IN_A_ROW = -math.expm1(-2 * ROW_TIME / _TIMES[_PASSING])  # share of the passing level's variance


@dataclass(frozen=True)
class Regression:
    """The axis of `mean` and `covariance` is TERMS, then the filters."""

    mean: Array
    covariance: Array
    last_excursion: Array = field(default_factory=lambda: np.zeros(()))  # a scalar: as of the last row

    @classmethod
    def prior(cls, filters: int, *, calibrated: bool) -> Self:
        sds = np.concatenate([_SDS, np.full(filters, FILTER_SD)])
        if calibrated:
            sds[_LASTING] = CALIBRATED_LEVEL_SD
        return cls(np.concatenate([_MEANS, np.zeros(filters)]), np.diag(sds**2))

    def after(self, seconds: float) -> Self:
        """Each level is an Ornstein-Uhlenbeck process. The slopes stay as they are."""
        return type(self)(*_after(self.mean, self.covariance, float(seconds)), self.last_excursion)

    def released(self) -> Self:
        """Free of the model's level. Or a hooded filter's offset would take a part, which the others then lack."""
        covariance = self.covariance.copy()
        covariance[_LASTING, _LASTING] += FIRST_READING_SD**2
        return type(self)(self.mean, covariance, self.last_excursion)

    @property
    def offsets(self) -> Array:
        """(filters,)"""
        return self.mean[SHARED:]

    @cached_property
    def excursion(self) -> float:
        """The levels that fade within days."""
        return _excursion(self.mean)

    @cached_property
    def fading_variance(self) -> float:
        """An excursion that was last seen is expected to fade, but may have lasted, or ended at once."""
        return (LASTING_SHARE * (float(self.last_excursion) - self.excursion)) ** 2

    def predict(self, rows: Array) -> tuple[Array, Array]:
        """The logarithm of the factor for each of (rows, ROW), and its variance."""
        return _predicted(self.mean, self.covariance, rows, self.fading_variance)

    def updated(self, rows: Array) -> Self:
        mean, covariance = self.mean.copy(), self.covariance.copy()
        logs, variances = self.predict(rows)
        step = median((rows[:, LOG_RATIO] - logs).tolist())
        settling = max(rows[:, SETTLING].tolist())  # the sd of a change of level that the model may just have made
        # N2O comes in episodes, as with nitrite. One of a few days must not be taken for the plant's usual level.
        episode = min(EPISODE_SD_GAIN * max(self.excursion - EXCURSION, 0.0), MAX_EPISODE_SD)
        covariance[_PASSING, _PASSING] += _RENEWED_IN_A_ROW * episode**2
        # An excursion that goes on for weeks, or is too large to be a passing one, is allowed to stay.
        lasting = max(abs(self.excursion) - EXCURSION, 0.0) ** 2 * ROW_TIME / EXCURSION_TIME
        jump = max(abs(self.excursion + step) - LEVEL_JUMP, 0.0)
        covariance[_SEASONAL, _SEASONAL] += settling**2 + lasting + (0.1 * jump) ** 2
        # A step far beyond any noise is followed at once, since filters with no hood have nothing else to go by.
        if abs(step) > LEVEL_STEP:
            expected = median((variances + rows[:, VARIANCE]).tolist())
            covariance[_PASSING, _PASSING] += step**2 * (step**2 > LEVEL_STEP_SDS**2 * expected)
        _update(mean, covariance, rows)
        return type(self)(mean, covariance, np.array(_excursion(mean)))

    @cached_property
    def roots(self) -> tuple[Array, Array, Array]:
        """For drawing coefficients from independent normal deviates.

        The Cholesky factor of the shared terms, each offset's loading on them, and its own standard deviation.
        """
        return _roots(self.covariance)


def _excursion(mean: Array) -> float:
    return mean.item(_WEEKLY) + mean.item(_PASSING)


@compiled
def _after(mean: Array, covariance: Array, seconds: float) -> tuple[Array, Array]:
    mean, covariance, kept = mean.copy(), covariance.copy(), np.empty(len(mean))
    for at in range(len(mean)):
        kept[at] = math.exp(-seconds / (_TIMES[at] if at < SHARED else FILTER_TIME))
    for at in range(len(mean)):
        mean[at] *= kept[at]
        for other in range(len(mean)):
            covariance[at, other] *= kept[at] * kept[other]
        covariance[at, at] += (1 - kept[at] ** 2) * (_SDS[at] if at < SHARED else FILTER_SD) ** 2
    return mean, covariance


@compiled
def _predicted(mean: Array, covariance: Array, rows: Array, added_variance: float) -> tuple[Array, Array]:
    logs, variances = np.empty(len(rows)), np.empty(len(rows))
    for at, row in enumerate(rows):
        logs[at], variances[at] = _times(row, mean), _times(row, _cross(row, covariance)[0]) + added_variance
    return logs, variances


@compiled
def _update(mean: Array, covariance: Array, rows: Array) -> None:
    """In place. Rows have independent errors, so they are taken one by one. Each is weighed before any is taken."""
    logs, variances = _predicted(mean, covariance, rows, 0.0)
    for at, row in enumerate(rows):
        total = variances[at] + row[VARIANCE]
        noise = row[VARIANCE] + total * max(abs(row[LOG_RATIO] - logs[at]) / math.sqrt(total) / HUBER - 1, 0.0)
        gain = _cross(row, covariance)
        sd, innovation = math.sqrt(_times(row, gain[0]) + noise), row[LOG_RATIO] - _times(row, mean)
        for other in range(len(mean)):
            gain[0, other] /= sd  # both factors of the change then take half, which keeps the covariance symmetric
            mean[other] += gain[0, other] * innovation / sd
        for other in range(len(mean)):
            add_row(covariance, other, -gain[0, other], gain, 0)


@compiled
def _roots(covariance: Array) -> tuple[Array, Array, Array]:
    upper, filters = covariance[:SHARED].copy(), len(covariance) - SHARED
    shared, loadings, own = np.zeros((SHARED, SHARED)), np.empty((filters, SHARED)), np.empty(filters)
    for at in range(SHARED):
        pivot = upper[at, at] + _JITTER
        if not pivot > 0:
            raise ArithmeticError("the correction's covariance is not positive definite")
        shared[at, at] = math.sqrt(pivot)
        for later in range(at + 1, SHARED):
            shared[later, at] = upper[at, later] / shared[at, at]
            add_row(upper, later, -upper[at, later] / pivot, upper, at)
    for index in range(filters):
        variance = covariance[SHARED + index, SHARED + index]
        for at in range(SHARED):
            loadings[index, at] = upper[at, SHARED + index] / shared[at, at]
            variance -= loadings[index, at] ** 2
        own[index] = math.sqrt(max(variance, 0.0))
    return shared, loadings, own


@inlined
def _times(row: Array, coefficients: Array) -> float:
    """A row's terms times their coefficients, plus its filter's offset."""
    total: float = coefficients[SHARED + int(row[FILTER])]
    for term in range(SHARED):
        total += row[DESIGN + term] * coefficients[term]
    return total


@inlined
def _cross(row: Array, covariance: Array) -> Array:
    """(1, coefficients): their covariance with a row's prediction."""
    cross = np.zeros((1, len(covariance)))
    add_row(cross, 0, 1.0, covariance, SHARED + int(row[FILTER]))
    for term in range(SHARED):
        add_row(cross, 0, row[DESIGN + term], covariance, term)
    return cross


def coming_change(seconds: Array) -> tuple[Array, Array]:
    """(times, TERMS) shares of each coefficient that are left so far ahead, and the variance that the levels gain."""
    kept = np.exp(-seconds[:, None] / _TIMES)
    return kept, (1 - kept**2) @ _SDS**2
