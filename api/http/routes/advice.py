"""Which setpoint. The twin advises; it never writes to a controller."""

from functools import partial

from fastapi import APIRouter, HTTPException, Response

from adapters.journal.documents import ADVICE
from api.http.computing import AS_JOB, Computing, json_response
from api.http.dependencies import FilterId, Running
from api.live.refresh import NoAdvice
from api.live.trials import orders_in_force
from api.live.twin import LiveTwin
from twin.decisions.advice import FilterAdvice, advise
from twin.decisions.caveats import Withheld
from twin.decisions.goals import AdviceSettings, FilterGoals, PlantGoals
from twin.decisions.plant_advice import PlantAdvice, advise_plant
from twin.plant import PLANT

router = APIRouter(prefix="/v1", tags=["decisions"])


@router.post("/filters/{id}/advice", response_model=FilterAdvice, responses=AS_JOB)
def advise_filter(filter_id: FilterId, goals: FilterGoals, computing: Computing) -> Response:
    """The setpoint with the least CO2e that keeps the limits. Keys left out are the site's. Stale data give 409."""
    goals, snapshot = goals.over(computing.service.config.advice), computing.snapshot(filter_id)
    _require_current(computing.service)
    compute = partial(advise, snapshot, goals, trials=orders_in_force(computing.service))
    return computing.answer(compute, goals.horizon_hours, runs=4)


@router.post("/plant/advice", response_model=PlantAdvice, responses=AS_JOB)
def advise_whole_plant(goals: PlantGoals, computing: Computing) -> Response:
    """One setpoint for all filters, and what else must change. Keys left out are the site's. Stale data give 409."""
    service = computing.service
    goals, snapshots = goals.over(service.config.advice), computing.snapshots()
    _require_current(service)
    compute = partial(advise_plant, service.plant.id, snapshots, goals, trials=orders_in_force(service))
    return computing.answer(compute, goals.horizon_hours, runs=6, filters=len(snapshots))


@router.get("/filters/{id}/advice", response_model=FilterAdvice | NoAdvice)
def scheduled_filter_advice(service: Running, filter_id: FilterId) -> Response:
    """The last advice made on the schedule, with the site's goals."""
    return _scheduled(service, filter_id)


@router.get("/plant/advice", response_model=PlantAdvice | NoAdvice)
def scheduled_plant_advice(service: Running) -> Response:
    """The last advice made on the schedule, with the site's goals."""
    return _scheduled(service, PLANT)


@router.get("/advice/settings")
async def advice_settings(service: Running) -> AdviceSettings:
    """The site's goals: the [advice] table of its configuration."""
    return service.config.advice


def _scheduled(service: LiveTwin, source: str) -> Response:
    _require_current(service)
    if document := service.latest.document(ADVICE, source):
        return json_response(document.body)
    raise HTTPException(
        404, "No advice has been made on the schedule yet (advice.refresh_minutes); POST asks for it now"
    )


def _require_current(service: LiveTwin) -> None:
    if reason := service.why_behind():
        raise Withheld(reason)
