"""What if, for the whole plant: filters in or out of service, and changes to its influent and air."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from twin.decisions.changes import Change, Changes, Duration, changed
from twin.decisions.controls import LAWS, Operation
from twin.decisions.fleet import Fleet
from twin.decisions.laws import Control
from twin.decisions.lineup import air_limits
from twin.decisions.ranges import Prices, Within
from twin.decisions.scenario import Comparison, compare
from twin.errors import InputError
from twin.plant import Section
from twin.prediction.rollout import AIRFLOW, Context, Rollout
from twin.prediction.snapshot import Snapshot

Factor = Annotated[float, Within(0.01, 10)]


class FilterFactors(Section):
    flow_factor: Factor = Field(1, description="On its share of the water. The shares are then scaled to add up")
    setpoint_factor: Factor = Field(1, description="On its air or, under a law, on that law's setpoint")


class PlantScenarioRequest(Operation):
    """The plant's water and air are shared among the filters that are then in service."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"horizon_hours": 6, "inputs": {"flow": {"factor": 1.3}}}]}
    )

    horizon_hours: Duration = 24
    inputs: Changes = Field({}, description="As for a filter, but `flow` and `airflow` are the plant's totals")
    control: Control | None = Field(None, description="A law for each filter's airflow")
    total_airflow_max: Annotated[float, Within(1, 1e10, "Nm³/d")] | None = Field(None, description="That a law may use")
    filters: dict[str, FilterFactors] = Field({}, description="By id, for those that differ from the rest")
    out_of_service: tuple[str, ...] = Field((), description="Filters to stop")
    in_service: tuple[str, ...] = Field((), description="Filters to start")
    prices: Prices | None = None

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if self.control and "airflow" in self.inputs:
            raise ValueError("control sets the airflow, so leave out inputs.airflow")
        for name in self.inputs.keys() & {"running", "backwash"}:
            raise ValueError(f"inputs.{name} belongs to one filter; for the plant give in_service or out_of_service")
        for name in set(self.in_service) & set(self.out_of_service):
            raise ValueError(f"{name!r:.80} is in both in_service and out_of_service")
        return self


class PlantScenario(Comparison):
    plant: str
    filters_running: int


def plant_scenario(
    plant_id: str, snapshots: Sequence[Snapshot], request: PlantScenarioRequest, context: Context | None = None
) -> PlantScenario:
    context = (context or Context())._replace(warming_potential=snapshots[0].warming_potential)
    fleet = Fleet(snapshots, request, request.horizon_hours, context)
    running = fleet.present.running.copy()
    running[fleet.indices(request.in_service, "in_service")] = True
    running[fleet.indices(request.out_of_service, "out_of_service")] = False
    if not running.any():
        raise InputError("out_of_service: at least one filter must stay in service")

    dispatch, (flow_factors, trims) = fleet.lineup(running), np.ones((2, len(running)))
    air = request.inputs.get("airflow")
    if air is not None and not (isinstance(air, Change) and all(each.value is None for each in air.settings)):
        dispatch = fleet.evened(dispatch)
    for index, own in zip(fleet.indices(request.filters, "filters"), request.filters.values(), strict=True):
        flow_factors[index], trims[index] = own.flow_factor, own.setpoint_factor
    dispatch = dispatch.adjusted(flow_factors, trims) if request.filters else dispatch
    most = air_limits(fleet, dispatch, request.total_airflow_max or np.inf)

    baseline, feed = fleet.as_usual(), fleet.feed.copy()
    if air is not None and fleet.setting.name in LAWS:  # a factor is on the air of the site's law
        feed[..., AIRFLOW] = baseline.rates["airflow"]
    feed = changed(feed, request.inputs, fleet.horizon)

    def run(index: int) -> list[Rollout]:
        aeration = fleet.aeration(index, dispatch, feed)
        law, inputs = aeration.law(request.control) if air is None and running[index] else None, aeration.usual
        if law:
            law = law.trimmed(trims[index], most[index])
        else:
            inputs[..., AIRFLOW] *= trims[index]
        return [aeration.under(law, inputs)]

    (option,) = fleet.blended(dispatch, run)
    warnings, later = fleet.warnings(dispatch, option, feed), fleet.restart_costs(dispatch)
    answer = compare(snapshots[0], baseline, option, request.prices, warnings, context, later)
    return {"plant": plant_id, "filters_running": int(running.sum()), **answer}
