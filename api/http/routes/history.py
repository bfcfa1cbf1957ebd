"""Past estimates."""

from typing import Annotated, Any, NotRequired

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic_core import to_json
from typing_extensions import TypedDict

from adapters.journal.documents import ESTIMATE
from api.http.dependencies import FilterId, Limit, Running, Span, chosen_signals, next_page
from twin.plant import PLANT
from twin.records import Estimate, InputValue, SensorHealth
from twin.signals import OUTPUTS

router = APIRouter(prefix="/v1", tags=["history"])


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
        limit: Limit = 1000,
    ) -> None:
        self._request = request
        self._documents = service.journal.documents
        self._span = span
        self._signals = set(chosen_signals(signal, OUTPUTS)) if signal else None
        self._every = every_seconds
        self._limit = limit

    def page(self, source: str, detail: bool = False) -> Response:
        page = History(filter=source, history=[], next=None)
        for document in self._documents.between(ESTIMATE, source, *self._span, self._limit + 1, self._every):
            if len(page["history"]) == self._limit:
                page["next"] = next_page(self._request, document.time)
                break
            state = document.body
            row = PastEstimates(time=state["time"], estimates=self._chosen(state["estimates"]))
            if detail:
                row["inputs"], row["sensors"] = state["inputs"], self._chosen(state["sensors"])
            page["history"].append(row)
        return Response(to_json(page), media_type="application/json")  # encoded here, off the event loop

    def _chosen(self, by_signal: dict[str, Any]) -> dict[str, Any]:
        return {name: each for name, each in by_signal.items() if name in self._signals} if self._signals else by_signal


@router.get("/filters/{id}/history", response_model=History)
def filter_history(
    filter_id: FilterId,
    selection: Annotated[_Selection, Depends()],
    detail: Annotated[bool, Query(description="Add each step's inputs, and the chosen signals' sensors")] = False,
) -> Response:
    """A filter's estimates at each step, oldest first."""
    return selection.page(filter_id, detail)


@router.get("/plant/history", response_model=History)
def plant_history(selection: Annotated[_Selection, Depends()]) -> Response:
    """The plant's totals at each step, oldest first."""
    return selection.page(PLANT)
