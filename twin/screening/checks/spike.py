"""A jump far beyond the sensor's own steps is held back until it has lasted."""

from dataclasses import dataclass

from twin.durations import MINUTE
from twin.screening.channel import Channel, Sample
from twin.screening.findings import Finding
from twin.screening.surroundings import Surroundings
from twin.signals import Sensor

JUMP = 3.0  # times the 95% quantile of its steps. Tuned: at 2.5, heavy-tailed noise has over 1% of its readings flagged
CONFIRMING_TIME = 10 * MINUTE  # assumed: a blip is shorter
FROZEN_TIME = 45 * MINUTE  # assumed: the same while a probe only repeats itself, as at the end of its range
MIN_READINGS = 6  # assumed: before its steps are known at all


@dataclass(slots=True)
class Spike:
    since: float | None = None  # of the jump that is being held back
    value: float = 0.0  # that it went to

    def of_reading(self, sample: Sample, channel: Channel, sensor: Sensor, context: Surroundings) -> Finding | None:
        last, since = channel.sound, sample.time if self.since is None else self.since
        is_jump = (
            last is not None
            and sensor.steps(sample.value, last.value) > JUMP * channel.step_size
            and channel.readings >= MIN_READINGS
            and since - last.time <= channel.gap
            and not context.is_upset(sample.time)
        )
        self.value = sample.value if self.since is None else self.value
        needed = FROZEN_TIME if sample.value == self.value and not sensor.variability else CONFIRMING_TIME
        self.since = since if is_jump and sample.time - since < needed else None
        return None if self.since is None else Finding("spike", since)
