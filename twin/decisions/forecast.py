"""The hours ahead, if the plant carries on as usual. It is the baseline of scenarios and advice, point by point."""

import math

import numpy as np
from typing_extensions import TypedDict

from twin.arrays import Array
from twin.bands import band, estimate, estimates, output_bands
from twin.decisions.aeration import Aeration
from twin.decisions.air_effect import informed
from twin.decisions.controls import Operation
from twin.durations import HOUR
from twin.errors import InputError, SolverError
from twin.model.outputs import bed_volume
from twin.prediction.rollout import AIRFLOW, QUARTER, Context, Horizon, MembersFailed
from twin.prediction.score import Score
from twin.prediction.snapshot import Snapshot
from twin.records import Estimate, Notice, iso
from twin.signals import INPUTS

MAX_HOURS = 24
SHOWN_INPUTS = ("flow", "airflow", "temperature", "nh4_in")


class ForecastPoint(TypedDict):
    time: str
    estimates: dict[str, Estimate]
    inputs: dict[str, Estimate]


class Forecast(TypedDict):
    filter: str
    time: str
    pattern_days: float
    points: list[ForecastPoint]
    score: Score
    warnings: list[Notice]


def forecast(
    snapshot: Snapshot, hours: float = MAX_HOURS, site: Operation | None = None, context: Context | None = None
) -> Forecast:
    """Every output each quarter of an hour, with a band that includes how the inputs may vary."""
    if not 0 < hours <= MAX_HOURS:
        raise InputError(f"hours is {hours:g}; a forecast reaches from 0 to {MAX_HOURS} hours ahead")
    rows, members = math.ceil(hours * HOUR / QUARTER), len(snapshot.state)
    horizon, context = Horizon(rows * QUARTER / HOUR, rows), context or Context()
    inputs, rates = _as_usual(snapshot, horizon, site or Operation(), context, members / 2)
    volume = bed_volume(snapshot.base.vector())
    bands = output_bands({name: values.T for name, values in rates.items()}, snapshot.warming_potential, volume)
    input_bands = dict(zip(INPUTS, band(inputs.T).tolist(), strict=True))
    warnings = list(snapshot.document["warnings"])
    if not snapshot.outlook.has_pattern:
        message = "There is no daily pattern to follow yet, or the filter is on standby: present inputs are held."
        warnings.append({"code": "no_pattern", "message": message})
    if failed := members - len(inputs):
        warnings.append({"code": "members_failed", "message": f"{failed} members failed and are left out."})
    points: list[ForecastPoint] = [
        {
            "time": iso(snapshot.time + QUARTER * (row + 1)),
            "estimates": outputs,
            "inputs": {name: estimate(input_bands[name][row], INPUTS[name].unit) for name in SHOWN_INPUTS},
        }
        for row, outputs in enumerate(estimates(bands))
    ]
    return {
        "filter": snapshot.document["filter"],
        "time": snapshot.document["time"],
        "pattern_days": snapshot.outlook.days,
        "points": points,
        "score": snapshot.score,
        "warnings": warnings,
    }


def _as_usual(
    snapshot: Snapshot, horizon: Horizon, site: Operation, context: Context, fewest: float
) -> tuple[Array, dict[str, Array]]:
    """The inputs and the rates of the members that the solver can follow."""
    try:
        aeration = Aeration.of(informed([snapshot], site, context)[0], site, horizon, context)
        rates = aeration.as_usual().rates
    except MembersFailed as error:
        sound = np.setdiff1d(np.arange(len(snapshot.state)), error.failed % len(snapshot.state))
        if len(sound) < fewest:
            raise SolverError("the solver failed on most members of the forecast") from None
        return _as_usual(snapshot.take(sound), horizon, site, context, fewest)
    inputs = aeration.usual.copy()
    inputs[..., AIRFLOW] = rates["airflow"]
    return inputs, rates
