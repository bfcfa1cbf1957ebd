"""Sewage never turns to clean water: an influent ammonium probe that collapses is out for cleaning, or dead."""

from dataclasses import dataclass

from twin.durations import MINUTE
from twin.screening.channel import Channel, Sample
from twin.screening.findings import Finding
from twin.screening.surroundings import Surroundings
from twin.signals import Sensor

# Both are assumed.
COLLAPSE = 0.1  # of its mean
CLEANING_TIME = 30 * MINUTE  # for which it is a spike, and not yet a fault


@dataclass(slots=True)
class Lifted:
    since: float | None = None

    def of_reading(self, sample: Sample, channel: Channel, sensor: Sensor, context: Surroundings) -> Finding | None:
        if len(channel.recent) < 3 or sample.value >= COLLAPSE * (channel.level or 0.0):
            self.since = None
            return None
        self.since = sample.time if self.since is None else self.since
        return Finding("spike" if sample.time - self.since < CLEANING_TIME else "range", self.since)
