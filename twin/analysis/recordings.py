"""One filter's part of a plant's recorded readings, by the live twin's rules of screening, sharing and the hood."""

from collections.abc import Mapping
from heapq import merge
from itertools import repeat
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Array, Mask
from twin.records import Reading
from twin.screening.defaults import FLOWS
from twin.screening.instruments import Key
from twin.screening.recording import screened
from twin.screening.sharing import divide
from twin.screening.topology import Topology
from twin.signals import INPUTS, MEASURED, SWITCHES

_REASONS = {
    "range": "out of range", "spike": "spikes", "rail": "stuck", "ambient": "room air", "near_ambient": "room air",
    "low": "too low for the other signals", "high": "too high for the other signals", "step": "after a step",
    "velocity": "impossible for the area", "span": "after a doubtful span check", "unplaced": "from an unknown hood",
}  # fmt: skip


class Trace(NamedTuple):
    """One sensor's readings, in time order."""

    times: Array
    values: Array

    @property
    def interval(self) -> float:
        return float(np.median(np.diff(self.times))) if len(self.times) > 1 else 0.0

    def where(self, kept: Mask) -> "Trace":
        return Trace(self.times[kept], self.values[kept])

    def changes(self) -> "Trace":
        """The first reading, and each that differs from the one before."""
        return self.where(np.diff(self.values, prepend=np.nan) != 0)

    def latest(self, times: Array) -> NDArray[np.intp]:
        """Index of the last reading at each time, or of the first reading before there is any."""
        return np.maximum(np.searchsorted(self.times, times, side="right") - 1, 0)

    def held(self, times: Array) -> Array:
        return self.values[self.latest(times)]


def held_input(name: str, trace: Trace, times: Array, assumed: float) -> Array:
    """Each reading holds until the next. Before the first, a switch is as assumed and the rest are as first read."""
    before = round(assumed) if name in SWITCHES else trace.values[0]
    return np.where(times < trace.times[0], before, trace.held(times))


def nearest_source(traces: Mapping[Key, Trace], topology: Topology, index: int, name: str) -> str | None:
    return next((source for source in topology.chains[index] if (source, name) in traces), None)


class ScreenedTraces(NamedTuple):
    traces: dict[Key, Trace]  # the switches, and the readings that the screening has kept
    notes: dict[Key, list[str]]


def screened_traces(traces: Mapping[Key, Trace], topology: Topology) -> ScreenedTraces:
    """Through the live twin's own screening."""
    streams = (
        map(Reading, repeat(key[0]), repeat(key[1]), *map(np.ndarray.tolist, each)) for key, each in traces.items()
    )
    kept, left_out, unconfirmed = screened(merge(*streams, key=attrgetter("time")), topology)
    found = {key: trace for key, trace in traces.items() if key[1] in SWITCHES}
    found |= {key: Trace(*np.array(own).T) for key, own in kept.items() if own}
    notes = {
        key: [
            f"{what} as {_REASONS.get(reason, reason)}: {count:,} of {total:,} readings of {key[1]}"
            for total in [len(kept[key]) + left_out[key].total()]
            for what, counts in (("set aside", left_out[key]), ("kept, though in question", unconfirmed[key]))
            for reason, count in counts.items()
        ]
        for key in {*kept, *left_out}
    }
    return ScreenedTraces(found, notes)


def filter_traces(record: ScreenedTraces, topology: Topology, index: int) -> tuple[dict[str, Trace], list[str]]:
    """By signal, the readings that speak for the filter at `index`, and notes on what was set aside or shared."""
    own, traces = topology.ids[index], record.traces
    found, notes = {}, list[str]()
    for name in INPUTS | MEASURED:
        notes += next((record.notes[each, name] for each in topology.chains[index] if (each, name) in record.notes), [])
        if (source := nearest_source(traces, topology, index, name)) is None:
            continue
        trace = traces[source, name]
        if name == "n2o_gas":
            trace = trace._replace(values=trace.values * topology.plant.filters[index].offgas_factor)
        if name in FLOWS and (len(topology.covered[source]) > 1 or topology.meter_shares.get(source, 1) < 1):
            trace = share_of(name, trace, source, traces, topology, index)
            notes.append(f"{name} of {source} is shared among its running filters by area")
        elif len(topology.covered[source]) > 1 and name in MEASURED:
            notes.append(f"{name} of {source} is taken as {own}'s own")
        found[name] = trace
    return found, notes


def share_of(
    name: str, total: Trace, source: str, traces: Mapping[Key, Trace], topology: Topology, index: int
) -> Trace:
    """One filter's part of what the common meter of `source` reads. It changes with the switches too."""
    meters = {other: nearest_source(traces, topology, other, name) for other in topology.covered[source]}
    sharing = [other for other, meter in meters.items() if meter == source]
    services = [_switch("running", traces, topology, other) for other in sharing]
    stops = [
        _switch("backwash", traces, topology, other) if name == "flow" and topology.backwash_stops_feed[other] else None
        for other in sharing
    ]
    times = np.unique(np.concatenate([total.times, *(each.times for each in services + stops if each)]))
    running, unfed = _positions("running", services, times), _positions("backwash", stops, times) == 1
    metered = sum(traces[meter, name].held(times) for meter in sorted(set(filter(None, meters.values())) - {source}))
    ours = topology.meter_shares.get(source, 1) * total.held(times)
    parts = divide(ours, metered, np.array(topology.sizes)[sharing], running, unfed)
    return Trace(times, parts[:, sharing.index(index)])


def _switch(name: str, traces: Mapping[Key, Trace], topology: Topology, index: int) -> Trace | None:
    source = nearest_source(traces, topology, index, name)
    return traces[source, name].changes() if source else None


def _positions(name: str, switches: list[Trace | None], times: Array) -> Array:
    """(times, switches)"""
    usual = INPUTS[name].typical
    return np.column_stack(
        [held_input(name, each, times, usual) if each else np.full(len(times), usual) for each in switches]
    )
