"""Advice for the plant: one setpoint for all its filters, and the few that need something else."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from typing_extensions import TypedDict

from twin.decisions import caveats
from twin.decisions.aeration import as_request
from twin.decisions.controls import FEEDBACKS
from twin.decisions.fleet import Dispatch, Fleet, named
from twin.decisions.goals import PlantGoals
from twin.decisions.lineup import Lineups, Proposal
from twin.decisions.savings import saving
from twin.decisions.tailoring import tailored
from twin.decisions.trust_region import MIN_DEPARTURE
from twin.decisions.verdict import Advice, Decision, TrialOrder, answer, setpoint_order
from twin.language import Quantity, Series, say, sentences
from twin.prediction.rollout import Context, ammonium_load
from twin.prediction.snapshot import Snapshot

NAMED = 4  # changes in the summary


class FilterSetpoints(TypedDict):
    """`flow` (m³/d) is the filter's part of the plant's present flow, and `airflow` is in Nm³/d.

    `setpoint` is in the unit of `control`, and null on standby.
    """

    running: bool
    flow: float
    airflow: float
    setpoint: float | None


class PlantSetpoints(TypedDict):
    """`airflow` is the total, in Nm³/d. `ammonium_load` is the horizon's mean, in kgN/d per m³ of bed in service."""

    airflow: float
    filters_running: int
    ammonium_load: float
    filters: dict[str, FilterSetpoints]


class FilterChange(TypedDict):
    """What one filter needs beside the common setpoint. To start or stop, the values are its flows."""

    filter: str
    what: Literal["start", "stop", "setpoint", "flow"]
    present: float | None
    advised: float | None


class _OfPlant(TypedDict):
    plant: str
    setpoints: PlantSetpoints
    present: PlantSetpoints
    changes: list[FilterChange]


class PlantAdvice(Advice, _OfPlant):
    """`control` is the setpoint of every filter that `changes` does not name or, for `airflow`, the plant's total."""


def advise_plant(
    plant_id: str,
    snapshots: Sequence[Snapshot],
    goals: PlantGoals,
    context: Context | None = None,
    trials: Sequence[TrialOrder] = (),
) -> PlantAdvice:
    """Raises caveats.Withheld if the data of a filter in service are stale, or none is in service.

    `trials` are the orders of those that run. Any change is for the other filters.
    """
    context = (context or Context())._replace(warming_potential=snapshots[0].warming_potential)
    if reasons := [reason for each in snapshots if caveats.in_service(each) and (reason := caveats.why_stale(each))]:
        raise caveats.Withheld(say("advice.stale", reasons=named(reasons)))
    for each in snapshots:
        if not each.outlook.knows_flows:
            caveats.require_advisable(each)
    kept = tuple(goals.limits or ["nh4_out"]) if goals.limits_at == "filters" else ()
    fleet = Fleet(snapshots, goals, goals.horizon_hours, context, kept)
    lineups = Lineups(fleet, goals)
    first, chosen = lineups.best()
    running = [each for each, on in zip(snapshots, fleet.present.running, strict=True) if on]
    if trials and {each.document["filter"] for each in running} <= {each["filter"] for each in trials}:
        chosen = lineups.proposal(first.lineup, first.search, first.search.baseline)
    elif goals.free:
        chosen = tailored(chosen, lineups, goals)

    search, plan = chosen.search, chosen.plan
    holding, usual = plan is search.baseline, search.baseline.rollout
    dispatch = fleet.present if holding else chosen.lineup.dispatch
    present = _setpoints(fleet, fleet.present, fleet.setting.present, 1.0)
    more_air = float(plan.rollout.rates["airflow"].mean() / max(usual.rates["airflow"].mean(), 1e-9))
    held = fleet.evened(dispatch) if holding and fleet.setting.name == "airflow" and fleet.air > 1 else dispatch
    advised = _setpoints(fleet, held, fleet.setting.present if holding else float(plan.setpoints[0]), more_air)
    changes = [] if holding else _changes(fleet, dispatch, present, advised)
    decision = Decision(
        search,
        plan,
        not any(chosen.shortfall),
        not first.search.may_stay or first.overload > 0,
        chosen.takes_back,
        _order(fleet, chosen, changes, advised["airflow"], held),
        "flow_max" if chosen.shortfall[0] else search.bound(plan),
        saving(usual, plan.rollout, context, goals.prices, fleet.restart_costs(dispatch)),
        saving(usual, search.ranked[0].rollout, context, goals.prices),
        _tried(fleet, dispatch, float(plan.setpoints[0]), goals),
        fleet.warnings(dispatch, plan.rollout),
    )
    own: _OfPlant = {"plant": plant_id, "setpoints": advised, "present": present, "changes": changes}
    return {**own, **answer(decision, running, goals, context, trials)}


def _setpoints(fleet: Fleet, dispatch: Dispatch, setpoint: float, more_air: float) -> PlantSetpoints:
    """`more_air` is the horizon's air over the usual."""
    name, beds = fleet.setting.name, fleet.areas * [each.base["bed_height"] for each in fleet.snapshots]
    airflows = dispatch.airflows * (1 if name in FEEDBACKS else dispatch.trims)
    airflows *= setpoint / fleet.air if name == "airflow" else more_air * fleet.air / airflows.sum()
    own = airflows if name == "airflow" else setpoint * dispatch.trims
    rows = zip(fleet.ids, dispatch.shares.tolist(), airflows.tolist(), own.tolist(), strict=True)
    return {
        "airflow": float(airflows.sum()),
        "filters_running": int(dispatch.running.sum()),
        "ammonium_load": float(ammonium_load(fleet.feed).mean() / beds[dispatch.running].sum()),
        "filters": {
            id_: {
                "running": share > 0,
                "flow": share * fleet.flow,
                "airflow": air,
                "setpoint": value if share else None,
            }
            for id_, share, air, value in rows
        },
    }


def _flow_factors(fleet: Fleet, dispatch: Dispatch) -> list[float]:
    """On what each filter would get if the split were left alone."""
    left_alone = fleet.lineup(dispatch.running).shares
    factors = np.divide(dispatch.shares, left_alone, out=np.ones(len(left_alone)), where=dispatch.running)
    return [round(factor, 6) for factor in factors.tolist()]


def _changes(fleet: Fleet, dispatch: Dispatch, present: PlantSetpoints, advised: PlantSetpoints) -> list[FilterChange]:
    changes: list[FilterChange] = []
    for name, factor, trim in zip(fleet.ids, _flow_factors(fleet, dispatch), dispatch.trims.tolist(), strict=True):
        old, new = present["filters"][name], advised["filters"][name]
        if old["running"] != new["running"]:
            what: Literal["start", "stop"] = "start" if new["running"] else "stop"
            changes.append({"filter": name, "what": what, "present": old["flow"], "advised": new["flow"]})
        if factor != 1:
            changes.append({"filter": name, "what": "flow", "present": old["flow"], "advised": new["flow"]})
        if trim != 1:
            changes.append({"filter": name, "what": "setpoint", "present": old["setpoint"], "advised": new["setpoint"]})
    return sorted(changes, key=lambda each: each["what"] not in ("start", "stop"))


def _tried(fleet: Fleet, dispatch: Dispatch, setpoint: float, goals: PlantGoals) -> dict[str, Any]:
    ids, running, before = np.array(fleet.ids), dispatch.running, fleet.present.running
    factors = zip(fleet.ids, _flow_factors(fleet, dispatch), dispatch.trims.tolist(), strict=True)
    keys = {
        "in_service": ids[running & ~before].tolist(),
        "out_of_service": ids[before & ~running].tolist(),
        "total_airflow_max": goals.total_airflow_max,
        "filters": {name: {"flow_factor": flow, "setpoint_factor": trim} for name, flow, trim in factors
                    if (flow, trim) != (1, 1)},
    }  # fmt: skip
    return as_request(fleet.setting.name, [setpoint], [0]) | {key: value for key, value in keys.items() if value}


def _order(fleet: Fleet, chosen: Proposal, changes: list[FilterChange], total: float, held: Dispatch) -> str:
    setting, setpoint = fleet.setting, float(chosen.plan.setpoints[0])
    whose = say("advice.of_plant" if setting.name == "airflow" else "advice.of_every_filter")
    if chosen.plan is chosen.search.baseline:
        uneven = not np.allclose(fleet.present.airflows, held.airflows, MIN_DEPARTURE, 1)
        return sentences(setpoint_order(setting, None, whose), say("advice.share_evenly") if uneven else None)
    if setting.name == "airflow":
        common: str = say("advice.total_air", present=Quantity(fleet.air, "Nm³/d"), advised=Quantity(total, "Nm³/d"))
    else:
        common = setpoint_order(setting, None if setpoint == setting.present else setpoint, whose)
    unit = "" if setting.name == "air_factor" else setting.unit
    parts = [
        say(
            f"advice.change.{each['what']}",
            filter=each["filter"],
            advised=Quantity(each["advised"], unit if each["what"] == "setpoint" else "m³/d"),
        )
        for each in changes[:NAMED]
    ]
    parts += [say("advice.more_changes", more=len(changes) - NAMED)] * (len(changes) > NAMED)
    return sentences(common, say("advice.also", changes=Series(parts, "; ")) if parts else None)
