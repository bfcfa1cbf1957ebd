"""The causes of alarm that lie in the data: a faulty instrument, a silent source, a late one."""

from collections.abc import Callable, Mapping

from twin.alarms.records import MASKED, Condition, Conditions, Key
from twin.alarms.settings import AlarmSettings
from twin.durations import DAY
from twin.language import Name, Time, say
from twin.records import Step
from twin.screening.constants import LABORATORY_INTERVAL, MIN_TIMEOUT
from twin.screening.instruments import Instruments
from twin.screening.liveness import is_blind
from twin.screening.monitor import SensorMonitor

REMOVED_TIME = 7 * DAY  # s, assumed: a sensor that has been missing for so long was taken out
_SILENT = ("stale", "missing")

Online = dict[str, dict[str, SensorMonitor]]  # by source and signal
HadOffGas = Callable[[str, float, float], bool]  # whether a source has an off-gas reading between two times


def of_data(
    step: Step, instruments: Instruments, skews: Mapping[str, float], had_off_gas: HadOffGas, settings: AlarmSettings
) -> Conditions:
    """One failure gives one alarm: lateness masks silence, and silence masks the sensors behind it."""
    online, topology, limit = _online(instruments), instruments.topology, 60 * settings.late_minutes
    found: Conditions = {}
    for source, covered in topology.covered.items():
        monitors, skew = online.get(source, {}), skews.get(source, 0)
        if late := abs(skew) > (1 - settings.dead_band) * limit:
            message = say("alarm.late" if skew > 0 else "alarm.early", source=source, minutes=abs(skew) / 60)
            found[Key("late_data", source)] = Condition(
                "on" if abs(skew) > limit else "held", message, skew, limit, "s"
            )
        states = [step.filters[topology.ids[index]] for index in covered]
        running = [state for state in states if state["inputs"]["running"]["value"]]
        blind = bool(monitors or source in step.filters) and all(map(is_blind, running))
        if silent := bool(running) and (blind or _fell_silent(list(monitors.values()))):
            found[Key("no_data", source)] = MASKED if late else Condition("on", say("alarm.no_data", source=source))
        for signal, monitor in monitors.items():
            if _is_faulty(monitor, step.time) and not (
                signal == "n2o_gas" and _has_moved(monitor, online, had_off_gas)
            ):
                status, since = Name(monitor.status, "status"), Time(monitor.since)
                message = say("alarm.instrument", signal=Name(signal), source=source, status=status, since=since)
                fault = Condition("on", message, status=monitor.status)
                found[Key("instrument_fault", source, signal)] = MASKED if silent or late or not running else fault
    return found


def _online(instruments: Instruments) -> Online:
    """A laboratory's sample that is overdue is no fault of an instrument."""
    online: Online = {}
    for (source, signal), monitor in instruments.monitors.items():
        sampled = monitor.status != "ok" and monitor.interval >= LABORATORY_INTERVAL
        if not (instruments.sensors[signal].laboratory or sampled):
            online.setdefault(source, {})[signal] = monitor
    return online


def _fell_silent(monitors: list[SensorMonitor]) -> bool:
    """Whether several sensors stopped together, and none has been heard since. Some take longer to count as stale."""
    stopped = [monitor.heard or 0 for monitor in monitors if monitor.status in _SILENT]
    return len(stopped) > 1 and max(monitor.heard or 0 for monitor in monitors) - max(stopped) < MIN_TIMEOUT


def _is_faulty(monitor: SensorMonitor, time: float) -> bool:
    return monitor.status not in ("ok", "spike") and not (
        monitor.status == "missing" and time - monitor.since > REMOVED_TIME
    )


def _has_moved(monitor: SensorMonitor, online: Online, had_off_gas: HadOffGas) -> bool:
    """One analyser may be sent under each filter in turn. A second one would have been heard at the same time."""
    left = monitor.heard or 0
    later = (source for source, each in online.items() if "n2o_gas" in each and (each["n2o_gas"].heard or 0) > left)
    return monitor.status in _SILENT and any(not had_off_gas(source, left - MIN_TIMEOUT, left) for source in later)
