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
from twin.estimation.correction.self_check import METHODS, Scores, SimpleMethods
from twin.estimation.unknowns import TERMS

# A row is one sensor's readings on one filter over ROW_TIME. Rates are per unit of the filter's size.
ROW = (
    *("time", "filter", "dissolved", "share"),
    *("log_ratio", "variance", "settling"),  # of the reading over the model, with the reference's yield
    *("emission", "removed", "applied"),  # kgN/h: from the meters, and ammonium
    *("blind_variance", *(f"blind_{name}" for name in METHODS)),  # NaN where there was nothing to predict from
    *TERMS,
)
ROW_COLUMN = {name: index for index, name in enumerate(ROW)}
DESIGN = slice(len(ROW) - len(TERMS), None)
BLIND = slice(ROW_COLUMN["blind_twin"], DESIGN.start)
SENSORS = ("n2o_gas", "n2o_out")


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
    def can_predict(self) -> bool:
        return bool(self.seconds[:, 0].sum() >= DAY and self.simple.totals[1] > 0)

    def at(self, time: float) -> Self:
        seconds = 0.0 if math.isnan(self.time) else time - float(self.time)
        return type(self)(np.array(time), self.regression.after(seconds), self.simple, self.scores, self.seconds)

    def learnt(self, rows: Array) -> Self:
        """With rows of any times since its own, in order."""
        knowledge = self
        first = 0
        for time, equal in groupby(rows[:, 0].tolist()):
            count = len(list(equal))
            knowledge, first = knowledge.at(time)._with(rows[first : first + count]), first + count
        return knowledge

    def _with(self, rows: Array) -> Self:
        column, design = dict(zip(ROW, rows.T[: DESIGN.start], strict=False)), rows[:, DESIGN]
        filters, dissolved = column["filter"].astype(int), column["dissolved"].astype(int)
        regression = self.regression if np.count_nonzero(self.seconds) else self.regression.released()
        regression = regression.updated(
            design, filters, column["log_ratio"], column["variance"], float(column["settling"].max())
        )
        seconds, simple, scores = self.seconds.copy(), self.simple, self.scores
        seconds[filters, dissolved] += ROW_TIME * column["share"]
        kept = math.exp(-ROW_TIME / SCORE_TIME)  # by rows and not by the clock, so that scores outlast the hood
        if np.count_nonzero(gas := dissolved == 0):
            simple = simple.updated(kept, design[gas], column["emission"][gas], column["removed"][gas])
        if np.count_nonzero(scored := np.isfinite(column["blind_twin"])):
            scores = scores.updated(
                kept, column["emission"][scored], rows[scored, BLIND].T, column["blind_variance"][scored]
            )
        return type(self)(self.time, regression, simple, scores, seconds)
