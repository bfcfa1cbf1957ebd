"""Hourly totals kept in memory, for a report on steps that no store has."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import Protocol
from zoneinfo import ZoneInfo

import numpy as np

from twin.arrays import Array
from twin.inventory.audit import Audit, as_first_made
from twin.inventory.hours import HOUR, hour_shares, share_out
from twin.inventory.ledger import LEDGER
from twin.inventory.provenance import ModelVersion, model_version
from twin.inventory.totals import Sums
from twin.model.parameters import Parameters
from twin.plant import Plant, TwinSettings


class BookedStep(Protocol):
    """The part of a Step that is summed."""

    @property
    def time(self) -> float: ...
    @property
    def seconds(self) -> float: ...
    @property
    def ledger(self) -> dict[str, tuple[float, ...]]: ...


class MemoryTotals:
    """A TotalsReader over the steps of one twin, added in order. It gives the same sums as the journal."""

    def __init__(self, plant: Plant, parameters: Parameters, settings: TwinSettings | None = None) -> None:
        self._zone = ZoneInfo(plant.timezone)
        self._version = model_version(plant, parameters.name, parameters, settings)
        self._ids = [spec.id for spec in plant.filters]
        self._amounts: dict[int, Array] = {}  # by hour: (filters, LEDGER)
        self._covered: dict[int, tuple[int, int]] = {}  # by hour: the part that has estimates
        self._stacked: tuple[list[int], Array] | None = None  # the hours and their amounts, until the next step

    def add(self, step: BookedStep) -> None:
        end = round(step.time * 1000)
        start, amounts = end - round(step.seconds * 1000), np.array([step.ledger[name] for name in self._ids])
        self._stacked = None
        for hour, share in hour_shares(start, end, self._zone):
            self._amounts[hour] = self._amounts.get(hour, 0) + share * amounts
            first = self._covered[hour][0] if hour in self._covered else max(start, hour)
            self._covered[hour] = first, min(end, hour + HOUR)

    def spans(self) -> dict[str, tuple[float, float]]:
        covered = list(self._covered.values())
        return dict.fromkeys(self._ids, (covered[0][0] / 1000, covered[-1][1] / 1000)) if covered else {}

    def sums(self, filter_id: str, edges: Sequence[float]) -> Sums:
        times = [round(edge * 1000) for edge in edges]
        hours, rows = self._rows(filter_id, times[0] - HOUR + 1, times[-1])
        firsts = [bisect_left(hours, time) for time in times]
        sums: list[Sequence[float]] = [rows[first:last].sum(axis=0).tolist() for first, last in pairwise(firsts)]
        split_at = []
        for at, first in enumerate(firsts):
            straddles = first > 0 and times[at] < hours[first - 1] + HOUR
            if straddles and share_out(sums, times, at, rows[first - 1].tolist(), self._covered[hours[first - 1]]):
                split_at.append(edges[at])
        return Sums(sums, split_at)

    def hourly(self, filter_id: str, names: Sequence[str], start: float, end: float) -> Array:
        hours, rows = self._rows(filter_id, round(start * 1000), round(end * 1000))
        return np.column_stack([np.array(hours) / 1000, rows[:, [list(LEDGER).index(name) for name in names]]])

    def _rows(self, filter_id: str, start: int, end: int) -> tuple[list[int], Array]:
        """The hours that begin from `start` up to `end`, and the filter's amounts in them."""
        if self._stacked is None:
            amounts = np.array(list(self._amounts.values())).reshape(-1, len(self._ids), len(LEDGER))
            self._stacked = list(self._amounts), amounts
        hours, amounts = self._stacked
        chosen = slice(bisect_left(hours, start), bisect_left(hours, end))
        return hours[chosen], amounts[chosen, self._ids.index(filter_id)]

    def model_versions(self, start: float, end: float) -> list[tuple[float, float, ModelVersion]]:
        return [(start, end, self._version)] if start < end else []

    def audit(self, sources: Sequence[str], start: float, end: float) -> Audit:
        return as_first_made()

    def waiting(self, start: float, end: float) -> list[tuple[str, float, float]]:
        return []
