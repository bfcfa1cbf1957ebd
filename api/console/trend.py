"""The charts' long past. It comes from the hourly totals, which outlast the estimates of each step."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Response

from api.http.computing import json_response
from api.http.dependencies import Running
from api.http.guards import job_slot
from twin.durations import HOUR
from twin.inventory.request import ReportRequest
from twin.records import iso
from twin.signals import INPUTS, OUTPUTS

router = APIRouter(include_in_schema=False, dependencies=[Depends(job_slot)])

_PATHWAYS = ("pathway_nn", "pathway_nd", "pathway_hd", "pathway_sink")
_EFFLUENT = ("nh4_out", "no2_out", "no3_out")
_EMISSION = {"value": "n2o_emission", "low": "n2o_emission_low", "high": "n2o_emission_high"}
_AMOUNTS = ("hours", "water", "air", "degree_hours", "nh4_in", *_EMISSION.values(), *_EFFLUENT, *_PATHWAYS)


@router.get("/console/trend")
def trend(
    service: Running,
    source: str,
    start: Annotated[float, Query(ge=0, le=1e10)],
    hours: Annotated[int, Query(ge=1, le=744)],
) -> Response:
    """Means over so many `hours` each, in the form of `/history`."""
    filters, step = ReportRequest(scope=source).filters(service.plant, []), hours * HOUR
    rows = [
        {"time": iso(min(start + (number + 0.5) * step, service.time or start))}
        | _means(dict(zip(_AMOUNTS, amounts, strict=True)), count)
        for number, count, *amounts in service.journal.totals.binned(filters, _AMOUNTS, start, step)
    ]
    return json_response({"history": rows})


def _means(sums: dict[str, float], filters: float) -> dict[str, Any]:
    def ratio(name: str, below: float, **amounts: str) -> tuple[str, dict[str, object]]:
        edges = {edge: sums[each] / below if below > 0 else None for edge, each in (amounts or {"value": name}).items()}
        return name, {**edges, "unit": (INPUTS | OUTPUTS)[name].unit}

    hours, megalitres = sums["hours"] / filters, sums["water"] / 1000  # kg/ML is mg/L
    estimates = [
        ratio("n2o_emission", hours, **_EMISSION),
        ratio("emission_factor", (sums["nh4_in"] - sums["nh4_out"]) / 100, **_EMISSION),
        *(ratio(name, megalitres) for name in _EFFLUENT),
        *(ratio(name, hours) for name in _PATHWAYS),
    ]
    inputs = [
        ratio("flow", hours / 24, value="water"),
        ratio("airflow", hours / 24, value="air"),
        ratio("nh4_in", megalitres),
        ratio("temperature", sums["hours"], value="degree_hours"),
    ]
    return {"estimates": dict(estimates), "inputs": dict(inputs), "sensors": {}}
