"""Opens a report in a tab of its own. A link cannot carry the token, so a form posts it."""

from typing import Annotated
from urllib.parse import parse_qsl

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.security import HTTPAuthorizationCredentials

from adapters.reports import Format
from api.http.dependencies import Running, TimeSpan
from api.http.guards import job_slot, require_token
from api.http.routes.reports import emissions
from twin.inventory.request import ReportRequest
from twin.plant import PLANT

router = APIRouter(include_in_schema=False)


async def _form(service: Running, request: Request) -> dict[str, str]:
    fields = dict(parse_qsl((await request.body()).decode(errors="replace")))
    if service.config.http.token:
        bearer = HTTPAuthorizationCredentials(scheme="Bearer", credentials=fields.get("token", ""))
        await require_token(service, bearer, request)
    if "period" not in fields:
        raise HTTPException(422, "period: give a year, a month or a day")
    return fields


@router.post("/console/report")
def open_report(
    service: Running, fields: Annotated[dict[str, str], Depends(_form)], _: Annotated[None, Depends(job_slot)]
) -> Response:
    format: Format = "csv" if fields.get("format") == "csv" else "html"
    period, scope = fields["period"], fields.get("scope", PLANT)
    start, end = ReportRequest(period=period).whole_span(service.journal.zone)
    if service.time is not None and start < service.time < end:  # else the days to come would count as missing
        return emissions(service, TimeSpan(start, service.time), scope=scope, format=format)
    return emissions(service, TimeSpan(None, None), period, scope=scope, format=format)
