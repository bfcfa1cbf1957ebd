"""What is assumed of an input that nobody gives: the same in the live twin, the commands and Python."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from twin.arrays import Array
from twin.errors import InputError
from twin.model.parameters import Parameters, parameter_set
from twin.plant import Filter, Plant
from twin.signals import INPUT_COLUMN, INPUTS, why_impossible

FLOWS = ("flow", "airflow")
TYPICAL_INPUTS = {name: signal.typical for name, signal in INPUTS.items()}
MIN_WORKING_SHARE = 0.1  # assumed: of an input's usual value, with less of which no biofilm would grow
BIOFILM_NEEDS = (*FLOWS, "nh4_in", "po4_in", "tss_in")
_IS_NEEDED = np.isin(list(INPUTS), BIOFILM_NEEDS)


def size_of(parameters: Parameters) -> float:
    """A filter's area over that of one at Seine Aval."""
    return parameters["area"] / parameter_set()["area"]


def typical(name: str, size: float) -> float:
    """An input of Seine Aval, with flows scaled to the filter's size."""
    return TYPICAL_INPUTS[name] * (size if name in FLOWS else 1)


def configured_fallback(name: str, plant: Plant, spec: Filter) -> float | None:
    return spec.fallback.get(name, plant.fallback.get(name))


def assumed_input(name: str, size: float, plant: Plant, spec: Filter) -> float:
    if (given := configured_fallback(name, plant, spec)) is not None:
        return given
    # Every filter is backwashed. Where nothing says when, a day's backwash is spread over the day.
    return spec.backwash_minutes / 1440 if name == "backwash" else typical(name, size)


def assumed_inputs(parameters: Parameters, plant: Plant | None = None, spec: Filter | None = None) -> dict[str, float]:
    """Of every input, for the filter `spec`, or else the plant's first. `parameters` are that filter's own."""
    plant, size = plant or Plant(), size_of(parameters)
    return {name: assumed_input(name, size, plant, spec or plant.filters[0]) for name in INPUTS}


def working_inputs(inputs: Array, usual: Array) -> Array:
    """Those under which to grow a starting filter's biofilm: one that is idle now has not been idle for months.

    Both arrays end in an axis of INPUTS.
    """
    working = np.where(_IS_NEEDED & (inputs < MIN_WORKING_SHARE * usual), usual, inputs)
    working[..., INPUT_COLUMN["running"]] = 1
    return working


def input_table(
    inputs: Mapping[str, ArrayLike], rows: int | None = None, assumed: Mapping[str, float] = TYPICAL_INPUTS
) -> Array:
    """Checked inputs as a (rows, INPUTS) array. A single number stands for every row."""
    for name in inputs.keys() - INPUTS.keys():
        raise InputError(f"{name!r} is not an input; the inputs are {', '.join(INPUTS)}")
    columns = {name: np.atleast_1d(np.asarray(inputs.get(name, assumed[name]), dtype=float)) for name in INPUTS}
    if rows is None:
        rows = max(map(len, columns.values()))
    for name, values in columns.items():
        if values.shape not in ((1,), (rows,)):
            raise InputError(f"{name} has the shape {values.shape}, where there are {rows} rows")
        for row in np.flatnonzero(~((values >= INPUTS[name].low) & (values <= INPUTS[name].high))):
            if reason := why_impossible(name, values[row]):
                raise InputError(f"row {row + 1}: {reason}")
    return np.column_stack([np.broadcast_to(np.maximum(columns[name], INPUTS[name].low), rows) for name in INPUTS])
