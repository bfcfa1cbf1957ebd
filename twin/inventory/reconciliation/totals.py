"""The reconciled N2O of a report's filters and slices, and the band of any sum of them."""

from collections.abc import Iterator, Sequence
from datetime import tzinfo
from functools import cached_property
from typing import NamedTuple

import numpy as np

from twin.arrays import Array
from twin.inventory.document import Basis
from twin.inventory.periods import named, years_around
from twin.inventory.reconciliation.conditions import TINY
from twin.inventory.reconciliation.posterior import Posterior
from twin.inventory.reconciliation.record import HourlyRecord, read_record
from twin.inventory.request import Span
from twin.inventory.settings import ReportSettings
from twin.inventory.totals import TotalsReader
from twin.plant import Plant

REACH = 2  # calendar years on either side of a period's own, whose measurements are used
MAX_REVISION = 20.0  # assumed: of dissolved N2O. A ratio beyond it is one of two off-gas figures that are both near 0
UNKNOWN_LOAD = 0.3  # assumed: half of a 90% band of the emission in hours whose load is filled or was not read


class Amounts(NamedTuple):
    """Each is (filters, slices). The first three are kgN in the off-gas."""

    measured: Array
    estimated: Array  # in the hours that the twin booked and no analyser measured
    filled: Array  # in the hours that it did not book
    dissolved: Array  # kgN in the effluent of the booked hours
    filled_dissolved: Array  # kgN in the effluent of the others
    filled_load: Array  # kgN of ammonium removed in those
    filled_hours: Array
    drift: Array  # kgN by which the analyser may have drifted

    @property
    def total(self) -> Array:
        return self.measured + self.estimated + self.filled


def dissolved_with(emitted: Array, live: Array, live_dissolved: Array) -> Array:
    """The model knows how the N2O divides between air and water, whatever its amount."""
    return live_dissolved * np.where(
        live > TINY, (emitted / np.maximum(live, TINY)).clip(1 / MAX_REVISION, MAX_REVISION), 1
    )


class Reconciliation:
    """Of the whole plant, so that a filter's figures are the same in every report. The smoother runs when first needed.

    Where nothing was ever measured, there is nothing to reconcile with, and the published estimates stand.
    """

    def __init__(self, record: HourlyRecord | None, plant: Plant, zone: tzinfo) -> None:
        batteries = {spec.id: spec.battery for spec in plant.filters}
        self.record, self.zone = record, zone
        self.posterior = record and Posterior(record, [batteries.get(name) for name in record.filters])

    @classmethod
    def around(
        cls, period: Span, totals: TotalsReader, plant: Plant, settings: ReportSettings, zone: tzinfo
    ) -> "Reconciliation":
        stated = {named(name, zone): kg for name, kg in settings.nh4_removed.items()}
        return cls(read_record(totals, years_around(*period, REACH, zone), zone, stated), plant, zone)

    @property
    def basis(self) -> Basis:
        if not self.posterior or not len(probed := self.posterior.observations.probed):
            return "model"
        return "probe" if probed.all() else "analyser"

    @property
    def measured_factor(self) -> float | None:
        """The analyser's kgN over the kgN of ammonium removed in the same hours."""
        load = (record.load * record.during(record.analysed)).sum() if (record := self.record) else 0.0
        return float(record.analysed_n2o.sum() / load) if record and load > TINY else None

    @cached_property
    def drift(self) -> float:
        """That of the measurements, in the mean. The hours that learn from them share it."""
        assert self.record
        return float(
            np.average(self.record.drift, weights=self.record.analysed_n2o + TINY * self.record.analysed + 1e-30)
        )

    @cached_property
    def _hourly(self) -> tuple[Array, Array, Array]:
        """The (filters, hours) kgN that are measured, estimated and filled."""
        record, posterior = self.record, self.posterior
        assert record and posterior  # noqa: PT018
        unbooked = record.exposure * record.during(record.filled)
        if self.basis == "model":
            return (
                0 * record.live,
                record.live,
                unbooked * record.live.sum() / max((record.exposure - unbooked).sum(), TINY),
            )
        filled = posterior.emission(unbooked)
        return record.analysed_n2o, np.maximum(posterior.estimated - filled, 0), filled

    def by_hour(self, start: float, end: float) -> Iterator[tuple[str, Array, Array]]:
        """Each filter, its booked hours of the period, and their (2, hours) kgN in the off-gas and the effluent."""
        if record := self.record:
            hours, emitted = record.edges[:-1], self._hourly[0] + self._hourly[1]
            amounts = np.stack([emitted, dissolved_with(emitted, record.live, record.live_dissolved)], axis=1)
            for name, booked, own in zip(record.filters, record.booked, amounts, strict=True):
                chosen = (booked > TINY) & (start <= hours) & (hours < end)
                yield name, hours[chosen], own[:, chosen]

    def amounts(self, filters: Sequence[str], edges: Array) -> Amounts:
        if not (record := self.record):
            return Amounts(*np.zeros((len(Amounts._fields), len(filters), len(edges) - 1)))
        chosen, (measured, estimated, filled) = self._members([[name] for name in filters]), self._hourly
        hourly = (
            measured,
            estimated,
            filled,
            dissolved_with(measured + estimated, record.live, record.live_dissolved),
            filled * (record.load / np.maximum(record.exposure, TINY) - 1).clip(0),
            record.load * record.during(record.filled),
            record.filled,
            record.drift * measured + self.drift * (estimated + filled),
        )
        return Amounts(*(chosen @ record.summed(each, edges) for each in hourly))

    def sides(self, groups: Sequence[Sequence[str]], edges: Array) -> Array:
        """(2, groups, periods): the kgN by which the unmeasured hours may lie below and above their estimate."""
        assert self.posterior
        return self.posterior.sides(self._members(groups), edges)

    def _members(self, groups: Sequence[Sequence[str]]) -> Array:
        assert self.record
        return np.array([[name in group for name in self.record.filters] for group in groups], float)
