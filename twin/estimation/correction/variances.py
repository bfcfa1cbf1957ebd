"""How far this plant's N2O wanders at each time scale: equation (9) of docs/methods/estimation.md.

It is multiple-model adaptive estimation (Magill 1965). A bank of small Kalman filters, each with its own guess of the
levels' standard deviations, follows what the slopes leave unexplained. The guesses are weighted by their likelihood.
"""

import math
from dataclasses import dataclass
from itertools import product
from typing import Annotated, Self

import numpy as np

from twin.arrays import Array
from twin.durations import DAY, HOUR
from twin.estimation.correction.regression import VAGUE_SD, Coefficients
from twin.estimation.correction.rows import LOG_RATIO, TIME, VARIANCE, design_of
from twin.estimation.correction.terms import LEVELS, TERMS, WANDERING_LEVELS
from twin.statespace import Gaussian, Regression, Term, student_log_likelihood
from twin.stored import Stored

BLOCK_TIME = 3 * HOUR  # assumed: rows are averaged over this, since the bank need not resolve less
MEMORY = 90 * DAY  # assumed: of readings, over which the likelihood fades, so that a plant may change
COMMON_SD, OWN_SD = 0.7, 0.3  # tuned: of the logarithm of the levels' sds about their prior, together and each apart

# The guesses lie on a grid, at 1.7 to these powers times the prior's hourly, passing and weekly sds. A record of weeks
# cannot tell the seasonal level from the weekly one, so they go together. The grid reaches from a fifth of the prior
# to 14 times it, and leaves out the guesses that are over about five standard deviations from it.
_GRID = math.log(1.7) * np.array(list(product(range(-3, 6), repeat=3)))
_LOG_PRIORS = -(_GRID @ np.linalg.inv(COMMON_SD**2 + OWN_SD**2 * np.eye(3)) * _GRID).sum(axis=1) / 2
_IS_PLAUSIBLE = _LOG_PRIORS > -12
_LOG_PRIOR, _LOG_FACTORS = _LOG_PRIORS[_IS_PLAUSIBLE], _GRID[_IS_PLAUSIBLE][:, [0, 1, 2, 2]]
GUESSES = [",".join(f"{factor:.2f}" for factor in each) for each in np.exp(_LOG_FACTORS)]
_LEVELS = Regression.of({"level_lasting": Term(VAGUE_SD)} | WANDERING_LEVELS)
_SDS = _LEVELS.sds * np.exp(np.pad(_LOG_FACTORS, ((0, 0), (1, 0))))
_BANK, _SUM_OF_LEVELS = Regression(_LEVELS.names, _SDS, _LEVELS.means, _LEVELS.correlation_times), np.ones((1, 5))
BLOCK = ("time", "log_ratio", "unexplained")


@dataclass(frozen=True)
class Bank:
    means: Annotated[Array, Stored("means", "guess", "level")]
    covariances: Annotated[Array, Stored("covariances", "guess", "level", "level")]
    log_likelihoods: Annotated[Array, Stored("log_likelihoods", "guess")]
    last: Annotated[Array, Stored("last", "block_column")]  # the last block, or NaN
    last_design: Annotated[Array, Stored("last_design", "coefficient")]

    @classmethod
    def prior(cls, filters: int) -> Self:
        return cls(*_BANK.prior(), np.zeros(len(_SDS)), np.full(len(BLOCK), np.nan), np.zeros(len(TERMS) + filters))

    def level_sds(self) -> Array:
        """(WANDERING_LEVELS,): the root of each variance's posterior mean."""
        logs = _LOG_PRIOR + self.log_likelihoods
        weights = np.exp(logs - logs.max())
        return np.sqrt(weights @ _SDS[:, 1:] ** 2 / weights.sum())

    def updated(self, rows: Array, coefficients: Coefficients) -> Self:
        """With one block of rows."""
        precisions = 1 / rows[:, VARIANCE]
        weights, noise = precisions / precisions.sum(), 1 / precisions.sum(keepdims=True)
        time, log_ratio = weights @ rows[:, TIME], weights @ rows[:, LOG_RATIO]
        design = weights @ design_of(rows, len(coefficients.offsets))
        design[LEVELS] = 0
        then, last_log_ratio, unexplained = self.last.tolist()
        state, log_likelihoods = Gaussian(self.means, self.covariances), self.log_likelihoods
        if math.isnan(then):
            unexplained = 0.0
        else:
            # By increments, so that what the slopes have learnt meanwhile is not taken for a change of level.
            unexplained += log_ratio - last_log_ratio - (design - self.last_design) @ coefficients.mean
            state = _BANK.advance(state, time - then)
            expected, variance = (each[:, 0] for each in state.predict(_SUM_OF_LEVELS))
            new = student_log_likelihood(unexplained - expected, variance + noise)
            log_likelihoods = math.exp(-BLOCK_TIME / MEMORY) * log_likelihoods + new
        state = state.update(_SUM_OF_LEVELS, np.array([unexplained]), noise)
        return type(self)(*state, log_likelihoods, np.array([time, log_ratio, unexplained]), design)
