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


class Amounts(Protocol):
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

    def add(self, step: Amounts) -> None:
        end = round(step.time * 1000)
        start, amounts = end - round(step.seconds * 1000), np.array([step.ledger[name] for name in self._ids])
        for hour, share in hour_shares(start, end, self._zone):
            self._amounts[hour] = self._amounts.get(hour, 0) + share * amounts
            first = self._covered[hour][0] if hour in self._covered else max(start, hour)
            self._covered[hour] = first, min(end, hour + HOUR)

    def spans(self) -> dict[str, tuple[float, float]]:
        covered = list(self._covered.values())
        return dict.fromkeys(self._ids, (covered[0][0] / 1000, covered[-1][1] / 1000)) if covered else {}

    def sums(self, filter_id: str, edges: Sequence[float]) -> Sums:
        index, times = self._ids.index(filter_id), [round(edge * 1000) for edge in edges]
        hours = [hour for hour in self._amounts if times[0] - HOUR < hour < times[-1]]
        rows = np.array([self._amounts[hour][index] for hour in hours]).reshape(-1, len(LEDGER))
        firsts = [bisect_left(hours, time) for time in times]
        sums: list[Sequence[float]] = [rows[first:last].sum(axis=0).tolist() for first, last in pairwise(firsts)]
        split_at = []
        for at, first in enumerate(firsts):
            straddles = first > 0 and times[at] < hours[first - 1] + HOUR
            if straddles and share_out(sums, times, at, rows[first - 1].tolist(), self._covered[hours[first - 1]]):
                split_at.append(edges[at])
        return Sums(sums, split_at)

    def model_versions(self, start: float, end: float) -> list[tuple[float, float, ModelVersion]]:
        return [(start, end, self._version)] if start < end else []

    def audit(self, sources: Sequence[str], start: float, end: float) -> Audit:
        return as_first_made()

    def waiting(self, start: float, end: float) -> list[tuple[str, float, float]]:
        return []
