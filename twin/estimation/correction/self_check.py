"""The twin keeps predicting a hooded filter from what it knew days ago, as if the hood had gone, and scores that.

The simple methods that a plant could use instead are scored beside it, with the same knowledge. The scores are only
reported: no estimate or band depends on them.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np

from twin.arrays import Array
from twin.bands import BAND_SDS
from twin.durations import DAY
from twin.estimation.correction.knowledge import Knowledge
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
    SHARE,
    TIME,
    UNCORRECTED,
    VARIANCE,
)
from twin.estimation.correction.terms import LAGGED, TERM_COLUMN
from twin.estimation.observations import CYCLE
from twin.inventory.factors import Factors
from twin.records import SelfCheck
from twin.statespace import Regression, Term
from twin.stored import Stored

SCORE_TIME = 14 * DAY  # assumed: over which the scores and the simple methods' data fade
RIDGE_PENALTY = 0.05  # assumed: on the squared slopes of the plain regression, in rows
_KEPT = math.exp(-CYCLE / SCORE_TIME)  # by rows and not by the clock, so that scores outlast the hood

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
        """With rows of any times. The past fades only when the off-gas is read."""
        rows = rows[rows[:, DISSOLVED] == 0]
        kept, weights, _ = _fading(rows)
        is_positive = rows[:, EMISSION] > 0
        design = rows[is_positive][:, _COLUMNS]
        weighted = weights[is_positive] * design.T
        return type(self)(
            kept * self.gram + weighted @ design,
            kept * self.moment + weighted @ np.log(rows[is_positive, EMISSION]),
            kept * self.totals + weights @ rows[:, [EMISSION, REMOVED]],
        )

    def air_scatter(self) -> float:
        """How much the air has varied apart from the load while N2O was measured, which is what shows its effect."""
        others = [REGRESSORS.index(name) for name in ("flow", "flow_slow", "nh4_in", "temperature", "level_lasting")]
        air, rows = REGRESSORS.index("air_slow"), self.gram[-1, -1]
        cross = self.gram[others, air]
        explained = cross @ np.linalg.solve(self.gram[np.ix_(others, others)] + 1e-6 * np.eye(len(others)), cross)
        # A day of rows with no scatter is added, so that a few hours cannot claim much.
        return float(np.sqrt(max(self.gram[air, air] - explained, 0) / (rows + DAY / CYCLE)))

    def predict(self, rows: Array) -> Array:
        """(rows, METHODS but the twin): the emission in kgN/h."""
        slopes, (emitted, removed) = _RIDGE.fit_moments(self.gram, self.moment).mean, self.totals
        by_regression = np.exp(np.minimum(rows[:, _COLUMNS] @ slopes, 10.0))
        by_default = (rows[:, REMOVED] + (_TKN_PER_NH4 - 1) * rows[:, APPLIED]) * _DEFAULT_FACTOR
        return np.column_stack([by_regression, rows[:, REMOVED] * emitted / removed, by_default])


def with_blind_predictions(rows: Array, since: float, knowledge: Knowledge, simple: SimpleMethods) -> Array:
    """A copy, in which the off-gas rows after `since` hold what each of METHODS makes of an earlier `knowledge`."""
    if not (knowledge.seconds[:, 0].sum() >= DAY and simple.totals[1] > 0):
        return rows
    rows, chosen = rows.copy(), (rows[:, TIME] > since) & (rows[:, DISSOLVED] == 0) & np.isnan(rows[:, BLIND])
    new = rows[chosen]
    logs, variances = knowledge.coefficients.forecast(new, new[:, TIME] - knowledge.time)
    rows[chosen, BLIND_VARIANCE] = variances + new[:, VARIANCE] * new[:, SHARE]
    rows[chosen, BLIND:LEVEL_SDS] = np.column_stack([new[:, UNCORRECTED] * np.exp(logs), simple.predict(new)])
    return rows


@dataclass(frozen=True)
class Scores:
    sums: Annotated[Array, Stored("scores", "score")]  # of SUMS, each weighted by seconds and fading

    @classmethod
    def blank(cls) -> Self:
        return cls(np.zeros(len(SUMS)))

    def updated(self, rows: Array) -> Self:
        """With the rows that have blind predictions. Rows of one time count as one."""
        rows = rows[np.isfinite(rows[:, BLIND])]
        kept, weights, together = _fading(rows)
        emission, predictions = rows[:, EMISSION], rows[:, BLIND:LEVEL_SDS].T
        miss = np.log(np.maximum(emission, 1e-12) / np.maximum(predictions[0], 1e-12))
        covered = miss**2 <= BAND_SDS**2 * rows[:, BLIND_VARIANCE]
        new = np.array([np.ones(len(rows)), emission, covered, *(predictions - emission) ** 2])
        return type(self)(kept * self.sums + CYCLE * new @ (weights / together))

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


def _fading(rows: Array) -> tuple[float, np.ndarray, np.ndarray]:
    """What is kept of the past after these rows; and for each row, what is kept of it, and how many share its time."""
    times, which, counts = np.unique(rows[:, TIME], return_inverse=True, return_counts=True)
    return _KEPT ** len(times), _KEPT ** (len(times) - 1 - which), counts[which]
