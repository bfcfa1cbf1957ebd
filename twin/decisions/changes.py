"""The ways in which a scenario can change the inputs."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from twin.arrays import Array
from twin.decisions.ranges import Within
from twin.errors import InputError
from twin.plant import Section
from twin.prediction.rollout import AIRFLOW, FLOW, Horizon
from twin.signals import INPUT_COLUMN, INPUTS

MAX_HOURS = 2400
Hour = Annotated[float, Within(0, MAX_HOURS, "h")]
Duration = Annotated[float, Within(1, MAX_HOURS, "h")]
Multiplier = Annotated[float, Within(0, 10)]


class ScheduleEntry(Section):
    """Holds from `hour` until the next setting."""

    hour: Hour = Field(description="From now")
    value: float | None = Field(None, description="In the input's unit")
    factor: Multiplier | None = Field(None, description="On the baseline")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.value is None) == (self.factor is None):
            raise ValueError("give either value or factor")
        return self


class Change(Section):
    value: float | None = Field(None, description="In the input's unit")
    factor: Multiplier | None = Field(None, description="On the baseline")
    schedule: tuple[ScheduleEntry, ...] | None = Field(None, min_length=1, max_length=MAX_HOURS)
    repeat_hours: Duration | None = Field(None, description="The schedule starts again after this long")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum(form is not None for form in (self.value, self.factor, self.schedule)) != 1:
            raise ValueError("give a number, or one of value, factor and schedule")
        hours = [setting.hour for setting in self.settings] + [self.repeat_hours or np.inf]
        if any(later <= earlier for earlier, later in pairwise(hours)):
            raise ValueError("the schedule's hours must increase, and stay below repeat_hours")
        return self

    @property
    def settings(self) -> tuple[ScheduleEntry, ...]:
        return self.schedule or (ScheduleEntry(hour=0, value=self.value, factor=self.factor),)


class Backwashes(Section):
    """These replace the usual backwashes."""

    first_hour: Hour = Field(0, description="From now")
    every_hours: Duration = 24
    minutes: Annotated[float, Within(0, 60, "min")] = 30

    def shares(self, horizon: Horizon) -> Array:
        since = np.maximum(horizon.edges - self.first_hour, 0)
        return _hours_within(since, 0, self.minutes / 60, self.every_hours) / np.diff(horizon.edges)


def _settings(change: float | Change) -> tuple[ScheduleEntry, ...]:
    return change.settings if isinstance(change, Change) else (ScheduleEntry(hour=0, value=change),)


def _possible(changes: dict[str, float | Change]) -> dict[str, float | Change]:
    for name, change in changes.items():
        if name not in INPUTS:
            raise ValueError(f"{name!r:.80} is not an input; the inputs are {', '.join(INPUTS)}")
        for setting in _settings(change):
            if setting.value is not None:
                Within(INPUTS[name].low, INPUTS[name].high, INPUTS[name].unit).check(setting.value, name)
    return changes


def _form(given: Any) -> str:
    return "change" if isinstance(given, dict | Change) else "number"


Changes = Annotated[
    dict[
        str,
        Annotated[
            Annotated[float, Field(strict=True), Tag("number")] | Annotated[Change, Tag("change")], Discriminator(_form)
        ],
    ],
    AfterValidator(_possible),
    Field(description=f"A number or a change, for any of {', '.join(INPUTS)}"),
]


def changed(usual: Array, changes: Mapping[str, float | Change], horizon: Horizon) -> Array:
    """Apply changes to (members, rows, INPUTS). A value is exact, and the same for every member."""
    inputs, edges = usual.copy(), horizon.edges
    for name, change in changes.items():
        settings, signal, column = _settings(change), INPUTS[name], usual[..., INPUT_COLUMN[name]]
        period = (isinstance(change, Change) and change.repeat_hours) or 2 * MAX_HOURS
        factors, values = np.ones(horizon.rows), np.zeros(horizon.rows)
        for setting, end in zip(settings, [*(each.hour for each in settings[1:]), period], strict=True):
            share = _hours_within(edges, setting.hour, end, period) / np.diff(edges)
            factors += share * ((setting.factor or 0) - 1)
            values += share * (setting.value or 0)
        if (highest := (column.mean(axis=0) * factors + values).max()) > signal.high * (1 + 1e-9):
            possible = f"from {signal.low:g} to {signal.high:g} {signal.unit}"
            raise InputError(f"inputs.{name}: the factor takes it to {highest:.4g}; it must be {possible}")
        inputs[..., INPUT_COLUMN[name]] = (column * factors + values).clip(signal.low, signal.high)
    inputs[..., [FLOW, AIRFLOW]] *= inputs[..., [INPUT_COLUMN["running"]]]
    inputs[..., INPUT_COLUMN["running"]] = 1
    return inputs


def _hours_within(edges: Array, start: float, end: float, period: float) -> Array:
    """For each row, its hours that lie from `start` to `end` of any period."""
    return np.diff(edges // period * (end - start) + (edges % period - start).clip(0, end - start))
