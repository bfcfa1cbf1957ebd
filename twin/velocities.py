"""The one test of a flow against the filter's area: is its superficial velocity one that a working filter can have?

The limits are assumed. They lie far outside what filters are run at, yet are near enough that a flow per hour, read as
one per day, or the reverse, falls outside them from anywhere in the validated range (see validity.py).
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.arrays import Array, Mask
from twin.language import Message, Quantity, say, sentences
from twin.plant import PLANT, Plant
from twin.signals import INPUTS


class Velocities(NamedTuple):
    """In m/h: what a working filter can have, and what most have."""

    lowest: float
    highest: float
    usual_low: float
    usual_high: float


WORKING = {"flow": Velocities(0.5, 30, 2, 10), "airflow": Velocities(1.5, 60, 4, 30)}
_WORDS = {"flow": "validity.water_velocity", "airflow": "validity.air_velocity"}
# Units that sites use, the most common first, each with its size in the signal's own.
_UNITS = {
    "flow": {"m³/h": 24, "L/s": 86.4, "m³/s": 86_400, "MGD": 3785.4, "ML/d": 1000, "gpm": 5.451, "L/h": 0.024},
    "airflow": {"Nm³/h": 24, "scfm": 37.99, "Nm³/min": 1440, "Nm³/s": 86_400, "NL/min": 1.44, "NL/h": 0.024},
}
_MAX_EXPLAINED = 3  # sources; the others are only named
_IN_SERVICE = 90  # percentile of a record's flows that stands for the filter at work


def velocity(flow: ArrayLike, area: ArrayLike) -> Array:
    """In m/h, of a `flow` or `airflow` in its signal's unit through `area` m²."""
    return np.asarray(flow, dtype=float) / np.asarray(area, dtype=float) / 24


def is_working(signal: str, flow: ArrayLike, area: ArrayLike) -> Mask:
    """Whether a working filter can have this `flow` or `airflow`. One that stands still has not."""
    speed = velocity(flow, area)
    return (speed >= WORKING[signal].lowest) & (speed <= WORKING[signal].highest)


def in_service(flows: ArrayLike) -> float:
    """The flow that stands for a record, in which the filter may rest for most of the time. 0 if it never flows."""
    values = np.asarray(flows, dtype=float)
    flowing = values[values > 0]
    return float(np.percentile(flowing, _IN_SERVICE)) if len(flowing) else 0.0


def why_impossible(flows: Mapping[str, float], area: float, place: str) -> Message | None:
    """Name the velocities that no working filter has, and the unit or the area that would explain them.

    `flows` may hold `flow` and `airflow`, through `area` m² at `place`. A flow of zero is a filter at rest.
    """
    given = {signal: flows[signal] for signal in WORKING if flows.get(signal, 0) > 0}
    wrong = [signal for signal, flow in given.items() if not is_working(signal, flow, area)]
    if not wrong:
        return None
    parts: list[Message | None] = []
    for signal in wrong:
        speed, limits = float(velocity(given[signal], area)), WORKING[signal]
        range_ = {"low": limits.lowest, "high": Quantity(limits.highest, "m/h")}
        parts.append(say("velocity.impossible", name=say(_WORDS[signal]), place=place, value=speed, **range_))
        parts.append(_explaining_unit(signal, speed))
    return sentences(*parts, _explaining_area(given, area))


def impossible_in_plant(flows: Mapping[str, Mapping[str, float]], plant: Plant, area: float) -> list[Message]:
    """The same for each source's flows. A common meter feeds all its filters, and `area` is of one that gives none."""
    shares = {PLANT: plant.meter_share} | {battery.id: battery.meter_share for battery in plant.batteries}
    found = {}
    for source, own in flows.items():
        areas = [
            spec.parameters.get("area", area) for spec in plant.filters if source in (spec.id, spec.battery, PLANT)
        ]
        metered = {signal: flow * shares.get(source, 1) for signal, flow in own.items()}
        if areas and (message := why_impossible(metered, sum(areas), source)):
            found[source] = message
    others = list(found)[_MAX_EXPLAINED:]
    return [*found.values()][:_MAX_EXPLAINED] + ([say("velocity.others", sources=others)] if others else [])


def _explaining_unit(signal: str, speed: float) -> Message | None:
    """The most common unit whose mistaking turns a usual velocity into this one; failing that, a possible one."""
    limits = WORKING[signal]
    for low, high in ((limits.usual_low, limits.usual_high), (limits.lowest, limits.highest)):
        for unit, size in _UNITS[signal].items():
            if low <= speed * size <= high:
                return say("velocity.unit_left_out", unit=unit, own=INPUTS[signal].unit)
            if low <= speed / size <= high and size == 24:
                return say("velocity.unit_too_many", unit=unit, own=INPUTS[signal].unit)
    return None


def _explaining_area(flows: Mapping[str, float], area: float) -> Message | None:
    """The geometric mean of the areas that make each velocity usual, if it suits them all."""
    logs = [
        math.log(flow / 24 / math.sqrt(WORKING[signal].usual_low * WORKING[signal].usual_high))
        for signal, flow in flows.items()
    ]
    better = math.exp(sum(logs) / len(logs))
    if not all(is_working(signal, flow, better) for signal, flow in flows.items()):
        return None
    key = "velocity.larger_area" if better > area else "velocity.smaller_area"
    return say(key, better=float(f"{better:.1g}"), area=area)
