"""The arithmetic of drift.DriftWatch, whose methods say what each function is for."""

import math
from typing import NamedTuple

import numpy as np

from twin.arrays import Array, Mask
from twin.durations import DAY, HOUR
from twin.estimation.constants import (
    AMMONIUM_DRIFT_SD,
    BALANCE_ALARM_SDS,
    BASELINE_LEARNING_TIME,
    BASELINE_TIME,
    CULPRIT_SHARES,
    DRIFT_PACE,
    DRIFT_SMOOTHING_TIME,
    FAIR_OXYGEN_BIAS,
    INDEPENDENT_INTERVAL,
    LAG_ALLOWANCE,
    MIN_BALANCE_ALARM,
    NITRITE_SEEN_TIME,
    NITRITE_SIGN,
    NITRITE_UNSEEN_TIME,
    OXYGEN_ALARM_PER_MISFIT,
    OXYGEN_ALARM_SDS,
    PACE_PER_MISFIT,
    SLOW_INPUT_TIME,
    SUSPECT,
)
from twin.estimation.enkf import mean_of, squares_of
from twin.estimation.ensemble import Ensemble
from twin.estimation.observations import PROBES
from twin.estimation.unknowns import ASSIMILATED, BIASES
from twin.model.compiled import clipped, compiled, inlined
from twin.screening.inputs import CONTINUOUS
from twin.signals import INPUT_COLUMN

CHECKS = ("nitrogen_balance", "oxygen_bias")
BALANCE, _OXYGEN = range(len(CHECKS))
_NH4, _NO3, _DO = map(ASSIMILATED.index, ("nh4_out", "no3_out", "do_out"))
CHECK_OF = np.array([_OXYGEN if name == "do_out" else BALANCE for name in BIASES])
_NH4_PROBE, _NO3_PROBE, _DO_PROBE = (PROBES[name] for name in ("nh4_out", "no3_out", "do_out"))
_NH4_IN, _NO3_IN, _BACKWASH = (INPUT_COLUMN[name] for name in ("nh4_in", "no3_in", "backwash"))
_NH4_ERROR, _NO3_ERROR = map(CONTINUOUS.index, ("nh4_in", "no3_in"))
_DAILY_SDS, ALARMS = (np.array([getattr(bias, field) for bias in BIASES.values()]) for field in ("daily_sd", "alarm"))
MIN_ALARMS, _ALARM_SDS = np.array([MIN_BALANCE_ALARM, ALARMS[_DO]]), np.array([BALANCE_ALARM_SDS, OXYGEN_ALARM_SDS])
_SETTLING = np.array([0, DAY])  # the oxygen bias of the first day is that of a model still being fitted
_SMOOTHING = np.array([DRIFT_SMOOTHING_TIME, HOUR])
_CULPRIT_SHARES = np.array([CULPRIT_SHARES.get(name, 0.0) for name in BIASES])


class Checks(NamedTuple):
    """Arrays are (filters, CHECKS) unless marked, and are changed in place."""

    recent: Array  # the mean of the last hours
    baseline: Array  # that of about a week, without the times of drift
    variance: Array  # of the one about the other
    seconds: Array  # for which the check could be made
    alarms: Array  # how far the one may be from the other
    steps: Array  # (filters, BIASES): sudden offsets, which are taken off the readings
    excused_until: Array  # (filters,): till when missing nitrate may be nitrite


@inlined
def departure(checks: Checks, index: int, check: int) -> float:
    """Of a check from its baseline, once that is known."""
    is_known = checks.seconds[index, check] > BASELINE_LEARNING_TIME + _SETTLING[check]
    return checks.recent[index, check] - checks.baseline[index, check] if is_known else 0.0


@compiled
def follow(checks: Checks, ensemble: Ensemble, values: Array, weights: Array, oxygen_noise: float) -> None:
    """With the `values` and `weights` of each filter's own probes."""
    recent, baseline, variance, seconds, alarms = checks[:5]
    inputs, correlation_times, biases = ensemble.inputs, ensemble.input_correlation_times, ensemble.biases
    for index in range(len(recent)):
        online = max(correlation_times[index, _NH4_ERROR], correlation_times[index, _NO3_ERROR]) <= SLOW_INPUT_TIME
        entering = inputs[index, _NH4_IN] + inputs[index, _NO3_IN]
        checked = values[index, _NH4_PROBE] + values[index, _NO3_PROBE] - entering, mean_of(biases[index], _DO)
        opening = departure(checks, index, BALANCE)
        partners = weights[index, _NO3_PROBE] * online, weights[index, _DO_PROBE]
        for check in range(recent.shape[1]):
            at, weight = (index, check), min(weights[index, _NH4_PROBE], partners[check])
            elapsed = INDEPENDENT_INTERVAL * weight * (inputs[index, _BACKWASH] < 0.5)
            seconds[at] += elapsed
            age = max(seconds[at] - _SETTLING[check], INDEPENDENT_INTERVAL)
            recent[at] += elapsed / min(age, _SMOOTHING[check]) * (checked[check] - recent[at])
            if abs(departure(checks, index, check)) < SUSPECT * alarms[at]:
                pace = elapsed / min(age, BASELINE_TIME)
                baseline[at] += pace * (checked[check] - baseline[at])
                variance[at] += pace * (age > DAY / 2) * ((recent[at] - baseline[at]) ** 2 - variance[at])
            alarms[at] = max(MIN_ALARMS[check], _ALARM_SDS[check] * math.sqrt(variance[at]))
        # The model sees an ammonium offset only at low load. In between, the probe keeps its share of the opening.
        if abs(opening) > SUSPECT * alarms[index, BALANCE]:
            share = clipped(mean_of(biases[index], _NH4) / opening, 0.0, 1.0)
            for member in range(biases.shape[1]):
                biases[index, member, _NH4] += share * (departure(checks, index, BALANCE) - opening)
        misfit = OXYGEN_ALARM_PER_MISFIT * oxygen_noise * math.sqrt(ensemble.misfits[index, _DO])
        # A model that has always been far from the probe cannot vouch for a smaller change.
        alarms[index, _OXYGEN] = max(alarms[index, _OXYGEN], misfit, abs(baseline[index, _OXYGEN]) - FAIR_OXYGEN_BIAS)


@compiled
def excuse(checks: Checks, time: float, analysed: Mask, n2o_rise: Array) -> None:
    for index in range(len(analysed)):
        balance = departure(checks, index, BALANCE)
        if analysed[index] and n2o_rise[index] > NITRITE_SIGN and missing_nitrate(balance) > 0:
            checks.excused_until[index] = time + NITRITE_SEEN_TIME
        elif balance >= -SUSPECT * checks.alarms[index, BALANCE]:
            checks.excused_until[index] = 0.0 if analysed[index] else time + NITRITE_UNSEEN_TIME


@compiled
def daily_sds(checks: Checks, misfits: Array, oxygen_noise: float) -> Array:
    sds = np.empty(misfits.shape)
    for index in range(len(sds)):
        balance = min(abs(departure(checks, index, BALANCE)) / checks.alarms[index, BALANCE], 1.0)
        oxygen = min(abs(departure(checks, index, _OXYGEN)) / checks.alarms[index, _OXYGEN], 1.0)
        misfit = PACE_PER_MISFIT * oxygen_noise * math.sqrt(misfits[index, _DO])
        sds[index, _NH4] = _DAILY_SDS[_NH4] + AMMONIUM_DRIFT_SD * balance**2
        sds[index, _NO3] = _DAILY_SDS[_NO3] + DRIFT_PACE * ALARMS[_NO3] * balance**2
        sds[index, _DO] = _DAILY_SDS[_DO] + misfit + DRIFT_PACE * ALARMS[_DO] * oxygen**3
    return sds


@compiled
def confine(checks: Checks, biases: Array, time: float) -> None:
    for index, members in enumerate(biases):
        opening = _opening(checks, index, time)
        size = abs(opening) / checks.alarms[index, BALANCE]
        room = opening * (min(size / SUSPECT, 1.0) ** 2 if size < 1 else min(size, LAG_ALLOWANCE))
        mean = mean_of(members, _NH4)
        spread = math.sqrt(squares_of(members, _NH4, mean) / len(members)) + 1e-9
        allowed, kept = clipped(mean, min(room, 0.0), max(room, 0.0)), min((0.05 + abs(room) / 2) / spread, 1.0)
        for member in range(len(members)):
            members[member, _NH4] = allowed + kept * (members[member, _NH4] - mean)


@compiled
def drifts_of(checks: Checks, biases: Array, time: float) -> Array:
    found = checks.steps.copy()
    for index in range(len(found)):
        ammonium = mean_of(biases[index], _NH4)
        found[index, _NH4] += ammonium
        found[index, _NO3] += _opening(checks, index, time) - ammonium
        found[index, _DO] += departure(checks, index, _OXYGEN)
    return found


@compiled
def sizes(checks: Checks, biases: Array, time: float) -> Array:
    found = drifts_of(checks, biases, time)
    for index in range(len(found)):
        for at in range(found.shape[1]):
            found[index, at] = abs(found[index, at]) / limit(checks, index, at)
    return found


@inlined
def limit(checks: Checks, index: int, at: int) -> float:
    """The drift of one of BIASES that is reported. An open balance has one culprit, which holds enough of it."""
    check = CHECK_OF[at]
    usual = ALARMS[at] * (checks.alarms[index, check] / MIN_ALARMS[check])
    return max(usual, abs(departure(checks, index, check)) * _CULPRIT_SHARES[at])


@inlined
def missing_nitrate(balance: float) -> float:
    """mgN/L that the balance has lost beyond its usual scatter."""
    return max(-balance - MIN_BALANCE_ALARM / 3, 0.0)


@inlined
def _opening(checks: Checks, index: int, time: float) -> float:
    balance = departure(checks, index, BALANCE)
    return 0.0 if balance < 0 and time < checks.excused_until[index] else balance
