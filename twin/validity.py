"""The conditions in which the model has been compared with a real plant.

Each range spans the means, plus and minus two standard deviations, of the four periods at Seine Aval in Fiat (2019),
tables III.2-5 to III.2-9. Flows are per unit of filter, so that the ranges carry over to other sizes.
"""

import warnings
from collections.abc import Mapping

from twin.language import Name, Quantity, Series, say
from twin.model.parameters import Parameters
from twin.records import Notice
from twin.signals import INPUTS

OUTSIDE = "outside_validated_range"  # the warning's code
THESIS_GRID = {"cells": 7, "layers": 2}
VALIDATED = {
    "water velocity": (2.2, 8.7, "m/h"),
    "air velocity": (4.6, 27.4, "m/h"),
    "ammonium load": (0.53, 1.97, "kgN/m³/d"),
    "temperature": (12.7, 25.0, "°C"),
    "nh4_in": (17.1, 48.6, "mgN/L"),
    "no3_in": (0.0, 9.6, "mgN/L"),
    "no2_in": (0.0, 1.7, "mgN/L"),
    "cod_in": (13.0, 185.0, "mg/L"),
    "tss_in": (3.0, 81.0, "mg/L"),
}
JUDGED_INPUTS = ("flow", "airflow", *(name for name in VALIDATED if name in INPUTS))


def outside_validated_range(inputs: Mapping[str, float], parameters: Mapping[str, float]) -> list[Notice]:
    """One warning that names every condition out of range, or none."""
    outside = conditions_outside(inputs, parameters)
    return [{"code": OUTSIDE, "message": outside_in_words(outside)}] if outside else []


def conditions_outside(inputs: Mapping[str, float], parameters: Mapping[str, float]) -> dict[str, float]:
    area = parameters["area"]
    conditions = {
        **inputs,
        "water velocity": inputs["flow"] / area / 24,
        "air velocity": inputs["airflow"] / area / 24,
        "ammonium load": inputs["flow"] * inputs["nh4_in"] / 1000 / (area * parameters["bed_height"]),
    }
    return {name: conditions[name] for name, (low, high, _) in VALIDATED.items() if not low <= conditions[name] <= high}


def named(condition: str) -> object:
    """One of VALIDATED, as a sentence has it."""
    return Name(condition) if condition in INPUTS else say(f"validity.{condition.replace(' ', '_')}")


def outside_in_words(conditions: Mapping[str, float]) -> str:
    each = [
        say(
            "validity.condition",
            name=named(name),
            value=Quantity(float(conditions[name]), unit),
            low=Quantity(low, unit),
            high=Quantity(high, unit),
        )
        for name, (low, high, unit) in VALIDATED.items()
        if name in conditions
    ]
    return say("validity.outside", conditions=Series(each, "; "))


def other_grid(parameters: Parameters, cells: int, layers: int) -> list[Notice]:
    """A warning if the set was fitted on other numbers of cells or layers. One that does not say has the thesis's."""
    fitted = tuple(parameters.provenance.get(key, usual) for key, usual in THESIS_GRID.items())
    if fitted == (cells, layers):
        return []
    grids = {"fitted_cells": fitted[0], "fitted_layers": fitted[1], "cells": cells, "layers": layers}
    return [{"code": "other_grid", "message": say("validity.other_grid", name=parameters.name, **grids)}]


def warn_of_other_grid(parameters: Parameters, cells: int, layers: int) -> None:
    """As a Python warning, at the line that called the caller."""
    for notice in other_grid(parameters, cells, layers):
        warnings.warn(notice["message"], stacklevel=3)
