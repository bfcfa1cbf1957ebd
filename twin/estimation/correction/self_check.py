"""The twin keeps predicting a hooded filter from what it knew days ago, as if the hood had gone, and scores that.

The simple methods that a plant could use instead are scored beside it, with the same knowledge.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from twin.arrays import Array
from twin.bands import BAND_SDS
from twin.durations import DAY
from twin.estimation.constants import (
    BAND_MARGIN,
    MAX_SCORED_SDS,
    MIN_BAND_SCALE,
    PRIOR_SCORE_TIME,
    RIDGE_PENALTY,
    ROW_TIME,
)
from twin.estimation.correction.predictors import TERM_COLUMN
from twin.estimation.correction.rows import (
    APPLIED,
    BLIND,
    BLIND_VARIANCE,
    DESIGN,
    DISSOLVED,
    EMISSION,
    METHODS,
    REMOVED,
    SHARE,
    VARIANCE,
)
from twin.estimation.unknowns import LAGGED
from twin.inventory.factors import Factors
from twin.model.compiled import compiled, inlined
from twin.records import SelfCheck

SUMS = (
    *("seconds", "emission", "claimed_variance", "log_variance", "covered", "excess_error"),
    *(f"error_{name}" for name in METHODS),
)
REGRESSORS = (*LAGGED, *(name for name in TERM_COLUMN if name.startswith("backwash")), "level_lasting")
_COLUMNS = np.array([DESIGN + TERM_COLUMN[name] for name in REGRESSORS])  # of a row
_FACTORS = Factors()
_TKN_PER_NH4, _DEFAULT_FACTOR = _FACTORS.tkn_per_nh4.value, _FACTORS.astee2022_biofilter.value
_FIRST_ERROR = SUMS.index("error_twin")


@dataclass(frozen=True)
class SimpleMethods:
    """A ridge regression of the log emission on the online signals, and the emission factor measured so far."""

    gram: Array  # (REGRESSORS, REGRESSORS)
    moment: Array
    totals: Array  # emitted and removed

    @classmethod
    def blank(cls) -> Self:
        return cls(np.zeros((len(REGRESSORS),) * 2), np.zeros(len(REGRESSORS)), np.zeros(2))

    def updated(self, kept: float, rows: Array) -> Self:
        return type(self)(*_fitted(self.gram, self.moment, self.totals, kept, rows))

    def air_scatter(self) -> float:
        """How much the air has varied apart from the load while N2O was measured, which is what shows its effect."""
        others = [REGRESSORS.index(name) for name in ("flow", "flow_slow", "nh4_in", "temperature", "level_lasting")]
        air, rows = REGRESSORS.index("air_slow"), self.gram[-1, -1]
        cross = self.gram[others, air]
        explained = cross @ np.linalg.solve(self.gram[np.ix_(others, others)] + 1e-6 * np.eye(len(others)), cross)
        return float(np.sqrt(max(self.gram[air, air] - explained, 0) / (rows + DAY / ROW_TIME)))

    @cached_property
    def _slopes(self) -> Array:
        penalty = np.diag([RIDGE_PENALTY] * (len(REGRESSORS) - 1) + [1e-9])
        return np.asarray(np.linalg.solve(self.gram + penalty, self.moment), dtype=float)

    def predict(self, rows: Array, modelled: Array, logs: Array, variances: Array) -> None:
        """Enter each of METHODS in the rows. The twin puts a factor, of these `logs` and `variances`, on the model."""
        _predict(rows, modelled, logs, variances, self._slopes, self.totals)


@dataclass(frozen=True)
class Scores:
    sums: Array  # of SUMS, each weighted by seconds and fading

    @classmethod
    def blank(cls) -> Self:
        return cls(np.zeros(len(SUMS)))

    def updated(self, kept: float, rows: Array) -> Self:
        return type(self)(_scored(self.sums, kept, rows))

    def rescaled(self, log_variance: float) -> float:
        return rescaled(log_variance, self.sums)

    def document(self) -> SelfCheck:
        seconds, emission, _, _, covered, _, *errors = self.sums.tolist()
        scored = seconds >= DAY / 2 and emission > 0
        return {
            "days": seconds / DAY,
            "rmse_percent": {
                name: 100 * (error * seconds) ** 0.5 / emission if scored else None
                for name, error in zip(METHODS, errors, strict=True)
            },
            "coverage_percent": 100 * covered / seconds if scored else None,
        }


@inlined
def rescaled(log_variance: float, sums: Array) -> float:
    """The correction's variance, with as much of it as the check has seen put right by how the check went."""
    seconds, claimed, seen, error = sums[0], sums[2], sums[3], sums[_FIRST_ERROR] - sums[5]
    if claimed <= 0:
        return log_variance
    ratio = (BAND_MARGIN**2 * error / claimed * seconds + PRIOR_SCORE_TIME) / (seconds + PRIOR_SCORE_TIME)
    ratio = max(ratio, MIN_BAND_SCALE**2)
    return float(log_variance + (ratio - 1) * min(log_variance, seen / seconds))


@compiled
def _fitted(gram: Array, moment: Array, totals: Array, kept: float, rows: Array) -> tuple[Array, Array, Array]:
    """The past fades only when the off-gas is read."""
    gram, moment, totals = gram.copy(), moment.copy(), totals.copy()
    for row in rows:
        if row[DISSOLVED]:
            continue
        totals[0], totals[1] = kept * totals[0] + row[EMISSION], kept * totals[1] + row[REMOVED]
        counts, log_emission = row[EMISSION] > 0, math.log(max(row[EMISSION], 1e-300))
        for at, column in enumerate(_COLUMNS):
            moment[at] = kept * moment[at] + counts * row[column] * log_emission
            for other in range(len(_COLUMNS)):
                gram[at, other] = kept * gram[at, other] + counts * row[column] * row[_COLUMNS[other]]
        kept = 1.0
    return gram, moment, totals


@compiled
def _predict(rows: Array, modelled: Array, logs: Array, variances: Array, slopes: Array, totals: Array) -> None:
    for at, row in enumerate(rows):
        row[BLIND_VARIANCE] = variances[at] + row[VARIANCE] * row[SHARE]
        if row[DISSOLVED]:
            continue
        fitted = 0.0
        for regressor, column in enumerate(_COLUMNS):
            fitted += row[column] * slopes[regressor]
        predictions = (
            modelled[at] * math.exp(logs[at]),
            math.exp(min(fitted, 10.0)),
            row[REMOVED] * totals[0] / max(totals[1], 1e-12),
            (row[REMOVED] + (_TKN_PER_NH4 - 1) * row[APPLIED]) * _DEFAULT_FACTOR,
        )
        for method, prediction in enumerate(predictions):
            row[BLIND + method] = prediction


@compiled
def _scored(sums: Array, kept: float, rows: Array) -> Array:
    """With the rows that have blind predictions. Rows of one time count as one."""
    new = np.zeros(len(sums))
    for row in rows:
        emission, twin, log_variance = row[EMISSION], row[BLIND], row[BLIND_VARIANCE]
        if not math.isfinite(twin):
            continue
        miss = abs(math.log(max(emission, 1e-12) / max(twin, 1e-12)))
        covered = 1.0 if miss <= BAND_SDS * math.sqrt(rescaled(log_variance, sums)) else 0.0
        claimed = twin**2 * log_variance
        # One episode, which no band would have held, must not widen those of the calm weeks after it.
        excess = max((twin - emission) ** 2 - MAX_SCORED_SDS**2 * claimed, 0.0)
        for at, value in enumerate((1.0, emission, claimed, log_variance, covered, excess)):
            new[at] += value
        for method in range(len(sums) - _FIRST_ERROR):
            new[_FIRST_ERROR + method] += (row[BLIND + method] - emission) ** 2
    count = new[0]
    for at in range(len(sums)):
        new[at] = kept * sums[at] + ROW_TIME / count * new[at] if count else sums[at]
    return new
