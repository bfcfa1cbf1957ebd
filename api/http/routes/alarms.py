"""Alarms, and what is usual."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from pydantic import Field, StrictFloat
from typing_extensions import TypedDict

from api.http.dependencies import FilterId, Limit, Number, Reason, Running, Span, next_page, no_estimate_yet
from api.http.guards import job_slot
from api.live.twin import LiveTwin
from twin.alarms.annunciator import Annunciator
from twin.alarms.records import Alarm
from twin.durations import HOUR
from twin.plant import PLANT, Section
from twin.usual.standing import Usual

router = APIRouter(prefix="/v1", tags=["alarms"])
writes = APIRouter(prefix="/v1", tags=["alarms"])

MAX_SHELF_HOURS = 168


class AlarmList(TypedDict):
    """Newest first. `next` is the path of the following page of past alarms, or null on the last."""

    active: list[Alarm]
    past: list[Alarm]
    next: str | None


class Acknowledgement(Section):
    note: Reason | None = None


class Shelf(Section):
    hours: StrictFloat = Field(gt=0, le=MAX_SHELF_HOURS, examples=[8])
    reason: Reason


def _found(alarm: Alarm | None, number: int) -> Alarm:
    if alarm is None:
        raise HTTPException(404, f"There is no alarm {number}; /v1/alarms lists them")
    return alarm


@router.get("/alarms")
def list_alarms(
    request: Request,
    service: Running,
    span: Span,
    limit: Limit = 100,
    before: Annotated[int | None, Query(ge=0, lt=2**63, description="Only past alarms with a lower `id`")] = None,
) -> AlarmList:
    """All that are active, the shelved among them, and the past ones that reach into the period."""
    active, past = service.alarms.active(), service.journal.alarms.past(*span, limit + 1, before)
    following = next_page(request, before=past[limit - 1]["id"]) if len(past) > limit else None
    cleared = {alarm["id"] for alarm in past}  # between the two questions
    return {"active": [each for each in active if each["id"] not in cleared], "past": past[:limit], "next": following}


@router.get("/alarms/{number}")
def one_alarm(service: Running, number: Number) -> Alarm:
    """An alarm, with its log."""
    return _found(service.journal.alarms.get(number), number)


@writes.post("/alarms/{number}/acknowledge")
def acknowledge_alarm(service: Running, number: Number, body: Acknowledgement) -> Alarm:
    """Say that it has been seen. It stays active until its cause is gone."""
    return _found(
        service.alarms.change(number, lambda each, alarm, now: each.acknowledge(alarm, now, body.note)), number
    )


@writes.post("/alarms/{number}/shelve")
def shelve_alarm(service: Running, number: Number, shelf: Shelf) -> Alarm:
    """Set its cause aside for some hours. If it clears and comes back meanwhile, it comes back shelved."""

    def shelve(annunciator: Annunciator, alarm: Alarm, now: float) -> list[Alarm]:
        return annunciator.shelve(alarm, now, now + shelf.hours * HOUR, shelf.reason)

    return _found(service.alarms.change(number, shelve), number)


@writes.delete("/alarms/{number}/shelve")
def unshelve_alarm(service: Running, number: Number) -> Alarm:
    """End the shelving early."""
    return _found(service.alarms.change(number, Annunciator.unshelve), number)


def _usual(service: LiveTwin, source: str) -> Usual:
    if (found := service.usual.explained(source)) is None:
        raise no_estimate_yet()
    return found


@router.get("/plant/usual", dependencies=[Depends(job_slot)])
def plant_usual(service: Running) -> Usual:
    """The last hour against what is usual for this hour and kind of day, and why it differs."""
    return _usual(service, PLANT)


@router.get("/filters/{id}/usual", dependencies=[Depends(job_slot)])
def filter_usual(service: Running, filter_id: FilterId) -> Usual:
    """The same for one filter."""
    return _usual(service, filter_id)
