"""One Kalman filter for the whole plant's coefficients: equations (6) to (8) of docs/methods/estimation.md.

Filters share every term but an offset of their own. So what a hood learns on one filter holds for all, and when it
moves, the jump that it sees is the difference between the two.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from statistics import median
from typing import Annotated, Self

import numpy as np

from twin.arrays import Array
from twin.estimation.correction.rows import LOG_RATIO, VARIANCE, design_of
from twin.estimation.correction.terms import FILTER_OFFSET, TERM_COLUMN, TERMS, WANDERING
from twin.statespace import Gaussian, Regression, student_excess
from twin.stored import Stored

SHARED = len(TERMS)
CALIBRATED_LEVEL_SD = 0.25  # assumed: in place of the lasting level's, where N2O was calibrated on this plant
VAGUE_SD = 3.0  # large enough for the prior of a level to have no say
EPISODE_GAIN = 1.4  # tuned: the least sd of the passing level, over the height of the episode that is under way
_LASTING, _HOURLY, _PASSING, _WEEKLY = (TERM_COLUMN[f"level_{n}"] for n in ("lasting", "hourly", "passing", "weekly"))


@cache
def _model(filters: int) -> Regression:
    return Regression.of(TERMS | {f"filter.{index}": FILTER_OFFSET for index in range(filters)})


@dataclass(frozen=True)
class Coefficients:
    """The posterior of β, whose axis is TERMS and then the filters' offsets."""

    state: Annotated[Gaussian, Stored("")]
    level_sds: Annotated[Array, Stored("level_sds", "wandering_level")]  # as variances.py last gave them

    @classmethod
    def prior(cls, filters: int, *, calibrated: bool) -> Self:
        state = _model(filters).prior()
        if calibrated:
            state.covariance[_LASTING, _LASTING] = CALIBRATED_LEVEL_SD**2
        return cls(state, _model(filters).sds[WANDERING].copy())

    @property
    def mean(self) -> Array:
        return self.state.mean

    @property
    def offsets(self) -> Array:
        """(filters,)"""
        return self.mean[SHARED:]

    @property
    def model(self) -> Regression:
        """Equation (7). N2O comes in upward episodes, as with nitrite, and one must not become the usual level."""
        model = _model(len(self.offsets))
        sds, episode = model.sds.copy(), sum(self.mean[_HOURLY : _WEEKLY + 1].tolist())
        sds[WANDERING] = self.level_sds
        sds[_PASSING] = max(sds[_PASSING], EPISODE_GAIN * episode)
        return Regression(model.names, sds, model.means, model.correlation_times)

    def after(self, seconds: float) -> Self:
        """Equation (6)."""
        return type(self)(self.model.advance(self.state, seconds), self.level_sds)

    def released(self) -> Self:
        """Free of the model's level. Or a hooded filter's offset would take a part, which the others then lack."""
        return replace(self, state=self._loosened(_LASTING, VAGUE_SD**2))

    def forecast(self, rows: Array, seconds: Array) -> tuple[Array, Array]:
        """The logarithm of the factor for each of (rows, ROW), which lie `seconds` ahead, and its variance."""
        return self.model.forecast(self.state, design_of(rows, len(self.offsets)), seconds)

    def updated(self, rows: Array) -> Self:
        """Equation (8): a surprise that rows share is a shock to the hourly level, and one row's own is noise."""
        design, observed, noise = design_of(rows, len(self.offsets)), rows[:, LOG_RATIO], rows[:, VARIANCE]
        expected, variance = self.state.predict(design)
        innovation, spread = observed - expected, variance + noise
        common, usual = median(innovation.tolist()), median(spread.tolist())
        shock = student_excess(common, usual)
        if len(rows) > 1:
            noise = noise + student_excess(innovation - common, spread)
        return type(self)(self._loosened(_HOURLY, float(shock)).update(design, observed, noise), self.level_sds)

    @cached_property
    def roots(self) -> tuple[Array, Array, Array]:
        """For drawing coefficients from independent normal deviates.

        The Cholesky factor of the shared terms, each offset's loading on them, and its own standard deviation.
        """
        root = np.asarray(np.linalg.cholesky(self.state.covariance + 1e-12 * np.eye(len(self.mean))), float)
        shared, loadings, own = root[:SHARED, :SHARED], root[SHARED:, :SHARED], root[SHARED:, SHARED:]
        return shared, loadings, np.sqrt((own**2).sum(axis=1))

    def _loosened(self, term: int, variance: float) -> Gaussian:
        covariance = self.state.covariance.copy()
        covariance[term, term] += variance
        return Gaussian(self.mean, covariance)
