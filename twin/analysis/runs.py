"""The model for one filter, with named arrays in and out."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from twin.arrays import Array
from twin.durations import DAY
from twin.errors import InputError, SolverError
from twin.model.batch import run
from twin.model.equilibrium import steady_state
from twin.model.outputs import RECORDED, bed_volume, with_ratios
from twin.model.parameters import Parameters, parameter_set
from twin.screening.defaults import BIOFILM_NEEDS, FLOWS, MIN_WORKING_SHARE, assumed_inputs, input_table, working_inputs
from twin.signals import INPUT_COLUMN, WARMING_POTENTIAL

MAX_CELLS, MAX_LAYERS = 64, 8
_ROWS_AT_ONCE = 4096
_YEAR = 365.25 * DAY
_MAX_GAP_YEARS, _MAX_RUN_YEARS = 3, 100  # the solver steps through every day; a longer time is a mistyped year


def steady(
    inputs: Mapping[str, ArrayLike],
    parameters: Parameters | None = None,
    *,
    cells: int = 7,
    layers: int = 2,
    warming_potential: float = WARMING_POTENTIAL,
) -> dict[str, Array]:
    """Every output at the steady state of each row of `inputs`. Inputs left out are typical ones, with
    flows scaled to the filter's area.

    >>> steady({"temperature": [12, 20]})["emission_factor"]
    """
    parameters = parameters or parameter_set()
    p, u = parameters.vector(), input_table(inputs, assumed=assumed_inputs(parameters))
    return with_ratios(
        {name: values[:, 0] for name, values in run(_settled(p, u, cells, layers), p, u[:, None], [0]).outputs.items()},
        warming_potential,
        bed_volume(p),
    )


def simulate(
    times: ArrayLike,
    inputs: Mapping[str, ArrayLike],
    parameters: Parameters | None = None,
    *,
    cells: int = 7,
    layers: int = 2,
    warming_potential: float = WARMING_POTENTIAL,
    progress: Callable[[int], None] | None = None,
) -> dict[str, Array]:
    """Every output at each of `times`, in seconds, starting from the steady state of the first row.

    A row's inputs hold until the next row. Those left out are as in `steady`, with a daily backwash spread over the
    day. A filter that starts idle has the biofilm of its working rows. `progress` is called with the number of rows
    just done.
    """
    seconds = np.asarray(times, dtype=float)
    if seconds.ndim != 1 or not len(seconds) or not np.isfinite(seconds).all() or (np.diff(seconds) < 0).any():
        raise InputError("times must be one or more finite numbers of seconds, in increasing order")
    check_length(seconds)
    parameters = parameters or parameter_set()
    assumed = assumed_inputs(parameters)
    p, u = parameters.vector(), input_table(inputs, len(seconds), assumed)
    days = np.diff(seconds, append=seconds[-1]) / 86400
    state = _settled(p, working_inputs(u[:1], _usual(u, assumed)), cells, layers)
    recorded = np.empty((len(days), len(RECORDED)))
    for first in range(0, len(days), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        state, part, failed_row = run(state, p, u[rows], days[rows])
        if failed_row[0] >= 0:
            raise SolverError("the solver found no solution, even in very short steps", first + int(failed_row[0]))
        recorded[rows] = part[0]
        if progress:
            progress(part.shape[1])
    return with_ratios(dict(zip(RECORDED, recorded.T, strict=True)), warming_potential, bed_volume(p))


def check_length(times: Array, written: Callable[[float], str] = "{:g} s".format) -> None:
    """Refuse a run that a wrong year would make endless."""
    gaps = np.diff(times, append=times[-1])
    row = int(gaps.argmax())
    for start, end, most in (
        (times[row], times[row] + gaps[row], _MAX_GAP_YEARS),
        (times[0], times[-1], _MAX_RUN_YEARS),
    ):
        if end - start > most * _YEAR:
            raise InputError(
                f"from {written(start)} to {written(end)} is {(end - start) / _YEAR:.1f} years, and a run may have "
                f"{_MAX_GAP_YEARS} between rows and {_MAX_RUN_YEARS} in all; correct the time, or run each period alone"
            )


def _usual(inputs: Array, assumed: Mapping[str, float]) -> Array:
    """What the biofilm lives on in a run, so that a feed which is lean throughout is not taken for a pause."""
    usual = inputs[0].copy()
    running = inputs[inputs[:, INPUT_COLUMN["running"]] > 0]
    for name in BIOFILM_NEEDS:
        values = (running if len(running) else inputs)[:, INPUT_COLUMN[name]]
        if highest := values.max():
            usual[INPUT_COLUMN[name]] = np.median(values[values >= MIN_WORKING_SHARE * min(highest, assumed[name])])
        elif name in FLOWS:
            usual[INPUT_COLUMN[name]] = assumed[name]
    return usual


def _settled(parameters: Array, inputs: Array, cells: int, layers: int) -> Array:
    if not 1 <= cells <= MAX_CELLS or not 2 <= layers <= MAX_LAYERS:
        raise InputError(
            f"the model takes 1 to {MAX_CELLS} cells and 2 to {MAX_LAYERS} layers, not {cells} and {layers}"
        )
    state, converged = steady_state(parameters, inputs, cells, layers)
    if not converged.all():
        raise SolverError("the filter does not settle to a steady state with these inputs", int(np.argmin(converged)))
    return state
