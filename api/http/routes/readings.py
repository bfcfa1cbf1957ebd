"""What the plant sent."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request
from typing_extensions import TypedDict

from api.http.dependencies import Limit, Running, SourceId, Span, chosen_signals, next_page
from twin.records import iso
from twin.signals import READABLE

router = APIRouter(prefix="/v1", tags=["readings"])


class StoredReading(TypedDict):
    """`quality` is `bad` where the sender said so or the period is excluded, and `range` for an impossible value."""

    time: str
    signal: str
    value: float | None
    unit: str
    quality: Literal["good", "bad", "range"]


class Readings(TypedDict):
    """`next` is the path of the following page, or null on the last."""

    filter: str
    readings: list[StoredReading]
    next: str | None


class StoredReject(TypedDict):
    time: str
    origin: str
    code: str
    reason: str
    excerpt: str


class Rejects(TypedDict):
    rejects: list[StoredReject]


@router.get("/filters/{id}/readings")
def stored_readings(
    request: Request,
    service: Running,
    source: SourceId,
    span: Span,
    signal: Annotated[list[str] | None, Query(description="Repeatable; all by default")] = None,
    limit: Limit = 1000,
) -> Readings:
    """Oldest first. A page runs past `limit` to finish the readings of its last time."""
    signals = chosen_signals(signal, READABLE)
    found = service.journal.readings.between(source, signals, *span, limit + len(signals))
    page = [r for r in found if r.time <= found[min(limit, len(found)) - 1].time]
    return {
        "filter": source,
        "readings": [
            StoredReading(
                time=iso(time),
                signal=name,
                value=value,
                unit=READABLE[name].unit,
                quality="bad" if quality == "excluded" else quality,
            )
            for _, name, time, value, quality in page
        ],
        "next": next_page(request, start=iso(found[len(page)].time)) if len(found) > len(page) else None,
    }


@router.get("/rejects")
def recent_rejects(service: Running, limit: Limit = 100) -> Rejects:
    """What could not be used, and why. Newest first."""
    return {
        "rejects": [
            StoredReject(time=iso(time), origin=origin, code=code, reason=reason, excerpt=excerpt)
            for time, origin, code, reason, excerpt in service.journal.rejects.newest(limit)
        ]
    }
