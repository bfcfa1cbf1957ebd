"""Past estimates, as JSON or as a table."""

import io
import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal, NotRequired

import numpy as np
from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic_core import to_json
from typing_extensions import TypedDict

from adapters.files.writing import write_rows
from adapters.journal.documents import ESTIMATE
from api.http.dependencies import MAX_ROWS, FilterId, Running, Span, chosen_signals, next_page
from twin.plant import PLANT
from twin.records import Estimate, InputValue, SensorHealth, iso
from twin.signals import INPUTS, MEASURED, OUTPUTS

router = APIRouter(
    prefix="/v1", tags=["history"], responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}
)

PAGE_ROWS = 1000
_EDGES = {"": "value", "_low": "low", "_high": "high"}


class PastEstimates(TypedDict):
    time: str
    estimates: dict[str, Estimate]
    inputs: NotRequired[dict[str, InputValue]]
    sensors: NotRequired[dict[str, SensorHealth]]


class History(TypedDict):
    """`next` is the path of the following page, or null on the last."""

    filter: str
    history: list[PastEstimates]
    next: str | None


class _Selection:
    def __init__(
        self,
        request: Request,
        service: Running,
        span: Span,
        signal: Annotated[list[str] | None, Query(description="Repeatable; all outputs by default")] = None,
        every_seconds: Annotated[float, Query(ge=0, le=1e9, description="Skip steps closer than this")] = 0,
        limit: Annotated[
            int | None, Query(ge=1, le=MAX_ROWS, description=f"Rows in a page: {PAGE_ROWS}, or in a table all")
        ] = None,
        format: Annotated[Literal["json", "csv"], Query(description="A table's first column is `time`")] = "json",
    ) -> None:
        self._request = request
        self._documents = service.journal.documents
        self._span = span
        self._signals = chosen_signals(signal, OUTPUTS) if signal else None
        self._every = every_seconds
        self._limit = limit
        self._format = format

    def answer(self, source: str, detail: bool = False) -> Response:
        if self._format == "csv":
            name = re.sub(r"[^A-Za-z0-9_-]", "_", source)
            headers = {"Content-Disposition": f'attachment; filename="history-{name}.csv"'}
            return StreamingResponse(self._table(source, detail), headers=headers, media_type="text/csv")
        rows, following = self._page(source, self._span.start, detail)
        page = History(
            filter=source,
            history=rows,
            next=None if following is None else next_page(self._request, start=iso(following)),
        )
        return Response(to_json(page), media_type="application/json")  # encoded here, off the event loop

    def _page(self, source: str, start: float | None, detail: bool) -> tuple[list[PastEstimates], float | None]:
        """The rows, and the time at which the next page starts."""
        rows: list[PastEstimates] = []
        limit = self._limit or PAGE_ROWS
        for document in self._documents.between(ESTIMATE, source, start, self._span.end, limit + 1, self._every):
            if len(rows) == limit:
                return rows, document.time
            state = document.body
            rows.append(PastEstimates(time=state["time"], estimates=self._chosen(state["estimates"])))
            if detail:
                rows[-1]["inputs"], rows[-1]["sensors"] = state["inputs"], self._chosen(state["sensors"])
        return rows, None

    def _table(self, source: str, detail: bool) -> Iterator[str]:
        """Page by page, so that a slow download holds neither the memory nor the journal."""
        start, first = self._span.start, True
        while first or (start is not None and self._limit is None):
            (rows, start), text = self._page(source, start, detail), io.StringIO()
            write_rows(text, _columns(rows, self._signals or list(OUTPUTS), detail), header=first)
            first = False
            yield text.getvalue()

    def _chosen(self, by_signal: dict[str, Any]) -> dict[str, Any]:
        return {name: each for name, each in by_signal.items() if name in self._signals} if self._signals else by_signal


def _columns(rows: list[Any], signals: list[str], detail: bool) -> dict[str, np.ndarray]:
    def column(part: str, name: str, key: str, kind: type = float) -> np.ndarray:
        return np.array([row[part].get(name, {}).get(key) for row in rows], dtype=kind)

    columns = {"time": np.array([row["time"] for row in rows], dtype=object)}
    columns |= {name + suffix: column("estimates", name, key) for name in signals for suffix, key in _EDGES.items()}
    for name in INPUTS if detail else ():
        columns |= {name: column("inputs", name, "value"), f"{name}_origin": column("inputs", name, "origin", object)}
    for name in (name for name in signals if detail and name in MEASURED):
        columns[f"{name}_reading"] = column("sensors", name, "value")
        columns[f"{name}_status"] = column("sensors", name, "status", object)
    return columns


@router.get("/filters/{id}/history", response_model=History)
def filter_history(
    filter_id: FilterId,
    selection: Annotated[_Selection, Depends()],
    detail: Annotated[bool, Query(description="Add each step's inputs, and the chosen signals' sensors")] = False,
) -> Response:
    """A filter's estimates at each step, oldest first."""
    return selection.answer(filter_id, detail)


@router.get("/plant/history", response_model=History)
def plant_history(selection: Annotated[_Selection, Depends()]) -> Response:
    """The plant's totals at each step, oldest first."""
    return selection.answer(PLANT)
