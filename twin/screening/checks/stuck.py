"""A sensor that repeats one value for far longer than it usually does.

A historian's deadband and a coarse display make sound sensors repeat themselves, so each is judged by its own habit.
"""

from dataclasses import dataclass

from twin.durations import DAY, MINUTE
from twin.screening.channel import Channel, Sample
from twin.screening.findings import Finding
from twin.screening.surroundings import Surroundings
from twin.signals import Sensor

# All are assumed.
MIN_TIME, MIN_REPEATS = 45 * MINUTE, 2  # of one value, before it can be called stuck
CHANCE = 1e-6  # of so many repeats in a row, if they came independently at the sensor's own rate
LONGER = 3.0  # times its longest recent run, since repeats come together when the process is calm
MEMORY = 30 * DAY  # over which that run is forgotten
BEYOND_RANGE = 1.4  # times its highest reading: a sensor that jumps there and freezes has hit the end of its range
MIN_READINGS = 12  # before its habit is known
PLAIN = 10.0  # noise floors, above which a probe that has never moved is not just reading nothing


@dataclass(slots=True)
class Stuck:
    start: Sample | None = None  # of the present run of equal readings
    length: int = 0  # its repeats
    readings: int = 0  # before it
    repeats: int = 0  # among those
    longest: float = 0.0  # s
    latest: float = 0.0  # time of the run's last reading
    finding: Finding | None = None

    def of_reading(self, sample: Sample, channel: Channel, sensor: Sensor, context: Surroundings) -> Finding | None:
        if self.start is None or sample.value != self.start.value:
            self._end_run(sample)
        elif context.mode.is_idle and not self.finding:
            self.start, self.length = sample, 0
        else:
            self.length += 1
            if not self.finding and sample.time - self.start.time >= MIN_TIME and self.length >= MIN_REPEATS:
                reason = self._reason(self.start, sample.time - self.start.time, channel, sensor, context)
                self.finding = Finding(reason, self.start.time) if reason else None
        self.latest = sample.time
        return self.finding

    def _end_run(self, next_start: Sample) -> None:
        """A run that was called stuck lengthens the habit too, so that a false alarm does not keep coming back."""
        if self.start:
            lasted = self.latest - self.start.time
            if self.finding:
                lasted, self.length = min(lasted, max(LONGER * self.longest, MIN_TIME)), 0
            kept = self.longest * (1 - (next_start.time - self.start.time) / MEMORY)
            self.longest = lasted if lasted > kept else kept
            self.readings, self.repeats = self.readings + self.length + 1, self.repeats + self.length
        self.start, self.length, self.finding = next_start, 0, None

    def _reason(
        self, start: Sample, lasted: float, channel: Channel, sensor: Sensor, context: Surroundings
    ) -> str | None:
        known = channel.range_before(start.time)
        if (
            known
            and start.value > BEYOND_RANGE * known[1] + PLAIN * sensor.noise_floor
            and self.readings >= MIN_READINGS
        ):
            return "rail"
        if sensor.on_change or channel.rests_at_a_limit(sensor, start.time):
            return None
        if not self.readings:  # an input may be a constant that someone typed in, but no probe is
            air = context.witness("airflow")
            air_varies = air is not None and len({value for _, value in air.recent}) > len(air.recent) / 2 > 1
            is_probe = not sensor.variability and start.value > PLAIN * sensor.noise_floor
            return "rail" if is_probe and air_varies else None
        is_unlikely = ((self.repeats + 1) / (self.readings + 2)) ** self.length < CHANCE
        if self.readings < MIN_READINGS or lasted <= LONGER * self.longest or not is_unlikely:
            return None
        return "stuck" if sensor.variability else "rail"  # an input may be under manual control, so its value stands
