"""What advice is asked to achieve, and within which bounds."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from twin.decisions.laws import blower_range, check_blower
from twin.decisions.ranges import Airflow, Prices, Within
from twin.decisions.trial import FINE_HOURS, Trial
from twin.estimation.bands import quantile
from twin.estimation.enkf import Array
from twin.plant import Section

Limited = Literal["nh4_out", "no2_out", "no3_out"]
RESPONSE_HOURS = 0.5  # the water now in the filter leaves whatever the air does, so limits count from then on
WIDEST_REACH = 20  # the most air that is tried, over the least


class Goals(Section):
    horizon_hours: Annotated[float, Within(1, FINE_HOURS, "h")] = 6
    limits: dict[Limited, Annotated[float, Within(0, 500, "mgN/L")]] = Field(
        {}, description="Highest effluent concentrations. With none, ammonium may not pass its baseline"
    )
    confidence: Annotated[float, Within(0.5, 0.99)] = Field(0.9, description="With which the limits must hold")
    limits_on: Literal["samples", "peak", "mean"] = Field(
        "samples", description="A sample taken at any moment, the worst moment, or the horizon's mean"
    )
    airflow_min: Airflow | None = Field(None, description="Nm³/d a filter. Default: the lowest validated air velocity")
    airflow_max: Airflow | None = Field(None, description="Nm³/d a filter. Default: the highest")
    largest_move: Annotated[float, Within(0, 10)] = Field(0.5, description="As a fraction of the airflow before it")
    prices: Prices | None = Field(None, description="With them, advice minimises cost instead of CO2e")

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        check_blower(self.airflow_min, self.airflow_max)
        if self.prices and not (self.prices.energy_per_kwh or self.prices.carbon_per_tonne):
            raise ValueError("prices: at least one must be above 0")
        return self

    def over(self, site: "Goals") -> Self:
        """These goals, with the site's wherever the request is silent."""
        unset = (type(self).model_fields.keys() & site.model_fields_set) - self.model_fields_set
        return self.model_validate(
            {name: getattr(site if name in unset else self, name) for name in unset | self.model_fields_set}
        )

    def reach(self, area: float, present: float, moves: int = 1) -> tuple[float, float]:
        """The least and most air after some moves. The blower's bounds come before the largest move."""
        least, most = blower_range(self.airflow_min, self.airflow_max, area, present)
        steps = present * np.array([max(1 - self.largest_move, 0), 1 + self.largest_move]) ** moves
        low, high = steps.clip(least, most).tolist()
        high = max(high, min(most, area))  # a blower that is off, and may be, still gets something to try
        return max(low, high / WIDEST_REACH), high

    def level(self, trial: Trial, name: str, rows: slice = slice(None)) -> float:
        """The concentration that these rows stay under, at the confidence asked for."""
        values = trial.rates[name][:, rows]
        if self.limits_on == "mean":
            return float(quantile(np.sort(values.mean(axis=1)), self.confidence))
        values = values[:, trial.horizon.edges[1:][rows] > RESPONSE_HOURS]
        if self.limits_on == "peak":
            return float(quantile(np.sort(values.T), self.confidence).max())
        # A member's rows are much alike, so the margin for a small sample goes by the number of members.
        members = len(values)
        return float(np.quantile(values, min((self.confidence * (members + 1) - 0.5) / members, 1), method="hazen"))

    def limits_given(self, baseline: Trial) -> dict[str, float]:
        return {str(name): limit for name, limit in self.limits.items()} or {"nh4_out": self.level(baseline, "nh4_out")}


def excess(levels: Array, limits: Array) -> Array:
    """How far (..., limits) are over, summed. It is 0 where all hold, and relative, so that limits weigh alike."""
    return (np.maximum(levels - limits, 0) / (limits + 0.1)).sum(axis=-1)


class FilterGoals(Goals):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"horizon_hours": 6, "limits": {"nh4_out": 8}},
                {"horizon_hours": 24, "limits": {"nh4_out": 6}, "block_hours": 3, "largest_move": 0.25},
            ]
        }
    )

    block_hours: Annotated[float, Within(1, FINE_HOURS, "h")] | None = Field(
        None, description="Advise a schedule, with a setpoint for each block. Default: one airflow"
    )


class PlantGoals(Goals):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"horizon_hours": 6, "limits": {"nh4_out": 8}},
                {"horizon_hours": 24, "limits": {"nh4_out": 6}, "total_airflow_max": 300000, "largest_switch": 2},
            ]
        }
    )

    total_airflow_max: Annotated[float, Within(1, 1e10, "Nm³/d")] | None = Field(None, description="Of all filters")
    flow_max: Annotated[float, Within(1, 1e7, "m³/d")] | None = Field(
        None, description="A filter. Default: the highest validated water velocity"
    )
    largest_switch: Annotated[int, Within(0, 1000)] | None = Field(
        None, description="Filters started or stopped at once. Default: a tenth of them, and at least 1"
    )
    unavailable: tuple[str, ...] = Field((), description="Filters that must not run, as for maintenance")
