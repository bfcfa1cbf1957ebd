"""Plan a trial: two setpoints within the limits, the days that it needs, and the blocks in a random order."""

import math
from typing import Literal, NotRequired

import numpy as np
from scipy.special import ndtri
from typing_extensions import TypedDict

from twin.bands import TAIL
from twin.decisions import caveats
from twin.decisions.advice import filter_search
from twin.decisions.air_effect import WEEK_SD, adaptation_sd
from twin.decisions.controls import FEEDBACKS, Controlled
from twin.decisions.goals import Goals, Limits
from twin.decisions.search import Plan, Search
from twin.decisions.trials.record import N2OSensor, n2o_reading
from twin.decisions.trials.request import MAX_DAYS, TrialRequest
from twin.decisions.verdict import goal_warnings, promise
from twin.durations import DAY, HOUR
from twin.errors import InputError
from twin.language import Quantity, Time, say, sentences
from twin.prediction.rollout import Context
from twin.prediction.snapshot import Snapshot
from twin.records import Notice, is_measured, iso

BLOCK_SD = 0.05  # tuned on simulated plants. Of the logarithm of a block's N2O, once the load is allowed for
FEEDBACK_NOISE = 1.6  # tuned on simulated plants. Times that, where the air follows a switch late and in part
CARRY_OVER_INFLATION = 2.3  # of the variance, at most, from also fitting the block before. It follows from the design
PLANNED_REMOVAL_SLOPE = 0.15  # assumed. For WEEK_SD, while a trial is only planned
POWER = 0.8  # assumed. With which a trial is to find the effect that is asked for
MIN_BLOCKS = 20  # assumed. That are needed for an effect
MIN_TRIAL_DAYS = 4  # assumed
MIN_CONTRAST = 0.08  # assumed. Between the logarithms of the two arms' air
# Tuned on simulated plants. Of the slope of log N2O on log air, for the model's error in stripping.
STRIPPING_SDS = {"n2o_gas": 0.0, "n2o_out": 0.15}

Arm = Literal["less", "more"]
ARMS: tuple[Arm, Arm] = ("less", "more")
WEEK = 7  # days, which take in the load of a weekend
_NO_LIMIT = {"nh4_out": 500.0}


class Block(TypedDict):
    start: str
    end: str
    arm: Arm
    setpoint: float


class TrialControl(TypedDict):
    """The setpoints that give `less` and `more` air. For ammonium the first is the higher."""

    name: Controlled
    unit: str
    usual: float
    less: float
    more: float


class TrialLimit(TypedDict):
    """What the effluent stays under, were each setpoint held for the coming day."""

    limit: float
    less: float
    more: float
    unit: str


class TrialPlan(TypedDict):
    """`air_percent` is the air of the blocks of more over that of the blocks of less.

    `sensor` reads the N2O: the off-gas analyser or, on a filter with none, its dissolved sensor.
    """

    filter: str
    start: str
    end: str
    days: int
    days_needed: int
    effect_percent: float
    block_hours: int
    seed: int
    sensor: NotRequired[N2OSensor]
    control: TrialControl
    air_percent: float
    limits: dict[str, TrialLimit]
    blocks: list[Block]
    summary: str
    warnings: list[Notice]


def plan_trial(
    snapshot: Snapshot,
    request: TrialRequest,
    start: float | None = None,
    block_sd: float | None = None,
    context: Context | None = None,
) -> TrialPlan:
    """It starts on the next hour by default. `block_sd` is the noise that an earlier trial found on this plant."""
    context = (context or Context())._replace(warming_potential=snapshot.warming_potential)
    name, start = snapshot.document["filter"], math.ceil(snapshot.time / HOUR) * HOUR if start is None else start
    hours = request.block_hours or (6 if request.controls in FEEDBACKS else 3)
    if 12 % hours:
        raise InputError("block_hours: must be 1, 2, 3, 4, 6 or 12, so that each day has as many of less as of more")
    if not snapshot.time <= start <= snapshot.time + MAX_DAYS * DAY:
        raise InputError(f"start: must be within {MAX_DAYS} days after the twin's time, {iso(snapshot.time)}")
    caveats.require_advisable(snapshot)
    sensor, search = _sensor(snapshot), _search(snapshot, request, context)
    less, more = _arms(search, request.air_step, name)
    more_air = float(search.airflows(more.rollout)[0] / search.airflows(less.rollout)[0])
    noise = (block_sd or BLOCK_SD) * (FEEDBACK_NOISE if request.controls in FEEDBACKS else 1)
    needed = days_needed(request.effect_percent, math.log(more_air), hours, noise, STRIPPING_SDS[sensor])
    days = request.days or min(max(needed, WEEK), MAX_DAYS)
    seed = int(start // HOUR) % 2**31 if request.seed is None else request.seed

    setting, setpoints = search.system.setting, [float(each.setpoints[0]) for each in (less, more)]
    levels = zip(
        search.limits.items(), *(search.levels(each.rollout)[0].tolist() for each in (less, more)), strict=True
    )
    low, high = (Quantity(each, "" if setting.name == "air_factor" else setting.unit) for each in setpoints)
    summary = sentences(
        say("trial.plan", filter=name, start=Time(start), count=days, hours=hours),
        say(f"trial.arms.{setting.name}", less=low, more=high),
        say("trial.needs", days=needed, effect=request.effect_percent, power=POWER),
        say("trial.keeps", promises=promise(request, search.limits)) if request.limits else None,
        say("trial.by_hand"),
    )
    warnings = caveats.inherited(snapshot) + (goal_warnings(request, len(snapshot.state)) if request.limits else [])
    warnings += [trial_notice("no_limit")] * (not request.limits)
    if (count := days * 24 // hours) <= MIN_BLOCKS:  # the first has no block before it
        warnings.append({"code": "too_short", "message": say("trial.no_result", blocks=count, needed=MIN_BLOCKS)})
    elif days < needed:
        warnings.append(trial_notice("too_short"))
    warnings += [trial_notice("dissolved_only")] * (sensor == "n2o_out")
    return {
        "filter": name,
        "start": iso(start),
        "end": iso(start + days * DAY),
        "days": days,
        "days_needed": needed,
        "effect_percent": request.effect_percent,
        "block_hours": hours,
        "seed": seed,
        "sensor": sensor,
        "control": {
            "name": setting.name,
            "unit": setting.unit,
            "usual": setting.present,
            "less": setpoints[0],
            "more": setpoints[1],
        },
        "air_percent": 100 * (more_air - 1),
        "limits": {
            limited: {"limit": limit, "less": with_less, "more": with_more, "unit": "mgN/L"}
            for (limited, limit), with_less, with_more in levels
            if request.limits
        },
        "blocks": blocks(start, days, hours, seed, setpoints),
        "summary": summary,
        "warnings": warnings,
    }


def sensor_of(plan: TrialPlan) -> N2OSensor:
    return plan.get("sensor", "n2o_gas")


def _sensor(snapshot: Snapshot) -> N2OSensor:
    state = snapshot.document
    if is_measured(state):
        return "n2o_gas"
    if state["sensors"]["n2o_gas"]["status"] == "missing" and n2o_reading(state, "n2o_out") is not None:
        return "n2o_out"
    raise caveats.Withheld(say("trial.no_hood", filter=state["filter"]))


def trial_notice(code: str) -> Notice:
    return {"code": code, "message": say(f"trial.warning.{code}")}


def days_needed(
    effect_percent: float, contrast: float, block_hours: int, block_sd: float, stripping_sd: float = 0.0
) -> int:
    """For the 90% interval to leave out zero with the chance POWER. `contrast` is between the logarithms of air."""
    days = np.arange(MIN_TRIAL_DAYS, 10 * MAX_DAYS)
    counts = days * 24 / block_hours
    errors = 2 * block_sd * np.sqrt(CARRY_OVER_INFLATION / counts)
    unseen = math.hypot(adaptation_sd(WEEK_SD, PLANNED_REMOVAL_SLOPE), stripping_sd) * contrast
    found = 100 * np.expm1(ndtri(1 - TAIL) * np.hypot(errors, unseen) + ndtri(POWER) * errors)
    enough = (found <= effect_percent) & (counts >= 1.25 * MIN_BLOCKS)  # some blocks are lost to backwashes
    if not enough.any():
        raise InputError(f"effect_percent: a trial of any length needs over {found[-1]:.1f}% here; ask for more")
    return int(days[enough.argmax()])


def blocks(start: float, days: int, hours: int, seed: int, setpoints: list[float]) -> list[Block]:
    """Each day has as many of each arm, and every second day is the opposite of the one before.

    So neither the hour of the day nor a drift over days can pass for an effect of air.
    """
    random, order = np.random.default_rng(seed), []
    for _ in range(math.ceil(days / 2)):
        day = random.permutation(np.arange(24 // hours) % 2)
        order += [*day.tolist(), *(1 - day).tolist()]
    edges = [iso(start + index * hours * HOUR) for index in range(days * 24 // hours + 1)]
    return [
        {"start": first, "end": last, "arm": ARMS[arm], "setpoint": setpoints[arm]}
        for first, last, arm in zip(edges, edges[1:], order, strict=False)
    ]


def _search(snapshot: Snapshot, request: TrialRequest, context: Context) -> Search:
    """A site that sets a fixed airflow is given a factor on it, which suits whatever airflow the day needs."""
    name, state = snapshot.document["filter"], snapshot.document
    if state["inputs"]["airflow"]["origin"] not in ("measured", "held"):
        raise caveats.Withheld(say("trial.no_air_meter", filter=name))
    request.require_setpoint()
    given = {key: getattr(request, key) for key in Limits.model_fields} | {"limits": request.limits or _NO_LIMIT}
    given["controls"] = "air_factor" if request.controls == "airflow" else request.controls
    search = filter_search(snapshot, Goals(**given, horizon_hours=24), context)
    if search.system.setting.name == "airflow":
        raise caveats.Withheld(say("trial.no_air", filter=name))
    return search


def _arms(search: Search, step: float, name: str) -> tuple[Plan, Plan]:
    """Around the usual air if the limits allow, and else as near to it as they do."""
    airflows, feasible = search.predicted()
    wanted = math.log((1 + step) / (1 - step))
    for _ in range(3):  # the splines may be a little out at a limit
        logs = np.where(feasible, np.log(airflows / search.airflows(search.baseline.rollout)[0]), np.nan)
        if not feasible.any():
            break
        less = np.nanargmin(np.abs(logs - min(math.log(1 - step), np.nanmax(logs) - wanted)))
        more = np.nanargmin(np.abs(logs - logs[less] - wanted))
        if logs[more] - logs[less] < MIN_CONTRAST:
            break
        arms = search.evaluate(search.grid[[less]], search.grid[[more]])
        if not any(each.excess for each in arms):
            return arms[0], arms[1]
        for at, each in zip((less, more), arms, strict=True):
            feasible &= (np.abs(logs - logs[at]) > 0.02) | (each.excess == 0)
    raise caveats.Withheld(say("trial.no_room", filter=name))
