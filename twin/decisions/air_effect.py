"""One posterior for the effect of air on N2O, which operating data and trials both update.

The effect is the slope of log N2O on log air. docs/methods/optimiser.md has the equations, (A1) to (A3).
"""

import math
from collections.abc import Sequence

import numpy as np

from twin.arrays import Array
from twin.decisions.caveats import in_service
from twin.decisions.controls import Operation
from twin.durations import DAY
from twin.estimation.enkf import whitened
from twin.prediction.effluent import DRIVER_COLUMNS, HOURS, Effluent, has_record
from twin.prediction.response import Response, own_air
from twin.prediction.rollout import (
    AIRFLOW,
    Context,
    Horizon,
    Members,
    Rollout,
    TrialEffect,
    air_errors,
    ammonium_load,
    run_open_loop,
    usual_inputs,
)
from twin.prediction.snapshot import Snapshot

# What hours of readings cannot show of the slope of log N2O on log air. Where oxygen limits nitrification, a lasting
# change of air changes the biofilm. So each is a floor, and a share of the slope of the logarithm of ammonium removed.
WEEK_SD = (0.04, 0.3)  # tuned on simulated plants. Between the slope over two blocks of a trial, and that over a week
LASTING_SD = (0.0, 0.4)  # tuned on simulated plants. Between that, and the slope of a setpoint that stays
BEND_SD = (0.1, 1.5)  # tuned on simulated plants. Of the term in the square of the change in log air
MAX_FADING = 0.5  # tuned. The share that fades, of a fall in the yield with air, where oxygen is short
SHORT_OF_OXYGEN = (0.12, 0.28)  # tuned. Slopes of the removal, over which that share rises from nothing
FADING_SD = 0.6  # assumed. Of the slope that fades, as a share of it: on some plants none does
FADING_BEND = 2.0  # tuned on simulated plants. The mean of the term in the square, over the slope that fades
MAX_SLOPE = 3.0  # assumed. A member's slope in one hour is beyond this only where its N2O is all but nothing
# Tuned: the sd of a slope that is learnt from air that only follows the load, and the scatter of the logarithm of air
# about the load that halves it.
CONFOUNDED_SD, TELLING_AIR_SCATTER = 0.55, 0.085
LEAST_CONFOUNDED_SD = 0.2  # assumed. However the air has varied, it was not at random
TRIAL_DRIFT = 0.3  # assumed. Of a trial's slope, by the end of TRIAL_MEMORY_DAYS
TRIAL_MEMORY_DAYS = 180  # assumed. For which advice is said to rest on a trial

_COMING_DAY, BY_HOUR, _STEP = Horizon(24, len(HOURS)), Horizon(24, 24), 1.15  # a step as large as a trial's


def adaptation_sd(doubt: tuple[float, float], removal_slope: float) -> float:
    """WEEK_SD, LASTING_SD or BEND_SD, which grow as oxygen limits nitrification."""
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


def best_known(snapshots: Sequence[Snapshot], finding: TrialEffect | None) -> Snapshot:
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
    slopes, bend, doubts = _of_n2o(first, random, context)
    for_effluent = whitened(random.standard_normal((len(first.state), 1)))[:, 0]

    def responding(snapshot: Snapshot) -> Snapshot:
        outlook, effluent = snapshot.outlook, None
        usual, known_at = outlook.as_set(_COMING_DAY.middles), -outlook.own_air.raised if outlook.own_air else 0.0
        if finding:
            known_at = math.log(finding.air_to_load / air_to_load([snapshot]))
        if has_record(outlook) and operation.controls != "nh4_setpoint":
            effluent = _effluent(snapshot, usual, for_effluent, context)
        air = own_air(usual, outlook.air_on_load)
        return snapshot._replace(response=Response(air, outlook.air_on_load, known_at, slopes, bend, doubts, effluent))

    return [responding(each) if _is_aerated(each) else each for each in snapshots]


def _of_n2o(snapshot: Snapshot, random: np.random.Generator, context: Context) -> tuple[Array, float, Array]:
    """What each member's log N2O is to gain: the `slopes`, `bend` and `doubts` of a Response."""
    trial = context.finding
    centre = min(max(trial.air_to_load / air_to_load([snapshot]), 0.5), 2) if trial else 1.0  # as far as a move goes
    less, more = under_more_air(snapshot, centre * np.array([1 / _STEP, _STEP]), context).split(2)
    emission, production, removal = (
        _slope(less.rates[name].mean(axis=1), more.rates[name].mean(axis=1))
        for name in ("n2o_emission", "n2o_production", "nh4_removed")
    )
    hourly = _tabulated(_slope(less.rates["n2o_emission"], more.rates["n2o_emission"]).clip(-MAX_SLOPE, MAX_SLOPE))
    for_confounding, for_lasting, for_bend = _deviates(less.rates["n2o_production"].mean(axis=1), random)
    removal_slope = trial.removal_slope if trial else float(removal.mean())
    week = adaptation_sd(WEEK_SD, removal_slope)

    # (A1) What the operating data say: the members' own slopes, and what no regression on such air can rule out.
    confounding = max(CONFOUNDED_SD / (1 + (snapshot.air_scatter / TELLING_AIR_SCATTER) ** 2), LEAST_CONFOUNDED_SD)
    prior, variance = hourly + confounding * for_confounding[:, None], emission.var() + confounding**2

    # (A2) A trial is one observation of the slope. The members take its Kalman update in square-root form.
    gain = innovation = fading = 0.0
    if trial:
        aged = TRIAL_DRIFT**2 * max(snapshot.time - trial.end, 0) / DAY / TRIAL_MEMORY_DAYS
        # The trial's sd includes the doubt about a week, which (A3) adds back.
        gain = variance / (variance + max(trial.sd**2 - week**2, 0) + aged)
        innovation = trial.slope - emission.mean()
        # Where more air lowered the yield, oxygen was short. A biofilm gets used to that, and more air soon ends it.
        share = float(np.interp(removal_slope, SHORT_OF_OXYGEN, (0, MAX_FADING)))
        fading = share * max(removal_slope - production.mean() - gain * innovation, 0)
    mean = prior.mean(axis=0)
    posterior = mean + gain * (emission.mean() + innovation - mean) + math.sqrt(1 - gain) * (prior - mean)

    # (A3) Neither has seen what lasts, so that doubt stays whole.
    lasting = math.hypot(week, adaptation_sd(LASTING_SD, removal_slope), FADING_SD * fading)
    doubts = np.column_stack([lasting * for_lasting, adaptation_sd(BEND_SD, removal_slope) * for_bend])
    return posterior + fading - hourly, FADING_BEND * fading, doubts


def _slope(less: Array, more: Array) -> Array:
    """Of a rate's logarithm on that of the air, by a central difference."""
    return np.log(np.maximum(more, 1e-12) / np.maximum(less, 1e-12)) / (2 * math.log(_STEP))


def _deviates(levels: Array, random: np.random.Generator) -> Array:
    """(3, members). Among so few members, a doubt that happened to go with their N2O `levels` would move its mean."""
    known, draws = np.column_stack([levels, np.ones(len(levels))]), random.standard_normal((len(levels), 3))
    return whitened(draws - known @ np.linalg.lstsq(known, draws)[0]).T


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
