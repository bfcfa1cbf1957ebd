"""Whether a filter is being heard. Only online sensors count: a laboratory's sample stays `ok` for days."""

from twin.records import FilterState
from twin.screening.constants import JUST_HEARD_TIME, LABORATORY_INTERVAL
from twin.screening.instruments import Instruments
from twin.screening.monitor import BELIEVED, SensorMonitor
from twin.signals import Sensor

NO_DATA = "no_data"  # the code of the warning that a filter has no live sensor


def has_live_sensor(instruments: Instruments, index: int, time: float) -> bool:
    """Among the filter's own sensors, its battery's and the plant's."""
    for name, sensor in instruments.sensors.items():
        for source in instruments.topology.chains[index]:
            if (monitor := instruments.monitors.get((source, name))) and _is_live(monitor, sensor, time):
                return True
    return False


def is_blind(state: FilterState) -> bool:
    """What `has_live_sensor` found, for those who have only the published state."""
    return any(notice["code"] == NO_DATA for notice in state["warnings"])


def _is_live(monitor: SensorMonitor, sensor: Sensor, time: float) -> bool:
    if sensor.laboratory or monitor.status not in BELIEVED:
        return False
    # A plant may sample what others measure online. So does a sensor seem to, until it has found its rhythm.
    online = sensor.on_change or 0 < monitor.interval < LABORATORY_INTERVAL
    return online or time - monitor.trusted <= JUST_HEARD_TIME
