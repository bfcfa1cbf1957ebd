"""Revisions of the results, and closed periods."""

from fastapi import APIRouter, HTTPException
from pydantic import Field
from typing_extensions import TypedDict

from adapters.journal.closures import Closure
from adapters.journal.revisions import StoredRevision
from api.http.dependencies import Limit, Moment, Number, Reason, ReasonQuery, Running, Span, moment
from twin.inventory.request import ReportRequest
from twin.plant import Section

router = APIRouter(prefix="/v1", tags=["audit"])
writes = APIRouter(prefix="/v1", tags=["audit"])


class Closing(Section):
    period: str | None = Field(None, description="2026, 2026-01 or 2026-01-05, in place of start and end")
    start: Moment | None = None
    end: Moment | None = None
    reason: Reason


class Revisions(TypedDict):
    revisions: list[StoredRevision]


class Closures(TypedDict):
    closures: list[Closure]


@router.get("/revisions")
def list_revisions(service: Running, span: Span, limit: Limit = 100) -> Revisions:
    """The recomputations that reach into the period, newest first."""
    return {"revisions": service.journal.revisions.newest(limit, *span)}


@router.get("/closures")
def list_closures(service: Running, span: Span) -> Closures:
    """The closures that reach into the period, the reopened too, oldest first."""
    return {"closures": service.journal.closures.between(*span)}


@writes.post("/closures", status_code=201)
def close_period(service: Running, closing: Closing) -> Closure:
    """Close a period of whole hours that is over. Its report is stored, and its estimates and totals stay."""
    start = None if closing.start is None else moment(service, "start", closing.start)
    end = None if closing.end is None else moment(service, "end", closing.end)
    span = ReportRequest(start, end, closing.period).whole_span(service.journal.zone)
    return service.reports.close(*span, closing.reason)


@writes.delete("/closures/{number}")
def reopen_period(service: Running, number: Number, reason: ReasonQuery) -> Closure:
    """Reopen a period. The closure stays on record."""
    if (closure := service.journal.closures.reopen(number, reason)) is None:
        raise HTTPException(404, f"There is no closure {number}; /v1/closures lists them")
    return closure
