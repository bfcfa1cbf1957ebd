"""The causes of alarm that lie in the data: a faulty instrument, a silent source, a late one."""

from collections.abc import Mapping

from twin.alarms.records import MASKED, Condition, Conditions, Key
from twin.alarms.settings import AlarmSettings
from twin.durations import DAY
from twin.language import Name, Time, say
from twin.records import Step, is_blind
from twin.screening.channel import LABORATORY_INTERVAL, MIN_GAP, Channel
from twin.screening.instruments import Instruments

REMOVED_TIME = 7 * DAY  # s, assumed: a sensor that has been missing for so long was taken out
_SILENT = ("stale", "missing")

Online = dict[str, dict[str, Channel]]  # by source and signal


def of_data(step: Step, instruments: Instruments, skews: Mapping[str, float], settings: AlarmSettings) -> Conditions:
    """One failure gives one alarm: lateness masks silence, and silence masks the sensors behind it."""
    online, topology, limit = _online(instruments), instruments.topology, 60 * settings.late_minutes
    found: Conditions = {}
    for source, covered in topology.covered.items():
        channels, skew, place = online.get(source, {}), skews.get(source, 0), Name(source, "alarm.source")
        if late := abs(skew) > (1 - settings.dead_band) * limit:
            message = say("alarm.late" if skew > 0 else "alarm.early", source=place, minutes=abs(skew) / 60)
            found[Key("late_data", source)] = Condition(
                "on" if abs(skew) > limit else "held", message, skew, limit, "s"
            )
        states = [step.filters[topology.ids[index]] for index in covered]
        running = [state for state in states if state["mode"] != "standby"]
        blind = bool(channels or source in step.filters) and all(map(is_blind, running))
        if silent := bool(running) and (blind or _fell_silent(list(channels.values()))):
            found[Key("no_data", source)] = MASKED if late else Condition("on", say("alarm.no_data", source=place))
        for signal, channel in channels.items():
            if _is_faulty(channel, step.time):
                status, since = Name(channel.status, "status"), Time(channel.since)
                message = say("alarm.instrument", signal=Name(signal), source=place, status=status, since=since)
                fault = Condition("on", message, status=channel.status)
                found[Key("instrument_fault", source, signal)] = MASKED if silent or late or not running else fault
    return found


def _online(instruments: Instruments) -> Online:
    """A laboratory's sample that is overdue is no fault of an instrument."""
    online: Online = {}
    for (source, signal), channel in instruments.channels.items():
        sampled = channel.status != "ok" and channel.interval >= LABORATORY_INTERVAL
        if not (instruments.sensors[signal].laboratory or sampled):
            online.setdefault(source, {})[signal] = channel
    return online


def _fell_silent(channels: list[Channel]) -> bool:
    """Whether several sensors stopped together, and none has been heard since. Some take longer to count as stale."""
    stopped = [channel.heard for channel in channels if channel.status in _SILENT]
    return len(stopped) > 1 and max(channel.heard for channel in channels) - max(stopped) < MIN_GAP


def _is_faulty(channel: Channel, time: float) -> bool:
    was_removed = channel.status == "missing" and time - channel.since > REMOVED_TIME
    return bool(channel.finding and channel.finding.treatment.alarms and not was_removed)
