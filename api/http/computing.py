"""Answer a request that runs the model: at once, or as a job."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import Depends, Header, HTTPException, Request, Response
from pydantic_core import to_json
from typing_extensions import TypedDict

from api.http.dependencies import Running, live_snapshot, locale_of
from api.http.guards import job_slot
from api.live.jobs import MAX_WAITING, Job, Status
from api.live.trials import LiveTrials
from twin.prediction.rollout import Context
from twin.prediction.snapshot import Snapshot
from twin.records import iso

MAX_SYNC_HOURS = 168  # h of horizon, beyond which a request becomes a job
MAX_FILTER_HOURS = 2400  # likewise, for the horizon times the number of filters


class JobState(TypedDict):
    """`progress` runs from 0 to 1. `result` is the request's answer once it is done; `detail` says why it failed."""

    id: str
    url: str
    created: str
    status: Status
    progress: float
    result: dict[str, Any] | None
    detail: str | None


AS_JOB: dict[int | str, dict[str, Any]] = {202: {"model": JobState, "description": "A job, to be polled at its `url`"}}


def job_state(job: Job) -> JobState:
    status = job.status  # read first, since a job gets its result before its status
    return {
        "id": job.id,
        "url": f"/v1/jobs/{job.id}",
        "created": iso(job.created),
        "status": status,
        "progress": job.progress,
        "result": job.result,
        "detail": job.detail,
    }


def json_response(body: object, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(to_json(body, inf_nan_mode="null"), status, headers, "application/json")


class _Computing:
    def __init__(
        self,
        service: Running,
        request: Request,
        _: Annotated[None, Depends(job_slot)],
        prefer: Annotated[str, Header(description="`respond-async` asks for a job, however short")] = "",
    ) -> None:
        self.service, self.locale, self._wants_job = service, locale_of(request), "respond-async" in prefer.lower()

    def snapshot(self, filter_id: str) -> Snapshot:
        return live_snapshot(self.service, filter_id)

    def snapshots(self) -> list[Snapshot]:
        return [self.snapshot(spec.id) for spec in self.service.plant.filters]

    def answer(self, compute: Callable[[Context], object], hours: float, runs: int, filters: int = 1) -> Response:
        """`runs` is about how often each filter goes through the horizon, which scales a job's progress."""
        context, worded = LiveTrials(self.service).context(), self.locale.translate
        if hours <= MAX_SYNC_HOURS and hours * filters <= MAX_FILTER_HOURS and not self._wants_job:
            return json_response(worded(compute(context)))
        job = self.service.jobs.submit(
            lambda tick: worded(compute(context._replace(threads=1, tick=tick))), hours * runs * filters
        )
        if job is None:
            raise HTTPException(429, f"{MAX_WAITING} jobs are unfinished; wait, or cancel one", {"Retry-After": "5"})
        state = job_state(job)
        return json_response(state, 202, {"Location": state["url"]})


Computing = Annotated[_Computing, Depends()]
