"""What a trial found: whether it was followed, and the effect of the air that was really given."""

import math
from datetime import datetime
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri
from typing_extensions import TypedDict

from twin.arrays import Array
from twin.bands import TAIL, estimate
from twin.decisions.air_effect import WEEK_SD, adaptation_sd
from twin.decisions.controls import FEEDBACKS
from twin.decisions.savings import SMALL_SAVING
from twin.decisions.trials.plan import MIN_BLOCKS, STRIPPING_SDS, TrialPlan, sensor_of, trial_notice
from twin.decisions.trials.record import OBSERVED, Record, record
from twin.decisions.trials.regression import Slope, slope
from twin.durations import HOUR
from twin.estimation.correction.terms import TERMS
from twin.inventory.carbon import carbon_rates
from twin.language import say, sentences
from twin.model.parameters import Parameters
from twin.prediction.rollout import Context
from twin.records import Estimate, Notice

CARRY_OVER_SD = 0.1  # tuned on simulated plants. Of the slope of log N2O on the log air of the block before
MIN_FOLLOWED = 0.75  # assumed. Of the planned switches, that must show in the air

Verdict = Literal[
    "too_early",  # too few blocks have readings
    "not_followed",  # the air did not follow the plan enough to give an effect
    "inconclusive",  # the intervals are too wide to say
    "less_air_saves",  # with less air, both the total CO2e and the CO2e per kgN nitrified surely fall
    "more_air_saves",  # the same, with more air
    "no_saving",  # neither way can save enough to matter
]
EFFECTS = {"n2o_emission": "%", "nh4_out": "mgN/L", "co2e_total": "%", "co2e_per_nitrified": "%"}
MIN_SWITCHES = 4  # before the air is judged
MIN_MARGINS = 1.5  # by which the air's contrast must stand clear of zero, for the plan to serve as an instrument
_EDGE = float(ndtri(1 - TAIL))  # standard deviations, to the edge of a 90% band
_DISSOLVED_DOUBT = math.exp(_EDGE * TERMS["level_dissolved"].sd)


class TrialResult(TypedDict):
    """`effects` are of more air against less, by the `air_percent` that was measured, once the filter has settled.

    `noise_percent` is that of a block's N2O, once the load is allowed for. `air_to_load` is the mean, in Nm³/kgN.
    """

    verdict: Verdict
    followed: bool | None
    switches_followed_percent: float | None
    blocks_used: int
    air_percent: Estimate
    effects: dict[str, Estimate]
    noise_percent: float | None
    air_to_load: float | None
    summary: str
    warnings: list[Notice]


def seconds(time: str) -> float:
    return datetime.fromisoformat(time).timestamp()


def analyse(plan: TrialPlan, rows: Array, until: float, parameters: Parameters, context: Context) -> TrialResult:
    """Of the blocks that ended by `until`, from (rows, record.OBSERVED). `parameters` are the filter's own."""
    result, hours, start = _blank(), plan["block_hours"], seconds(plan["start"])
    count = min(int((until - start) // (hours * HOUR)), len(plan["blocks"]))
    rows, sensor = np.reshape(rows, (-1, len(OBSERVED))), sensor_of(plan)
    seen = record(rows, start, count, hours, parameters, sensor) if count > MIN_SWITCHES and len(rows) else None
    if seen is None:
        return result
    arms = np.array([each["arm"] == "more" for each in plan["blocks"][:count]], dtype=float)
    with np.errstate(all="ignore"):
        result["blocks_used"] = int(np.isfinite(seen.settled["n2o_emission"]).sum())  # until a fit counts them
        contrast = _adherence(seen, arms, plan, result)
        if contrast:
            _measure(seen, arms, hours, contrast, STRIPPING_SDS[sensor], context, result)
    result["warnings"] += [trial_notice("not_followed")] * (result["followed"] is False)
    result["warnings"] += [trial_notice("dissolved_only")] * (sensor == "n2o_out")
    result["verdict"] = _verdict(result)
    result["summary"] = _summary(result, plan)
    return result


def _blank() -> TrialResult:
    return {
        "verdict": "too_early",
        "followed": None,
        "switches_followed_percent": None,
        "blocks_used": 0,
        "air_percent": estimate([math.nan] * 3, "%"),
        "effects": {name: estimate([math.nan] * 3, unit) for name, unit in EFFECTS.items()},
        "noise_percent": None,
        "air_to_load": None,
        "summary": say("trial.verdict.too_early", blocks=0, needed=MIN_BLOCKS),
        "warnings": [],
    }


def _adherence(seen: Record, arms: Array, plan: TrialPlan, result: TrialResult) -> float | None:
    """Note how well the air followed the plan. Gives the logarithm of its contrast, if that is clear enough to use."""
    air, load = np.log(seen.whole["airflow"]), np.log(seen.whole["load"])
    known = np.isfinite(air + load)
    switches = (np.diff(arms) != 0) & known[1:] & known[:-1]
    if switches.sum() < MIN_SWITCHES:
        return None
    lags, controls, feedback = arms[:, None], load[:, None], plan["control"]["name"] in FEEDBACKS
    if known.sum() >= MIN_BLOCKS:
        controls = np.column_stack([load, _hour_of_day(len(arms), plan["block_hours"], 2)])
        if feedback:  # it may take more than a block to move the air
            lags = np.column_stack([arms, np.append(0.5, arms[:-1])])
    contrast = slope(air[known], lags[known], lags[known], controls[known])
    fit = np.linalg.lstsq(np.column_stack([controls, lags, np.ones(len(arms))])[known], air[known], 1e-6)[0]
    steps, planned = np.diff(air - controls @ fit[: controls.shape[1]]), math.log1p(plan["air_percent"] / 100)
    share = float((steps * np.diff(arms) > planned / 4)[switches].mean())
    # Air that strays by itself hides some switches. The blocks with no switch between them tell how many.
    strays = steps[(np.diff(arms) == 0) & np.isfinite(steps)]
    showing = ndtr(0.75 * planned / (1.4826 * np.median(np.abs(strays)) + 1e-9)) if len(strays) else 1.0
    result["switches_followed_percent"], result["air_percent"] = 100 * share, _percent(contrast, 1.0)
    clear = abs(contrast.value) > max(MIN_MARGINS * contrast.margin, 1e-3)
    # A feedback that is at a bound of its blower does not answer every switch.
    shown = (feedback or share >= MIN_FOLLOWED * showing) and contrast.value >= planned / 2
    result["followed"] = bool(shown and (clear or known.sum() < MIN_BLOCKS))
    return abs(contrast.value) if clear else None


def _hour_of_day(blocks: int, hours: int, harmonics: int) -> Array:
    angles = np.outer(2 * np.pi * np.arange(blocks) * hours / 24, np.arange(1, harmonics + 1))
    return np.hstack([np.sin(angles), np.cos(angles)])


def _measure(
    seen: Record, arms: Array, hours: int, contrast: float, stripping_sd: float, context: Context, result: TrialResult
) -> None:
    settled = seen.settled

    def log_co2e(dissolved: float) -> Array:
        """No analyser sees the N2O that leaves in the water, so the model says how much goes with that in the gas."""
        share = dissolved * settled["model_dissolved"] / settled["model_emission"]
        rates = settled | {"n2o_production": settled["n2o_emission"] * (1 + share)}
        return np.log(carbon_rates(rates, context.factors, context.warming_potential)["co2e_total"])

    air = np.log(np.column_stack([settled["airflow"], _before(seen.whole["airflow"])]))
    loads = np.log([settled["load"], _before(seen.whole["load"])])
    controls = np.column_stack([*loads, settled["bed_age"], settled["bed_age"] ** 2, _hour_of_day(len(arms), hours, 1)])
    emission, removed = np.log(settled["n2o_emission"]), np.log(settled["nh4_removed"])
    model_n2o, model_ammonium = np.log(seen.modelled["n2o_emission"]), seen.modelled["nh4_out"]
    used = np.isfinite(np.column_stack([air, controls, emission, removed, model_n2o, log_co2e(1)])).all(axis=1)
    result["blocks_used"] = int(used.sum())
    if used.sum() < MIN_BLOCKS:
        return

    def fitted(outcome: Array, model: Array, carry_over_sd: float = CARRY_OVER_SD) -> Slope:
        instruments, known = np.column_stack([arms, _before(arms)]), np.column_stack([controls, model])
        return slope(outcome[used], air[used], instruments[used], known[used], carry_over_sd)

    adaptation = _EDGE * adaptation_sd(WEEK_SD, fitted(removed, model_ammonium).value)

    def lasting(found: Slope, further_margin: float = 0.0) -> Slope:
        """A biofilm goes on adapting after two blocks, which no trial of this kind can see."""
        return found._replace(margin=math.hypot(found.margin, adaptation, further_margin, _EDGE * stripping_sd))

    def of_co2e(less: Array | float) -> Estimate:
        central, low, high = (
            fitted(log_co2e(factor) - less, model_n2o) for factor in (1, 1 / _DISSOLVED_DOUBT, _DISSOLVED_DOUBT)
        )
        return _percent(lasting(central, (high.value - low.value) / 2), contrast)

    n2o, ammonium = fitted(emission, model_n2o), fitted(settled["nh4_out"], model_ammonium, np.inf)
    result["effects"] = {
        "n2o_emission": _percent(lasting(n2o), contrast),
        "nh4_out": estimate((contrast * _edges(ammonium)).tolist(), "mgN/L"),
        "co2e_total": of_co2e(0.0),
        "co2e_per_nitrified": of_co2e(removed),
    }
    result["noise_percent"] = 100 * n2o.noise
    result["air_to_load"] = float(settled["airflow"][used].sum() / settled["load"][used].sum())
    result["warnings"] += [trial_notice("ammonium_estimated")] * (not seen.probed)


def _before(values: Array) -> Array:
    return np.concatenate([[np.nan], values[:-1]])


def _edges(found: Slope) -> Array:
    return found.value + found.margin * np.array([0.0, -1.0, 1.0])


def _percent(found: Slope, contrast: float) -> Estimate:
    return estimate((100 * np.expm1((contrast * _edges(found)).clip(-20, 20))).tolist(), "%")


def _verdict(result: TrialResult) -> Verdict:
    """As in advice, a saving means that both the CO2e and the CO2e for each kgN nitrified fall."""
    if result["noise_percent"] is None:
        return "not_followed" if result["followed"] is False else "too_early"
    both = [result["effects"][name] for name in ("co2e_total", "co2e_per_nitrified")]
    least, most = min(each["low"] or 0.0 for each in both), max(each["high"] or 0.0 for each in both)
    if least > 0:
        return "less_air_saves"
    if most < 0:
        return "more_air_saves"
    with_less, with_more = min(each["high"] or 0.0 for each in both), -max(each["low"] or 0.0 for each in both)
    return "no_saving" if max(with_less, with_more) < 100 * SMALL_SAVING else "inconclusive"


def _summary(result: TrialResult, plan: TrialPlan) -> str:
    air = result["air_percent"]["value"]
    strayed = result["followed"] is False and say(
        "trial.strayed", switches=result["switches_followed_percent"], air=air, planned=plan["air_percent"]
    )
    found = result["noise_percent"] is not None and say("trial.effects", air=abs(air or 0), **result["effects"])
    verdict = say(f"trial.verdict.{result['verdict']}", blocks=result["blocks_used"], needed=MIN_BLOCKS)
    return sentences(strayed or None, found or None, verdict)
