"""Decide each filter's inputs from whatever sensors there are, and how well each input is known."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from twin.durations import DAY
from twin.records import Origin
from twin.screening.channel import Channel
from twin.screening.defaults import FLOWS, assumed_input, configured_fallback
from twin.screening.instruments import Instruments
from twin.screening.sensors import hold_time
from twin.screening.sharing import divide
from twin.screening.topology import Topology
from twin.signals import INPUT_COLUMN, INPUTS, SWITCHES, Sensor

# All are assumed.
SPLIT_SD = 0.05  # of one filter's share of a common flow
TYPICAL_INPUT_INFLATION = 1.5  # on the variability, for a value from another plant
MIN_CORRELATION_TIME = 300.0  # s

CONTINUOUS = tuple(name for name in INPUTS if name not in SWITCHES)
CONTINUOUS_COLUMNS = [INPUT_COLUMN[name] for name in CONTINUOUS]


@dataclass(slots=True)
class Input:
    """It is shared between filters and steps, and never changed."""

    value: float
    origin: Origin
    sd: float = 0.0  # as a fraction of the value
    correlation_time: float = DAY  # s for which its error lasts
    source: str | None = None  # the sensor's


def resolve(instruments: Instruments, time: float) -> list[dict[str, Input]]:
    """Every input of every filter."""
    topology = instruments.topology
    common: dict[tuple[str, str], Input] = {}
    filters = []
    for index, own in enumerate(topology.ids):
        inputs = {}
        for name in CONTINUOUS:
            sensed = None
            if found := instruments.speaking_for(index, name):
                source, channel = found
                if source == own:
                    sensed = _from_sensor(channel, topology.sensors[name], source, "measured", time)
                elif not (sensed := common.get((source, name))):
                    sensed = common[source, name] = _from_sensor(
                        channel, topology.sensors[name], source, "shared", time
                    )
            inputs[name] = (
                sensed if sensed and sensed.origin != "fallback" else _fallback(sensed, topology, index, name)
            )
        inputs["backwash"] = _backwash(instruments, index, time)
        inputs["running"] = _running(instruments, index)
        filters.append(inputs)
    for name in FLOWS:
        _divide(name, filters, instruments, time)
    return filters


def _from_sensor(channel: Channel, sensor: Sensor, source: str, origin: Origin, time: float) -> Input:
    """`origin` is that of a healthy sensor."""
    age, finding = time - channel.trusted, channel.finding
    healthy = finding is None or channel.status == "ok"
    usable = finding is None or finding.treatment.use != "set aside" or age <= hold_time(sensor, channel.interval)
    if channel.value is None or not usable:
        mean = channel.value if channel.level is None else channel.level
        return Input(math.nan if mean is None else max(mean, 0.0), "fallback", sensor.variability, DAY, source)
    value, floor = channel.value if channel.value > 0 else 0.0, sensor.noise_floor
    sd = channel.smoother.noise_kept * sensor.sd(value) / (value if value > floor else floor)
    lasts = channel.interval if channel.interval > MIN_CORRELATION_TIME else MIN_CORRELATION_TIME
    if age and not (healthy and sensor.on_change):
        wandered = sensor.variability * math.sqrt(-math.expm1(-age / sensor.correlation_time))
        sd, lasts = math.hypot(sd, wandered), max(age, lasts)
    return Input(value, origin if healthy else "held", sd if sd < 0.5 else 0.5, lasts if lasts < DAY else DAY, source)


def _fallback(sensed: Input | None, topology: Topology, index: int, name: str) -> Input:
    has_past = sensed and not math.isnan(sensed.value)
    if sensed and has_past and configured_fallback(name, topology.plant, topology.plant.filters[index]) is None:
        return sensed  # the sensor's own past is a better guess than another plant's
    return _assumed(topology, index, name)


@lru_cache(maxsize=4096)
def _assumed(topology: Topology, index: int, name: str) -> Input:
    spec = topology.plant.filters[index]
    given = configured_fallback(name, topology.plant, spec)
    variability = topology.sensors[name].variability if name in CONTINUOUS else 0.0
    if given is None:
        return Input(
            assumed_input(name, topology.sizes[index], topology.plant, spec),
            "fallback",
            TYPICAL_INPUT_INFLATION * variability,
        )
    return Input(given, "fallback", variability)


def _origin(instruments: Instruments, index: int, source: str) -> Origin:
    return "measured" if source == instruments.topology.ids[index] else "shared"


def _running(instruments: Instruments, index: int) -> Input:
    if found := instruments.switch(index, "running"):
        return Input(float(not instruments.is_on_standby(index)), _origin(instruments, index, found[0]))
    return _assumed(instruments.topology, index, "running")


def _backwash(instruments: Instruments, index: int, time: float) -> Input:
    if found := instruments.backwash_signal(index, time):
        return Input(found[1].value, _origin(instruments, index, found[0]))
    if instruments.topology.plant.filters[index].backwash_at:
        return Input(float(instruments.is_in_backwash(index, time)), "scheduled")
    return _assumed(instruments.topology, index, "backwash")


def _shows_air(instruments: Instruments, index: int, time: float) -> bool:
    """A filter on standby may be kept aerated. Only a present reading of its own meter says so."""
    meter = instruments.channels.get((instruments.topology.ids[index], "airflow"))
    found = instruments.switch(index, "running")
    if not meter or meter.status != "ok" or (found and meter.trusted < found[1].changed):
        return False
    return bool(instruments.sensors["airflow"].on_change) or time - meter.trusted <= meter.gap


def _divide(name: str, filters: list[dict[str, Input]], instruments: Instruments, time: float) -> None:
    """Share what a common meter reads, less what has meters of its own, by area among the filters that are fed."""
    topology = instruments.topology
    for index, inputs in enumerate(filters):
        if not inputs["running"].value and not (name == "airflow" and _shows_air(instruments, index, time)):
            inputs[name] = Input(0.0, inputs["running"].origin, source=topology.ids[index])
    for source in topology.common:
        if (source, name) not in instruments.channels:
            continue
        sharing = [index for index in topology.covered[source] if filters[index][name].source == source]
        if not sharing:
            continue
        elsewhere = sum(filters[index][name].value for index in set(topology.covered[source]) - set(sharing))
        total, sizes = filters[sharing[0]][name], np.array([topology.sizes[index] for index in sharing])
        share = topology.meter_shares[source]
        sd = math.hypot(total.sd, SPLIT_SD if len(sharing) > 1 or share < 1 else 0.0)
        unfed = [
            name == "flow" and topology.backwash_stops_feed[index] and filters[index]["backwash"].value == 1
            for index in sharing
        ]
        parts = divide(share * total.value, elsewhere, sizes, np.ones(len(sharing)), np.array(unfed))
        for index, part in zip(sharing, parts.tolist(), strict=True):
            filters[index][name] = replace(filters[index][name], value=part, sd=sd)
