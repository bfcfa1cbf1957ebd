"""The ledger of a period, by filter and day, with the site's own figures. Every method starts from it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Array
from twin.durations import HOUR
from twin.inventory.factors import FactorRecord
from twin.inventory.periods import year_around
from twin.inventory.reconciliation.totals import Amounts, Reconciliation
from twin.inventory.request import Span
from twin.inventory.settings import ReportSettings

MIN_HOURS = 1e-7  # under a millisecond, so only rounding gives less


class MissingFigure(Exception):
    """A method lacks a figure that only the site can give. The message says which."""


def service_times(filters: Sequence[str], configured: Collection[str], spans: Mapping[str, Span]) -> Array:
    """(filters, 2). A filter whose estimates begin after those of a retired one have ended is that one, renamed."""
    times = {name: [-np.inf, np.inf] if name in configured else [0.0, 0.0] for name in filters}
    retired = sorted((name for name in filters if name not in configured and name in spans), key=lambda n: -spans[n][1])
    for old in retired:
        ended = spans[old][1]
        heirs = [name for name in filters if times[name][0] == -np.inf and spans.get(name, (np.inf,))[0] > ended - HOUR]
        if heirs:
            heir = min(heirs, key=lambda name: spans.get(name, (np.inf,))[0])
            began = spans.get(heir, (np.inf,))[0]
            times[old] = [-np.inf, ended]
            times[heir][0] = began if began < ended + HOUR else ended  # within an hour, the store knows no better
    return np.array(list(times.values()))


def dated_back(ledger: Mapping[str, Array]) -> dict[str, Array]:
    """The ledger, less the measured hours that a fault was later dated back over. They may lie in the slice before."""
    measured = ledger["hours_measured"] - ledger["hours_disowned"]
    measured[:, :-1] += np.minimum(measured[:, 1:], 0)
    measured = np.maximum(measured, 0)
    kept = measured / np.where(ledger["hours_measured"] > 0, ledger["hours_measured"], 1)
    return {**ledger, "hours_measured": measured, "n2o_analyser": kept * ledger["n2o_analyser"]}


@dataclass(frozen=True)
class Activity:
    """Arrays are (filters, slices). A slice is a day, or the period's part of it. One with no data may be longer."""

    filters: Sequence[str]
    ledger: Mapping[str, Array]
    reconciliation: Reconciliation
    edges: Array  # of the slices
    zone: tzinfo
    areas: Array  # (filters, 1), m²
    configured: NDArray[np.bool_]  # (filters, 1): False for one that is in the store and no longer in the plant
    in_service: Array  # (filters, 2): the times between which each should have estimates
    plant_filters: int
    site: ReportSettings
    factors: Mapping[str, FactorRecord]
    as_published: bool = False  # see Site

    @property
    def filed(self) -> str:
        """The method on which the total and the factors rest."""
        return "twin" if self.as_published else "twin_revised"

    def __getitem__(self, name: str) -> Array:
        """An amount of the ledger: NaN, not zero, where the twin made no estimate."""
        return np.where(self.ledger["hours"] > MIN_HOURS, self.ledger[name], np.nan)

    def factor(self, name: str) -> float:
        return self.factors[name]["value"]

    @cached_property
    def reconciled(self) -> Amounts:
        return self.reconciliation.amounts(self.filters, self.edges)

    @cached_property
    def expected_hours(self) -> Array:
        """Those for which there should be an estimate."""
        edges = self.edges.clip(self.in_service[:, :1], self.in_service[:, 1:])
        return np.maximum(np.diff(edges) / 3600, self.ledger["hours"])

    @property
    def years(self) -> Array:
        return self._years[0]

    @property
    def year_hours(self) -> Array:
        return self._years[1] / 3600

    @cached_property
    def _years(self) -> Array:
        return np.array([year_around(start, self.zone) for start in self.edges[:-1].tolist()], dtype=float).T

    def spread(self, amount: float, hours: Array | float) -> Array:
        """Share out the plant's `amount` for each `hours` evenly, over the whole period and among its filters."""
        return np.where(self.configured, amount * np.diff(self.edges) / 3600 / hours / self.plant_filters, np.nan)
