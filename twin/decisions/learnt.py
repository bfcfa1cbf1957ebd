"""Add to a snapshot what a trial and the ammonium probe have shown of the effect of air, and the doubt that is left."""

import math
from collections.abc import Sequence

import numpy as np

from twin.arrays import Array
from twin.decisions.caveats import in_service
from twin.decisions.constants import (
    BEND_SD,
    CONFOUNDING_SD,
    FADING_BEND,
    FADING_SD,
    FINDING_DRIFT,
    LASTING_SD,
    MAX_FADING,
    MAX_SLOPE,
    SHORT_OF_OXYGEN,
    TRIAL_MEMORY_DAYS,
    WEEK_SD,
)
from twin.decisions.controls import Operation
from twin.decisions.rollout import (
    AIRFLOW,
    Context,
    Finding,
    Horizon,
    Members,
    Rollout,
    air_errors,
    ammonium_load,
    run_open_loop,
    usual_inputs,
)
from twin.durations import DAY
from twin.estimation.enkf import whitened
from twin.forecast.effluent import DRIVER_COLUMNS, HOURS, Effluent, has_record
from twin.forecast.response import Response, own_air
from twin.forecast.snapshot import Snapshot

_COMING_DAY, BY_HOUR, _STEP = Horizon(24, len(HOURS)), Horizon(24, 24), 1.15


def adaptation_sd(doubt: tuple[float, float], removal_slope: float) -> float:
    """One of the doubts of constants.py that grow as oxygen limits nitrification."""
    return math.hypot(doubt[0], doubt[1] * min(max(removal_slope, 0), 1))


def air_to_load(snapshots: Sequence[Snapshot]) -> float:
    """Nm³/kgN over the coming day, as usual."""
    inputs = np.array([each.outlook.as_set(_COMING_DAY.middles) for each in snapshots])
    return float(inputs[..., AIRFLOW].sum() / (ammonium_load(inputs).sum() + 1e-9))


def under_more_air(snapshot: Snapshot, factors: Array, context: Context) -> Rollout:
    """The ensemble's coming day, stacked once for each factor on the usual air."""
    count, inputs = len(snapshot.state), np.tile(usual_inputs(snapshot, BY_HOUR), (len(factors), 1, 1))
    inputs[..., AIRFLOW] *= np.repeat(factors, count)[:, None]
    return run_open_loop(Members.of(snapshot).take(np.tile(np.arange(count), len(factors))), inputs, BY_HOUR, context)


def best_known(snapshots: Sequence[Snapshot], finding: Finding | None) -> Snapshot:
    """The filter that speaks for the plant: that of the trial, or else the first that is at work."""
    return max(
        snapshots, key=lambda each: (_is_aerated(each), bool(finding and finding.filter == each.document["filter"]))
    )


def _is_aerated(snapshot: Snapshot) -> bool:
    return in_service(snapshot) and air_to_load([snapshot]) > 1


def informed(snapshots: Sequence[Snapshot], operation: Operation, context: Context) -> list[Snapshot]:
    """With what a trial and the ammonium probes have shown, and the doubt about what lasts. Members are the plant's."""
    finding, first = context.finding, best_known(snapshots, context.finding)
    if not _is_aerated(first):
        return list(snapshots)
    random = np.random.default_rng([first.seed, 2])
    slopes, bends = _of_n2o(first, random, context)
    for_effluent = whitened(random.standard_normal((len(first.state), 1)))[:, 0]

    def responding(snapshot: Snapshot) -> Snapshot:
        outlook, effluent = snapshot.outlook, None
        usual, known_at = outlook.as_set(_COMING_DAY.middles), -outlook.own_air.raised if outlook.own_air else 0.0
        if finding:
            known_at = math.log(finding.air_to_load / air_to_load([snapshot]))
        if has_record(outlook) and operation.controls != "nh4_setpoint":
            effluent = _effluent(snapshot, usual, for_effluent, context)
        air = own_air(usual, outlook.air_on_load)
        return snapshot._replace(response=Response(air, outlook.air_on_load, known_at, slopes, bends, effluent))

    return [responding(each) if _is_aerated(each) else each for each in snapshots]


def _of_n2o(snapshot: Snapshot, random: np.random.Generator, context: Context) -> tuple[Array, Array]:
    """What each member's log N2O is to gain: a slope on log air at each of the HOURS, and a term in its square.

    The correction has learnt from a trial's readings, though not that their air was random. So the two are weighed by
    their precision, at the trial's air. That is done hour by hour, since the trial saw its effect within hours.
    Neither has seen what lasts, so that doubt stays whole.
    """
    finding = context.finding
    centre = min(max(finding.air_to_load / air_to_load([snapshot]), 0.5), 2) if finding else 1.0
    less, more = under_more_air(snapshot, centre * np.array([1 / _STEP, _STEP]), context).split(2)
    emission, production, removal = (
        np.log(np.maximum(more.rates[name].mean(axis=1), 1e-12) / np.maximum(less.rates[name].mean(axis=1), 1e-12))
        / (2 * math.log(_STEP))
        for name in ("n2o_emission", "n2o_production", "nh4_removed")
    )
    # Among so few members, a doubt that happened to go with their N2O would move its mean.
    levels = np.column_stack([less.rates["n2o_production"].mean(axis=1), np.ones(len(emission))])
    draws = random.standard_normal((len(emission), 2))
    for_slope, for_bend = whitened(draws - levels @ np.linalg.lstsq(levels, draws)[0]).T
    removal_slope = finding.removal_slope if finding else float(removal.mean())
    week, bends = adaptation_sd(WEEK_SD, removal_slope), adaptation_sd(BEND_SD, removal_slope) * for_bend
    lasting = math.hypot(week, adaptation_sd(LASTING_SD, removal_slope))
    if finding is None:
        return np.outer(lasting * for_slope, np.ones(len(HOURS))), bends
    aged = FINDING_DRIFT * math.sqrt(max(snapshot.time - finding.end, 0) / DAY / TRIAL_MEMORY_DAYS)
    found, own = max(finding.sd**2 - week**2, 0) + aged**2, emission.var() + CONFOUNDING_SD**2  # variances
    weight = own / (own + found)
    hourly = np.log(np.maximum(more.rates["n2o_emission"], 1e-12) / np.maximum(less.rates["n2o_emission"], 1e-12))
    hourly = _tabulated((hourly / (2 * math.log(_STEP))).clip(-MAX_SLOPE, MAX_SLOPE))
    slopes = weight * finding.slope + (1 - weight) * hourly.mean(axis=0) - hourly
    # Where more air lowered the yield, oxygen was short. A biofilm gets used to that, and more air soon ends it.
    share = float(np.interp(removal_slope, SHORT_OF_OXYGEN, (0, MAX_FADING)))
    fading = share * max(removal_slope - production.mean() - weight * (finding.slope - emission.mean()), 0)
    doubt = math.sqrt(weight * found + lasting**2 + (FADING_SD * fading) ** 2)
    return slopes + fading + doubt * for_slope[:, None], bends + FADING_BEND * fading


def _tabulated(rows: Array) -> Array:
    """From (members, rows) BY_HOUR, to (members, HOURS)."""
    return np.array([np.interp(HOURS, BY_HOUR.edges[1:], each) for each in rows])


def _effluent(snapshot: Snapshot, usual: Array, deviates: Array, context: Context) -> Effluent | None:
    """The members are run through the coming day as usual. So is their mean, and that with each driver moved."""
    inputs = usual * snapshot.input_errors[:, None]
    inputs[..., AIRFLOW] = usual[:, AIRFLOW] * air_errors(snapshot)
    count, runs = len(inputs), 1 + len(DRIVER_COLUMNS)
    state, parameters, varied = (
        np.concatenate([each, [each.mean(axis=0)] * runs]) for each in (snapshot.state, snapshot.parameters, inputs)
    )
    steps = np.where(np.array(DRIVER_COLUMNS) == AIRFLOW, 1 / _STEP, _STEP)  # each the way that a limit minds
    varied[count + np.arange(1, runs), :, DRIVER_COLUMNS] *= steps[:, None]
    hourly = varied.reshape(len(varied), BY_HOUR.rows, -1, varied.shape[-1]).mean(axis=2)
    ammonium = run_open_loop(Members(state, parameters), hourly, BY_HOUR, context).rates["nh4_out"]
    roots = _tabulated(np.sqrt(np.maximum(ammonium, 0)))
    slopes = (roots[count + 1 :] - roots[count]).T / np.log(steps)
    return Effluent.of(snapshot.outlook, usual, inputs, roots[:count], slopes, deviates)
