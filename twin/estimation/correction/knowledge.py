"""All that N2O readings have taught, as a function of the rows that were learnt. So any recent row can be unlearnt."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Self

import numpy as np

from twin.arrays import Array
from twin.durations import DAY
from twin.estimation.constants import ROW_TIME, SCORE_TIME
from twin.estimation.correction.regression import Regression
from twin.estimation.correction.rows import DISSOLVED, FILTER, SENSORS, SHARE, TIME
from twin.estimation.correction.self_check import Scores, SimpleMethods

# By rows and not by the clock, so that scores outlast the hood.
_KEPT = math.exp(-ROW_TIME / SCORE_TIME)


@dataclass(frozen=True)
class Knowledge:
    time: Array  # a scalar; NaN before the first step
    regression: Regression
    simple: SimpleMethods
    scores: Scores
    seconds: Array  # (filters, SENSORS) for which N2O was measured

    @classmethod
    def prior(cls, filters: int, *, calibrated: bool) -> Self:
        regression, seconds = Regression.prior(filters, calibrated=calibrated), np.zeros((filters, len(SENSORS)))
        return cls(np.array(np.nan), regression, SimpleMethods.blank(), Scores.blank(), seconds)

    @cached_property
    def is_measured(self) -> bool:
        return bool(np.count_nonzero(self.seconds))

    @cached_property
    def can_predict(self) -> bool:
        return bool(self.seconds[:, 0].sum() >= DAY and self.simple.totals[1] > 0)

    def at(self, time: float) -> Self:
        seconds = 0.0 if math.isnan(self.time) else time - float(self.time)
        return type(self)(np.array(time), self.regression.after(seconds), self.simple, self.scores, self.seconds)

    def learnt(self, rows: Array) -> Self:
        """With rows of any times since its own, in order."""
        knowledge = self
        first = 0
        for time, equal in groupby(rows[:, TIME].tolist()):
            count = len(list(equal))
            knowledge, first = knowledge.at(time).with_rows(rows[first : first + count]), first + count
        return knowledge

    def with_rows(self, rows: Array) -> Self:
        """Of its own time."""
        regression, seconds = self.regression if self.is_measured else self.regression.released(), self.seconds.copy()
        for row in rows.tolist():
            seconds[int(row[FILTER]), int(row[DISSOLVED])] += ROW_TIME * row[SHARE]
        simple, scores = self.simple.updated(_KEPT, rows), self.scores.updated(_KEPT, rows)
        return type(self)(self.time, regression.updated(rows), simple, scores, seconds)

    def predict_blind(self, rows: Array, modelled: Array) -> None:
        """Enter in the rows what it would have said of them. `modelled` is the emission before the correction."""
        self.simple.predict(rows, modelled, *self.regression.predict(rows))
