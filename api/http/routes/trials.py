"""Trials of more and less air. The plant's people apply them; the twin never writes to a controller."""

import io
from datetime import datetime
from typing import Annotated
from zoneinfo import ZoneInfo

import numpy as np
from fastapi import APIRouter, HTTPException, Query, Response
from pydantic import Field
from typing_extensions import TypedDict

from adapters.files.writing import write_rows
from api.http.computing import Computing
from api.http.dependencies import FilterId, Moment, Number, Running, moment
from api.live.trials import LiveTrials
from twin.decisions.caveats import Withheld
from twin.decisions.trials.plan import TrialPlan, plan_trial
from twin.decisions.trials.request import TrialRequest
from twin.decisions.trials.trial import Trial, block_sd, schedule
from twin.prediction.rollout import Context

router = APIRouter(prefix="/v1", tags=["trials"])
writes = APIRouter(prefix="/v1", tags=["trials"])


class TimedTrialRequest(TrialRequest):
    start: Moment | None = Field(None, description="Default: the twin's next whole hour")


class Trials(TypedDict):
    trials: list[Trial]


@router.post("/filters/{id}/trial-plans")
def preview_trial(filter_id: FilterId, request: TimedTrialRequest, computing: Computing) -> TrialPlan:
    """Plan a trial, and store nothing. Keys left out are the site's. With no hood, or no room in the limits, 409."""
    service, snapshot = computing.service, computing.snapshot(filter_id)
    if reason := service.why_behind():
        raise Withheld(reason)
    start = None if request.start is None else moment(service, "start", request.start)
    noise, context = block_sd(LiveTrials(service).last_measured()), Context(service.config.factors)
    plan: TrialPlan = computing.locale.translate(
        plan_trial(snapshot, request.over(service.config.advice), start, noise, context)
    )
    return plan


@writes.post("/filters/{id}/trials", status_code=201)
def start_trial(filter_id: FilterId, request: TimedTrialRequest, computing: Computing) -> Trial:
    """Plan a trial and keep it, so that the twin follows it. One that overlaps another on this filter gives 409."""
    return LiveTrials(computing.service).add(preview_trial(filter_id, request, computing))


@router.get("/trials")
def list_trials(service: Running, filter: Annotated[str | None, Query(description="A filter's id")] = None) -> Trials:
    """Newest first, each with its result as of its last whole block."""
    return {"trials": [each for each in LiveTrials(service).all() if filter in (None, each["filter"])]}


@router.get("/trials/{number}")
def get_trial(number: Number, computing: Computing) -> Trial:
    """The plan, the block in force, and the result from the steps as they are now stored."""
    return _found(LiveTrials(computing.service).get(number), number)


@router.get("/trials/{number}/schedule", response_class=Response, responses={200: {"content": {"text/csv": {}}}})
def trial_schedule(service: Running, number: Number) -> Response:
    """The blocks as a table for the site's own controller. Its last row puts the usual setpoint back.

    `start` and `end` are in UTC, and `local_start` is on the plant's clock. `arm` is less, more or usual.
    """
    trial = _found(next((each for each in LiveTrials(service).all() if each["id"] == number), None), number)
    control, zone = trial["plan"]["control"], ZoneInfo(service.plant.timezone)
    rows = [
        {
            "start": start,
            "end": end,
            "local_start": datetime.fromisoformat(start).astimezone(zone).isoformat(),
            "filter": trial["filter"],
            "arm": arm,
            "control": control["name"],
            "setpoint": setpoint,
            "unit": control["unit"].strip("-"),
        }
        for start, end, arm, setpoint in schedule(trial)
    ]
    text = io.StringIO()
    write_rows(text, {name: np.array([row[name] for row in rows], dtype=object) for name in rows[0]})
    headers = {"Content-Disposition": f'attachment; filename="trial-{number}.csv"'}
    return Response(text.getvalue(), headers=headers, media_type="text/csv")


@writes.delete("/trials/{number}")
def stop_trial(service: Running, number: Number) -> Trial:
    """Stop a trial. It stays on record, with the result of its whole blocks."""
    return _found(LiveTrials(service).stop(number), number)


def _found(trial: Trial | None, number: int) -> Trial:
    if trial is None:
        raise HTTPException(404, f"There is no trial {number}; /v1/trials lists them")
    return trial
