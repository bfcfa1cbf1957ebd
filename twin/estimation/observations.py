"""What each probe should read according to the ensemble, and the readings of one step arranged by filter."""

from typing import NamedTuple

import numpy as np

from twin.arrays import Array
from twin.estimation.constants import INDEPENDENT_INTERVAL, MAX_READING_AGE
from twin.estimation.ensemble import Ensemble
from twin.estimation.unknowns import ASSIMILATED
from twin.inputs.defaults import is_flowing
from twin.inputs.instruments import Instruments, Key
from twin.inputs.sharing import carrier, mixed
from twin.model.compiled import compiled
from twin.model.components import Cell, variables
from twin.model.outputs import concentrations
from twin.records import Reading
from twin.signals import INPUT_COLUMN, MEASURED

PROBES = {name: index for index, name in enumerate(MEASURED)}
ASSIMILATED_COLUMNS = np.array([PROBES[name] for name in ASSIMILATED])
_AS_READ = np.array(list(concentrations(Cell.read(np.eye(len(variables(0))), 0)).values()))
_VARIABLES, _SCALES = _AS_READ.argmax(axis=1), _AS_READ.max(axis=1)  # each probe reads one variable of the overflow
_UNREAD = np.array([0.0, 0.0, 1.0, 1.0, 0.0])[:, None, None].repeat(len(PROBES), axis=2)  # the arrays of Observations


class Probe(NamedTuple):
    """A common sensor that was read, and the filters that it speaks for."""

    column: int  # in PROBES
    covered: list[int]  # all whose water or air it is in
    speaks_for: list[int]  # those of them that have no nearer probe
    flows: Array  # of the carrier, for each of `covered`


class Observations(NamedTuple):
    """Each array is (filters, PROBES)."""

    probes: list[Probe]
    values: Array
    weights: Array  # as a fraction of one independent reading; 0 where there is none
    spacings: Array  # the usual time between readings, in units of INDEPENDENT_INTERVAL and at least 1
    shares: Array  # 1 over the number of filters that the probe serves
    jumps: Array  # a sudden, lasting jump in this probe alone

    @property
    def own_weights(self) -> Array:
        """Of the probes that serve one filter alone."""
        return self.weights * (self.shares == 1) if self.probes else self.weights

    def as_read(self, values: Array) -> Array:
        """(filters, ..., PROBES) values, with the mixture in place of a filter's own where its probe is common."""
        read = values.copy() if self.probes else values
        for probe in self.probes:
            read[probe.speaks_for, ..., probe.column] = mixed(values[..., probe.column][probe.covered], probe.flows)
        return read


def as_probes_read(cells: Array) -> Array:
    """(..., PROBES) from the model's (..., variables)."""
    return cells[..., _VARIABLES] * _SCALES


@compiled
def modelled(ensemble: Ensemble) -> Array:
    """(filters, members, PROBES): what the probes would read of each member, with their biases."""
    state, biases = ensemble.state, ensemble.biases
    read = np.empty((len(state), state.shape[1], len(_VARIABLES)))
    for index in range(len(state)):
        for member in range(state.shape[1]):
            for probe in range(len(_VARIABLES)):
                read[index, member, probe] = _SCALES[probe] * state[index, member, -1, _VARIABLES[probe]]
            for at in range(len(ASSIMILATED_COLUMNS)):
                read[index, member, ASSIMILATED_COLUMNS[at]] += biases[index, member, at]
    return read


def gather(trusted: dict[Key, list[Reading]], instruments: Instruments, inputs: Array, time: float) -> Observations:
    """`inputs` is (filters, INPUTS). A probe in water or air that stands still says nothing."""
    topology = instruments.topology
    seen = Observations([], *_UNREAD.repeat(len(topology.ids), axis=1))
    for (source, signal), readings in trusted.items():
        if signal not in PROBES or time - readings[-1].time > MAX_READING_AGE:
            continue
        if not (monitor := instruments.monitors.get((source, signal))):
            continue
        since = readings[-1].time - INDEPENDENT_INTERVAL / 2
        values = [reading.value for reading in readings if reading.value is not None and reading.time >= since]
        at, covered, flow = PROBES[signal], topology.covered[source], carrier(signal)
        speaks_for = [
            index
            for index in covered
            if is_flowing(flow, inputs.item(index, INPUT_COLUMN[flow]), topology.sizes[index])
            and (speaker := instruments.speaking_for(index, signal))
            and speaker[0] == source
        ]
        value = sum(values) / len(values)
        if signal == "n2o_gas" and len(covered) == 1:
            value *= topology.plant.filters[covered[0]].offgas_factor
        if speaks_for and len(covered) > 1:
            seen.probes.append(Probe(at, covered, speaks_for, inputs[covered, INPUT_COLUMN[flow]]))
        spacing = (monitor.interval or INDEPENDENT_INTERVAL) / INDEPENDENT_INTERVAL
        for index in speaks_for:
            seen.values[index, at], seen.weights[index, at] = value, min(len(values) * spacing, 1)
            seen.spacings[index, at], seen.shares[index, at] = max(spacing, 1), 1 / len(covered)
            seen.jumps[index, at] = monitor.offset
    return seen
