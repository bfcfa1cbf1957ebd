"""Arguments that several routes take. They are coroutines so that they need no thread."""

import re
import time
from collections.abc import Collection
from typing import Annotated, NamedTuple
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from fastapi import Depends, HTTPException, Path, Query, Request
from pydantic import StrictFloat, StringConstraints

from adapters.times import parse_time
from api.live.twin import LiveTwin
from twin.errors import InputError
from twin.language import Locale
from twin.prediction.snapshot import Snapshot
from twin.records import iso

MAX_ROWS = 10_000
_RECOVERY_SECONDS = 2.0


async def _service(request: Request) -> LiveTwin:
    service: LiveTwin = request.app.state.service
    return service


Running = Annotated[LiveTwin, Depends(_service)]


def locale_of(request: Request) -> Locale:
    """With `Prefer: for-people`, as the console sends, sentences name signals in words and give the plant's time."""
    service: LiveTwin = request.app.state.service
    return service.config.page_locale if "for-people" in request.headers.get("prefer", "") else service.config.locale


async def _filter_id(service: Running, id: Annotated[str, Path(description="A filter's id")]) -> str:
    if all(spec.id != id for spec in service.plant.filters):
        raise HTTPException(404, f"There is no filter {id!r:.80}; /v1/filters lists them")
    return id


FilterId = Annotated[str, Depends(_filter_id)]


async def _source_id(
    service: Running, id: Annotated[str, Path(description="The id of a filter or a battery, or `plant`")]
) -> str:
    if id not in service.plant.sources:
        raise HTTPException(404, f"There is no filter or battery {id!r:.80}; /v1/filters lists them")
    return id


SourceId = Annotated[str, Depends(_source_id)]
Number = Annotated[int, Path(ge=0, lt=2**63, description="Its `id`")]
Moment = str | StrictFloat
Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=1000)]
ReasonQuery = Annotated[Reason, Query(description="Why, for the record")]


class TimeSpan(NamedTuple):
    start: float | None
    end: float | None


def moment(service: LiveTwin, name: str, given: Moment) -> float:
    if isinstance(given, str):  # in a query, an offset's + that was not escaped arrives as a space
        given = re.sub(r"(:\d\d(?:\.\d+)?) (\d\d(?::?\d\d)?)$", r"\1+\2", given)
    try:
        return parse_time(given, ZoneInfo(service.plant.timezone))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


_FORMS = "ISO 8601 (in the plant's zone if it has no offset), or epoch seconds or milliseconds"


async def _span(
    service: Running,
    start: Annotated[str | None, Query(description=f"Included. {_FORMS}", examples=["2026-01-05T00:00:00Z"])] = None,
    end: Annotated[str | None, Query(description=f"Not included. {_FORMS}")] = None,
) -> TimeSpan:
    given = {"start": start, "end": end}
    span = TimeSpan(*(None if text is None else moment(service, name, text) for name, text in given.items()))
    if span.start is not None and span.end is not None and span.end < span.start:
        raise InputError(f"end: {iso(span.end)} is before start, {iso(span.start)}")
    return span


Span = Annotated[TimeSpan, Depends(_span)]
Limit = Annotated[int, Query(ge=1, le=MAX_ROWS, description="Rows in a page")]


def next_page(request: Request, **changed: object) -> str:
    """Give the same request with some parameters changed, and with no host, so that it holds behind a proxy."""
    kept = [(name, value) for name, value in request.query_params.multi_items() if name not in changed]
    return f"{request.scope['raw_path'].decode('latin-1')}?{urlencode([*kept, *changed.items()])}"


def no_estimate_yet() -> HTTPException:
    return HTTPException(404, "The twin has not taken a step yet; /health shows whether readings arrive")


def live_snapshot(service: LiveTwin, filter_id: str) -> Snapshot:
    """A copy of the filter's ensemble, to compute on. The twin takes up a recomputation in moments, so it waits."""
    deadline = time.monotonic() + _RECOVERY_SECONDS
    while not service.loop.recovered and time.monotonic() < deadline:
        time.sleep(0.05)
    if snapshot := service.snapshot(filter_id):
        return snapshot
    if service.state(filter_id) is None or service.loop.recovered:
        raise no_estimate_yet()
    raise HTTPException(503, "The twin is getting back to its last step", {"Retry-After": "5"})


def chosen_signals(asked: list[str] | None, known: Collection[str]) -> list[str]:
    for name in asked or ():
        if name not in known:
            raise InputError(f"signal: {name!r:.80} is not one of {', '.join(known)}")
    return list(dict.fromkeys(asked or known))
