"""Run many filters, or many members of an ensemble, at once.

A state has the shape (members, cells + 1, variables), in the order that the water passes them: the last cell holds the
effluent and the off-gas. Parameters are (members, P) in the order of parameters.NAMES, and inputs end in an axis in the
order of signals.INPUTS. A leading axis may be left out where all members share the values. A member's result
does not depend on the others, nor on the number of threads.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.arrays import Array
from twin.model.components import layers_in
from twin.model.outputs import BED_SUMS, RECORDED
from twin.model.parameters import NAMES
from twin.model.solver import kernel
from twin.model.solver.lanes import WIDTH
from twin.signals import INPUTS

MINUTE = 1 / 1440  # d
_MIN_WORK_FOR_THREADS = 256  # member-rows; below it, handing over costs more than it saves


class Accuracy(NamedTuple):
    first_step: float = 5 * MINUTE  # d, after each change of input
    longest_step: float = 60 * MINUTE  # d
    tolerance: float = 0.01  # on the gap to a first-order step, so the true error is smaller


_USUAL = Accuracy()
_NO_SUMS = np.empty((0, 0, len(BED_SUMS)))


class Run(NamedTuple):
    state: Array  # after the last row
    recorded: Array  # (members, rows, RECORDED): at the start of each row, with that row's flows
    failed_row: NDArray[np.int64]  # (members,): −1, or the row in which the solver gave up. Later rows are NaN.

    @property
    def outputs(self) -> dict[str, Array]:
        """(members, rows) arrays by name. outputs.with_ratios adds the factors and shares."""
        return {name: self.recorded[:, :, index] for index, name in enumerate(RECORDED)}


def run(
    state: Array,
    parameters: ArrayLike,
    inputs: ArrayLike,
    days: ArrayLike,
    accuracy: Accuracy | None = None,
    threads: int | None = None,
) -> Run:
    """Hold each row of `inputs`, shaped (members, rows, I), for its entry of `days`. `state` is not changed."""
    state = np.array(state, dtype=float, order="C")
    members, rows = len(state), np.shape(days)[-1]
    recorded = np.empty((members, rows, len(RECORDED)))
    parameters, inputs = _spread(parameters, (members, len(NAMES))), _spread(inputs, (members, rows, len(INPUTS)))
    accuracy = Accuracy(*map(float, accuracy or _USUAL))
    failed_row = _advance(state, parameters, inputs, _spread(days, (members, rows)), recorded, accuracy, threads)
    return Run(state, recorded, failed_row)


def step(state: Array, parameters: Array, inputs: Array, days: float) -> NDArray[np.int64]:
    """One row of `run`, in place and with no outputs, for C-contiguous arrays of every member. Gives `failed_row`."""
    members = len(state)
    lengths = np.empty((members, 1))
    lengths.fill(days)
    return _advance(state, parameters, inputs.reshape(members, 1, -1), lengths, np.empty((members, 1, 0)))


def read(state: Array, parameters: Array, inputs: Array) -> Array:
    """The (members, RECORDED) of a state, from the same arrays as `step`."""
    members = len(state)
    recorded = np.empty((members, 1, len(RECORDED)))
    _advance(state, parameters, inputs.reshape(members, 1, -1), np.zeros((members, 1)), recorded)
    return recorded[:, 0]


def read_cells(state: Array, parameters: Array, inputs: Array) -> Array:
    """(members, cells, BED_SUMS): each bed cell's part, from the same arrays as `step`."""
    members = len(state)
    recorded, sums = np.empty((members, 1, len(RECORDED))), np.empty((members, state.shape[1] - 1, len(BED_SUMS)))
    _advance(state, parameters, inputs.reshape(members, 1, -1), np.zeros((members, 1)), recorded, running_sums=sums)
    sums[:, 1:] -= sums[:, :-1]
    return sums


def _advance(
    state: Array, parameters: Array, inputs: Array, days: Array, recorded: Array, accuracy: Accuracy = _USUAL,
    threads: int | None = None, running_sums: Array = _NO_SUMS,
) -> NDArray[np.int64]:  # fmt: skip
    members, failed_row = len(state), np.empty(len(state), np.int64)
    failed_row.fill(-1)
    arrays = state, parameters, inputs, days, recorded, running_sums, failed_row
    settings = (*accuracy, (0,) * layers_in(state.shape[2]))
    threads = 1 if days.size < _MIN_WORK_FOR_THREADS else threads or cores()
    share = -(-members // (threads * WIDTH)) * WIDTH
    if share >= members:
        kernel.advance(*arrays, *settings)
        return failed_row
    parts = [[array[first : first + share] for array in arrays] for first in range(0, members, share)]
    others = [_pool(os.getpid()).submit(kernel.advance, *part, *settings) for part in parts[1:]]
    kernel.advance(*parts[0], *settings)
    for part, other in zip(parts[1:], others, strict=True):
        if other.cancel():  # the pool is busy with someone's long run, and the live twin must not queue behind it
            kernel.advance(*part, *settings)
        else:
            other.result()
    return failed_row


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(cores(), thread_name_prefix="solver")


def _spread(values: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Give every argument one numba type, so that one compiled kernel serves all calls."""
    if isinstance(values, np.ndarray) and values.shape == shape and values.dtype == float and values.flags.carray:
        return values
    return np.require(np.broadcast_to(np.asarray(values, dtype=float), shape), requirements=["C", "W"])
