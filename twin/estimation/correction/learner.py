"""Learn from rows of N2O readings. Nothing is learnt for good until it is some days old."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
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
    SENSORS,
    TIME,
    finished,
)
from twin.estimation.correction.self_check import Scores, SimpleMethods, with_blind_predictions
from twin.estimation.correction.variances import BLOCK_TIME, Bank
from twin.estimation.observations import CYCLE
from twin.stored import LIST, Stored

HOLD_BACK_TIME = 1.5 * DAY  # assumed: the self-check's prediction knows nothing newer than this, or than twice this
BLOCK_DELAY = HOUR  # in which a dead instrument is found out and its rows are dropped, since the bank cannot unlearn


@dataclass
class Learner:
    current: Annotated[Knowledge, Stored("current.")]
    recent: Annotated[Knowledge, Stored("recent.")]  # as it was up to HOLD_BACK_TIME ago
    settled: Annotated[Knowledge, Stored("settled.")]  # as it was that much earlier again
    simple: Annotated[SimpleMethods, Stored("settled.")]  # these two are also of that earlier time
    scores: Annotated[Scores, Stored("settled.")]
    bank: Annotated[Bank, Stored("bank.")]
    rows: Annotated[Array, Stored("rows", LIST, "row_column")]  # all since `settled`
    pending: Annotated[Array, Stored("pending_row", "filter", "n2o_sensor", "pending_sum")]
    # The last `present_scores`, with the rows that they came from. Copies of the learner share it.
    _scored: dict[str, tuple[Array, Scores]] = field(default_factory=dict, repr=False)

    @classmethod
    def blank(cls, filters: int, *, calibrated: bool) -> Self:
        current, recent, settled = (Knowledge.prior(filters, calibrated=calibrated) for _ in range(3))
        rows, pending = np.zeros((0, len(ROW))), np.zeros((filters, len(SENSORS), len(PENDING)))
        return cls(current, recent, settled, SimpleMethods.blank(), Scores.blank(), Bank.prior(filters), rows, pending)

    def close_row(self, time: float, noise_floors: Array) -> None:
        """`noise_floors` are those of SENSORS."""
        rows = finished(self.pending, time, noise_floors)
        self.pending = np.zeros(self.pending.shape)
        self._close_block(float(self.current.time), time)
        self.current = self.current.at(time)
        if not len(rows):
            return
        rows[:, LEVEL_SDS:DESIGN] = self.current.coefficients.level_sds
        self.current, self.rows = self.current.with_rows(rows), np.concatenate([self.rows, rows])
        if math.isnan(self.recent.time):
            self.recent = self.recent.at(time - CYCLE)
        elif time - float(self.recent.time) >= HOLD_BACK_TIME:
            self._settle()

    def present_scores(self) -> Scores:
        """Of the self-check. They are worked out only when asked for, since a replay's table does not show them."""
        last = self._scored.get("last")
        if last is None or last[0] is not self.rows:
            last = self._scored["last"] = self.rows, self.scores.updated(self._with_blind_predictions())
        return last[1]

    def air_scatter(self) -> float:
        return self.simple.updated(self.rows).air_scatter()

    def _with_blind_predictions(self) -> Array:
        return with_blind_predictions(self.rows, float(self.recent.time), self.settled, self.simple)

    def _settle(self) -> None:
        """The rows up to `recent` are learnt for good."""
        rows, is_old = self._with_blind_predictions(), self.rows[:, TIME] <= self.recent.time
        self.simple, self.scores = self.simple.updated(rows[is_old]), self.scores.updated(rows[is_old])
        self.settled, self.recent, self.rows = self.recent, self.current, rows[~is_old]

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
