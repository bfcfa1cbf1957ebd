"""Past estimates."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic_core import to_json
from typing_extensions import TypedDict

from adapters.journal.documents import ESTIMATE
from api.http.dependencies import FilterId, Limit, Running, Span, chosen_signals, next_page
from twin.plant import PLANT
from twin.records import Estimate
from twin.signals import OUTPUTS

router = APIRouter(prefix="/v1", tags=["history"])


class PastEstimates(TypedDict):
    time: str
    estimates: dict[str, Estimate]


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

    def page(self, source: str) -> Response:
        page = History(filter=source, history=[], next=None)
        for document in self._documents.between(ESTIMATE, source, *self._span, self._limit + 1, self._every):
            if len(page["history"]) == self._limit:
                page["next"] = next_page(self._request, document.time)
                break
            estimates = document.body["estimates"]
            if self._signals:
                estimates = {name: estimate for name, estimate in estimates.items() if name in self._signals}
            page["history"].append({"time": document.body["time"], "estimates": estimates})
        return Response(to_json(page), media_type="application/json")  # encoded here, off the event loop


@router.get("/filters/{id}/history", response_model=History)
def filter_history(filter_id: FilterId, selection: Annotated[_Selection, Depends()]) -> Response:
    """A filter's estimates at each step, oldest first."""
    return selection.page(filter_id)


@router.get("/plant/history", response_model=History)
def plant_history(selection: Annotated[_Selection, Depends()]) -> Response:
    """The plant's totals at each step, oldest first."""
    return selection.page(PLANT)
