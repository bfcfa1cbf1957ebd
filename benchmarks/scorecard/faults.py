"""Faults of the instruments, and true events that look like them, on rough plants.

Each plant is warmed once, and every case goes on from there. A report *misleads* if it calls a total measured while the
truth is outside its band.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks.plants import BlowerTrip, N2OFall, Standby, Storm, blemished, design, simulated
from benchmarks.plants.case import STEP, Columns
from benchmarks.scorecard.accuracy import Scores, rmse, total_error
from benchmarks.scorecard.filters import plant
from benchmarks.scorecard.track import Track
from twin.arrays import Array
from twin.durations import DAY, HOUR, MINUTE
from twin.model.outputs import N2O_PER_N

MEMBERS, WARM_DAYS, HOURS = 12, 3, 12


class Fault(NamedTuple):
    signal: str | None  # None is every one
    change: Callable[[Array], Array]


def _times(signal: str, factor: float) -> Fault:
    return Fault(signal, lambda values: factor * values)


DEAD = {
    "analyser on room air": Fault("n2o_gas", lambda v: 0 * v + np.random.default_rng(0).normal(0.33, 1, len(v))),
    "analyser at zero": _times("n2o_gas", 0),
    "analyser at 20 mA": Fault("n2o_gas", lambda v: 0 * v + 2000),
    "air meter at zero": _times("airflow", 0),
    "air per hour": _times("airflow", 1 / 24),
    "air meter at its top": Fault("airflow", lambda v: 0 * v + 2.4 * np.nanmean(v)),
    "flow meter at zero": _times("flow", 0),
    "every signal at zero": Fault(None, lambda v: 0 * v),
}
LARGE_STEPS = {f"analyser times {factor:g}": _times("n2o_gas", factor) for factor in (10, 2, 0.5, 0.15)}
LARGE_STEPS |= {f"air meter times {factor:g}": _times("airflow", factor) for factor in (2, 0.5)}
SMALL_STEPS = {"analyser times 1.4": _times("n2o_gas", 1.4), "air meter times 0.6": _times("airflow", 0.6)}
EVENTS = [
    BlowerTrip(WARM_DAYS + 0.1, 3, "F01"),
    Standby(WARM_DAYS + 0.1, 6, "F01"),
    Storm(WARM_DAYS + 0.05, 8),
    N2OFall(WARM_DAYS + 0.02, 48),
]


class Outcome(NamedTuple):
    error: float  # of the total, in %
    in_band: bool
    misleads: bool
    minutes_to_name: float  # all of the fault's, if it was never named


def instruments(seed: int) -> Scores:
    warm = Track(plant(seed, rough=True, days=WARM_DAYS + 1, longest_gap=0), members=MEMBERS)
    warm.columns = warm.case.columns(blind=False)
    warm.until(warm.case.times[0] + WARM_DAYS * DAY - STEP)
    dead, large, small = (
        {name: _outcome(warm.fork(_with(warm, fault)), fault.signal) for name, fault in group.items()}
        for group in (DEAD, LARGE_STEPS, SMALL_STEPS)
    )
    events = []
    for event in EVENTS:
        case = simulated(seed, WARM_DAYS + 1, [event], rough=True)
        case = blemished(case, design(seed).random("blemishes"), longest_gap=0)
        events.append(_outcome(warm.fork(case.columns(blind=False), case), ""))
    return {
        "dead: minutes to name": max(each.minutes_to_name for each in dead.values()),
        "dead: total error": np.mean([each.error for each in dead.values()]),
        "dead: total coverage": 100 * np.mean([each.in_band for each in dead.values()]),
        "dead: misleading reports": 100 * np.mean([each.misleads for each in dead.values()]),
        "twofold steps: misleading reports": 100 * np.mean([each.misleads for each in large.values()]),
        "twofold steps: total coverage": 100 * np.mean([each.in_band for each in large.values()]),
        "smaller steps: misleading reports": 100 * np.mean([each.misleads for each in small.values()]),
        "true events: called a fault": 100 * np.mean([each.minutes_to_name < 60 * HOURS for each in events]),
        "true events: total error": np.mean([each.error for each in events]),
        **{f"{name}: minutes to name": each.minutes_to_name for name, each in dead.items()},
        **{f"{name}: misleads": 100.0 * each.misleads for name, each in (large | small).items()},
    }


def _with(warm: Track, fault: Fault) -> Columns:
    columns = warm.case.columns(blind=False)
    for signals in columns.values():
        for name, values in signals.items():
            if name == fault.signal or (fault.signal is None and name != "hood"):
                values[warm.row :] = fault.change(values[warm.row :])
    return columns


def _outcome(track: Track, signal: str | None) -> Outcome:
    times, first = track.case.times, track.row
    start, end = times[first], times[first] + HOURS * HOUR
    report = track.until(end).live.report(start, end)
    value, low, high = track.total(start, end, "twin")
    true = N2O_PER_N * track.case.total("n2o_emission")[first : track.row - 1].sum() * STEP / HOUR
    named = track.warned("instrument_fault", f"({signal})" if signal else "")[first:]
    return Outcome(
        total_error(value, true),
        low <= true <= high,
        report["trust"]["verdict"] == "measured" and not low <= true <= high,
        named.argmax() * STEP / MINUTE if named.any() else 60.0 * HOURS,
    )


DRIFTS_A_DAY = {"nh4_out": (0.6, 1.2), "no3_out": (1.0, 2.0), "do_out": (0.2, 0.35)}
PROBE_DAYS, DRIFT_DAY, STUCK_DAY = 11, 5, 4


def probes(seed: int) -> Scores:
    """One water probe sticks for half a day. Then another drifts, and never stops."""
    case, random = plant(seed, rough=True, days=PROBE_DAYS, longest_gap=0), design(seed).random("probes")
    columns, days = case.columns(blind=False), (case.times - case.times[0]) / DAY
    drifting = "nh4_out" if random.random() < 0.5 else str(random.choice(["no3_out", "do_out"]))
    stuck = str(random.choice([name for name in DRIFTS_A_DAY if name != drifting]))
    sensors, frozen = columns["F01"], (days >= STUCK_DAY) & (days < STUCK_DAY + 0.5)
    pace = random.uniform(*DRIFTS_A_DAY[drifting]) * (1 if drifting == "nh4_out" else random.choice([-1, 1]))
    sensors[drifting] += pace * np.maximum(days - DRIFT_DAY, 0)
    sensors[stuck][frozen] = sensors[stuck][frozen][0]
    track, late = Track(case, columns, 2 * MEMBERS).until(), days >= DRIFT_DAY

    def hours_to_name(signal: str, status: str, rows: np.ndarray) -> float:
        named = track.statuses["F01", signal][rows] == status
        return (named.argmax() if named.any() else len(named)) * STEP / HOUR

    true, blips = case.truth["F01"]["nh4_out"][late], case.blips["F01", "n2o_gas"] & (days > 1)
    scores = {
        "hours to name a stuck probe": hours_to_name(stuck, "stuck", frozen),
        "hours to name a drift": hours_to_name(drifting, "drift", late),
        "ammonium RMSE under drift": rmse(track.estimates["F01", "nh4_out"][0, late], true),
        "ammonium RMSE under drift, the probe": rmse(sensors["nh4_out"][late], true),
        "sound readings flagged": track.flagged(but=(drifting, stuck)),
    }
    if blips.any():
        scores["off-gas blips caught"] = 100 * np.mean(track.statuses["F01", "n2o_gas"][blips] == "spike")
    return scores
