"""What advice for a filter and for the plant have in common: the answer, and how it is said."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, Literal, NamedTuple

import numpy as np
from typing_extensions import TypedDict

from twin.decisions.aeration import Setting
from twin.decisions.caveats import notice
from twin.decisions.controls import Controlled, Operation
from twin.decisions.evidence import Evidence, TrialOffer, evidence, trial_offer
from twin.decisions.goals import Goals, Limits
from twin.decisions.limits import hours_over, quantile_of
from twin.decisions.outcomes import Means, means
from twin.decisions.savings import MIN_SAVING, Saving
from twin.decisions.search import Plan, Search
from twin.durations import HOUR
from twin.language import Quantity, say, sentences
from twin.prediction.rollout import Context
from twin.prediction.snapshot import Snapshot
from twin.records import Estimate, Notice, iso

BINDING_SHARE = 0.97  # assumed. Of a limit, from which it is reported as binding

NOTABLE_MINUTES = 5  # over a limit, from which the summary says so


class LimitCheck(TypedDict):
    """`baseline` and `advised` are what the effluent stays under, as `limits_on` and `confidence` define it.

    Under the advice, `hours_over` the limit are expected, and `highest` is the worst moment at that confidence.
    """

    limit: float
    baseline: float
    advised: float
    highest: float
    hours_over: float
    unit: str


class ControlAdvice(TypedDict):
    """The setpoint in the site's own terms."""

    name: Controlled
    unit: str
    present: float
    advised: float


class RangeEnd(TypedDict):
    """`setpoint` is in the unit of `control`. `airflow` (Nm³/d) and `blower_power` (kW) are means of the horizon."""

    setpoint: float
    airflow: float
    blower_power: float


class AirRange(TypedDict):
    """The constant setpoints that keep the limits, within the blower's range and the largest move."""

    least_air: RangeEnd
    most_air: RangeEnd


class TrialOrder(TypedDict):
    """Hold `setpoint` on `filter` up to `until`, then set `next`. Both are in the unit of the trial's `control`.

    `since` is when the setpoint last changed, and null before the trial begins.
    """

    trial: int
    filter: str
    setpoint: float
    since: str | None
    until: str
    next: float
    summary: str


class Advice(TypedDict):
    """`binding` is the limit or bound that stops the advice from going further. On hold, `advised` is the baseline.

    `as_scenario` is the request that tries the advice, and gives the same saving. `summary` holds `order` and
    `reasons`. `trials` are the orders of those that run, and come first: the action `trial` asks for nothing else.
    """

    time: str
    valid_until: str
    horizon_hours: float
    action: Literal["hold", "change", "trial"]
    feasible: bool
    summary: str
    order: str
    reasons: list[str]
    trials: list[TrialOrder]
    control: ControlAdvice
    within_limits: AirRange | None
    binding: str | None
    confidence: float
    limits: dict[str, LimitCheck]
    saving: Saving
    evidence: Evidence
    direction_known: bool
    trial_offer: TrialOffer | None
    as_scenario: dict[str, Any]
    baseline: Means
    advised: Means
    warnings: list[Notice]


class Decision(NamedTuple):
    """`needed` if the plant cannot go on as usual. `forgone` is what the best plan would have saved."""

    search: Search
    plan: Plan
    feasible: bool
    needed: bool
    takes_back: bool
    order: str
    bound: str | None
    saving: Saving
    forgone: Saving
    tried: dict[str, Any]  # the scenario's changes
    warnings: list[Notice]


def answer(
    decision: Decision, snapshots: Sequence[Snapshot], goals: Goals, context: Context, trials: Sequence[TrialOrder]
) -> Advice:
    search, plan, now = decision.search, decision.plan, snapshots[0]
    holding, setting, checks = plan is search.baseline, search.system.setting, _limit_checks(search, plan, goals)
    rests_on, span = evidence(now, context.finding), _air_range(search, context)
    known = search.is_direction_known() or not (holding or decision.needed or decision.takes_back)
    worth_trying = not trials and rests_on["basis"] != "trial" and (not known or search.is_promising())
    offer = trial_offer(snapshots) if worth_trying else None
    orders = [each["summary"] for each in trials]
    if trials and holding:
        said: list[str | None] = [
            sentences(*orders),
            say("advice.others_hold") if len(snapshots) > len(trials) else None,
            None if decision.feasible else say("advice.trial_over_limit", hours=goals.horizon_hours),
        ]
    else:
        own, *why = _verdict(decision, goals, checks, known, rests_on["basis"] == "trial")
        said = [
            say("advice.others", order=own) if trials else own,
            *why,
            _range_in_words(span, setting) if span and holding and goals.limits else None,
            say(f"advice.basis.{rests_on['basis']}", days=rests_on["days_measured"], trial=rests_on["trial"]),
            offer and say("advice.offer", filter=offer["filter"]),
            say("advice.offer_hood") if worth_trying and not offer else None,
        ]
    order, *reasons = filter(None, said)
    switches = [datetime.fromisoformat(each["until"]).timestamp() for each in trials]
    compared = goals.model_dump(include={*Operation.model_fields, "horizon_hours", "prices"})
    return {
        "time": now.document["time"],
        "valid_until": iso(min([now.time + HOUR * goals.horizon_hours, *switches])),
        "horizon_hours": goals.horizon_hours,
        "action": "change" if not holding else "trial" if trials else "hold",
        "feasible": decision.feasible,
        "summary": sentences(*orders * (not holding), order, *reasons),
        "order": order,
        "reasons": reasons,
        "trials": list(trials),
        "control": {
            "name": setting.name,
            "unit": setting.unit,
            "present": setting.present,
            "advised": setting.present if holding else float(plan.setpoints[0]),
        },
        "within_limits": span,
        "binding": _tightest(checks, search.baseline.excess > 0 and plan is search.needed) or decision.bound,
        "confidence": goals.confidence,
        "limits": checks,
        "saving": decision.saving,
        "evidence": rests_on,
        "direction_known": known,
        "trial_offer": offer,
        "as_scenario": compared | ({} if holding else decision.tried),
        "baseline": means(search.baseline.rollout, context),
        "advised": means(plan.rollout, context),
        "warnings": [
            *decision.warnings,
            *goal_warnings(goals, len(now.state)),
            *[notice("direction_unknown")] * (not known),
        ],
    }


def _air_range(search: Search, context: Context) -> AirRange | None:
    """Read off the search's splines, so it costs no run of the model."""
    airflows, feasible = search.predicted()
    if not feasible.any():
        return None

    def end(at: np.intp) -> RangeEnd:
        air = float(airflows[at])
        power = air / 24 * context.factors.blower_energy.value
        return {"setpoint": float(search.grid[at]), "airflow": air, "blower_power": power}

    kept = np.where(feasible, airflows, np.nan)
    return {"least_air": end(np.nanargmin(kept)), "most_air": end(np.nanargmax(kept))}


def _range_in_words(span: AirRange, setting: Setting) -> str:
    unit, least, most = "" if setting.name == "air_factor" else setting.unit, span["least_air"], span["most_air"]
    return say(
        f"advice.range.{'factor' if setting.name == 'air_factor' else 'setpoint'}",
        least=Quantity(least["setpoint"], unit),
        most=Quantity(most["setpoint"], unit),
        least_power=Quantity(least["blower_power"], "kW"),
        most_power=Quantity(most["blower_power"], "kW"),
    )


def goal_warnings(goals: Limits, members: int) -> list[Notice]:
    notices = [] if goals.limits else [notice("no_limit")]
    most = members / (members + 1)
    return notices + [notice("few_members", members=members, most=most)] * (goals.confidence > most)


def setpoint_order(setting: Setting, advised: float | None, whose: str) -> str:
    """To move to `advised` or, with none, to hold."""
    present = Quantity(setting.present, setting.unit)
    if advised is None:
        return say(f"advice.hold.{setting.name}", whose=whose, present=present)
    way = say("advice.raise" if advised > setting.present else "advice.lower")
    moved = {"present": present, "advised": Quantity(advised, setting.unit), "share": abs(advised - 1)}
    return say(f"advice.set.{setting.name}", way=way, whose=whose, **moved)


def promise(goals: Limits, limits: dict[str, float]) -> list[str]:
    """Each limit, worded as it is computed."""
    return [
        say(
            f"advice.kept.{goals.limits_on}",
            substance=say(f"advice.substance.{name}"),
            limit=Quantity(limit, "mgN/L"),
            confidence=goals.confidence,
        )
        for name, limit in limits.items()
    ]


def _limit_checks(search: Search, plan: Plan, goals: Goals) -> dict[str, LimitCheck]:
    before, after = (search.levels(each.rollout).max(axis=0).tolist() for each in (search.baseline, plan))
    at_peak = goals.model_copy(update={"limits_on": "peak"})
    return {
        name: {
            "limit": limit,
            "baseline": before[index],
            "advised": after[index],
            "highest": quantile_of(at_peak, plan.rollout, name),
            "hours_over": hours_over(plan.rollout, name, limit),
            "unit": "mgN/L",
        }
        for index, (name, limit) in enumerate(search.limits.items())
    }


def _tightest(checks: dict[str, LimitCheck], forced: bool) -> str | None:
    """The limit that is passed by most, is nearly reached, or has `forced` the change."""
    name = max(checks, key=lambda each: checks[each]["advised"] / (checks[each]["limit"] + 1e-9))
    return name if forced or checks[name]["advised"] >= BINDING_SHARE * checks[name]["limit"] else None


def _verdict(
    decision: Decision, goals: Goals, checks: dict[str, LimitCheck], known: bool, tried: bool
) -> list[str | None]:
    """The order, then its reasons."""
    bound = decision.bound and say(f"advice.bound.{decision.bound}")
    if not decision.feasible:
        reached = {name: each["advised"] for name, each in checks.items() if each["advised"] > each["limit"]}
        warning = say("advice.infeasible_within", bound=bound) if bound else say("advice.infeasible")
        return [
            sentences(warning, decision.order),
            say("advice.nearest", promises=promise(goals, reached)) if reached else None,
        ]
    if decision.plan is decision.search.baseline:
        if not known:
            return [decision.order, say(f"advice.undecided{'_after_trial' * tried}", hours=goals.horizon_hours)]
        search, slight = decision.search, (decision.forgone["percent"]["value"] or 0) < 10 * MIN_SAVING
        if search.is_promising() and (slight or search.overreach_of(search.ranked[0]) > 0):
            return [decision.order, say("advice.untried")]
        if slight:
            return [decision.order, say("advice.nothing_saves")]
        return [decision.order, say("advice.too_little", amount=_amount(decision.forgone))]
    amount = _amount(decision.saving)
    adds = (amount["value"] or 0) < 0
    return [
        decision.order,
        say("advice.needed") if decision.needed else None,
        say("advice.takes_back") if decision.takes_back else None,
        say("advice.adds", amount=_amount(decision.saving, -1)) if adds else say("advice.saves", amount=amount),
        say("advice.keeps", promises=promise(goals, decision.search.limits)),
        *(_overshoot(name, each, goals) for name, each in checks.items()),
        bound and say("advice.as_far_as", bound=bound),
    ]


def _overshoot(name: str, check: LimitCheck, goals: Goals) -> str | None:
    minutes = round(60 * check["hours_over"])
    if minutes < NOTABLE_MINUTES:
        return None
    substance, highest = say(f"advice.substance.{name}"), Quantity(max(check["highest"], check["limit"]), "mgN/L")
    return say("advice.overshoot", substance=substance, minutes=minutes, hours=goals.horizon_hours, highest=highest)


def _amount(saved: Saving, sign: int = 1) -> Estimate:
    amount, unit = (saved["cost"], "an hour at your prices") if saved["cost"] else (saved["co2e"], "kg CO2e/h")
    low, value, high = sorted(sign * (amount[edge] or 0.0) for edge in ("low", "value", "high"))
    return {"value": value, "low": low, "high": high, "unit": unit}
