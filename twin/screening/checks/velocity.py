"""A meter whose flow no filter of this area can have, as when its unit or the area is wrong.

If the air does not suit the water either, this meter is at fault. Otherwise the area may be, and the meter is believed.
"""

import math
from dataclasses import dataclass

from twin.durations import DAY, MINUTE
from twin.screening.channel import Channel
from twin.screening.findings import Finding
from twin.screening.mode import STILL, Mode
from twin.screening.surroundings import Surroundings
from twin.signals import Sensor
from twin.velocities import WORKING

# All are assumed.
AIR_PER_WATER = (0.4, 25.0)  # Nm³/m³. Less cannot bring the oxygen to nitrify sewage. Seine Aval runs at 2.6.
NAMING_TIME = 45 * MINUTE  # longer than a backwash that no one has signalled
MEMORY = 7 * DAY  # of the highest velocity, since a working filter may be turned far down at night


@dataclass(slots=True)
class Velocity:
    highest: float = 0.0  # m/h, of the readings that were not too high
    time: float = 0.0  # of the last
    since: float | None = None
    finding: Finding | None = None

    def of_step(self, signal: str, channel: Channel, sensor: Sensor, context: Surroundings) -> Finding | None:
        speed, limits = context.velocity_at(context.source, channel.raw or 0.0), WORKING[signal]
        if speed is None or context.mode >= Mode.BACKWASH or speed < STILL * limits.lowest:
            self.since = self.since if self.finding else None
            return self.finding
        kept, self.time = math.exp((self.time - context.time) / MEMORY), context.time
        self.highest = max(kept * self.highest, speed if speed <= limits.highest else 0.0)
        if speed <= limits.highest and self.highest >= limits.lowest:
            self.since = self.finding = None
            return None
        self.since = channel.heard if self.since is None else self.since
        other = context.velocity("flow" if signal == "airflow" else "airflow")
        ratio = None if not other else speed / other if signal == "airflow" else other / speed
        is_at_fault = ratio is not None and not AIR_PER_WATER[0] <= ratio <= AIR_PER_WATER[1]
        if context.time - self.since < NAMING_TIME:
            return Finding("spike", self.since) if is_at_fault and speed > limits.highest else None
        reason = "velocity" if not is_at_fault else "high" if speed > limits.highest else "low"
        self.finding = Finding(reason, self.since, factor=speed / math.sqrt(limits.usual_low * limits.usual_high))
        return self.finding
