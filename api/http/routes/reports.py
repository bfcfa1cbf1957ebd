"""Emission reports."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Query, Response

from adapters.reports import Format, render
from api.http.dependencies import Number, Running, Span
from api.http.guards import job_slot
from api.reports import Worded
from twin.inventory.document import EmissionsReport
from twin.inventory.periods import Unit
from twin.inventory.plan import CampaignPlan, PlanRequest
from twin.inventory.request import Grouping, ReportRequest
from twin.plant import PLANT

router = APIRouter(prefix="/v1", tags=["reports"], dependencies=[Depends(job_slot)])

_MEDIA_TYPES = {"json": "application/json", "csv": "text/csv", "html": "text/html"}
_OTHER_FORMATS: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}, "text/html": {}}}}

By = Annotated[Unit | None, Query(description="Also give each of these, in the plant's time zone")]
Groups = Annotated[Grouping, Query(description="Also give each battery or filter")]
Scope = Annotated[str, Query(description="The id of one filter or battery")]
Compare = Annotated[bool, Query(description="For a closed period: also give today's calculation, and the differences")]


def _response(worded: Worded, format: Format) -> Response:
    headers = {"Content-Disposition": 'attachment; filename="emissions.csv"'} if format == "csv" else None
    return Response(render(worded.report, format, worded.locale), media_type=_MEDIA_TYPES[format], headers=headers)


def _unit(by: Unit | None, format: Format) -> Unit | Literal["auto"] | None:
    return by or ("auto" if format == "html" else None)


@router.get("/reports/emissions", response_model=EmissionsReport, responses=_OTHER_FORMATS)
def emissions(
    service: Running,
    span: Span,
    period: Annotated[str | None, Query(description="2026, 2026-01, 2026-01-05 or 2025-04/2026-03")] = None,
    by: By = None,
    group: Groups = "plant",
    scope: Scope = PLANT,
    format: Format = "json",
    compare: Compare = False,
) -> Response:
    """The twin's N2O and CO2e beside the default methods, with the other lines, balances, coverage and provenance.

    An end of the period that is left open is that of the estimates. A figure that is not known is null, never zero.
    A period that was closed gives the report that was stored then.
    """
    request = ReportRequest(*span, period, _unit(by, format), group, scope)
    return _response(service.reports.answer(request, format, compare=compare), format)


@router.get("/reports/plan", response_model=CampaignPlan)
def plan(
    service: Running,
    span: Span,
    weeks: Annotated[int | None, Query(description="Of analyser. Leave it out for a permanent hood")] = None,
    campaigns: Annotated[int | None, Query(description="Rent the weeks in so many unbroken stretches")] = None,
    period: Annotated[str | None, Query(description="The year to file, as 2026 or 2026-04/2027-03")] = None,
) -> CampaignPlan:
    """When and on which filters to measure the off-gas, and how narrow the period's band will then be.

    `start` is the earliest time to measure, by default that of the last estimate.
    """
    if span.end is not None:
        raise HTTPException(422, "end: a plan runs to the end of its period")
    return service.reports.plan(PlanRequest(weeks, campaigns, period, span.start), service.clock.now())


@router.get("/closures/{number}/report", response_model=EmissionsReport, responses=_OTHER_FORMATS)
def signed_report(
    service: Running,
    number: Number,
    by: By = None,
    group: Groups = "plant",
    scope: Scope = PLANT,
    format: Format = "json",
    compare: Compare = False,
) -> Response:
    """The report that was stored with a closure, even if the period has been reopened since."""
    if (closure := service.journal.closures.get(number)) is None:
        raise HTTPException(404, f"There is no closure {number}; /v1/closures lists them")
    request = ReportRequest(by=_unit(by, format), group=group, scope=scope)
    return _response(service.reports.signed(closure, request, format, compare=compare), format)
