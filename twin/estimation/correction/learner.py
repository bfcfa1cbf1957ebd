"""Learn from rows of N2O readings. Nothing is learnt for good until it is some days old."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np

from twin.arrays import Array
from twin.estimation.constants import HOLD_BACK_TIME, ROW_TIME
from twin.estimation.correction.knowledge import Knowledge
from twin.estimation.correction.rows import FILTER, PENDING, ROW, SENSORS, TIME, finished


@dataclass
class Learner:
    current: Knowledge
    recent: Knowledge  # as it was up to HOLD_BACK_TIME ago
    settled: Knowledge  # as it was that much earlier again
    rows: Array  # (rows, ROW): all since `settled`
    pending: Array  # (filters, SENSORS, PENDING)

    @classmethod
    def blank(cls, filters: int, *, calibrated: bool) -> Self:
        current, recent, settled = (Knowledge.prior(filters, calibrated=calibrated) for _ in range(3))
        return cls(current, recent, settled, np.zeros((0, len(ROW))), np.zeros((filters, len(SENSORS), len(PENDING))))

    def close_row(self, time: float, noise_floors: Array) -> None:
        """`noise_floors` are those of SENSORS."""
        rows, modelled = finished(self.pending, time, noise_floors)
        self.pending = np.zeros(self.pending.shape)
        self.current = self.current.at(time)
        if not len(rows):
            return
        if self.settled.can_predict:
            self.settled.at(time).predict_blind(rows, modelled)
        self.current, self.rows = self.current.with_rows(rows), np.concatenate([self.rows, rows])
        if math.isnan(self.recent.time):
            self.recent = self.recent.at(time - ROW_TIME)
        elif time - float(self.recent.time) >= HOLD_BACK_TIME:
            self.settled, self.recent = self.recent, self.current
            self.rows = self.rows[self.rows[:, TIME] > self.settled.time]

    def unlearn(self, filters: Collection[int], since: float) -> None:
        """Undo what these filters' readings have taught since a time, as far back as the rows go."""
        chosen = list(filters)
        self.rows = self.rows[~(np.isin(self.rows[:, FILTER], chosen) & (self.rows[:, TIME] > since))]
        self.pending = self.pending.copy()
        self.pending[chosen] = 0
        if not np.isnan(self.recent.time):
            earlier = self.rows[:, TIME] <= self.recent.time
            self.recent = self.settled.learnt(self.rows[earlier]).at(float(self.recent.time))
            self.current = self.recent.learnt(self.rows[~earlier]).at(float(self.current.time))
