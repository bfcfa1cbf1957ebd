"""The filters as they are now."""

from fastapi import APIRouter, Response
from typing_extensions import TypedDict

from adapters.journal.documents import ESTIMATE
from api.http.dependencies import FilterId, Running, no_estimate_yet
from twin.records import FilterState, Profile, SensorHealth

router = APIRouter(prefix="/v1/filters", tags=["filters"])


class FilterEntry(TypedDict):
    """`time` is that of the filter's last estimate."""

    id: str
    battery: str | None
    time: str | None


class Filters(TypedDict):
    plant: str
    filters: list[FilterEntry]


class Sensors(TypedDict):
    filter: str
    time: str
    sensors: dict[str, SensorHealth]


@router.get("")
async def list_filters(service: Running) -> Filters:
    """The plant's filters, each with its battery and the time of its last estimate."""
    states = [(spec, service.state(spec.id)) for spec in service.plant.filters]
    entries = [FilterEntry(id=s.id, battery=s.battery, time=state["time"] if state else None) for s, state in states]
    return {"plant": service.plant.id, "filters": entries}


@router.get("/{id}/state", response_model=FilterState)
async def filter_state(service: Running, filter_id: FilterId) -> Response:
    """Every output with its 90% band, the inputs with their origin, sensor health and warnings."""
    payload = service.latest.json(ESTIMATE, filter_id)
    if payload is None:
        raise no_estimate_yet()
    return Response(payload, media_type="application/json")


@router.get("/{id}/sensors")
async def sensor_health(service: Running, filter_id: FilterId) -> Sensors:
    """Each sensor's status, its last reading, and what a check has found."""
    state = service.state(filter_id)
    if state is None:
        raise no_estimate_yet()
    return {"filter": filter_id, "time": state["time"], "sensors": state["sensors"]}


@router.get("/{id}/profile")
def bed_profile(service: Running, filter_id: FilterId) -> Profile:
    """Values over the bed's height, from the bottom up."""
    profile = service.profile(filter_id)
    if profile is None:
        raise no_estimate_yet()
    return profile
