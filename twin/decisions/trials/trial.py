"""A trial as it stands at some time, and what finished trials mean for the plant."""

import math
from collections.abc import Iterable
from typing import Literal

from scipy.special import ndtri
from typing_extensions import TypedDict

from twin.bands import TAIL
from twin.decisions.air_effect import TRIAL_MEMORY_DAYS
from twin.decisions.caveats import Withheld
from twin.decisions.controls import FEEDBACKS
from twin.decisions.trials.analysis import TrialResult, seconds
from twin.decisions.trials.plan import Block, TrialPlan
from twin.decisions.verdict import TrialOrder
from twin.durations import DAY
from twin.language import Quantity, Time, say
from twin.prediction.rollout import TrialEffect
from twin.records import iso

Status = Literal["planned", "running", "finished", "stopped"]


class Trial(TypedDict):
    """As of the twin's `time`. `block` is the one in force. `end` is the plan's, unless it was stopped before.

    `order` is what the shift has to set, and is null once the trial is over.
    """

    id: int
    filter: str
    time: str
    end: str
    status: Status
    plan: TrialPlan
    block: Block | None
    order: TrialOrder | None
    result: TrialResult


def standing(number: int, plan: TrialPlan, now: float, stopped: float | None, result: TrialResult) -> Trial:
    start, end = seconds(plan["start"]), seconds(plan["end"])
    status: Status = "planned" if now < start else "running" if now < end else "finished"
    status = status if stopped is None else "stopped"
    ahead = [each for each in plan["blocks"] if stopped is None and now < seconds(each["end"])]
    block = ahead[0] if status == "running" and ahead else None
    return {
        "id": number,
        "filter": plan["filter"],
        "time": iso(now),
        "end": iso(end if stopped is None else stopped),
        "status": status,
        "plan": plan,
        "block": block,
        "order": _order(number, plan, block, ahead) if ahead else None,
        "result": result,
    }


def _order(number: int, plan: TrialPlan, block: Block | None, ahead: list[Block]) -> TrialOrder:
    """Successive blocks of one arm need no action between them, so the order lasts until the arm changes."""
    control = plan["control"]
    switches = [each["end"] for each in plan["blocks"][: -len(ahead)] if each["arm"] != ahead[0]["arm"]]
    change = next((each for each in ahead if block is None or each["arm"] != block["arm"]), None)
    setpoint = block["setpoint"] if block else control["usual"]
    until, following = (change["start"], change["setpoint"]) if change else (plan["end"], control["usual"])
    unit = "" if control["name"] == "air_factor" else control["unit"]
    summary = say(
        f"trial.order.{'planned' if block is None else 'running' if change else 'last'}",
        trial=number,
        what=say(f"trial.control.{control['name']}", filter=plan["filter"]),
        setpoint=Quantity(setpoint, unit),
        until=Time(until),
        next=Quantity(following, unit),
    )
    return {
        "trial": number,
        "filter": plan["filter"],
        "setpoint": setpoint,
        "since": [plan["start"], *switches][-1] if block else None,
        "until": until,
        "next": following,
        "summary": summary,
    }


def schedule(trial: Trial) -> list[tuple[str, str | None, str, float]]:
    """(start, end, arm, setpoint) for a controller. The last row has no end, and puts the usual setpoint back."""
    end, plan = seconds(trial["end"]), trial["plan"]
    rows: list[tuple[str, str | None, str, float]] = [
        (each["start"], iso(min(seconds(each["end"]), end)), each["arm"], each["setpoint"])
        for each in plan["blocks"]
        if seconds(each["start"]) < end
    ]
    return [*rows, (trial["end"], None, "usual", plan["control"]["usual"])]


def require_free(plan: TrialPlan, others: Iterable[Trial]) -> None:
    """A filter has one trial at a time."""
    for other in others:
        first, last = max(seconds(other["plan"]["start"]), seconds(plan["start"])), seconds(other["end"])
        if other["filter"] == plan["filter"] and first < min(last, seconds(plan["end"])):
            raise Withheld(say("trial.overlaps", trial=other["id"], filter=plan["filter"], end=Time(other["end"])))


def last_measured(trials: Iterable[Trial], now: float) -> Trial | None:
    """The last that is over, gave an effect, and is recent enough to speak for the plant."""
    measured = [
        each
        for each in trials
        if each["result"]["noise_percent"] is not None and 0 <= now - seconds(each["end"]) <= TRIAL_MEMORY_DAYS * DAY
    ]
    return max(measured, key=lambda each: seconds(each["end"]), default=None)


def finding(trial: Trial | None) -> TrialEffect | None:
    """Of one that gave an effect."""
    if trial is None:
        return None
    result = trial["result"]
    contrast = abs(math.log1p((result["air_percent"]["value"] or 0) / 100))

    def slope(effect: str, edge: Literal["value", "high"] = "value") -> float:
        return math.log1p(max(result["effects"][effect][edge] or 0, -99.9) / 100) / contrast

    control = trial["plan"]["control"]
    middle = math.sqrt(control["less"] * control["more"]) / control["usual"]
    return TrialEffect(
        trial=trial["id"],
        end=seconds(trial["end"]),
        air_to_load=result["air_to_load"] or 1,
        slope=slope("n2o_emission"),
        sd=(slope("n2o_emission", "high") - slope("n2o_emission")) / ndtri(1 - TAIL),
        removal_slope=slope("co2e_total") - slope("co2e_per_nitrified"),
        filter=trial["filter"],
        contrast=contrast,
        raised=0.0 if control["name"] in FEEDBACKS else math.log(middle),
        controls=control["name"],
        usual=control["usual"],
        arms=(control["less"], control["more"]),
    )


def block_sd(trial: Trial | None) -> float | None:
    """The noise that it found, for planning the next."""
    return (trial["result"]["noise_percent"] or 0) / 100 if trial else None
