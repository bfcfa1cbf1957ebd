"""The FastAPI application. Its documentation pages load nothing from the network."""

from collections.abc import Callable, Sequence
from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, Depends, FastAPI
from fastapi_offline import FastAPIOffline

from api.http.guards import BodyLimit, KnownHosts, known_parameters, require_token, require_write_token
from api.http.problems import PROBLEM_RESPONSES, handle_problems
from api.http.routes import (
    advice,
    alarms,
    audit,
    corrections,
    filters,
    forecast,
    health,
    history,
    jobs,
    metrics,
    plant,
    readings,
    reports,
    scenarios,
    trials,
)
from api.http.units import stated_units
from api.http.writing import WriteGuard
from api.live.twin import LiveTwin

ROUTERS = (
    plant.router,
    filters.router,
    forecast.router,
    scenarios.router,
    advice.router,
    trials.router,
    alarms.router,
    jobs.router,
    readings.router,
    history.router,
    reports.router,
    corrections.router,
    audit.router,
    health.router,
    metrics.router,
)
WRITING_ROUTERS = (corrections.writes, audit.writes, trials.writes, alarms.writes)


def create_app(service: LiveTwin, public: Sequence[APIRouter] = (), guarded: Sequence[APIRouter] = ()) -> FastAPI:
    """Beside its own routes it serves `public` to anyone, and `guarded` behind the token."""
    app = FastAPIOffline(
        title="baftwin",
        version=version("baftwin"),
        summary="A live digital twin of nitrifying biological aerated filters and their N2O emissions",
        responses=PROBLEM_RESPONSES,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.service = service
    for router in (health.probes, *public):
        app.include_router(router)
    settings = service.config.http
    for routers, token, checks in (
        ((*ROUTERS, *guarded), require_token, [known_parameters]),
        (WRITING_ROUTERS, require_write_token, [known_parameters, WriteGuard(settings)]),
    ):
        guards: list[Callable[..., Any]] = [*([token] if settings.token else []), *checks, stated_units]
        for router in routers:
            app.include_router(router, dependencies=[Depends(guard) for guard in guards])
    app.add_middleware(BodyLimit, max_bytes=settings.max_request_bytes)
    if not settings.token:
        app.add_middleware(KnownHosts, names=[settings.host, *settings.allowed_hosts])
    handle_problems(app)
    return app
