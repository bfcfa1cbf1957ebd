"""One filter's part of a plant's recorded readings, by the live twin's rules of screening, sharing and the hood."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Array, Mask
from twin.screening.constants import UPSET_TIME
from twin.screening.defaults import FLOWS
from twin.screening.hindsight import verdicts
from twin.screening.instruments import Key
from twin.screening.monitor import is_upsetting
from twin.screening.sharing import divide
from twin.screening.switches import Switch, hood_placement, switched
from twin.screening.topology import Topology
from twin.signals import INPUTS, MEASURED, SWITCHES, Sensor

_FAULTS = {"range": "out of range", "spike": "spikes", "stuck": "stuck"}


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


def filter_traces(traces: Mapping[Key, Trace], topology: Topology, index: int) -> tuple[dict[str, Trace], list[str]]:
    """By signal, the readings that speak for the filter at `index`, and notes on what was set aside or shared."""
    own = topology.ids[index]
    found, notes = {}, list[str]()
    for name in INPUTS | MEASURED:
        if (source := nearest_source(traces, topology, index, name)) is None:
            continue
        trace = traces[source, name]
        if name == "n2o_gas":
            trace = trace.where(_under_the_hood(trace.times, source, traces, topology, own))
        if name not in SWITCHES and len(trace.times):
            trace = _screened(
                name, trace, topology.sensors[name], _upset(name, trace.times, traces, topology, index), notes
            )
        if not len(trace.times):
            continue
        if name == "n2o_gas":
            trace = trace._replace(values=trace.values * topology.plant.filters[index].offgas_factor)
        if name in FLOWS and (len(topology.covered[source]) > 1 or topology.meter_shares.get(source, 1) < 1):
            trace = share_of(name, trace, source, traces, topology, index)
            notes.append(f"{name} of {source} is shared among its running filters by area")
        elif len(topology.covered[source]) > 1 and name in MEASURED and (own, "hood") not in traces:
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


def _upset(name: str, times: Array, traces: Mapping[Key, Trace], topology: Topology, index: int) -> Mask:
    """Where the filter's operation explains a jump: a backwash, and for a probe a recent switch or jump in flow."""
    backwash = _switch("backwash", traces, topology, index)
    washing: Mask = _positions("backwash", [backwash], times)[:, 0] == 1
    if name in FLOWS:
        return washing
    metered = all((topology.ids[index], flow) in traces for flow in FLOWS)
    switches = (_switch("running", traces, topology, index), None if metered else backwash)
    events = [each.times[1:] for each in switches if each]
    for flow in FLOWS:
        if source := nearest_source(traces, topology, index, flow):
            read_at, values = traces[source, flow]
            events.append(read_at[1:][is_upsetting(values[:-1], values[1:], topology.sensors[flow])])
    moments = np.sort(np.concatenate([[-np.inf], *events]))
    recent: Mask = times - Trace(moments, moments).held(times) <= UPSET_TIME
    return recent if metered else recent | washing


def _screened(name: str, trace: Trace, sensor: Sensor, upset: Mask, notes: list[str]) -> Trace:
    statuses = verdicts(name, *trace, sensor, upset)
    if name in INPUTS:
        statuses[statuses == "stuck"] = "ok"  # it is held at that very value
    for status, fault in _FAULTS.items():
        if count := np.count_nonzero(statuses == status):
            notes.append(f"set aside as {fault}: {count:,} of {len(statuses):,} readings of {name}")
    return trace.where(statuses == "ok")


def _under_the_hood(times: Array, source: str, traces: Mapping[Key, Trace], topology: Topology, own: str) -> Mask:
    """Which readings of the analyser of `source` belong to the filter `own`."""
    ids = [topology.ids[index] for index in topology.covered[source]]
    moves = sorted(
        (time, name, value)
        for name in ids
        if (hood := traces.get((name, "hood")))
        for time, value in zip(*hood.changes(), strict=True)
    )
    # Before the hood is first heard of, a common analyser could have been on any filter.
    under = np.full(len(times), not moves or len(ids) == 1)
    first_time, hoods = min(trace.times[0] for trace in traces.values()), dict[str, Switch]()
    for time, name, value in moves:
        hoods[name] = switched(hoods.get(name), "hood", value, time, first_time)
        covered, flushed = hood_placement(hoods)
        since = np.searchsorted(times, time)
        under[since:] = (covered == own) & (times[since:] >= flushed)
    return under
