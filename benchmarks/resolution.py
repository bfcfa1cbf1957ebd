"""How results depend on the number of cells and layers, on overload, and on the cycle between backwashes.

    python benchmarks/resolution.py

All runs have the winter campaign's mean inputs. Each number of layers compiles once, which takes minutes.
"""

import numpy as np

from api.cli._analysis import aligned
from twin.analysis.campaigns import seine_aval
from twin.analysis.runs import steady
from twin.model import PARAMETER_SETS, parameter_set
from twin.model.batch import run
from twin.model.equilibrium import steady_state
from twin.screening.defaults import TYPICAL_INPUTS, input_table
from twin.signals import INPUT_COLUMN

WINTER = seine_aval().means("winter", TYPICAL_INPUTS) | {"backwash": 0}
GRIDS = [(7, 2), (14, 2), (28, 2), (7, 4), (7, 8), (28, 8)]
SHOWN = ("nh4_out", "no2_out", "do_out", "n2o_production", "emission_factor", "share_nd", "share_sink")
CYCLES, ROWS = 90, 48  # days, and half hours in a day
OVERLOADS = np.array([1.15, 1.5, 2.0, 3.0])
CHANGES = {
    "none": {},
    "a backwash takes 5% of the surface biomass": {"backwash_biomass": 2.4},
    "the layers mix slowly": {"mixing": 1e-6},
    "a backwash takes 20%, as of other solids": {"backwash_biomass": 9.6},
    "a backwash takes 5% of the other solids": {"backwash_solids": 2.4},
    "trapped solids hold no substrate": {"f_XI": 0.75},
    "trapped solids are all inert": {"f_XI": 1.0, "f_XH": 0.0},
    "heterotrophs reduce no N2O": {"eta_N2O": 0.0},
}


def grid_rows():
    for name in PARAMETER_SETS:
        for cells, layers in GRIDS:
            outputs = steady(WINTER, parameter_set(name), cells=cells, layers=layers)
            yield {"set": name, "cells": cells, "layers": layers} | {key: float(outputs[key][0]) for key in SHOWN}


def overload_rows():
    for name in PARAMETER_SETS:
        nitrite = steady(WINTER | {"flow": WINTER["flow"] * OVERLOADS}, parameter_set(name))["no2_out"]
        yield {"set": name} | {
            f"no2_out at {load} x flow": float(n) for load, n in zip(OVERLOADS, nitrite, strict=True)
        }


def cycle_rows(name, layers, changes):
    """The change of production from hours 2 to 4 after a backwash to the 2 before the next, over 90 days."""
    vectors = np.array([parameter_set(name).replace(**values).vector() for values in changes.values()])
    inputs = np.tile(input_table(WINTER), (CYCLES * ROWS, 1))
    inputs[ROWS - 1 :: ROWS, INPUT_COLUMN["backwash"]] = 1
    state = steady_state(vectors, inputs[0], layers=layers).state
    outputs = run(state, vectors, inputs, np.full(len(inputs), 1 / ROWS)).outputs
    for change, production in zip(changes, outputs["n2o_production"], strict=True):
        days = production.reshape(CYCLES, ROWS)
        rise = f"{days[:, -4:].mean() / days[:, 4:8].mean() - 1:+.1%}"
        daily = f"{days.mean(axis=1).min():.2f} to {days.mean(axis=1).max():.2f}"
        yield {"set": name, "layers": layers, "change": change, "over the cycle": rise, "daily production": daily}


if __name__ == "__main__":
    print(*aligned(list(grid_rows())), "", sep="\n", flush=True)
    print(*aligned(list(overload_rows())), "", sep="\n", flush=True)
    trials = [(2, CHANGES), (4, {"none": {}}), (8, {"none": {}})]
    print(*aligned([row for name in PARAMETER_SETS for trial in trials for row in cycle_rows(name, *trial)]), sep="\n")
