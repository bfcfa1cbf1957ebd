"""Learn from rows of N2O readings. Nothing is learnt for good until it is some days old."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np

from twin.arrays import Array
from twin.durations import DAY, HOUR
from twin.estimation.correction.knowledge import Knowledge
from twin.estimation.correction.rows import (
    DESIGN,
    FILTER,
    LEVEL_SDS,
    PENDING,
    ROW,
    ROW_DURATION,
    SENSORS,
    TIME,
    finished,
)
from twin.estimation.correction.variances import BLOCK_TIME, Bank
from twin.stored import LIST, Stored

HOLD_BACK_TIME = 1.5 * DAY  # assumed: the self-check's prediction knows nothing newer than this, or than twice this
BLOCK_DELAY = HOUR  # in which a dead instrument is found out and its rows are dropped, since the bank cannot unlearn


@dataclass
class Learner:
    current: Annotated[Knowledge, Stored("current.")]
    recent: Annotated[Knowledge, Stored("recent.")]  # as it was up to HOLD_BACK_TIME ago
    settled: Annotated[Knowledge, Stored("settled.")]  # as it was that much earlier again
    bank: Annotated[Bank, Stored("bank.")]
    rows: Annotated[Array, Stored("rows", LIST, "row_column")]  # all since `settled`
    pending: Annotated[Array, Stored("pending_row", "filter", "n2o_sensor", "pending_sum")]

    @classmethod
    def blank(cls, filters: int, *, calibrated: bool) -> Self:
        current, recent, settled = (Knowledge.prior(filters, calibrated=calibrated) for _ in range(3))
        rows, pending = np.zeros((0, len(ROW))), np.zeros((filters, len(SENSORS), len(PENDING)))
        return cls(current, recent, settled, Bank.prior(filters), rows, pending)

    def close_row(self, time: float, noise_floors: Array) -> None:
        """`noise_floors` are those of SENSORS."""
        rows, modelled = finished(self.pending, time, noise_floors)
        self.pending = np.zeros(self.pending.shape)
        self._close_block(float(self.current.time), time)
        self.current = self.current.at(time)
        if not len(rows):
            return
        rows[:, LEVEL_SDS:DESIGN] = self.current.coefficients.level_sds
        if self.settled.can_predict:
            self.settled.at(time).predict_blind(rows, modelled)
        self.current, self.rows = self.current.with_rows(rows), np.concatenate([self.rows, rows])
        if math.isnan(self.recent.time):
            self.recent = self.recent.at(time - ROW_DURATION)
        elif time - float(self.recent.time) >= HOLD_BACK_TIME:
            self.settled, self.recent = self.recent, self.current
            self.rows = self.rows[self.rows[:, TIME] > self.settled.time]

    def _close_block(self, last_time: float, time: float) -> None:
        """Give the bank the block that was in hand at the last row, once it is old enough."""
        start = (last_time - BLOCK_DELAY) // BLOCK_TIME * BLOCK_TIME
        if time - BLOCK_DELAY >= start + BLOCK_TIME:
            times = self.rows[:, TIME]
            if len(block := self.rows[(start < times) & (times <= start + BLOCK_TIME)]):
                self.bank = self.bank.updated(block, self.current.coefficients)
                self.current = self.current.with_level_sds(self.bank.level_sds())

    def unlearn(self, filters: Collection[int], since: float) -> None:
        """Undo what these filters' readings have taught since a time, as far back as the rows go."""
        chosen = list(filters)
        self.rows = self.rows[~(np.isin(self.rows[:, FILTER], chosen) & (self.rows[:, TIME] > since))]
        self.pending = self.pending.copy()
        self.pending[chosen] = 0
        if not np.isnan(self.recent.time):
            earlier, sds = self.rows[:, TIME] <= self.recent.time, self.current.coefficients.level_sds
            self.recent = self.settled.learnt(self.rows[earlier]).at(float(self.recent.time))
            self.current = self.recent.learnt(self.rows[~earlier]).with_level_sds(sds).at(float(self.current.time))
