"""What advice is to achieve, within which bounds. The configuration holds these, so no model is imported."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from twin.decisions.controls import LAWS, Operation
from twin.decisions.ranges import Prices, Within

Limited = Literal["nh4_out", "no2_out", "no3_out"]
MAX_HOURS = 168


class Limits(Operation):
    limits: dict[Limited, Annotated[float, Within(0, 500, "mgN/L")]] = Field(
        {},
        description="The highest `nh4_out`, `no2_out` or `no3_out`, in mgN/L. With none, ammonium may not pass its "
        "baseline",
    )
    confidence: Annotated[float, Within(0.5, 0.99)] = Field(
        0.9, description="The probability with which the limits must hold"
    )
    limits_on: Literal["samples", "peak", "mean"] = Field(
        "samples",
        description="What must be under a limit: a sample taken at any moment, the worst moment, or the horizon's "
        "mean. The first two count from 30 minutes on",
    )


class Goals(Limits):
    horizon_hours: Annotated[float, Within(1, MAX_HOURS, "h")] = Field(6, description="How far ahead the advice looks")
    largest_move: Annotated[float, Within(0, 10)] | None = Field(
        None,
        description="The largest change, as a fraction of the setpoint. By default, half to double for a limit, and "
        "less for a saving",
    )
    smallest_move: Annotated[float, Within(0, 0.5)] = Field(
        0.03, description="A change of less than this fraction of the setpoint is not advised"
    )
    baseline_air_to_load: Annotated[float, Within(1, 1000, "Nm³/kgN")] | None = Field(
        None,
        description="The site's own mean air for its ammonium load, in Nm³/kgN. By default, it is judged from the "
        "last two weeks",
    )
    prices: Prices | None = Field(None, description="With them, advice minimises cost instead of CO2e")

    @model_validator(mode="after")
    def _something_costs(self) -> Self:
        if self.prices and not (self.prices.energy_per_kwh or self.prices.carbon_per_tonne):
            raise ValueError("prices: at least one must be above 0")
        return self

    @property
    def move_factors(self) -> tuple[float, float]:
        """The least and most by which one move may multiply the setpoint."""
        return (0.5, 2.0) if self.largest_move is None else (max(1 - self.largest_move, 0), 1 + self.largest_move)


class FilterGoals(Goals):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"horizon_hours": 6, "limits": {"nh4_out": 8}},
                {"horizon_hours": 24, "limits": {"nh4_out": 6}, "block_hours": 3, "largest_move": 0.25},
                {"limits": {"nh4_out": 8}, "controls": "do_setpoint", "setpoint": 6},
            ]
        }
    )

    block_hours: Annotated[float, Within(1, MAX_HOURS, "h")] | None = Field(
        None, description="Advise a filter's schedule, with a setpoint for each block of this length"
    )

    @model_validator(mode="after")
    def _blocks_can_be_limited(self) -> Self:
        if self.block_hours and self.limits_on == "mean":
            raise ValueError("a schedule keeps its limits in each block, so limits_on must be samples or peak")
        if self.block_hours and self.controls in LAWS:
            raise ValueError(f"block_hours: a schedule is of airflow or air_factor, and controls is {self.controls}")
        return self


class PlantGoals(Goals):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"horizon_hours": 6, "limits": {"nh4_out": 8}},
                {"horizon_hours": 24, "limits": {"nh4_out": 6}, "total_airflow_max": 300000, "largest_switch": 2},
            ]
        }
    )

    total_airflow_max: Annotated[float, Within(1, 1e10, "Nm³/d")] | None = Field(
        None, description="The most air for all filters together, in Nm³/d"
    )
    flow_max: Annotated[float, Within(1, 1e7, "m³/d")] | None = Field(
        None, description="The most water for a filter, in m³/d. By default, the highest validated water velocity"
    )
    largest_switch: Annotated[int, Within(0, 1000)] | None = Field(
        None,
        description="The most filters to start or stop at once. By default, up to a tenth are started, and only for "
        "a limit",
    )
    free: tuple[Literal["air", "water"], ...] = Field(
        (),
        description="With `air`, filters may get setpoints of their own. With `water`, the split of the flow may "
        "change",
    )
    limits_at: Literal["blend", "filters"] = Field(
        "blend", description="Whether the limits bind the blended effluent, or each filter's"
    )
    unavailable: tuple[str, ...] = Field((), description="Filters that must not run, as for maintenance")


class AdviceSettings(FilterGoals, PlantGoals):
    """The site's goals: those of the scheduled advice, and the defaults of a request."""

    model_config = ConfigDict(json_schema_extra=None)

    refresh_minutes: Annotated[float, Within(0, 1440, "min")] = Field(
        15, description="The twin's time between renewals of advice and forecasts; 0 turns them off"
    )
    cpu_share: Annotated[float, Within(0.01, 1)] = Field(
        0.1, description="The share of the time for which those renewals may compute"
    )

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        self.require_setpoint()
        return self
