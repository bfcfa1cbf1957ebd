"""All that the console polls, in one answer whatever the number of filters. It is not part of the public API."""

import time
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Response

from adapters.journal.documents import ADVICE
from api.console.doubts import doubts
from api.http.computing import json_response
from api.http.dependencies import Running, no_estimate_yet
from api.http.guards import Bearer, bears
from api.live.entries import last_sent
from api.live.health import problems
from api.live.trials import announced
from api.live.twin import LiveTwin
from twin.decisions.trials.record import n2o_reading
from twin.estimation.unknowns import ASSIMILATED
from twin.plant import PLANT, Filter
from twin.records import FilterState, is_blind, is_measured, iso, mode_of
from twin.runtime.clock import MAX_DATA_STEP
from twin.screening.findings import is_faulty

router = APIRouter(include_in_schema=False)

MISSED_STEPS = 3  # after which the wall clock's estimate is stale
MIN_STALE_SECONDS = 30.0
_DATA_STALE_SECONDS = MAX_DATA_STEP + 300


async def _may_write(service: Running, bearer: Bearer) -> bool:
    return service.config.http.token is None or bears(bearer, service.config.http.token)


@router.get("/console/overview")
async def overview(service: Running, may_write: Annotated[bool, Depends(_may_write)]) -> Response:
    config, stepped, heard = service.config, service.time, service.intake.last_message
    advice, states = service.latest.document(ADVICE, PLANT), _states(service)
    patience = max(MISSED_STEPS * config.twin.step_seconds + config.twin.grace_seconds, MIN_STALE_SECONDS)
    return json_response(
        {
            "plant": config.plant.id,
            "timezone": config.plant.timezone,
            "simulated": config.plant.simulated,
            "may_write": may_write,
            "clock": config.twin.clock,
            "age_seconds": None if stepped is None else time.time() - stepped,
            "stale_seconds": patience if config.twin.clock == "wall" else _DATA_STALE_SECONDS,
            "silent_seconds": None if heard is None else time.monotonic() - heard,
            "problems": problems(service),
            "limits": config.advice.limits,
            "default_factor": 100 * config.factors.astee2022_biofilter.value * config.factors.tkn_per_nh4.value,
            "state": service.plant_state(),
            "pathway_split": states[0].get("pathway_split") if states else None,
            "advice": advice and config.page_locale.translate(advice.body),
            "trials": announced(service),
            "steps": _unconfirmed_steps(service),
            "alarms": service.alarms.active(),
            "filters": [_tile(spec, service.state(spec.id)) for spec in config.filters],
            **_verdicts(service, PLANT, states),
        }
    )


@router.get("/console/filter")
async def filter_verdicts(service: Running, id: str) -> Response:
    if (state := service.state(id)) is None:
        raise no_estimate_yet()
    common = [name for name in ASSIMILATED if state["sensors"][name]["bias"] is None]  # only a filter's own has one
    return json_response(_verdicts(service, id, [state]) | {"common_probes": common})


@router.get("/console/sender")
def sender(service: Running, signal: str, near: str = PLANT) -> dict[str, str]:
    """Where an entry or an exclusion belongs: with the source that last sent the signal, for the filter `near`."""
    chains = {spec.id: [spec.id, spec.battery or PLANT, PLANT] for spec in service.plant.filters}
    last = last_sent(service, chains.get(near, service.plant.sources), signal)
    return {"source": last.source if last else near}


def _unconfirmed_steps(service: LiveTwin) -> list[dict[str, object]]:
    """The findings that a person can settle by confirming them, or by excluding their readings."""
    channels = list(service.loop.twin.instruments.channels.items()) if service.loop.recovered else []
    return [
        {"source": source, "signal": signal, "reason": found.reason, "since": iso(found.since), "factor": found.factor}
        for (source, signal), channel in channels
        if (found := channel.finding) and found.reason in ("step", "span")
    ]


def _states(service: LiveTwin) -> list[FilterState]:
    return [state for spec in service.config.filters if (state := service.state(spec.id))]


def _verdicts(service: LiveTwin, source: str, shown: list[FilterState]) -> dict[str, object]:
    return {
        "usual": service.usual.standing(source),
        "doubts": doubts(shown, _states(service), service.config.page_locale),
    }


def _tile(spec: Filter, state: FilterState | None) -> dict[str, Any]:
    tile: dict[str, Any] = {"id": spec.id, "battery": spec.battery, "sensors": {}}
    if state is None:
        return tile
    statuses = {name: sensor["status"] for name, sensor in state["sensors"].items()}
    estimates, lately = state["estimates"], state.get("recent_emission_factor")
    return tile | {
        "estimates": {
            "n2o_emission": estimates["n2o_emission"],
            "emission_factor": lately["hour"] if lately else estimates["emission_factor"],
            "nh4_out": estimates["nh4_out"],
        },
        "sensors": {
            name: status
            for name, status in statuses.items()
            if status == "spike" or is_faulty(status, state["sensors"][name].get("reason"))
        },
        "running": mode_of(state) != "standby",
        "mode": _mode(state),
        "measured": is_measured(state),
        "can_be_tried": statuses["n2o_gas"] != "missing" or n2o_reading(state, "n2o_out") is not None,
        "blind": is_blind(state),
    }


def _mode(state: FilterState) -> str | None:
    """Why the filter's present values are no guide to its work, if they are not."""
    mode = mode_of(state)
    if mode != "standby" and is_blind(state):
        return "no_readings"
    return {"standby": "standby", "backwash": "backwash", "no_air": "air_off"}.get(mode)
