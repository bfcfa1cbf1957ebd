"""A meter that reads next to nothing, while the probes show a filter that is still fed and aerated.

Pumps and blowers do stop, so the meter is believed until the probes have contradicted it for longer than they lag.
"""

from dataclasses import dataclass
from statistics import median

from twin.durations import HOUR, MINUTE
from twin.screening.channel import Channel
from twin.screening.findings import Finding
from twin.screening.mode import STILL, Mode
from twin.screening.surroundings import Surroundings
from twin.signals import Sensor
from twin.velocities import WORKING

# All are assumed.
STOPPED = 0.1  # of its mean
NAMING_TIME = 45 * MINUTE  # longer than water stays in a bed
SLOW_TIME = 2 * HOUR  # for which probes that have begun to move are given the benefit of the doubt
AERATED = 2.0  # mg/L of oxygen, which a nitrifying bed with no air cannot keep
SATURATED = 7.5  # mg/L, which an aerated bed with no feed passes
SOME_GAS = 5.0  # noise floors of the analyser, above which a bed is still making N2O
BEGUN = {"do_out": 1.0, "nh4_out": 4.0, "n2o_gas": 0.3}  # a change in mg/L, in mgN/L, and as a share


@dataclass(slots=True)
class Stop:
    since: float | None = None
    before: dict[str, float] | None = None  # what the probes read in the hours before
    is_named: bool = False

    def of_step(self, signal: str, channel: Channel, sensor: Sensor, context: Surroundings) -> Finding | None:
        if context.mode >= Mode.BACKWASH:  # scour air and wash water obey no balance
            self.since = self.since if self.is_named else None
        elif not _has_stopped(signal, channel, context):
            self.since, self.is_named = None, False
        elif self.since is None:
            self.since, self.before = channel.heard, _recent_readings(context)
        elif context.time - self.since >= NAMING_TIME:
            before = self.before if self.before and context.time - self.since < SLOW_TIME else {}
            is_working = (_is_aerated if signal == "airflow" else _is_fed)(before, context)
            if is_working is None and not self.is_named:
                return Finding("stop", self.since)
            if is_working is False:
                self.since = max(self.since, context.time - SLOW_TIME)  # no later doubt reaches further back
            self.is_named = is_working is not False
        return Finding("low", self.since) if self.is_named and self.since is not None else None


def _has_stopped(signal: str, channel: Channel, context: Surroundings) -> bool:
    if (mean := channel.level) and (channel.raw or 0.0) < STOPPED * mean:
        return True
    return _is_still(signal, context.velocity_at(context.source, channel.raw or 0.0))


def _is_still(signal: str, velocity: float | None) -> bool:
    return velocity is not None and velocity < STILL * WORKING[signal].usual_low


def _recent_readings(context: Surroundings) -> dict[str, float]:
    probes = ((name, context.witness(name)) for name in BEGUN)
    return {name: median(value for _, value in probe.recent[-6:]) for name, probe in probes if probe and probe.recent}


def _is_aerated(before: dict[str, float], context: Surroundings) -> bool | None:
    """With no air, oxygen runs out within minutes and ammonium breaks through. None if no probe can tell."""
    oxygen, effluent, influent = map(context.reading, ("do_out", "nh4_out", "nh4_in"))
    if oxygen is not None and oxygen < max(AERATED, before.get("do_out", 0.0) - BEGUN["do_out"]):
        return False
    if effluent is not None and effluent > before.get("nh4_out", effluent) + BEGUN["nh4_out"]:
        return False
    if effluent is not None and influent is not None and effluent > influent / 2:
        return False
    water = context.velocity("flow")
    if water is None or _is_still("flow", water):  # probes in standing water stay as they were
        return None
    return True if oxygen is not None or (effluent is not None and influent is not None) else None


def _is_fed(before: dict[str, float], context: Surroundings) -> bool | None:
    """With no feed, an aerated bed uses up its ammonium: its N2O dies away and its oxygen rises."""
    oxygen, gas, air = context.reading("do_out"), context.reading("n2o_gas"), context.velocity("airflow")
    if air is None or _is_still("airflow", air):
        return False if oxygen is not None and oxygen < AERATED else None
    if gas is not None:
        floor, usual = context.instruments.sensors["n2o_gas"].noise_floor, context.witness("n2o_gas")
        least = max(SOME_GAS * floor, STOPPED * ((usual and usual.level) or 0.0))
        return gas > max(least, (1 - BEGUN["n2o_gas"]) * before.get("n2o_gas", 0.0))
    if oxygen is None:
        return None
    return AERATED < oxygen < min(SATURATED, before.get("do_out", oxygen) + BEGUN["do_out"])
