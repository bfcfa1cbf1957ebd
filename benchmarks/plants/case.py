"""A plant's record: what its owner has, and the true values that only a simulation can give."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from twin import Plant, Reading
from twin.arrays import Array, Mask
from twin.durations import DAY

STEP = 300.0  # s between rows
ROWS_A_DAY = round(DAY / STEP)
RESPONSE_HOURS = 6
AIR_FACTORS = (0.75, 1.0, 1.25)
ISOTOPE = "n2o_site_preference"

Columns = dict[str, dict[str, Array]]  # by source and signal, a value a row; NaN where there is none


class Response(NamedTuple):
    """The true means over RESPONSE_HOURS from `time`, with the air at each of AIR_FACTORS times its course."""

    time: float
    means: dict[float, dict[str, float]]


class Case(NamedTuple):
    name: str
    character: str
    plant: Plant  # as its owner would configure it
    times: Array
    sensors: Columns  # with the analyser throughout, where that is known
    truth: Columns  # by filter: outputs, and inputs where they are known
    blind_from: float = np.inf  # when the analyser is withheld
    response: Response | None = None
    like_filters: bool = True
    blips: Mapping[tuple[str, str], Mask] = MappingProxyType({})  # by source and signal: readings that are wrong

    def columns(self, *, blind: bool = True, isotopes: bool = False) -> Columns:
        """A copy of the sensors, free to be given faults."""
        withheld = blind & (self.times >= self.blind_from)
        return {
            source: {
                name: np.where(withheld & (name == "n2o_gas"), np.nan, values)
                for name, values in signals.items()
                if isotopes or name != ISOTOPE
            }
            for source, signals in self.sensors.items()
        }

    def readings(self, *, blind: bool = True, isotopes: bool = False) -> list[Reading]:
        return as_readings(self.times, self.columns(blind=blind, isotopes=isotopes))

    def total(self, name: str) -> Array:
        """A true rate, summed over the filters."""
        return sum(each[name] for each in self.truth.values())


def as_readings(times: Array, columns: Columns) -> list[Reading]:
    """In time order."""
    flat = [(source, name, values.tolist()) for source, each in columns.items() for name, values in each.items()]
    return [
        Reading(source, name, time, values[row])
        for row, time in enumerate(times.tolist())
        for source, name, values in flat
        if values[row] == values[row]
    ]
