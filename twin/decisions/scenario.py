"""What if: a filter's ensemble as it is, and with a change."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator
from typing_extensions import TypedDict

from twin.arrays import Array
from twin.decisions import caveats
from twin.decisions.aeration import Aeration, Setting
from twin.decisions.air_effect import informed
from twin.decisions.changes import Backwashes, Change, Changes, Duration, changed
from twin.decisions.controls import Operation
from twin.decisions.laws import Control, Controller, Law
from twin.decisions.outcomes import Outcome, outcome, series_times
from twin.decisions.ranges import Prices, Within
from twin.decisions.savings import Objective, RestartCost, Saving, saving
from twin.errors import InputError, SolverError
from twin.language import Quantity, say, sentences
from twin.model.equilibrium import DAILY_BACKWASH, SETTLING_DAYS
from twin.prediction.rollout import (
    AIRFLOW,
    FLOW,
    Context,
    Horizon,
    Members,
    Rollout,
    advance,
    air_errors,
    run_open_loop,
    settled,
    usual_inputs,
)
from twin.prediction.snapshot import Snapshot
from twin.records import Notice
from twin.signals import INPUT_COLUMN, INPUTS

STEADY_ROUNDS = 40  # assumed. In which a law answers the effluent, on the way to a steady state

NEGLIGIBLE = 0.005  # kg CO2e/h that a summary does not mention
_EXAMPLES: list[Any] = [
    {"horizon_hours": 6, "inputs": {"airflow": 60000}},
    {"inputs": {"flow": {"factor": 1.2}}, "control": {"air_to_load": 85, "nh4_setpoint": 4}},
    {"steady_state": True, "inputs": {"temperature": 14}, "recirculation": 0.3},
]


class ScenarioRequest(Operation):
    model_config = ConfigDict(json_schema_extra={"examples": _EXAMPLES})

    horizon_hours: Duration = 24
    steady_state: bool = Field(False, description="Compare the ends of the two, under the horizon's mean inputs")
    inputs: Changes = Field({})
    control: Control | None = Field(None, description="A law for the airflow")
    backwash: Backwashes | None = None
    recirculation: Annotated[float, Within(0, 5)] = Field(0, description="Effluent returned, over the influent's flow")
    prices: Prices | None = None

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if self.control and "airflow" in self.inputs:
            raise ValueError("control sets the airflow, so leave out inputs.airflow")
        if self.backwash and "backwash" in self.inputs:
            raise ValueError("give either backwash or inputs.backwash")
        if self.steady_state and self.changes_backwash:
            raise ValueError("a steady state has the usual backwash; use a long horizon_hours instead of steady_state")
        if self.steady_state and any(isinstance(each, Change) and each.schedule for each in self.inputs.values()):
            raise ValueError("a steady state has constant inputs; give no schedule with steady_state")
        return self

    @property
    def changes_backwash(self) -> bool:
        return self.backwash is not None or "backwash" in self.inputs


class Comparison(TypedDict):
    """`difference` is the scenario less the baseline. A steady state has no `times`, and empty `series`."""

    time: str
    horizon_hours: float
    steady_state: bool
    summary: str
    saving: Saving
    times: list[str]
    baseline: Outcome
    scenario: Outcome
    difference: Outcome
    warnings: list[Notice]


class Scenario(Comparison):
    filter: str


def scenario(snapshot: Snapshot, request: ScenarioRequest, context: Context | None = None) -> Scenario:
    """Compare a change with carrying on as usual. Both runs have the same members and the same weather."""
    context = (context or Context())._replace(warming_potential=snapshot.warming_potential)
    (snapshot,) = informed([snapshot], request, context)
    horizon = Horizon.of(request.horizon_hours)
    usual = usual_inputs(snapshot, horizon)
    if request.steady_state:  # the weather averages out
        usual = np.tile(snapshot.outlook.as_set(horizon.middles), (len(usual), 1, 1))
        usual[..., INPUT_COLUMN["running"]] = 1
    aeration = Aeration(snapshot, usual, Setting.of(request, [snapshot]), request, horizon, context)
    warnings = caveats.inherited(snapshot)
    if request.steady_state:
        baseline, usual_still = _steady(snapshot, usual.mean(axis=1), aeration.law(), 0.0, context)
    else:
        baseline = aeration.as_usual()
    law, start = aeration.law(request.control), usual.copy()
    if "airflow" in request.inputs:  # it takes the place of the site's law, and a factor is on the air of that
        law, start[..., AIRFLOW] = None, baseline.rates["airflow"]
    planned = _planned(snapshot, request, start, horizon)
    if request.steady_state:
        option, still = _steady(snapshot, planned.mean(axis=1), law, request.recirculation, context)
        warnings += [caveats.notice("not_settled")] * (not (usual_still and still))
    else:
        option = aeration.under(law, planned, request.recirculation)

    applied = planned.mean(axis=0)
    applied[:, AIRFLOW] = option.rates["airflow"].mean(axis=0)
    warnings += caveats.out_of_range(snapshot, applied * _with_returned_water(request.recirculation))
    warnings += [caveats.notice("backwash_weakness")] * request.changes_backwash
    warnings += [caveats.notice("recirculation_simplified")] * (request.recirculation > 0)
    answer = compare(snapshot, baseline, option, request.prices, warnings, context)
    if request.steady_state:
        answer["steady_state"], answer["horizon_hours"], answer["times"] = True, horizon.hours, []
        answer["baseline"]["series"], answer["scenario"]["series"], answer["difference"]["series"] = {}, {}, {}
    return {"filter": snapshot.document["filter"], **answer}


def compare(
    now: Snapshot,
    baseline: Rollout,
    option: Rollout,
    prices: Prices | None,
    warnings: list[Notice],
    context: Context,
    later: tuple[RestartCost, ...] = (),
) -> Comparison:
    before, after, difference = outcome(baseline, context), outcome(option, context), outcome(option, context, baseline)
    saved = saving(baseline, option, context, prices, later)
    parts = [say("advice.scenario.co2e", change=difference["mean"]["co2e_total"])]
    if min(rollout.rates["flow"].min() for rollout in (baseline, option)) > 1:
        old, new = (each["mean"]["nh4_out"]["value"] for each in (before, after))
        parts.append(say("advice.scenario.ammonium", before=old, after=Quantity(new, "mgN/L")))
    else:
        warnings = [*warnings, caveats.notice("no_flow")]
    if (saved["displaced"]["value"] or 0) >= NEGLIGIBLE:
        parts.append(say("advice.scenario.net", saving=saved["co2e"]))
    if Objective(baseline, context).is_undecided(option):
        warnings = [*warnings, caveats.notice("direction_unknown")]
    return {
        "time": now.document["time"],
        "horizon_hours": baseline.horizon.hours,
        "steady_state": False,
        "summary": sentences(*parts),
        "saving": saved,
        "times": series_times(now.time, baseline.horizon),
        "baseline": before,
        "scenario": after,
        "difference": difference,
        "warnings": warnings,
    }


def _planned(snapshot: Snapshot, request: ScenarioRequest, usual: Array, horizon: Horizon) -> Array:
    restarts = not caveats.in_service(snapshot) and request.inputs.get("running", 0) != 0
    if restarts and not ("flow" in request.inputs and ("airflow" in request.inputs or request.control)):
        raise InputError("inputs.running: this filter is on standby, so give its flow and airflow too")
    errors = np.ones((len(usual), 1, len(INPUTS)))
    errors[..., AIRFLOW] = np.maximum(air_errors(snapshot), 1e-9)
    planned = changed(usual / errors, request.inputs, horizon) * errors
    if request.backwash:
        planned[..., INPUT_COLUMN["backwash"]] = request.backwash.shares(horizon)
    return planned


def _with_returned_water(ratio: float) -> Array:
    """Factors on the inputs that raise the water's velocity and leave its load."""
    factors = np.ones(len(INPUTS))
    factors[[FLOW, INPUT_COLUMN["nh4_in"]]] = 1 + ratio, 1 / (1 + ratio)
    return factors


def _steady(
    snapshot: Snapshot, planned: Array, air: Law | None, recirculation: float, context: Context
) -> tuple[Rollout, bool]:
    """One day at the steady state, and whether every member reached it."""
    law = Controller(air, Members.of(snapshot), recirculation, steady=True) if air or recirculation else None
    state, parameters, rounds = snapshot.state, snapshot.parameters, STEADY_ROUNDS if law else 1
    inputs = planned = np.where(np.arange(len(INPUTS)) == INPUT_COLUMN["backwash"], DAILY_BACKWASH, planned)
    for _ in range(rounds):
        if law:
            inputs = law(planned, advance(state, parameters, inputs[:, None], 0.0, context)[1][:, 0], 0.0)
        state, still = settled(state, parameters, inputs, SETTLING_DAYS / rounds, context)
        if not np.isfinite(state).all():
            raise SolverError("the model has no steady state for these inputs; try values nearer to the present ones")
    response = snapshot.response and snapshot.response._replace(adapting_hours=1e-9)
    rollout = run_open_loop(
        Members(state, parameters, snapshot.correction, response), inputs[:, None], Horizon(24, 1), context
    )
    return rollout._replace(holdup={name: 0 * values for name, values in rollout.holdup.items()}), bool(still.all())
