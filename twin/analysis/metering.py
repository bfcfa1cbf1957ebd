"""A plant's recorded readings on common rows, with the emission that its meters alone give."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from twin.analysis.baselines import REGRESSORS, from_meters
from twin.analysis.recordings import Trace, filter_traces, screened_traces
from twin.arrays import Array
from twin.errors import InputError
from twin.records import Reading
from twin.screening.instruments import Key
from twin.screening.sensors import hold_time
from twin.screening.topology import Topology

ROW_TIME = 300.0  # s


class Metering(NamedTuple):
    """Arrays are (filters, rows): means over ROW_TIME from each of `times`, or NaN. Empty rows are left out."""

    times: Array
    signals: dict[str, Array]  # those that at least one filter has
    emission: Array  # kgN/h
    metered: list[Trace]  # by filter: the emission at the time of each usable off-gas reading
    notes: list[str]

    @classmethod
    def of(cls, readings: Iterable[Reading], topology: Topology) -> Self:
        traces = traces_of(readings)
        for name, what in (("n2o_gas", "off-gas analyser"), ("airflow", "air meter")):
            if not any(signal == name for _, signal in traces):
                raise InputError(
                    f"the history has no good reading of {name}; the emission is measured as off-gas N2O times "
                    f"airflow, so it needs the {what}"
                )
        screened = screened_traces(traces, topology)
        found = [filter_traces(screened, topology, index) for index in range(len(topology.ids))]
        filters = [own for own, _ in found]
        metered = [_metered(own, topology) for own in filters]
        if not any(len(each.times) for each in metered):
            raise InputError(
                "no reading of n2o_gas is usable: each is stuck, out of range or room air, or has no reading of "
                "airflow on the same filter in the hours before it, or comes while `hood` is on no filter"
            )
        used = [own[name].times for own in filters for name in (*REGRESSORS, "n2o_gas") if name in own]
        times = ROW_TIME * np.unique(np.concatenate(used) // ROW_TIME)
        signals = {
            name: np.array([row_means(times, own.get(name)) for own in filters])
            for name in REGRESSORS
            if any(name in own for own in filters)
        }
        notes = [
            f"{id_}: {note}" if len(found) > 1 else note
            for id_, (_, own_notes), own in zip(topology.ids, found, metered, strict=True)
            for note in own_notes
            if len(own.times) and ("n2o_gas" in note or "airflow" in note)
        ]
        return cls(times, signals, np.array([row_means(times, each) for each in metered]), metered, notes)


def traces_of(readings: Iterable[Reading]) -> dict[Key, Trace]:
    """Each sensor's good readings. Of several at one time the first counts, as in a replay."""
    values: dict[Key, dict[float, float | None]] = defaultdict(dict)
    for reading in readings:
        if reading.quality == "good":
            values[reading.source, reading.signal].setdefault(reading.time, reading.value)
    return {key: Trace(*np.array(sorted(by_time.items())).T) for key, by_time in values.items()}


def rows_of(starts: Array, times: Array) -> NDArray[np.intp]:
    return np.searchsorted(starts, times, side="right") - 1


def row_means(starts: Array, trace: Trace | None) -> Array:
    """The mean of the readings from each of `starts` to the next, or NaN where there are none."""
    if trace is None:
        return np.full(len(starts), np.nan)
    rows = rows_of(starts, trace.times)
    counts = np.bincount(rows, minlength=len(starts))
    return np.bincount(rows, trace.values, len(starts)) / np.where(counts, counts, np.nan)


def _metered(own: dict[str, Trace], topology: Topology) -> Trace:
    if "n2o_gas" not in own or "airflow" not in own:
        return Trace(np.empty(0), np.empty(0))
    gas, air, meter = own["n2o_gas"], own["airflow"], topology.sensors["airflow"]
    age = gas.times - air.times[air.latest(gas.times)]
    gas = gas.where((age >= 0) & (age <= (np.inf if meter.on_change else hold_time(meter, air.interval))))
    return Trace(gas.times, from_meters(gas.values, np.maximum(air.held(gas.times), 0)))
