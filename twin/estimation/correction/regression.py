"""The correction's coefficients, in one Kalman filter for the whole plant.

Filters share every term but an offset of their own. So what a hood learns on one filter holds for all, and when it
moves, the jump that it sees is the difference between the two.
"""

import math
from dataclasses import dataclass, field
from functools import cache, cached_property
from statistics import median
from typing import Self

import numpy as np
from scipy.linalg.lapack import dgesv, dpotrf, dtrtrs  # a fifth of the time of their usual wrappers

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
from twin.estimation.unknowns import TERMS

SHARED = len(TERMS)
_SDS, _MEANS, _TIMES = (np.array(column) for column in zip(*TERMS.values(), strict=True))
_JITTER = 1e-12 * np.eye(SHARED)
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
        times, variances = _processes(len(self.mean) - SHARED)
        kept = np.exp(-seconds / times)
        covariance = np.multiply(self.covariance, kept * kept[:, None], order="C")
        covariance.reshape(-1)[:: len(kept) + 1] += (1 - kept * kept) * variances
        return type(self)(kept * self.mean, covariance, self.last_excursion)

    def released(self) -> Self:
        """Free of the model's level. Or a hooded filter's offset would take a part, which the others then lack."""
        covariance = self.covariance.copy()
        covariance[_LASTING, _LASTING] += FIRST_READING_SD**2
        return type(self)(self.mean, covariance, self.last_excursion)

    @property
    def offsets(self) -> Array:
        """(filters,)"""
        return self.mean[SHARED:]

    @property
    def excursion(self) -> float:
        """The levels that fade within days."""
        return _excursion(self.mean)

    @property
    def fading_variance(self) -> float:
        """An excursion that was last seen is expected to fade, but may have lasted, or ended at once."""
        return (LASTING_SHARE * (float(self.last_excursion) - self.excursion)) ** 2

    def predict(self, design: Array, filters: np.ndarray) -> Array:
        return design @ self.mean[:SHARED] + self.mean[SHARED + filters]

    def variance(self, design: Array, filters: np.ndarray) -> Array:
        rows = self._rows(design, filters)
        return ((rows @ self.covariance) * rows).sum(axis=1) + self.fading_variance

    def updated(self, design: Array, filters: np.ndarray, values: Array, variances: Array, settling: float) -> Self:
        """`settling` is the standard deviation of a change of level that the model itself may just have made."""
        rows, covariance = self._rows(design, filters), self.covariance.copy()
        innovations = values - rows @ self.mean
        step = median(innovations.tolist())
        # N2O comes in episodes, as with nitrite. One of a few days must not be taken for the plant's usual level.
        episode = min(EPISODE_SD_GAIN * max(self.excursion - EXCURSION, 0.0), MAX_EPISODE_SD)
        covariance[_PASSING, _PASSING] += _RENEWED_IN_A_ROW * episode**2
        # An excursion that goes on for weeks, or is too large to be a passing one, is allowed to stay.
        lasting = max(abs(self.excursion) - EXCURSION, 0.0) ** 2 * ROW_TIME / EXCURSION_TIME
        jump = max(abs(self.excursion + step) - LEVEL_JUMP, 0.0)
        covariance[_SEASONAL, _SEASONAL] += settling**2 + lasting + (0.1 * jump) ** 2
        # A step far beyond any noise is followed at once, since filters with no hood have nothing else to go by.
        if abs(step) > LEVEL_STEP:
            expected = median((self.variance(design, filters) + variances).tolist())
            covariance[_WEEKLY, _WEEKLY] += step**2 * (step**2 > LEVEL_STEP_SDS**2 * expected)
        cross = rows @ covariance
        predicted = cross @ rows.T
        total = predicted.diagonal() + variances
        noise = variances + total * np.maximum(np.abs(innovations) / np.sqrt(total) / HUBER - 1, 0)
        predicted.flat[:: len(noise) + 1] += noise
        gain = _checked(*dgesv(predicted, cross)[2:]).T
        covariance -= gain @ cross
        mean = self.mean + gain @ innovations
        return type(self)(mean, (covariance + covariance.T) / 2, np.array(_excursion(mean)))

    @cached_property
    def roots(self) -> tuple[Array, Array, Array]:
        """For drawing coefficients from independent normal deviates.

        The Cholesky factor of the shared terms, each offset's loading on them, and its own standard deviation.
        """
        shared = _checked(*dpotrf(self.covariance[:SHARED, :SHARED] + _JITTER, lower=True))
        loadings = _checked(*dtrtrs(shared, self.covariance[:SHARED, SHARED:], lower=True)).T
        own = self.covariance.diagonal()[SHARED:] - (loadings**2).sum(axis=1)
        return shared, loadings, np.sqrt(np.maximum(own, 0))

    def _rows(self, design: Array, filters: np.ndarray) -> Array:
        return np.concatenate([design, filters[:, None] == np.arange(len(self.mean) - SHARED)], axis=1)


def _excursion(mean: Array) -> float:
    return mean.item(_WEEKLY) + mean.item(_PASSING)


def _checked(result: Array, failure: int) -> Array:
    if failure:
        raise np.linalg.LinAlgError("the correction's covariance is not positive definite")
    return result


@cache
def _processes(filters: int) -> tuple[Array, Array]:
    """The correlation time and the variance of each coefficient."""
    return np.append(_TIMES, [FILTER_TIME] * filters), np.append(_SDS, [FILTER_SD] * filters) ** 2


def coming_change(seconds: Array) -> tuple[Array, Array]:
    """(times, TERMS) shares of each coefficient that are left so far ahead, and the variance that the levels gain."""
    kept = np.exp(-seconds[:, None] / _TIMES)
    return kept, (1 - kept**2) @ _SDS**2
