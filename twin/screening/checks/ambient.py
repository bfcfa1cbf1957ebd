"""An off-gas analyser that reads room air on a filter that is nitrifying.

No bed's N2O vanishes between two readings, so such a fall is a fault. A slow one may be the bed's own, and is believed
but not called measured.
"""

from dataclasses import dataclass

from twin.durations import HOUR, MINUTE
from twin.screening.channel import Channel, Sample
from twin.screening.findings import Finding
from twin.screening.surroundings import Surroundings
from twin.signals import Sensor

# All are assumed.
MIN_SHARE = 0.02  # of its mean, below which it is not reading the off-gas whatever its noise
RETURN_SHARE = 0.1  # of that mean, which fades meanwhile, below which it is still in doubt after a fall
FALL = 1.5  # times the 95% quantile of its steps, for a fall to be abrupt
NAMING_TIME = 30 * MINUTE  # longer than a hood takes to fill
MEMORY = 3 * HOUR  # after a longer stop, the level before it says nothing
MIN_REMOVAL = 4.0  # mgN/L, for a filter to be nitrifying beyond what its probes may be off by


@dataclass(slots=True)
class Ambient:
    level: Sample | None = None  # the mean of the last few readings in steady operation
    since: float | None = None
    is_abrupt: bool = False

    def of_reading(self, sample: Sample, channel: Channel, sensor: Sensor, context: Surroundings) -> Finding | None:
        (time, value), floor, before = sample, sensor.noise_floor, self.level
        room = context.instruments.topology.ambient[context.filters[0]] + floor
        limit = max(room, MIN_SHARE * (channel.level or 0.0))
        self.is_abrupt = self.is_abrupt and value <= limit + 3 * floor
        if self.since is not None and not self.is_abrupt:
            limit = max(room, RETURN_SHARE * (channel.level or 0.0))
        if value > limit + 3 * floor:
            self.since = None
        if not context.is_upset(time) and (value > limit + 3 * floor or _is_nitrifying(context)):
            is_known = before is not None and time - before.time <= max(MEMORY, channel.gap)
            mean = before.value + (value - before.value) / 3 if before and is_known else value
            fell = before and is_known and sensor.steps(before.value, max(value, limit)) > FALL * channel.step_size
            if self.since is None and value <= limit + floor and before and fell and before.value > limit:
                self.since, self.is_abrupt, mean = time, True, min(value, limit)
            elif self.since is None and mean <= room:
                self.since, self.is_abrupt = time, self.is_abrupt or before is None
            elif mean > limit + floor:
                self.since, self.is_abrupt = None, False
            self.level = Sample(time, mean)
        elif self.since is not None and self.level and self.level.time - self.since < NAMING_TIME:
            self.since = None  # a bed at rest gives off nothing
        if self.since is None:
            return None
        if time - self.since < NAMING_TIME:
            return Finding("spike", self.since) if self.is_abrupt else None
        return Finding("ambient" if self.is_abrupt else "near_ambient", self.since)


def _is_nitrifying(context: Surroundings) -> bool:
    """Unless its probes say otherwise."""
    influent, effluent = context.reading("nh4_in"), context.reading("nh4_out")
    return influent is None or effluent is None or influent - effluent >= MIN_REMOVAL
