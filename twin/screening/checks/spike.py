"""A jump far beyond the sensor's own steps is held back until it has lasted."""

from dataclasses import dataclass

from twin.durations import MINUTE
from twin.screening.channel import Channel, Sample
from twin.screening.findings import Finding
from twin.screening.surroundings import Surroundings
from twin.signals import Sensor

JUMP = 3.0  # times the 95% quantile of its steps. Tuned: at 2.5, heavy-tailed noise has over 1% of its readings flagged
CONFIRMING_TIME = 10 * MINUTE  # assumed: a blip is shorter
MIN_READINGS = 6  # assumed: before its steps are known at all


@dataclass(slots=True)
class Spike:
    since: float | None = None  # of the jump that is being held back

    def of_reading(self, sample: Sample, channel: Channel, sensor: Sensor, context: Surroundings) -> Finding | None:
        last, since = channel.sound, sample.time if self.since is None else self.since
        is_jump = (
            last is not None
            and sensor.steps(sample.value, last.value) > JUMP * channel.step_size
            and channel.readings >= MIN_READINGS
            and since - last.time <= channel.gap
            and not context.is_upset(sample.time)
        )
        self.since = since if is_jump and sample.time - since < CONFIRMING_TIME else None
        return None if self.since is None else Finding("spike", since)
