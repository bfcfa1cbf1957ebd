"""Every error is an RFC 9457 problem document."""

import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import TypeAdapter
from starlette.exceptions import HTTPException
from typing_extensions import TypedDict

from api.http.dependencies import locale_of
from twin.decisions.caveats import Withheld
from twin.errors import BaftwinError, InputError, SolverError
from twin.language import reason
from twin.runtime.ports import StoreError

MEDIA_TYPE = "application/problem+json"
STATUSES = {
    401: "The token is missing or wrong",
    403: "The token cannot write. Or there is none, and the request is for another host or from another site",
    404: "There is no such route or filter, or no estimate yet",
    409: "Advice or a trial is withheld, the model has no solution, or another value is stored for that time",
    413: "The body is over `http.max_request_bytes`",
    415: "A body is not sent as `application/json`",
    422: "A parameter or the body cannot be used, the route has no such parameter, or a change can have no effect",
    429: "Too many computations, jobs or writes are under way",
    503: "The journal cannot be read, the twin is getting back to its last step, or a health probe fails",
}


class Problem(TypedDict):
    type: str
    title: str
    status: int
    detail: str


_CONTENT = {MEDIA_TYPE: {"schema": TypeAdapter(Problem).json_schema()}}
PROBLEM_RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": {"description": "The request cannot be answered; `detail` says why", "content": _CONTENT},
    "5XX": {"description": "The service cannot answer now", "content": _CONTENT},
}


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    document = Problem(type="about:blank", title=HTTPStatus(status).phrase, status=status, detail=detail)
    return Response(json.dumps(document), status, headers, MEDIA_TYPE)


def _fault(fault: Mapping[str, Any]) -> str:
    if fault["type"] == "json_invalid":
        return f"body: not JSON, at character {fault['loc'][-1]}: {fault['ctx']['error']}"
    if tuple(fault["loc"]) == ("body",) and fault["type"] in ("missing", "model_attributes_type"):
        return "body: send a JSON object, with the header `Content-Type: application/json`"
    return f"{'.'.join(map(str, fault['loc'][1:] or fault['loc']))}: {fault['msg'].removeprefix('Value error, ')}"


def handle_problems(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    async def refused(_: Request, error: HTTPException) -> Response:
        return problem(error.status_code, error.detail, error.headers)

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> Response:
        return problem(422, "; ".join(map(_fault, error.errors()[:10])))

    @app.exception_handler(InputError)
    async def unusable(request: Request, error: InputError) -> Response:
        return problem(422, locale_of(request).word(reason(error)))

    @app.exception_handler(SolverError)
    @app.exception_handler(Withheld)
    async def unanswerable(request: Request, error: BaftwinError) -> Response:
        return problem(409, locale_of(request).word(reason(error)))

    @app.exception_handler(StoreError)
    async def unavailable(_: Request, error: StoreError) -> Response:
        return problem(503, str(error))

    @app.exception_handler(Exception)
    async def failed(_: Request, error: Exception) -> Response:
        return problem(500, "An unexpected error; the service's log has the details")
