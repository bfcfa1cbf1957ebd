"""All that N2O readings have taught, as a function of the rows that were learnt. So any recent row can be unlearnt."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Annotated, Self

import numpy as np

from twin.arrays import Array
from twin.estimation.correction.regression import Coefficients
from twin.estimation.correction.rows import DESIGN, DISSOLVED, FILTER, LEVEL_SDS, SENSORS, SHARE, TIME
from twin.estimation.observations import CYCLE
from twin.stored import Stored


@dataclass(frozen=True)
class Knowledge:
    time: Annotated[Array, Stored("time")]  # a scalar; NaN before the first step
    coefficients: Annotated[Coefficients, Stored("")]
    seconds: Annotated[Array, Stored("measured_seconds", "filter", "n2o_sensor")]  # for which N2O was measured

    @classmethod
    def prior(cls, filters: int, *, calibrated: bool) -> Self:
        coefficients, seconds = Coefficients.prior(filters, calibrated=calibrated), np.zeros((filters, len(SENSORS)))
        return cls(np.array(np.nan), coefficients, seconds)

    @cached_property
    def is_measured(self) -> bool:
        return bool(np.count_nonzero(self.seconds))

    def at(self, time: float) -> Self:
        seconds = 0.0 if math.isnan(self.time) else time - float(self.time)
        return type(self)(np.array(time), self.coefficients.after(seconds), self.seconds)

    def with_level_sds(self, sds: Array) -> Self:
        return replace(self, coefficients=replace(self.coefficients, level_sds=sds))

    def learnt(self, rows: Array) -> Self:
        """With rows of any times since its own, in order."""
        knowledge = self
        first = 0
        for time, equal in groupby(rows[:, TIME].tolist()):
            count, sds = len(list(equal)), rows[first, LEVEL_SDS:DESIGN]
            knowledge = knowledge.with_level_sds(sds) if sds.any() else knowledge  # those of format 2 have none
            knowledge, first = knowledge.at(time).with_rows(rows[first : first + count]), first + count
        return knowledge

    def with_rows(self, rows: Array) -> Self:
        """Of its own time."""
        coefficients = self.coefficients if self.is_measured else self.coefficients.released()
        seconds = self.seconds.copy()
        for row in rows.tolist():
            seconds[int(row[FILTER]), int(row[DISSOLVED])] += CYCLE * row[SHARE]
        return type(self)(self.time, coefficients.updated(rows), seconds)
