"""The hours ahead."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query

from api.http.dependencies import FilterId, Running, live_snapshot
from api.http.guards import job_slot
from api.live.trials import LiveTrials
from twin.decisions.forecast import MAX_HOURS, Forecast, forecast
from twin.decisions.plant_forecast import PlantForecast, plant_forecast
from twin.prediction.snapshot import Snapshot
from twin.runtime.notices import of_plant

router = APIRouter(prefix="/v1", dependencies=[Depends(job_slot)])
Hours = Annotated[float, Query(gt=0, le=MAX_HOURS)]


@router.get("/filters/{id}/forecast", tags=["filters"])
def filter_forecast(service: Running, filter_id: FilterId, hours: Hours = MAX_HOURS) -> Forecast:
    """Every output each quarter of an hour, if the inputs keep to their daily pattern."""
    found: Forecast = service.config.locale.translate(
        _forecasts(service, [live_snapshot(service, filter_id)], hours)[0]
    )
    return found


@router.get("/plant/forecast", tags=["plant"])
def whole_plant_forecast(service: Running, hours: Hours = MAX_HOURS) -> PlantForecast:
    """The sum of the filters' forecasts. On a large plant it may be some minutes old, as its `time` shows."""

    def compute() -> PlantForecast:
        snapshots = [live_snapshot(service, spec.id) for spec in service.plant.filters]
        filters = _forecasts(service, snapshots, hours)
        warned = {
            each.document["filter"]: each.document | {"warnings": own["warnings"]}
            for each, own in zip(snapshots, filters, strict=True)
        }
        found: PlantForecast = service.config.locale.translate(
            plant_forecast(service.plant.id, filters, of_plant(warned))
        )
        return found

    return service.plant_forecasts.get(hours, service.time or 0, compute)


def _forecasts(service: Running, snapshots: list[Snapshot], hours: float) -> list[Forecast]:
    context = LiveTrials(service).context()
    return [forecast(each, hours, service.config.advice, context) for each in snapshots]
