"""What each probe should read according to the ensemble, and the readings of one step arranged by filter."""

from typing import NamedTuple

import numpy as np

from twin.arrays import Array
from twin.durations import MINUTE
from twin.estimation.unknowns import ASSIMILATED
from twin.model.components import Cell, variables
from twin.model.outputs import concentrations
from twin.screening.channel import Sample
from twin.screening.instruments import Instruments, Key
from twin.screening.mode import is_flowing
from twin.screening.sharing import carrier, mixed
from twin.signals import INPUT_COLUMN, MEASURED

CYCLE = 15 * MINUTE  # tuned: at which the twin learns. Correcting the water every 5 minutes scores no better.
INDEPENDENT_INTERVAL = 5 * MINUTE  # assumed: readings closer together than this share their errors
MAX_READING_AGE = 15 * MINUTE  # assumed: an older reading says little of the present state

PROBES = {name: index for index, name in enumerate(MEASURED)}
ASSIMILATED_COLUMNS = np.array([PROBES[name] for name in ASSIMILATED])
_AS_READ = np.array(list(concentrations(Cell.read(np.eye(len(variables(0))), 0)).values()))
_VARIABLES, _SCALES = _AS_READ.argmax(axis=1), _AS_READ.max(axis=1)  # each probe reads one variable of the overflow


class CommonProbe(NamedTuple):
    """A common sensor that was read, and the filters that it speaks for."""

    column: int  # in PROBES
    covered: list[int]  # all whose water or air it is in
    speaks_for: list[int]  # those of them that have no nearer probe
    flows: Array  # of the carrier, for each of `covered`


class Observations(NamedTuple):
    """Each array is (filters, PROBES)."""

    probes: list[CommonProbe]
    values: Array
    weights: Array  # as a fraction of one independent reading; 0 where there is none
    shares: Array  # 1 over the number of filters whose water or air reaches the probe
    due: list[tuple[int, int]]  # the filter and the place in ASSIMILATED of each probe's first reading in this CYCLE

    def as_read(self, values: Array) -> Array:
        """(filters, ..., PROBES) values, with the mixture in place of a filter's own where its probe is common."""
        read = values.copy() if self.probes else values
        for probe in self.probes:
            read[probe.speaks_for, ..., probe.column] = mixed(values[..., probe.column][probe.covered], probe.flows)
        return read


def as_probes_read(cells: Array) -> Array:
    """(..., PROBES) from the model's (..., variables)."""
    return cells.take(_VARIABLES, axis=-1) * _SCALES


def gather(
    trusted: dict[Key, list[Sample]], instruments: Instruments, inputs: Array, ages: Array, time: float
) -> Observations:
    """A common probe, or one of N2O, says nothing of a filter that nothing leaves.

    `inputs` is (filters, INPUTS), and `ages` (filters, PROBES) are the seconds since the readings before these.
    """
    topology, flows, probes, due = instruments.topology, inputs.tolist(), [], []
    shape = (len(flows), len(PROBES))
    values, weights, shares = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    for key, readings in trusted.items():
        source, signal = key
        if signal not in PROBES or time - readings[-1].time > MAX_READING_AGE:
            continue
        channel = instruments.channels[key]
        at, covered, flow = PROBES[signal], topology.covered[source], carrier(signal)
        value, count = _latest(readings)
        if signal == "n2o_gas" and len(covered) == 1:
            value *= topology.plant.filters[covered[0]].offgas_factor
        weight, speaks_for = min(count * (channel.interval or INDEPENDENT_INTERVAL) / INDEPENDENT_INTERVAL, 1), []
        is_own = len(covered) == 1 and signal in ASSIMILATED
        reached = [
            index
            for index in covered
            if is_own or is_flowing(flow, flows[index][INPUT_COLUMN[flow]], topology.sizes[index])
        ]
        for index in reached:
            if (speaker := instruments.speaking_for(index, signal)) and speaker[1] is channel:
                speaks_for.append(index)
                values[index, at], weights[index, at], shares[index, at] = value, weight, 1 / len(reached)
                if signal in ASSIMILATED and ages.item(index, at) > time % CYCLE:
                    due.append((index, ASSIMILATED.index(signal)))
        if speaks_for and len(covered) > 1:
            probes.append(CommonProbe(at, covered, speaks_for, inputs[covered, INPUT_COLUMN[flow]]))
    return Observations(probes, values, weights, shares, due)


def _latest(readings: list[Sample]) -> tuple[float, int]:
    """The mean of those that are as good as simultaneous with the last, and their number."""
    since, total, count = readings[-1].time - INDEPENDENT_INTERVAL / 2, 0.0, 0
    for reading in readings:
        if reading.time >= since:
            total, count = total + reading.value, count + 1
    return total / count, count
