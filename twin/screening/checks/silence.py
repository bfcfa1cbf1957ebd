"""A sensor that has been silent for longer than its own rhythm allows."""

import math
from dataclasses import dataclass

from twin.durations import DAY, HOUR
from twin.screening.channel import LABORATORY_INTERVAL, MIN_GAP, Channel
from twin.screening.findings import Finding
from twin.screening.surroundings import Surroundings
from twin.signals import Sensor

# All are assumed.
RESTING_TIME = 12 * HOUR  # a night, for which a flow that is sent on change may rest at a limit
ON_CHANGE_TIME = 1.5 * DAY  # for which an input that is sent on change may be silent
LONG_WEEKEND = 4.5 * DAY  # for which a laboratory may send nothing


@dataclass(slots=True)
class Silence:
    excused: float = 0.0  # when its filter was last idle

    def of_step(self, signal: str, channel: Channel, sensor: Sensor, context: Surroundings) -> Finding | None:
        time, finding = context.time, channel.finding
        if signal == "n2o_gas" and _has_left(context):
            return finding if finding and finding.reason == "moved" else Finding("moved", time)
        if time - channel.heard <= MIN_GAP:
            return None
        if context.mode.is_idle and channel.is_believed:
            self.excused = time
        silence, allowed = time - max(channel.heard, self.excused), _allowed(channel, sensor)
        if signal == "n2o_gas" and time - channel.heard > min(allowed, HOUR) and _has_moved(channel, context):
            reason = "moved"
        elif silence > allowed:
            reason = "stale" if silence <= max(sensor.hold, 2 * allowed) else "missing"
        else:
            return None
        return finding if finding and finding.reason == reason else Finding(reason, time)


def _allowed(channel: Channel, sensor: Sensor) -> float:
    if sensor.on_change:
        return math.inf
    if sensor.on_change is None and sensor.controlled and channel.rests_at_a_limit(sensor, channel.heard):
        return RESTING_TIME
    if not channel.intervals:
        return max(sensor.hold, ON_CHANGE_TIME)
    if channel.interval > LABORATORY_INTERVAL:
        return max(channel.gap, LONG_WEEKEND)
    if sensor.on_change is False or channel.is_clocked:
        return channel.patience
    return max(5 * max(channel.intervals), ON_CHANGE_TIME if sensor.variability else HOUR)  # so it comes on change


def _has_left(context: Surroundings) -> bool:
    """By the `hood` switches. Where there are any, a common analyser's readings go to the filters' own channels."""
    topology, switches = context.instruments.topology, context.instruments.switches
    hoods = [hood for index in context.filters if (hood := switches.get((topology.ids[index], "hood")))]
    return bool(hoods) and not (context.source in topology.index and hoods[0].value)


def _has_moved(channel: Channel, context: Surroundings) -> bool:
    """One analyser may be sent under each filter in turn. A second one would have been heard at the same time."""
    channels = context.instruments.channels
    others = (channels.get((filter_id, "n2o_gas")) for filter_id in context.instruments.topology.ids)
    return any(other.resumed > channel.heard - MIN_GAP < channel.heard < other.heard for other in others if other)
