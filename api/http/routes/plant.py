"""The whole plant."""

from fastapi import APIRouter

from api.http.dependencies import Running, no_estimate_yet
from twin.records import PlantState

router = APIRouter(prefix="/v1/plant", tags=["plant"])


@router.get("/state")
async def plant_state(service: Running) -> PlantState:
    """Totals over the filters, with their 90% bands."""
    state = service.plant_state()
    if state is None:
        raise no_estimate_yet()
    return state
