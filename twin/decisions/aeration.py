"""One filter's hours ahead under the site's control: as usual, or at another setpoint.

Forecasts, scenarios, advice and trials all take their baseline from here.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from twin.arrays import Array
from twin.decisions.caveats import in_service
from twin.decisions.controls import DIALS, FEEDBACKS, LAWS, Controlled, Operation
from twin.decisions.goals import Goals
from twin.decisions.laws import Control, Controller, Law
from twin.decisions.ranges import blower_range
from twin.prediction.rollout import (
    AIRFLOW,
    Context,
    Horizon,
    Members,
    Rollout,
    air_errors,
    ammonium_load,
    run_closed_loop,
    run_open_loop,
    usual_inputs,
)
from twin.prediction.snapshot import Snapshot

MAX_AIRFLOW_RATIO = 20  # assumed. The most air that is tried, over the least


class Setting(NamedTuple):
    """What is set, and the setpoint in force."""

    name: Controlled
    present: float

    @classmethod
    def of(cls, operation: Operation, snapshots: Sequence[Snapshot]) -> "Setting":
        """Of filters that share it. Where the blowers are off, no law is at work and only an airflow can be advised."""
        operation.require_setpoint()
        running = [each for each in snapshots if in_service(each)]
        air = float(sum(each.outlook.present[AIRFLOW] for each in running))
        if operation.controls == "airflow" or air <= sum(each.base["area"] for each in running):  # 1 m a day
            return cls("airflow", float(sum(each.outlook.present[AIRFLOW] for each in snapshots)))
        if operation.controls == "air_factor":
            return cls("air_factor", 1.0)
        load, dial = float(sum(ammonium_load(each.outlook.present) for each in running)), DIALS["air_to_load"]
        measured = dial.rounded(min(max(air / (load + 1e-9), dial.within.low), dial.within.high))
        return cls(operation.controls, operation.setpoint or measured)

    @property
    def unit(self) -> str:
        return DIALS[self.name].within.unit


class Reach(NamedTuple):
    """The lowest and highest setpoint, and the bound that each comes from."""

    low: float
    high: float
    bounds: tuple[str, str]

    @classmethod
    def of(cls, setting: Setting, goals: Goals, blower: tuple[float, float], moves: int, stopped: bool) -> "Reach":
        """`blower` is in the setpoint's unit, and comes before the largest move."""
        (least, most), within = blower, DIALS[setting.name].within
        low, high = (min(max(setting.present * factor**moves, least), most) for factor in goals.move_factors)
        if stopped:  # there is nothing to move from
            low, high = min(least, most), most
        names = ("airflow_min" if low <= least else "largest_move", "airflow_max" if high >= most else "largest_move")
        low, high = (min(max(each, within.low), within.high) for each in (max(low, high / MAX_AIRFLOW_RATIO), high))
        return cls(low, high, names)


class Aeration:
    """`usual` is (members, rows, INPUTS), with the air on its daily pattern."""

    def __init__(
        self,
        snapshot: Snapshot,
        usual: Array,
        setting: Setting,
        operation: Operation,
        horizon: Horizon,
        context: Context,
    ) -> None:
        self.snapshot, self.usual, self.setting, self.horizon = snapshot, usual, setting, horizon
        self._operation, self._context = operation, context
        self.usual_air = (usual[..., AIRFLOW] / air_errors(snapshot)).mean(axis=0)
        self.blower = self._blower(operation.airflow_min, operation.airflow_max)

    @classmethod
    def of(cls, snapshot: Snapshot, operation: Operation, horizon: Horizon, context: Context) -> "Aeration":
        return cls(
            snapshot, usual_inputs(snapshot, horizon), Setting.of(operation, [snapshot]), operation, horizon, context
        )

    def law(self, control: Control | None = None) -> Law | None:
        """That of `control`, or else the site's own, if it has one."""
        if control is None:
            return self._at(self.setting.present) if self.setting.name in LAWS else None
        site = self._operation if self.setting.name in LAWS else control
        least = site.airflow_min if control.airflow_min is None else control.airflow_min
        most = control.airflow_max or site.airflow_max
        return Law(self._blower(least, most), **control.model_dump(exclude={"airflow_min", "airflow_max"}))

    def as_usual(self) -> Rollout:
        return self.under(self.law(), self.usual)

    def under(self, law: Law | None, inputs: Array, recirculation: float = 0.0) -> Rollout:
        members = Members.of(self.snapshot).take(np.arange(len(inputs)) % len(self.usual))
        if law is None and not recirculation:
            return run_open_loop(members, inputs, self.horizon, self._context)
        return run_closed_loop(members, inputs, self.horizon, Controller(law, members, recirculation), self._context)

    def run(self, plans: Sequence[Array]) -> list[Rollout]:
        """Each plan is a setpoint for each row. A law's holds throughout."""
        count = len(self.usual)
        inputs, setpoints = np.tile(self.usual, (len(plans), 1, 1)), np.repeat(plans, count, axis=0)
        if self.setting.name == "airflow":
            inputs[..., AIRFLOW] = setpoints * np.tile(air_errors(self.snapshot), (len(plans), 1))
        elif self.setting.name == "air_factor":
            inputs[..., AIRFLOW] *= setpoints
        law = self._at(setpoints[:, 0]) if self.setting.name in LAWS else None
        return self.under(law, inputs).split(len(plans))

    def setpoint_range(self) -> tuple[float, float]:
        """The blower's range, in the setpoint's unit. A feedback keeps to it by itself."""
        (least, most), name = self.blower, self.setting.name
        if name in FEEDBACKS:
            return 0.0, np.inf
        if name == "air_to_load":
            load = ammonium_load(self.usual).mean() + 1e-9
            return least / load, most / load
        if name == "air_factor":
            return least / max(self.usual_air.min(), 1), most / max(self.usual_air.max(), 1)
        return least, most

    def reach(self, goals: Goals, moves: int = 1) -> Reach:
        stopped = self.setting.name == "airflow" and self.setting.present <= self.snapshot.base["area"]
        return Reach.of(self.setting, goals, self.setpoint_range(), moves, stopped)

    def keeps_bounds(self) -> bool:
        """Whether the usual air is within the bounds that were given. A law always is."""
        least, most = self._operation.airflow_min or 0, self._operation.airflow_max or np.inf
        return self.setting.name in LAWS or bool(least <= self.usual_air.mean() <= most)

    def _at(self, setpoint: Array | float) -> Law:
        setpoints: dict[str, Any] = {self.setting.name: setpoint}
        return Law(self.blower, **setpoints)

    def _blower(self, least: float | None, most: float | None) -> tuple[float, float]:
        return blower_range(least, most, self.snapshot.base["area"], self.usual_air)


def as_request(name: Controlled, setpoints: Sequence[float], hours: Sequence[float]) -> dict[str, Any]:
    """The keys of a scenario that tries these setpoints, each from its hour on."""
    if name in LAWS:
        return {"control": {name: setpoints[0]}}
    key = "value" if name == "airflow" else "factor"
    schedule = [{"hour": hour, key: setpoint} for hour, setpoint in zip(hours, setpoints, strict=True)]
    return {"inputs": {"airflow": {"schedule": schedule} if len(schedule) > 1 else {key: setpoints[0]}}}
