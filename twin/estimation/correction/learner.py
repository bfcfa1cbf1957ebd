"""Turn N2O readings into rows, and learn from them. Nothing is learnt for good until it is some days old."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from twin.arrays import Array
from twin.estimation.constants import (
    DISTURBANCE_SD,
    HOLD_BACK_TIME,
    ROW_SD,
    ROW_TIME,
    SETTLING_SD,
    SETTLING_TIME,
)
from twin.estimation.correction.knowledge import BLIND, DESIGN, ROW, ROW_COLUMN, SENSORS, Knowledge
from twin.estimation.correction.predictors import TERM_COLUMN
from twin.estimation.unknowns import TERMS
from twin.model.compiled import compiled, inlined
from twin.model.components import Number
from twin.signals import Sensor

# Sums over the readings of the row in hand. The first three are weighted by the reading's share of an independent one,
# and the others by its precision. Terms are also weighted by the model's value, as a ratio of sums has it.
PENDING = (
    *("readings", "share", "age", "precision", "measured", "modelled", "disturbance"),
    *("rate_per_ppm", "removed", "applied", *TERMS),
)
_TERMS = slice(len(PENDING) - len(TERMS), None)
_GIVEN = tuple(name for name in PENDING[: _TERMS.start] if name not in ("readings", "precision"))
_GIVEN_COLUMNS = np.array([PENDING.index(name) for name in _GIVEN])
_READINGS, _PRECISION, _FIRST_TERM = PENDING.index("readings"), PENDING.index("precision"), _TERMS.start
_MODELLED, _DISTURBANCE = map(_GIVEN.index, ("modelled", "disturbance"))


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

    def add(self, sensor: int, weights: Array, noise: float, values: Mapping[str, Array], design: Array) -> None:
        """One step's readings of one of SENSORS. `values` has the rest of PENDING, for each filter."""
        self.pending = _added(self.pending, sensor, weights, noise, np.array([values[name] for name in _GIVEN]), design)

    def close_row(self, time: float, sensors: Mapping[str, Sensor]) -> None:
        rows = self._finished_rows(time, sensors)
        self.pending = np.zeros(self.pending.shape)
        self.current = self.current.learnt(rows) if len(rows) else self.current.at(time)
        if not len(rows):
            return
        self.rows = np.concatenate([self.rows, rows])
        if np.isnan(self.recent.time):
            self.recent = self.recent.at(time - ROW_TIME)
        elif time - self.recent.time >= HOLD_BACK_TIME:
            self.settled, self.recent = self.recent, self.current
            self.rows = self.rows[self.rows[:, 0] > self.settled.time]

    def unlearn(self, filters: Collection[int], since: float) -> None:
        """Undo what these filters' readings have taught since a time, as far back as the rows go."""
        chosen = list(filters)
        self.rows = self.rows[~(np.isin(self.rows[:, ROW_COLUMN["filter"]], chosen) & (self.rows[:, 0] > since))]
        self.pending = self.pending.copy()
        self.pending[chosen] = 0
        if not np.isnan(self.recent.time):
            earlier = self.rows[:, 0] <= self.recent.time
            self.recent = self.settled.learnt(self.rows[earlier]).at(float(self.recent.time))
            self.current = self.recent.learnt(self.rows[~earlier]).at(float(self.current.time))

    def _finished_rows(self, time: float, sensors: Mapping[str, Sensor]) -> Array:
        filters, kinds = np.nonzero(self.pending[..., 0])
        rows = np.full((len(filters), len(ROW)), np.nan)
        if not len(rows):
            return rows
        pending = self.pending[filters, kinds]
        sums = dict(zip(PENDING, pending.T[:_FIRST_TERM], strict=False))
        mean = {name: sums[name] / sums["precision"] for name in PENDING[4 : _TERMS.start]}
        floor, share = (
            np.array([sensors[name].noise_floor for name in SENSORS])[kinds],
            sums["share"] / sums["readings"],
        )
        measured = np.maximum(mean["measured"], floor / 4)
        noise = 1 / sums["precision"] + (floor / np.maximum(measured, floor)) ** 2 / sums["readings"]
        age = sums["age"] / sums["readings"]
        columns = {
            "time": time,
            "filter": filters,
            "dissolved": kinds,
            "share": share,
            "log_ratio": np.log(measured / mean["modelled"]),
            "variance": (noise + unexplained_variance(mean["disturbance"])) / share,
            "settling": SETTLING_SD * np.exp(-age / SETTLING_TIME),
            "emission": mean["measured"] * mean["rate_per_ppm"],
            "removed": mean["removed"],
            "applied": mean["applied"],
        }
        for name, values in columns.items():
            rows[:, ROW_COLUMN[name]] = values
        design = pending[:, _TERMS] / sums["modelled"][:, None]
        design[:, TERM_COLUMN["level_dissolved"]] = kinds
        rows[:, DESIGN] = design
        if self.settled.can_predict:
            blind = self.settled.regression.after(time - float(self.settled.time))
            twin = mean["modelled"] * mean["rate_per_ppm"] * np.exp(blind.predict(design, filters))
            predictions = np.array([twin, *self.settled.simple.predict(design, mean["removed"], mean["applied"])])
            rows[:, BLIND] = np.where(kinds == 0, predictions, np.nan).T
            rows[:, ROW_COLUMN["blind_variance"]] = blind.variance(design, filters) + columns["variance"] * share
        return rows


@compiled
def _added(pending: Array, sensor: int, weights: Array, noise: float, values: Array, design: Array) -> Array:
    """`values` are (_GIVEN, filters)."""
    pending = pending.copy()
    for index, weight in enumerate(weights):
        sums = pending[index, sensor]
        precision = weight / (noise**2 + 1e-4 + (DISTURBANCE_SD * values[_DISTURBANCE, index]) ** 2)
        sums[_READINGS] += weight
        sums[_PRECISION] += precision
        for given, at in enumerate(_GIVEN_COLUMNS):
            sums[at] += (weight if at < _PRECISION else precision) * values[given, index]
        for term, value in enumerate(design[index]):
            sums[_FIRST_TERM + term] += precision * values[_MODELLED, index] * value
    return pending


@inlined
def unexplained_variance(disturbance: Number) -> Number:
    """Of the logarithm of N2O, from one row to the next."""
    return ROW_SD**2 + (DISTURBANCE_SD * disturbance) ** 2
