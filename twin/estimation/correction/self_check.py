"""The twin keeps predicting a hooded filter from what it knew days ago, as if the hood had gone, and scores that.

The simple methods that a plant could use instead are scored beside it, with the same knowledge. The scores are only
reported: no estimate or band depends on them.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Self

import numpy as np

from twin.arrays import Array
from twin.bands import BAND_SDS
from twin.durations import DAY
from twin.estimation.correction.rows import (
    APPLIED,
    BLIND,
    BLIND_VARIANCE,
    DESIGN,
    DISSOLVED,
    EMISSION,
    LEVEL_SDS,
    METHODS,
    REMOVED,
    ROW_DURATION,
    SHARE,
    VARIANCE,
)
from twin.estimation.correction.terms import LAGGED, TERM_COLUMN
from twin.inventory.factors import Factors
from twin.records import SelfCheck
from twin.statespace import Regression, Term
from twin.stored import Stored

SCORE_TIME = 14 * DAY  # assumed: over which the scores and the simple methods' data fade
RIDGE_PENALTY = 0.05  # assumed: on the squared slopes of the plain regression, in rows
_KEPT = math.exp(-ROW_DURATION / SCORE_TIME)  # by rows and not by the clock, so that scores outlast the hood

SUMS = ("seconds", "emission", "covered", *(f"error_{name}" for name in METHODS))
_SLOPES = (*LAGGED, *(name for name in TERM_COLUMN if name.startswith("backwash")))
_RIDGE = Regression.of(dict.fromkeys(_SLOPES, Term(RIDGE_PENALTY**-0.5)) | {"level_lasting": Term(1e4)})
REGRESSORS = _RIDGE.names
_COLUMNS = np.array([DESIGN + TERM_COLUMN[name] for name in REGRESSORS])  # of a row
_TKN_PER_NH4, _DEFAULT_FACTOR = Factors().tkn_per_nh4.value, Factors().astee2022_biofilter.value


@dataclass(frozen=True)
class SimpleMethods:
    """A ridge regression of the log emission on the online signals, and the emission factor measured so far."""

    gram: Annotated[Array, Stored("ridge_gram", "regressor", "regressor")]
    moment: Annotated[Array, Stored("ridge_moment", "regressor")]
    totals: Annotated[Array, Stored("emitted_and_removed", "pair")]

    @classmethod
    def blank(cls) -> Self:
        return cls(np.zeros((len(REGRESSORS),) * 2), np.zeros(len(REGRESSORS)), np.zeros(2))

    def updated(self, rows: Array) -> Self:
        """The past fades only when the off-gas is read."""
        if not len(rows := rows[rows[:, DISSOLVED] == 0]):
            return self
        positive = rows[rows[:, EMISSION] > 0]
        design = positive[:, _COLUMNS]
        return type(self)(
            _KEPT * self.gram + design.T @ design,
            _KEPT * self.moment + np.log(positive[:, EMISSION]) @ design,
            _KEPT * self.totals + rows[:, EMISSION : REMOVED + 1].sum(axis=0),
        )

    def air_scatter(self) -> float:
        """How much the air has varied apart from the load while N2O was measured, which is what shows its effect."""
        others = [REGRESSORS.index(name) for name in ("flow", "flow_slow", "nh4_in", "temperature", "level_lasting")]
        air, rows = REGRESSORS.index("air_slow"), self.gram[-1, -1]
        cross = self.gram[others, air]
        explained = cross @ np.linalg.solve(self.gram[np.ix_(others, others)] + 1e-6 * np.eye(len(others)), cross)
        return float(np.sqrt(max(self.gram[air, air] - explained, 0) / (rows + DAY / ROW_DURATION)))

    @cached_property
    def _slopes(self) -> Array:
        return _RIDGE.fit_moments(self.gram, self.moment).mean

    def predict(self, rows: Array, modelled: Array, logs: Array, variances: Array) -> None:
        """Enter each of METHODS in the rows. The twin puts a factor, of these `logs` and `variances`, on the model."""
        rows[:, BLIND_VARIANCE] = variances + rows[:, VARIANCE] * rows[:, SHARE]
        rows[:, BLIND:LEVEL_SDS].T[:] = (
            modelled * np.exp(logs),
            np.exp(np.minimum(rows[:, _COLUMNS] @ self._slopes, 10.0)),
            rows[:, REMOVED] * (self.totals[0] / max(self.totals[1], 1e-12)),
            (rows[:, REMOVED] + (_TKN_PER_NH4 - 1) * rows[:, APPLIED]) * _DEFAULT_FACTOR,
        )
        rows[rows[:, DISSOLVED] > 0, BLIND:LEVEL_SDS] = np.nan


@dataclass(frozen=True)
class Scores:
    sums: Annotated[Array, Stored("scores", "score")]  # of SUMS, each weighted by seconds and fading

    @classmethod
    def blank(cls) -> Self:
        return cls(np.zeros(len(SUMS)))

    def updated(self, rows: Array) -> Self:
        """With the rows that have blind predictions. Rows of one time count as one."""
        if not len(rows := rows[np.isfinite(rows[:, BLIND])]):
            return self
        emission, predictions = rows[:, EMISSION], rows[:, BLIND:LEVEL_SDS].T
        miss = np.log(np.maximum(emission, 1e-12) / np.maximum(predictions[0], 1e-12))
        covered = miss**2 <= BAND_SDS**2 * rows[:, BLIND_VARIANCE]
        new = np.array([np.ones(len(rows)), emission, covered, *(predictions - emission) ** 2])
        return type(self)(_KEPT * self.sums + ROW_DURATION / len(rows) * new.sum(axis=1))

    def document(self) -> SelfCheck:
        seconds, emission, covered, *errors = self.sums.tolist()
        scored = seconds >= DAY / 2 and emission > 0
        return {
            "days": seconds / DAY,
            "rmse_percent": {
                name: 100 * (error * seconds) ** 0.5 / emission if scored else None
                for name, error in zip(METHODS, errors, strict=True)
            },
            "coverage_percent": 100 * covered / seconds if scored else None,
        }
