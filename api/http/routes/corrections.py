"""Readings that a person enters, replaces, withdraws or excludes."""

import time
from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import Field, StrictFloat
from typing_extensions import TypedDict

from adapters.journal.corrections import Correction
from api.http.dependencies import (
    Limit,
    Moment,
    Number,
    Reason,
    ReasonQuery,
    Running,
    SourceId,
    Span,
    chosen_signals,
    locale_of,
)
from api.http.dependencies import moment as parsed
from api.live.entries import questions
from api.live.twin import LiveTwin
from twin.errors import InputError
from twin.inventory.audit import Exclusion
from twin.plant import Section
from twin.records import Notice, Reading, iso
from twin.signals import READABLE, why_impossible

router = APIRouter(prefix="/v1", tags=["corrections"])
writes = APIRouter(prefix="/v1", tags=["corrections"])


class Entry(Section):
    signal: str = Field(examples=["cod_in"])
    time: Moment = Field(description="When the sample was taken")
    value: StrictFloat = Field(description="In the signal's unit, unless a key `unit` beside it names another")


class Replacement(Entry):
    reason: Reason


class ExcludedPeriod(Section):
    signal: str = Field(examples=["n2o_gas"])
    start: Moment
    end: Moment = Field(description="Not included. It may lie in the future")
    reason: Reason


class Entered(TypedDict):
    """`late` says that the twin had passed its time, so that it waits for a recomputation.

    `warnings` question it: `jump`, `implausible`, and `not_used` or `partly_used` where filters have their own values.
    """

    filter: str
    signal: str
    time: str
    value: float
    unit: str
    late: bool
    warnings: list[Notice]


class Corrections(TypedDict):
    corrections: list[Correction]


class Exclusions(TypedDict):
    exclusions: list[Exclusion]


def _reading(service: LiveTwin, source: str, entry: Entry) -> Reading:
    (signal,), limits = chosen_signals([entry.signal], READABLE), service.config.mqtt
    sampled = round(parsed(service, "time", entry.time), 3)
    if sampled > time.time() + limits.max_ahead_seconds:
        raise InputError(f"time: {iso(sampled)} is in the future")
    if datetime.fromtimestamp(sampled, UTC).year < limits.earliest_year:
        raise InputError(f"time: {iso(sampled)} is before {limits.earliest_year}")
    if impossible := why_impossible(signal, entry.value):
        raise InputError(f"value: {impossible}")
    service.journal.corrections.refuse_if_out_of_reach(sampled)
    return Reading(source, signal, sampled, entry.value)


def _stored(service: LiveTwin, reading: Reading) -> Reading | None:
    found = service.journal.readings.between(reading.source, [reading.signal], reading.time, reading.time + 0.001)
    return found[0] if found else None


def _entered(service: LiveTwin, request: Request, reading: Reading, entry: Entry, late: int) -> Entered:
    return Entered(
        filter=reading.source,
        signal=reading.signal,
        time=iso(reading.time),
        value=entry.value,
        unit=READABLE[reading.signal].unit,
        late=bool(late),
        warnings=locale_of(request).translate(list(questions(service, reading))),
    )


@writes.post("/filters/{id}/readings", status_code=201, responses={200: {"model": Entered}})
def enter_reading(
    service: Running,
    source: SourceId,
    entry: Entry,
    request: Request,
    response: Response,
    check: Annotated[bool, Query(description="Give the `warnings`, and store nothing")] = False,
) -> Entered:
    """Enter a value, such as a laboratory's. 200 if it is stored already, and 409 if another is."""
    reading = _reading(service, source, entry)
    if check:
        response.status_code = 200
        return _entered(service, request, reading, entry, reading.time <= (service.time or 0))
    added = service.journal.add([reading])
    if added.conflicting:
        stored = _stored(service, reading)
        standing = f"is stored as {stored.value}" if stored else "was withdrawn"
        raise HTTPException(409, f"{entry.signal} at {iso(reading.time)} {standing}; PUT replaces it")
    response.status_code = 201 if added.new else 200
    return _entered(service, request, reading, entry, added.late)


@writes.put("/filters/{id}/readings")
def replace_reading(service: Running, source: SourceId, entry: Replacement, request: Request) -> Entered:
    """Replace a stored or withdrawn reading. The old value is kept, with when and why."""
    reading = _reading(service, source, entry)
    if not (_stored(service, reading) or service.journal.corrections.of_reading(*reading[:3])):
        raise HTTPException(404, f"{source} has no {entry.signal} at {iso(reading.time)}; POST enters one")
    return _entered(service, request, reading, entry, service.journal.add_many([reading], entry.reason).late)


@writes.delete("/filters/{id}/readings")
def withdraw_reading(
    service: Running,
    source: SourceId,
    signal: Annotated[str, Query(examples=["cod_in"])],
    time: Annotated[str, Query(description="The reading's own")],
    reason: ReasonQuery,
) -> Correction:
    """Take a reading away, as if it had never been sent. Its value is kept among the corrections."""
    chosen_signals([signal], READABLE)
    moment = parsed(service, "time", time)
    if (correction := service.journal.corrections.withdraw_reading(source, signal, moment, reason)) is None:
        raise HTTPException(404, f"{source} has no {signal} at {iso(moment)}")
    return correction


@router.get("/corrections")
def list_corrections(service: Running, span: Span, limit: Limit = 100) -> Corrections:
    """Each replaced or withdrawn reading of the period with its old value, the last changed first."""
    return {"corrections": service.journal.corrections.newest(limit, *span)}


@writes.post("/filters/{id}/exclusions", status_code=201)
def exclude_period(service: Running, source: SourceId, period: ExcludedPeriod) -> Exclusion:
    """Have a sensor's readings of a period count as bad, as during maintenance or calibration."""
    (signal,) = chosen_signals([period.signal], READABLE)
    start, end = parsed(service, "start", period.start), parsed(service, "end", period.end)
    if end <= start:
        raise InputError(f"end: {iso(end)} is not after start, {iso(start)}")
    return service.journal.corrections.exclude(source, signal, start, end, period.reason)


@writes.delete("/exclusions/{number}")
def withdraw_exclusion(service: Running, number: Number, reason: ReasonQuery) -> Exclusion:
    """Have the readings count again. The exclusion stays on record."""
    if (exclusion := service.journal.corrections.withdraw(number, reason)) is None:
        raise HTTPException(404, f"There is no exclusion {number}; /v1/exclusions lists them")
    return exclusion


@router.get("/exclusions")
def list_exclusions(service: Running, span: Span, limit: Limit = 100) -> Exclusions:
    """Those that reach into the period, newest first."""
    return {"exclusions": service.journal.corrections.exclusions(limit, *span)}
