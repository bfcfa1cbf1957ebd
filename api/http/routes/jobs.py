"""Long computations."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Path, Response

from api.http.computing import JobState, job_state, json_response
from api.http.dependencies import Running
from api.live.jobs import MAX_KEPT, Job

router = APIRouter(prefix="/v1/jobs", tags=["decisions"])


async def _job(service: Running, id: Annotated[str, Path(description="From the answer with status 202")]) -> Job:
    if job := service.jobs.get(id):
        return job
    raise HTTPException(404, f"There is no job {id!r:.80}; the last {MAX_KEPT} are kept, until the service stops")


@router.get("/{id}", response_model=JobState)
def poll_job(job: Annotated[Job, Depends(_job)]) -> Response:
    """A job's progress, and its result once it is done. The last 32 finished jobs are kept until the service stops."""
    return json_response(job_state(job))


@router.delete("/{id}", response_model=JobState)
def cancel_job(service: Running, job: Annotated[Job, Depends(_job)]) -> Response:
    """A job that has finished stays as it is."""
    service.jobs.cancel(job)
    return json_response(job_state(job))
