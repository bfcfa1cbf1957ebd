"""The model alone: steady states and runs."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.analysis import runs
from twin.analysis.recordings import Trace, held_input
from twin.arrays import Array
from twin.errors import InputError
from twin.model.parameters import Parameters, parameter_set
from twin.notebook.tables import KEYS, columns_of, is_frame, key_of, numbers, require_known, times_of
from twin.notebook.times import all_seconds
from twin.screening.defaults import assumed_inputs, input_table
from twin.signals import INPUTS, OUTPUTS, READABLE, WARMING_POTENTIAL
from twin.validity import warn_of_other_grid

if TYPE_CHECKING:
    from pandas import DataFrame


def steady(
    inputs: "Mapping[str, ArrayLike] | DataFrame",
    parameters: Parameters | None = None,
    *,
    cells: int = 7,
    layers: int = 2,
    warming_potential: float = WARMING_POTENTIAL,
) -> Any:
    """Every output at the steady state of each row of inputs.

    Parameters
    ----------
    inputs : DataFrame, or dict of numbers and arrays
        `flow` in m³/d, `airflow` in Nm³/d, `temperature` in °C, `nh4_in`, `no3_in` and `no2_in` in mgN/L, and `cod_in`,
        `tss_in`, `po4_in` and `do_in` in mg/L. Those left out, and a DataFrame's empty cells, are typical of Seine
        Aval (Fiat 2019), with flows scaled to the filter's area.
    parameters : Parameters, default the set `fiat2019`
    cells, layers : int
        Cells in series in the bed, and biofilm layers in a cell.
    warming_potential : float
        kg CO2e per kg N2O.

    Returns
    -------
    A DataFrame with the index and the text columns of the one given, or else a dict of arrays. Concentrations are in
    mgN/L (`do_out` in mg/L, `n2o_gas` in ppmv), rates in kgN/h (`co2e_rate` in kg/h), and factors and shares in %.
    A ratio with no meaningful denominator is NaN.

    Examples
    --------
    >>> cold, warm = twin.steady({"temperature": [12, 20]})["emission_factor"]
    >>> print(cold > warm)
    True
    """
    warn_of_other_grid(parameters or parameter_set(), cells, layers)
    run = partial(runs.steady, parameters=parameters, cells=cells, layers=layers, warming_potential=warming_potential)
    if not is_frame(inputs):
        return run(cast("Mapping[str, ArrayLike]", inputs))
    given = _inputs(inputs)
    filled = {
        name: np.where(np.isnan(values := given.get(name, np.full(len(inputs), np.nan))), assumed, values)
        for name, assumed in assumed_inputs(parameters or parameter_set()).items()
    }
    return inputs[_labels(inputs)].assign(**run(filled))


def simulate(
    times: "ArrayLike | DataFrame",
    inputs: "Mapping[str, ArrayLike] | DataFrame | None" = None,
    parameters: Parameters | None = None,
    *,
    cells: int = 7,
    layers: int = 2,
    warming_potential: float = WARMING_POTENTIAL,
    progress: Callable[[int], None] | None = None,
) -> Any:
    """Every output at each time, from the steady state of the first row. A row's inputs hold until the next.

    Call it as `simulate(times, inputs, parameters)`, or as `simulate(frame, parameters)` with a DataFrame that has its
    times in its index or in a column `time`. In a DataFrame an empty cell holds the value before it, rows may come in
    any order, and each filter that a column `filter` names is run by itself.

    Parameters
    ----------
    times : datetimes, timedeltas or seconds, in increasing order
        A datetime with no offset is taken as UTC.
    inputs, parameters, cells, layers, warming_potential
        As for `steady`, in its units. `backwash` and `running` are 0 or 1. With no `backwash`, a daily one is
        spread over the day.
    progress : function
        Is called with the number of rows just done.

    Returns
    -------
    As `steady` does.

    Examples
    --------
    >>> hours = np.arange("2026-01-05T00", "2026-01-05T04", dtype="datetime64[h]")
    >>> run = twin.simulate(hours, {"airflow": [40_000, 40_000, 60_000, 60_000]})
    >>> print(run["nh4_out"][-1] < run["nh4_out"][0])
    True
    """
    if is_frame(times):
        if inputs is not None and (parameters is not None or not isinstance(inputs, Parameters)):
            raise InputError("a DataFrame holds both the times and the inputs; after it give only the parameters")
        times, inputs, parameters = times_of(times), times, inputs if isinstance(inputs, Parameters) else parameters
    if inputs is None:
        raise InputError("give times and inputs, or one DataFrame with both")
    warn_of_other_grid(parameters or parameter_set(), cells, layers)
    options: dict[str, Any] = {"cells": cells, "layers": layers, "warming_potential": warming_potential}
    seconds = all_seconds(times)
    if not is_frame(inputs):
        return runs.simulate(seconds, cast("Mapping[str, ArrayLike]", inputs), parameters, progress=progress, **options)
    given, assumed = _inputs(inputs), assumed_inputs(parameters or parameter_set())
    if len(seconds) != len(inputs):
        raise InputError(f"there are {len(seconds)} times for {len(inputs)} rows")
    outputs = {name: np.empty(len(inputs)) for name in OUTPUTS}
    for rows in _rows_by_filter(inputs, seconds):
        traces = {name: Trace(seconds[rows], values[rows]) for name, values in given.items()}
        held = {
            name: held_input(name, trace.where(read), trace.times, assumed[name])
            for name, trace in traces.items()
            if (read := ~np.isnan(trace.values)).any()
        }
        result = runs.simulate(seconds[rows], held, parameters, progress=progress, **options)
        for name, values in outputs.items():
            values[rows] = result[name]
    return inputs[_labels(inputs)].assign(**outputs)


def _rows_by_filter(frame: "DataFrame", seconds: Array) -> list[NDArray[np.intp]]:
    """Each filter's rows, in order of time."""
    order = np.argsort(seconds, kind="stable")
    if (named := key_of(frame, "filter")) is None:
        return [order]
    codes = named.factorize()[0][order]
    if len(groups := np.unique(codes)) > 1 and groups[0] < 0:
        raise InputError(f"row {order[codes.argmin()] + 1} names no filter, and the others do")
    return [order[codes == code] for code in groups]


def _labels(frame: "DataFrame") -> list[Any]:
    """The columns that say what a row is. One of numbers may be a misspelt input, so it is no label."""
    return [name for name in frame if name in KEYS or (name not in INPUTS and not _is_numbers(frame[name]))]


def _is_numbers(column: Any) -> bool:
    try:
        numbers("", column)
    except InputError:
        return False
    return True


def _inputs(frame: "DataFrame") -> dict[str, Array]:
    """NaN where a cell is empty. Signals that are not inputs, such as the effluent's readings, are left aside."""
    columns, labels = columns_of(frame), _labels(frame)
    for name in columns:
        if name not in labels and name not in READABLE | OUTPUTS:
            require_known(name, INPUTS, "an input")
    given = {name: numbers(name, column) for name, column in columns.items() if name in INPUTS}
    # Checked here, so that an error names the row as the frame has it.
    input_table({name: np.where(np.isnan(values), INPUTS[name].typical, values) for name, values in given.items()})
    return given
