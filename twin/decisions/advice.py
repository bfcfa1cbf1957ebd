"""Advice for one filter: which setpoint, what it saves, and how far to trust it."""

import math
from collections.abc import Sequence
from functools import partial

from typing_extensions import TypedDict

from twin.arrays import Array
from twin.decisions import caveats
from twin.decisions.aeration import Aeration, as_request
from twin.decisions.air_effect import informed
from twin.decisions.choice import choose, lasting_change
from twin.decisions.goals import FilterGoals, Goals
from twin.decisions.outcomes import means
from twin.decisions.savings import Objective, saving
from twin.decisions.search import Plan, Search
from twin.decisions.trust_region import TrustRegion
from twin.decisions.verdict import Advice, Decision, TrialOrder, answer, setpoint_order
from twin.durations import HOUR
from twin.language import Quantity, say
from twin.prediction.rollout import AIRFLOW, Context, Horizon
from twin.prediction.snapshot import Snapshot
from twin.records import Estimate, iso


class AirSetpoint(TypedDict):
    """In Nm³/d. Where the site controls something else, it is the air that this setpoint gives at the present load."""

    airflow: float


class ScheduledAirflow(AirSetpoint):
    time: str
    setpoint: float


class TradeOff(AirSetpoint):
    """Means over the horizon at one constant setpoint."""

    setpoint: float
    feasible: bool
    nh4_out: Estimate
    co2e_total: Estimate
    co2e_saving: Estimate


class _OfFilter(TypedDict):
    filter: str
    setpoints: AirSetpoint
    present: AirSetpoint
    optimum: AirSetpoint
    schedule: list[ScheduledAirflow]
    tradeoff: list[TradeOff]


class FilterAdvice(Advice, _OfFilter):
    """`setpoints` applies now. `optimum` is the best plan's first airflow, even where it is not worth moving to."""


def filter_search(snapshot: Snapshot, goals: Goals, context: Context, block_hours: float | None = None) -> Search:
    """Raises caveats.Withheld if the filter's data are stale, or it has no flow."""
    caveats.require_advisable(snapshot)
    return _search(informed([snapshot], goals, context)[0], goals, context, block_hours)


def _search(snapshot: Snapshot, goals: Goals, context: Context, block_hours: float | None) -> Search:
    aeration = Aeration.of(snapshot, goals, Horizon.of(goals.horizon_hours), context)
    moves = math.ceil(goals.horizon_hours / (block_hours or goals.horizon_hours))
    objective = Objective(aeration.as_usual(), context, goals.prices)
    return Search(aeration, objective, goals, TrustRegion.of([snapshot], goals, context.finding, moves), block_hours)


def advise(
    snapshot: Snapshot, goals: FilterGoals, context: Context | None = None, trials: Sequence[TrialOrder] = ()
) -> FilterAdvice:
    """`trials` are the orders of those that run on the plant. One on this filter takes the place of any change."""
    context = (context or Context())._replace(warming_potential=snapshot.warming_potential)
    caveats.require_advisable(snapshot)
    (snapshot,) = informed([snapshot], goals, context)
    search, name = _search(snapshot, goals, context, goals.block_hours), snapshot.document["filter"]
    baseline, best, setting = search.baseline, search.ranked[0], search.system.setting
    trials = [each for each in trials if each["filter"] == name]
    lasting = partial(lasting_change, snapshot, context, goals.prices)
    plan, takes_back = (baseline, False) if trials else choose(search, lasting)
    hours, present = search.horizon.edges[search.starts].tolist(), float(snapshot.outlook.present[AIRFLOW])

    def airflows(each: Plan) -> Array:
        if setting.name == "airflow":
            return each.setpoints
        if len(hours) > 1:
            return search.airflows(each.rollout)
        return present * search.airflows(each.rollout) / search.airflows(baseline.rollout)

    applied = snapshot.outlook.expected(search.horizon.middles)
    applied[:, AIRFLOW] = plan.rollout.rates["airflow"].mean(axis=0)
    decision = Decision(
        search,
        plan,
        plan.excess == 0,
        not search.may_stay,
        takes_back,
        _order(name, search, plan),
        search.bound(plan),
        saving(baseline.rollout, plan.rollout, context, goals.prices),
        saving(baseline.rollout, best.rollout, context, goals.prices),
        as_request(setting.name, plan.setpoints.tolist(), hours),
        caveats.inherited(snapshot) + caveats.out_of_range(snapshot, applied),
    )
    blocks = zip(hours, airflows(plan).tolist(), plan.setpoints.tolist(), strict=True)
    own: _OfFilter = {
        "filter": name,
        "setpoints": {"airflow": float(airflows(plan)[0])},
        "present": {"airflow": present},
        "optimum": {"airflow": float(airflows(best)[0])},
        "schedule": [
            {"time": iso(snapshot.time + HOUR * hour), "airflow": airflow, "setpoint": setpoint}
            for hour, airflow, setpoint in blocks
        ],
        "tradeoff": sorted(
            (_trade_off(baseline, each, float(airflows(each)[0]), context) for each in search.curve),
            key=lambda each: each["airflow"],
        ),
    }
    return {**own, **answer(decision, [snapshot], goals, context, trials)}


def _order(name: str, search: Search, plan: Plan) -> str:
    setting, whose = search.system.setting, say("advice.of_filter", filter=name)
    if plan is search.baseline or len(plan.setpoints) == 1:
        return setpoint_order(setting, None if plan is search.baseline else float(plan.setpoints[0]), whose)
    first, least, most = (
        Quantity(float(each), "" if setting.name == "air_factor" else setting.unit)
        for each in (plan.setpoints[0], plan.setpoints.min(), plan.setpoints.max())
    )
    return say(f"advice.schedule.{setting.name}", whose=whose, first=first, least=least, most=most)


def _trade_off(baseline: Plan, plan: Plan, airflow: float, context: Context) -> TradeOff:
    mean = means(plan.rollout, context)["mean"]
    return {
        "airflow": airflow,
        "setpoint": float(plan.setpoints[0]),
        "feasible": plan.excess == 0,
        "nh4_out": mean["nh4_out"],
        "co2e_total": mean["co2e_total"],
        "co2e_saving": saving(baseline.rollout, plan.rollout, context, None)["co2e"],
    }
