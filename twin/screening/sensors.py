"""What to expect of each kind of sensor at one plant."""

from collections.abc import Mapping
from dataclasses import replace

from twin.plant import SensorSpec
from twin.signals import READABLE, Sensor

MIN_HELD_INTERVALS = 6  # assumed: of its own, for which an input is held however seldom it is read
DEFAULTS = {name: signal.sensor for name, signal in READABLE.items() if signal.sensor}


def configured(specs: Mapping[str, SensorSpec], size: float = 1.0) -> dict[str, Sensor]:
    """`size` is a filter's area over that of Seine Aval's: a smaller filter has finer meters."""
    sensors = {
        name: replace(sensor, noise_floor=size * sensor.noise_floor) if sensor.controlled else sensor
        for name, sensor in DEFAULTS.items()
    }
    for name, spec in specs.items():
        changes = spec.model_dump(exclude_none=True)
        if "hold_minutes" in changes:
            changes["hold"] = 60 * changes.pop("hold_minutes")
        sensors[name] = replace(sensors[name], **changes)
    return sensors


def hold_time(sensor: Sensor, interval: float) -> float:
    """For how long the last good value of an input counts, when it usually comes every `interval` seconds."""
    return max(sensor.hold, MIN_HELD_INTERVALS * interval)
