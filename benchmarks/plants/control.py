"""How a plant's own control sets the air."""

from typing import Literal, NamedTuple

import numpy as np

from benchmarks.plants.case import ROWS_A_DAY, STEP
from benchmarks.plants.course import DAYS
from benchmarks.plants.designs import Design
from benchmarks.plants.paths import wander
from twin.arrays import Array
from twin.durations import HOUR

BLOWER_RANGE = (0.3, 2.0)  # of the air at the mean load
_GAINS = {"oxygen": -0.25, "ammonium": 0.03}  # change of log air an hour, for each mg/L above the setpoint
_LARGEST_TRIM = 0.35  # of log air


class Law(NamedTuple):
    """`setpoint` is in Nm³ per kgN applied (ratio), Nm³/d (manual), or mg/L in the effluent (oxygen, ammonium)."""

    kind: Literal["ratio", "manual", "oxygen", "ammonium"]
    setpoint: float


class Control:
    """Oxygen and ammonium control trim a feed-forward on the load. Operators and valves move the air besides."""

    def __init__(self, design: Design, airflow: float, oxygen: float) -> None:
        random, name = design.random("control"), design.kind.law
        self.airflow, self.trim = airflow, np.zeros(design.filters)
        self.load = design.mean["flow"] * design.mean["nh4_in"] / 1000  # kgN/d
        kind = "ratio" if name == "strict ratio" else name
        setpoints = {"ratio": airflow / self.load, "manual": airflow, "oxygen": oxygen, "ammonium": design.ammonium}
        self.law = Law(kind, float(setpoints[kind]))
        drift = {"ratio": random.uniform(0.08, 0.13), "strict ratio": 0.0, "manual": 0.1}.get(name, 0.04)
        habit = drift * wander(random, DAYS, random.uniform(0.15, 0.5))
        if name == "manual":  # turned up at 07:00 and down at 22:00
            rows = np.arange(len(DAYS))
            turned = np.isin(rows % ROWS_A_DAY, np.array([7, 22]) * ROWS_A_DAY // 24)
            by_day = (DAYS % 1 > 6.99 / 24) & (DAYS % 1 < 21.99 / 24)
            habit = habit[np.maximum.accumulate(rows * turned)] + np.where(by_day, 0.12, -0.2)[:, None]
        valves = (0.08 if design.differing else 0.03) * random.standard_normal(design.filters) * (design.filters > 1)
        self.habit = np.exp(habit + valves)

    def air(self, row: int, load: Array) -> Array:
        kind, setpoint = self.law
        if kind == "ratio":
            air = setpoint * self.load * load
        elif kind == "manual":
            air = setpoint
        else:
            air = self.airflow * load**0.7 * np.exp(self.trim)
        return self.within_range(air * self.habit[row])

    def within_range(self, air: Array) -> Array:
        return np.minimum(np.maximum(air, BLOWER_RANGE[0] * self.airflow), BLOWER_RANGE[1] * self.airflow)

    def observe(self, ammonium: Array, oxygen: Array, in_control: Array) -> None:
        kind, setpoint = self.law
        if kind in _GAINS:
            change = _GAINS[kind] * ((oxygen if kind == "oxygen" else ammonium) - setpoint) * STEP / HOUR
            self.trim = np.clip(self.trim + in_control * change, -_LARGEST_TRIM, _LARGEST_TRIM)
