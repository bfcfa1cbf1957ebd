"""A filter's inputs at each time of a table with gaps, and what to tell the user of them."""

from collections.abc import Mapping

import numpy as np

from adapters.files.series import RANGE, ReadingTable
from twin.analysis.recordings import Trace, held_input, nearest_source, share_of
from twin.arrays import Array
from twin.durations import DAY
from twin.errors import InputError
from twin.records import iso
from twin.screening.defaults import FLOWS, assumed_inputs, configured_fallback
from twin.screening.instruments import Key
from twin.screening.topology import Topology
from twin.signals import INPUTS
from twin.wording import amount, counted

_MAX_TIME_WITHOUT_BACKWASH = 3 * DAY


def held_inputs(
    series: ReadingTable, default: str, traces: Mapping[Key, Trace], topology: Topology, index: int
) -> tuple[Array, dict[str, Array], list[str]]:
    """The filter's times, its inputs at each, and what had to be assumed. `traces` are those of `series`."""
    spec = topology.plant.filters[index]
    assumed = assumed_inputs(topology.parameters[index], topology.plant, spec)
    owners = np.array([name or default for name in series.source_names])
    times = np.unique(series.times[np.isin(owners, topology.chains[index])[series.source_codes]])
    own_rows = (owners == spec.id)[series.source_codes]
    inputs, absent, held, notes = {}, [], [], []
    for name in INPUTS:
        if (source := nearest_source(traces, topology, index, name)) is None:
            if name in series.cells and (series.cells[name].states[own_rows] == RANGE).any():
                raise InputError(
                    f"every value of {name} is impossible; if it is not in {INPUTS[name].unit}, state its unit"
                )
            if name == "backwash" and configured_fallback(name, topology.plant, spec) is None:
                notes.append(f"assumed: a daily backwash of {spec.backwash_minutes:g} minutes, spread over the day")
            elif (name, assumed[name]) != ("running", 1):
                absent.append(amount(name, assumed[name]))
            inputs[name] = np.full(len(times), assumed[name])
            continue
        trace = traces[source, name]
        read_at = trace.times
        if name in FLOWS and len(topology.covered[source]) > 1:
            trace = share_of(name, trace, source, traces, topology, index)
            notes.append(f"{name} of {source} is shared among its running filters by area")
        inputs[name] = held_input(name, trace, times, assumed[name])
        if early := int(np.count_nonzero(times < read_at[0])):
            notes.append(f"assumed before its first reading at {iso(read_at[0])}: {amount(name, inputs[name][0])}")
        if gaps := len(times) - early - len(read_at):
            held.append(f"{name} in {counted(gaps, 'row')}")
    if absent:
        notes.append(f"assumed, as the table gives no value: {', '.join(absent)}")
    if held:
        notes.append(f"held at the last value: {', '.join(held)}")
    if times[-1] - times[0] > _MAX_TIME_WITHOUT_BACKWASH and not inputs["backwash"].any():
        notes.append("no row has backwash = 1, so solids build up in the bed for the whole run")
    return times, inputs, notes
