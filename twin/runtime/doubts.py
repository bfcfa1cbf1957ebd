"""Which hours are measured, which are in doubt and why, and how a fault that is named late is dated back."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from twin.arrays import Array
from twin.durations import HOUR
from twin.inventory.ledger import FAULTS, LEDGER
from twin.runtime import recent
from twin.runtime.doubtful_bands import for_lapsed_inputs, for_open_questions
from twin.runtime.state import TwinState
from twin.screening.cross_checks.checks import ANALYSER, CHECKED
from twin.screening.inputs import CONTINUOUS, Input
from twin.screening.instruments import Instruments

_MAIN_INPUTS = ("flow", "airflow", "temperature", "nh4_in")
_OTHER_INPUTS = tuple(name for name in CONTINUOUS if name not in _MAIN_INPUTS)
_FAULTY = {"bad": "bad", "range": "range", "stuck": "rail"}  # the reason for each status
_WARNED = {"outside_validated_range": "outside_range", "lost_track": "lost_track"}  # by the warning's code
_OF_INSTRUMENTS = frozenset((*FAULTS.values(), "unconfirmed"))
_COLUMN = {name: index for index, name in enumerate(LEDGER)}
_EDGES = [_COLUMN["n2o_emission_low"], _COLUMN["n2o_emission_high"]]
_GIVEN = [_COLUMN[name] for name in ("hours_measured", "n2o_emission")]
_USUAL = [_COLUMN[name] for name in ("n2o_emission", "water", "air", "hours_unconfirmed")]


class Finding(NamedTuple):
    reason: str
    since: float


class Findings(NamedTuple):
    """Of one filter's analyser and meters, by signal."""

    faulty: dict[str, Finding]
    unconfirmed: dict[str, Finding]


def findings(instruments: Instruments, index: int) -> Findings:
    found = Findings({}, {})
    for signal in CHECKED:
        if speaker := instruments.speaking_for(index, signal):
            source, monitor = speaker
            watch = instruments.checks.watches.get((source, signal))
            if monitor.status in _FAULTY:
                reason = watch.reason if watch and watch.standing == "faulty" else _FAULTY[monitor.status]
                found.faulty[signal] = Finding(reason, monitor.since)
            elif watch and watch.standing != "sound" and monitor.status not in ("stale", "missing"):
                if signal == ANALYSER and watch.heard == watch.since:
                    continue  # one odd reading is only a spike
                found.unconfirmed[signal] = Finding(
                    watch.reason or ("ambient" if signal == ANALYSER else "rail"), watch.since
                )
    return found


def enter(
    rates: Array,
    time: float,
    memory: TwinState,
    inputs: Sequence[Mapping[str, Input]],
    warnings: Sequence[Collection[str]],
) -> None:
    """Put the doubts into (filters, LEDGER) rates, whose measured hours so far say only that the off-gas is read."""
    instruments = memory.instruments
    for index, (analysed, emission) in enumerate(rates[:, _GIVEN].tolist()):
        row, used, found = rates[index], inputs[index], findings(instruments, index)
        drift = instruments.checks.calibration.drift(instruments.topology.chains[index], instruments.first_time)
        row[_COLUMN["hours_assessed"]], row[_COLUMN["n2o_drift"]] = 1.0, drift * abs(emission)
        if not used["running"].value and not used["airflow"].value:
            continue  # nothing leaves it, whatever its sensors say
        meter = instruments.speaking_for(index, "airflow")
        if meter and meter[1].healthy and meter[1].is_overdue(time, instruments.sensors["airflow"]):
            used = {**used, "airflow": replace(used["airflow"], origin="held")}
        causes = _causes(instruments, index, found, used, warnings[index])
        if not (analysed and _is_read(instruments, index, used, "airflow") and _OF_INSTRUMENTS.isdisjoint(causes)):
            row[_COLUMN["hours_measured"]] = row[_COLUMN["n2o_analyser"]] = 0.0
            causes += ["doubtful"] if causes else []
        if any(used[name].origin == "fallback" for name in _OTHER_INPUTS):
            causes.append("assumed_quality")
        for cause in causes:
            row[_COLUMN[f"hours_{cause}"]], row[_COLUMN[f"n2o_{cause}"]] = 1.0, emission
        if "doubtful" in causes:
            band = for_lapsed_inputs(instruments, index, used, emission, row[_EDGES].tolist(), analysed=bool(analysed))
            row[_EDGES] = for_open_questions(memory, index, used, found.unconfirmed, found.faulty, band)


def _is_read(instruments: Instruments, index: int, inputs: Mapping[str, Input], name: str) -> bool:
    """One reading that is held back as a spike leaves the last in force."""
    speaker = instruments.speaking_for(index, name) if inputs[name].origin == "held" else None
    return speaker[1].status == "spike" if speaker else inputs[name].origin != "fallback"


def _causes(
    instruments: Instruments, index: int, found: Findings, inputs: Mapping[str, Input], warnings: Collection[str]
) -> list[str]:
    """Those that bear on the off-gas total of an hour that is not measured."""
    causes = [FAULTS[signal] for signal in found.faulty] + ["unconfirmed"] * bool(found.unconfirmed)
    if not all(name in found.faulty or _is_read(instruments, index, inputs, name) for name in _MAIN_INPUTS):
        causes.append("assumed_inputs")
    if inputs["backwash"].value < 1:  # which is outside the validated range, and no news
        causes += (_WARNED[code] for code in warnings if code in _WARNED)
    return causes


def date_back(amounts: Array, window: Array, instruments: Instruments, time: float) -> None:
    """Add to a step's (filters, LEDGER) amounts the earlier hours of the faults that it has named.

    The hours that they were booked in may be closed, so they are booked now, and the report moves them.
    """
    for onset in instruments.checks.onsets:
        for index in instruments.topology.covered[onset.source] if onset.standing != "suspect" else ():
            speaker = instruments.speaking_for(index, onset.signal)
            if not speaker or speaker[0] != onset.source:
                continue
            past = recent.disown(window[index], onset.since, time)
            cause = FAULTS[onset.signal] if onset.standing == "faulty" else "unconfirmed"
            if cause == "unconfirmed":  # which its time as a suspect has been already
                past["hours"], past["n2o_emission"] = (
                    past["hours"] - past["hours_doubtful"],
                    past["n2o_emission"] - past["n2o_doubtful"],
                )
                past["hours_doubtful"] = past["n2o_doubtful"] = 0.0
            added = {
                f"hours_{cause}": past["hours"],
                f"n2o_{cause}": past["n2o_emission"],
                "hours_disowned": past["hours_measured"],
                "hours_doubtful": past["hours"] - past["hours_doubtful"],
                "n2o_doubtful": past["n2o_emission"] - past["n2o_doubtful"],
            }
            amounts[index, [_COLUMN[name] for name in added]] += np.maximum(list(added.values()), 0)
            # What was taken at the instrument's word may be wrong by all of it.
            amounts[index, _EDGES] += np.array([-1, 1]) * max(added["n2o_doubtful"], 0.0)


def usual_emission(usual: Array, rates: Array, seconds: float) -> Array:
    """(filters,) kgN/h over about the last hour of filtering in which no reading was in question."""
    pace = min(seconds / HOUR, 1.0)
    return np.array(
        [
            mean + (pace if mean else 1.0) * (emission - mean) if water and air and not unconfirmed else mean
            for mean, (emission, water, air, unconfirmed) in zip(usual.tolist(), rates[:, _USUAL].tolist(), strict=True)
        ]
    )
