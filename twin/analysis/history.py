"""The model alone over a filter's history, beside its readings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from twin.analysis.recordings import Trace, held_input
from twin.arrays import Array, Mask
from twin.durations import DAY, HOUR
from twin.errors import InputError
from twin.model.batch import Accuracy, run
from twin.model.equilibrium import steady_state
from twin.model.outputs import RECORDED
from twin.screening.defaults import FLOWS
from twin.screening.mode import Mode, modes_of
from twin.screening.sensors import hold_time
from twin.signals import INPUTS, MEASURED, Sensor

# All assumed.
MIN_ROW_TIME, MAX_STEP = 600.0, 2 * HOUR  # s
MAX_ROWS = 6000
BLOCK = HOUR  # readings are compared as means over this, or over a row if that is longer
INDEPENDENT_EVERY = 6 * HOUR  # the model's errors last, so more readings than this add no knowledge
MODEL_ERROR = 0.05  # of a signal's median
OUTLIER = 2.0  # standard deviations, beyond which a misfit counts less than its square
WARM_UP = 3 * HOUR
FIRST_DAYS = 7 * DAY  # whose mean inputs set the biofilm at the start


class Observed(NamedTuple):
    """One signal's means over blocks of time."""

    times: Array
    values: Array
    reader: sparse.csr_array  # (blocks, rows): reads the model at the times of the same readings
    deviations: Array
    weights: Array  # as a share of one independent value
    fitted: Mask  # the others are held out


class SignalScore(NamedTuple):
    signal: str
    fitted: bool
    blocks: int
    mean: float  # of the readings
    rmse: Array  # for each parameter vector
    bias: Array


@dataclass(frozen=True)
class HistoryModel:
    """Its methods take (members, P) parameter vectors."""

    times: Array  # at which the rows start
    inputs: Array
    first_means: Array
    observed: dict[str, Observed]
    held_out_from: float
    cells: int = 7
    layers: int = 2

    @classmethod
    def of(
        cls,
        traces: Mapping[str, Trace],
        assumed: Mapping[str, float],
        sensors: Mapping[str, Sensor],
        *,
        size: float = 1.0,
        hold_out: float = 0.0,
        held_out_from: float | None = None,
        cells: int = 7,
        layers: int = 2,
    ) -> Self:
        """The last `hold_out` of the time is kept out of the fit, unless `held_out_from` gives the moment."""
        measured = {name: traces[name] for name in MEASURED if name in traces}
        if not measured:
            raise InputError(f"there is nothing to fit to: no usable reading of {', '.join(MEASURED)}")
        first, last = min(t.times[0] for t in measured.values()), max(t.times[-1] for t in measured.values())
        if held_out_from is None:
            held_out_from = last - hold_out * (last - first) if hold_out else math.inf
        start = max(min(trace.times[0] for trace in traces.values()), first - FIRST_DAYS)
        row = MIN_ROW_TIME * max(math.ceil((last - start) / MIN_ROW_TIME / MAX_ROWS), 1)
        edges = start + row * np.arange((last - start) // row + 3)
        inputs = np.column_stack([_row_means(name, traces.get(name), edges, assumed[name]) for name in INPUTS])
        flowing = modes_of(inputs, size) == Mode.FILTERING

        observed = {}
        for name, trace in measured.items():
            known = _inputs_known(traces, sensors, trace.times) & (trace.times >= start + WARM_UP)
            trace = trace.where(known & flowing[((trace.times - start) // row).astype(int)])
            if len(trace.times):
                observed[name] = _in_blocks(trace, sensors[name], edges[:-1], held_out_from)
        if not any(signal.fitted.any() for signal in observed.values()):
            raise InputError(
                f"no reading is left to fit: those of the first {WARM_UP / HOUR:g} hours, of the held-out time, and of "
                "times without flow, air or current inputs do not count"
            )
        early = flowing & (edges[:-1] < edges[flowing.argmax()] + FIRST_DAYS)
        return cls(edges[:-1], inputs, inputs[early].mean(axis=0), observed, held_out_from, cells, layers)

    @property
    def independent(self) -> float:
        return sum(float(signal.weights[signal.fitted].sum()) for signal in self.observed.values())

    def predictions(self, vectors: Array, *, quick: bool = False) -> dict[str, Array]:
        """(members, blocks) for each signal. `quick` takes fixed steps, and stops where the held-out time begins."""
        row = self.times[1] - self.times[0]
        rows = int(np.searchsorted(self.times, self.held_out_from + row)) if quick else len(self.times)
        step = min(max(row / 2, MIN_ROW_TIME), MAX_STEP) / DAY
        state = steady_state(vectors, self.first_means, self.cells, self.layers, threads=1).state
        accuracy = Accuracy(step, step, np.inf) if quick else None
        recorded = run(state, vectors, self.inputs[:rows], np.full(rows, row / DAY), accuracy, threads=1).recorded
        return {
            name: (signal.reader[:, :rows] @ recorded[:, :, RECORDED.index(name)].T).T
            for name, signal in self.observed.items()
        }

    def misfits(self, vectors: Array) -> Array:
        """(members, fitted blocks), whose squares sum to a weighted soft-L1 loss."""
        parts = []
        for signal, predicted in zip(
            self.observed.values(), self.predictions(vectors, quick=True).values(), strict=True
        ):
            misfit = (predicted - signal.values) / signal.deviations
            softened = misfit * np.sqrt(2 / (1 + np.hypot(1, misfit / OUTLIER)))
            parts.append((softened * np.sqrt(signal.weights))[:, signal.fitted])
        return np.hstack(parts)

    def scores(self, predictions: Mapping[str, Array]) -> list[SignalScore]:
        scores = []
        for fitted in (True, False):
            for name, signal in self.observed.items():
                if (part := signal.fitted == fitted).any():
                    errors, mean = (predictions[name] - signal.values)[:, part], float(signal.values[part].mean())
                    rmse = np.sqrt((errors**2).mean(axis=1))
                    scores.append(SignalScore(name, fitted, int(part.sum()), mean, rmse, errors.mean(axis=1)))
        return scores


def _row_means(name: str, trace: Trace | None, edges: Array, assumed: float) -> Array:
    if trace is None:
        return np.full(len(edges) - 1, assumed)
    knots = np.concatenate([[min(edges[0], trace.times[0])], trace.times, [max(edges[-1], trace.times[-1])]])
    levels = np.concatenate([held_input(name, trace, np.array([-np.inf]), assumed), trace.values]).clip(0)
    integral = np.concatenate([[0], np.cumsum(levels * np.diff(knots))])
    return (np.diff(np.interp(edges, knots, integral)) / np.diff(edges)).clip(0, INPUTS[name].high)


def _inputs_known(traces: Mapping[str, Trace], sensors: Mapping[str, Sensor], times: Array) -> Mask:
    """False where an input that drives the filter from hour to hour has been silent for too long."""
    known = np.ones(len(times), bool)
    for name in (*FLOWS, "nh4_in"):
        if (trace := traces.get(name)) and len(trace.times) > 1 and not sensors[name].on_change:
            known &= np.abs(times - trace.times[trace.latest(times)]) <= hold_time(sensors[name], trace.interval)
    return known


def _in_blocks(trace: Trace, sensor: Sensor, rows: Array, held_out_from: float) -> Observed:
    start, row = rows[0], rows[1] - rows[0]
    keys = 2 * ((trace.times - start) // max(BLOCK, row)) + (trace.times >= held_out_from)
    _, block, counts = np.unique(keys, return_inverse=True, return_counts=True)
    times, values = (np.bincount(block, column) / counts for column in trace)
    before, onward = np.divmod((trace.times - start) / row, 1)
    shares = np.concatenate([1 - onward, onward]) / np.tile(counts[block], 2)
    places = (np.tile(block, 2), np.concatenate([before, before + 1]).astype(int))
    fitted = times < held_out_from
    _, window, crowd = np.unique(
        2 * ((times - start) // INDEPENDENT_EVERY) + fitted, return_inverse=True, return_counts=True
    )
    level = float(np.median(values[fitted] if fitted.any() else values))
    deviations = np.full(len(times), math.hypot(sensor.sd(level), MODEL_ERROR * level))
    reader = sparse.csr_array((shares, places), shape=(len(times), len(rows)))
    return Observed(times, values, reader, deviations, 1 / crowd[window], fitted)
