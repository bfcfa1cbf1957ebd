"""The plant's hourly ledger, as the reconciliation takes it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from twin.arrays import Array
from twin.durations import DAY, HOUR
from twin.inventory.hours import hour_of
from twin.inventory.reconciliation import conditions, measurements
from twin.inventory.reconciliation.conditions import PREDICTORS, TINY, bridged, removed, stripped
from twin.inventory.request import Span
from twin.inventory.totals import TotalsReader
from twin.screening.zero_and_span import CAMPAIGN_GAP, DRIFT_RATE

COLUMNS = (*conditions.COLUMNS, *measurements.COLUMNS, "n2o_drift")


@dataclass(frozen=True)
class HourlyRecord:
    """Arrays are (filters, hours). The exposure is the ammonium removed, times the share of N2O that is stripped."""

    filters: list[str]
    start: float  # of the first hour
    span_checked: bool  # whether the analyser has had any span check
    extents: Array  # (filters, 2): the times between which each has a load, booked or filled
    booked: Array  # h with an estimate
    filled: Array  # h with none, whose load is bridged or stated
    load: Array  # kgN of ammonium removed in both
    exposure: Array  # kgN, in both
    predictors: Array  # (filters, hours, PREDICTORS), as departures from the record's usual values
    live: Array  # kgN in the off-gas, as published
    live_dissolved: Array  # kgN in the effluent, as published
    analysed: Array  # h
    analysed_n2o: Array  # kgN
    probed: Array  # h that only a dissolved-N2O probe measured
    probed_n2o: Array  # kgN in the off-gas
    drift: Array  # half of a 90% band of the analyser's gain, as a fraction

    @property
    def edges(self) -> Array:
        return self.start + HOUR * np.arange(self.booked.shape[1] + 1)

    def during(self, hours: Array) -> Array:
        """What to multiply an hour's load or exposure by, for so many `hours` of it."""
        return np.minimum(hours / np.maximum(self.booked + self.filled, TINY), 1)

    def summed(self, amounts: Array, edges: Array) -> Array:
        """(filters, periods). An hour that an edge cuts is shared out in proportion to time."""
        knots, sums = self.edges, np.zeros((len(self.filters), len(edges) - 1))
        for index, (own, extent) in enumerate(zip(amounts, self.extents, strict=True)):
            sums[index] = np.diff(np.interp(edges, knots.clip(*extent), np.append(0, np.cumsum(own))))
        return np.maximum(sums, 0)

    def campaigns(self) -> Iterator[tuple[int, int]]:
        """The first hour of each time of measuring, and the hour after its last."""
        hours = np.flatnonzero(self.analysed.any(axis=0))
        for run in np.split(hours, np.flatnonzero(np.diff(hours) > CAMPAIGN_GAP / HOUR) + 1) if len(hours) else ():
            yield int(run[0]), int(run[-1]) + 1


def read_record(
    totals: TotalsReader, window: Span, zone: tzinfo, stated: Mapping[Span, float] | None = None
) -> HourlyRecord | None:
    """Of all the filters that have estimates in the `window`; None if none has.

    `stated` gives the kgN of ammonium that the plant removed in periods of which the twin missed some or all.
    """
    spans = {name: np.clip(span, *window) for name, span in totals.spans().items()}
    if not (spans := {name: span for name, span in sorted(spans.items()) if span[0] < span[1]}):
        return None
    stated = {span: kg for span, kg in (stated or {}).items() if window[0] <= span[0] and span[1] <= window[1]}
    times = np.array([*spans.values(), *stated])
    start = hour_of(round(1000 * times.min()), zone) / 1000
    edges = start + HOUR * np.arange(np.ceil((times.max() - start) / HOUR) + 1)
    own = {name: _hours_of(totals, name, edges, span) for name, span in spans.items()}
    if not (own := {name: hours for name, hours in own.items() if hours}):
        return None
    filters = list(own)
    # Each array is let go as it is stacked, so that a large plant is never held twice.
    hours = {key: np.array([each.pop(key) for each in own.values()]) for key in list(own[filters[0]])}
    extents, rates = np.array([spans[name] for name in filters]), hours.pop("rate")
    loads = _with_stated(hours["booked"], hours["filled"], rates, extents, edges, stated)
    exposure = loads * hours.pop("stripped")
    predictors = _predictors(hours.pop("temperature"), rates, hours.pop("air"), hours.pop("nitrite"), exposure)
    checked = bool(hours.pop("span_checks").any())
    record = HourlyRecord(
        filters, start, checked, extents, load=loads, exposure=exposure, predictors=predictors, **hours
    )
    for first, last in record.campaigns():  # an analyser is taken to arrive calibrated
        np.minimum(each := record.drift[:, first:last], DRIFT_RATE * HOUR * np.arange(last - first), out=each)
    return record


def _hours_of(totals: TotalsReader, name: str, edges: Array, span: Array) -> dict[str, Array]:
    rows = totals.hourly(name, COLUMNS, edges[0], edges[-1])
    places = ((rows[:, 0] - edges[0]) // HOUR).astype(int)
    ledger = {key: np.bincount(places, rows[:, at], len(edges) - 1).astype(float) for at, key in enumerate(COLUMNS, 1)}
    if not ((booked := ledger["hours"]) > TINY).any():
        return {}
    analysed, analysed_n2o = measurements.analysed(ledger)
    probed, probed_n2o = (each * (analysed == 0) for each in measurements.probed(ledger))
    air, lacking = bridged(ledger["air"], booked), np.diff(edges.clip(*span)) / HOUR - booked
    return {
        "booked": booked,
        "filled": lacking * (lacking > 1e-6),
        "rate": bridged(removed(ledger), booked),
        "air": air,
        "stripped": stripped(air, bridged(ledger["water"], booked)),
        "temperature": bridged(ledger["degree_hours"], booked),
        "nitrite": conditions.nitrite(ledger),
        "live": np.maximum(ledger["n2o_emission"], 0),
        "live_dissolved": np.maximum(ledger["n2o_dissolved"], 0),
        "span_checks": ledger["span_checks"],
        "analysed": analysed,
        "analysed_n2o": analysed_n2o,
        "probed": probed,
        "probed_n2o": probed_n2o,
        "drift": (ledger["n2o_drift"] / np.maximum(ledger["n2o_emission"], TINY)).clip(0, 1),
    }


def _with_stated(
    booked: Array, filled: Array, rates: Array, extents: Array, edges: Array, stated: Mapping[Span, float]
) -> Array:
    """The kgN removed in each hour. What a stated load has beyond the booked one goes to the hours with no estimate.

    `filled` and `extents` grow in place. A filter whose estimates ended before the others' is out of service for good.
    """
    loads, current = rates * (booked + filled), extents[:, 1:] > extents[:, 1].max() - DAY
    ends = np.where(current, np.inf, extents[:, 1:])
    for (start, end), amount in stated.items():
        hours = slice(*np.searchsorted(edges, [start, end]))
        lacking = np.diff(np.minimum(edges, ends))[:, hours] / HOUR - booked[:, hours]
        lacking *= lacking > 1e-6
        known, shape = (rates * booked)[:, hours], lacking * rates[:, hours]
        filled[:, hours] = lacking
        loads[:, hours] = known + max(amount - known.sum(), 0) * shape / max(shape.sum(), TINY)
        extents[:] = np.hstack([np.minimum(extents[:, :1], start), np.maximum(extents[:, 1:], np.minimum(end, ends))])
    return loads


def _predictors(temperature: Array, load: Array, air: Array, nitrite: Array, exposure: Array) -> Array:
    """Filters differ in size, so each load is set against its filter's own. The ratios go no further than e-fold."""
    weights, found = exposure + TINY, np.empty((*load.shape, len(PREDICTORS)))
    load, air = np.log(load + TINY), np.log(np.maximum(air, 0) + TINY)
    found[..., 0] = temperature - np.average(temperature, weights=weights)
    found[..., 1] = (load - np.average(load, 1, weights, keepdims=True)).clip(-1, 1)
    found[..., 2] = (air - load - np.average(air - load, weights=weights)).clip(-1, 1)
    found[..., 3] = nitrite
    return found
