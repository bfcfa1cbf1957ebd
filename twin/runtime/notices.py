"""The warnings of a filter's state, and their summary for the plant."""

from collections.abc import Callable, Mapping
from functools import cache, lru_cache, partial

import numpy as np

from twin.arrays import Array
from twin.bands import OUTPUT_COLUMN
from twin.estimation.assessment import Assessment
from twin.language import Name, Series, Time, say, sentences
from twin.records import FilterState, Notice, Origin, iso
from twin.screening.channel import Channel
from twin.screening.findings import Finding, is_faulty
from twin.screening.inputs import CONTINUOUS, Input
from twin.screening.mode import Mode
from twin.screening.topology import Topology
from twin.signals import INPUT_COLUMN
from twin.validity import OUTSIDE, other_grid, outside_in_words

UNLIKE = 0.3  # assumed: difference in the logarithm of load or air from the measured filters that is warned of

Wording = str | Callable[[], str]  # a message that changes at each step is worded only if it is read

FLAG_CODES = {"fault": "instrument_fault", "unconfirmed": "unconfirmed_reading"}  # of the warning, by the flag
_EMISSION, _FACTOR = OUTPUT_COLUMN["n2o_emission"], OUTPUT_COLUMN["emission_factor"]
_FLOW, _AIR, _NH4 = (INPUT_COLUMN[name] for name in ("flow", "airflow", "nh4_in"))


def worded(message: Wording) -> str:
    return message if isinstance(message, str) else message()


def of_range(outside: Mapping[str, float], mode: Mode) -> dict[str, Wording]:
    return {OUTSIDE: partial(outside_in_words, outside)} if outside and mode != Mode.STANDBY else {}


def of_emission(edges: Array) -> dict[str, Wording]:
    """Of one filter's (OUTPUTS, 3)."""
    if edges.item(_EMISSION, 0) < 0:
        return {"implausible_emission": say("warning.negative_emission")}
    return {"implausible_emission": say("warning.factor_over_100")} if edges.item(_FACTOR, 0) > 100 else {}


def of_instruments(inputs: Mapping[str, Input], sensors: Mapping[str, Channel], *, blind: bool) -> dict[str, str]:
    """Messages by code."""
    found: dict[str, str] = {}
    if blind:
        found["no_data"] = say("warning.no_data")
    found |= _of_origins(tuple([inputs[name].origin for name in CONTINUOUS]))
    if faults := [
        (name, each.status, each.since)
        for name, each in sensors.items()
        if each.finding and is_faulty(each.status, each.finding.reason)
    ]:
        found["sensor_fault"] = _faulty(tuple(faults))
    return found


@lru_cache(maxsize=256)
def _faulty(faults: tuple[tuple[str, str, float], ...]) -> str:
    each = [
        say("warning.faulty", signal=Name(name), status=Name(status, "status"), since=Time(iso(since)))
        for name, status, since in faults
    ]
    return say("warning.sensor_fault", sensors=Series(each))


@lru_cache(maxsize=256)
def _of_origins(origins: tuple[Origin, ...]) -> dict[str, str]:
    found: dict[str, str] = {}
    for origin in ("fallback", "held"):
        if names := [Name(name) for name, each in zip(CONTINUOUS, origins, strict=True) if each == origin]:
            found[f"{origin}_inputs"] = say(f"warning.{origin}_inputs", inputs=Series(names))
    return found


@cache
def _resting_on(basis: str) -> str:
    return say("warning.no_analyser", basis=say(f"warning.basis.{basis}"))


def of_flags(flagged: Mapping[str, Finding]) -> dict[str, Wording]:
    found: dict[str, Wording] = {}
    for flag, code in FLAG_CODES.items() if flagged else ():
        if by_signal := {signal: each for signal, each in flagged.items() if each.treatment.flag == flag}:
            found[code] = partial(_findings, code, by_signal)
    return found


def _findings(code: str, by_signal: Mapping[str, Finding]) -> str:
    return sentences(*(_finding(code, signal, each) for signal, each in by_signal.items()))


def _finding(code: str, signal: str, finding: Finding) -> str:
    instrument = say(f"warning.instrument.{signal}")
    reason = say(f"warning.reason.{finding.reason}", factor=finding.factor)
    return say(f"warning.{code}", instrument=instrument, since=Time(finding.since), reason=reason)


def without_analyser(now: Assessment) -> list[dict[str, Wording]]:
    """For each filter, the messages that hold if it has no off-gas reading."""
    learner = now.belief.learner
    seconds = learner.current.seconds + (learner.pending[..., 0] > 0)  # with the readings not yet in a row
    by_filter = seconds.tolist()
    notices: list[dict[str, Wording]] = []
    anywhere = [any(each) for each in zip(*by_filter, strict=True)]
    for gas, dissolved in by_filter:
        basis = (
            "earlier" if gas
            else "dissolved" if dissolved
            else "others" if anywhere[0]
            else "others_dissolved" if anywhere[1]
            else "parameters"
        )  # fmt: skip
        notices.append({"no_analyser": _resting_on(basis)})
    if any(anywhere) and not all(map(any, by_filter)):
        for found, own, differences in zip(notices, by_filter, _from_measured(now, seconds), strict=True):
            if not any(own) and max(map(abs, differences)) > UNLIKE and min(differences) > -3:  # else it is idle
                found["unlike_measured"] = partial(_unlike, differences)
    return notices


def _unlike(differences: list[float]) -> str:
    ratios = [
        say(f"warning.times_{name}", ratio=float(np.exp(difference)))
        for name, difference in zip(("load", "air"), differences, strict=True)
        if abs(difference) > UNLIKE
    ]
    return say("warning.unlike_measured", ratios=ratios)


def _from_measured(now: Assessment, seconds: Array) -> list[list[float]]:
    """How far the logarithms of each filter's usual load and air are from those of the filters that were measured."""
    usual, weights = now.belief.predictors.usual, seconds.sum(axis=1)
    duties = np.log(np.array([usual[:, _FLOW] * usual[:, _NH4], usual[:, _AIR]]) / now.dynamics.sizes + 1e-9)
    apart: list[list[float]] = (duties.T - duties @ weights / weights.sum()).tolist()
    return apart


@lru_cache(maxsize=1024)
def of_grid(topology: Topology, index: int, cells: int, layers: int) -> dict[str, str]:
    found = other_grid(topology.parameters[index], cells, layers)
    return {notice["code"]: notice["message"] for notice in found}


def of_plant(filters: Mapping[str, FilterState]) -> list[Notice]:
    affected: dict[str, list[str]] = {}
    for filter_id, document in filters.items():
        for notice in document["warnings"]:
            affected.setdefault(notice["code"], []).append(filter_id)
    return [
        {
            "code": code,
            "message": f"{code.replace('_', ' ').capitalize()} on {len(ids)} of {len(filters)} filters: "
            f"{', '.join(ids[:8])}{'…' if len(ids) > 8 else '.'}",
        }
        for code, ids in affected.items()
    ]
