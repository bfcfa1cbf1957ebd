"""What is remembered of one instrument between steps, and whether its reading has lost its noise."""

import math
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Literal

from twin.screening.constants import INTERVALS_KEPT
from twin.screening.cross_checks.constants import MAX_REPEATS, NAMING_EVIDENCE, PLATEAU, QUIET
from twin.screening.monitor import SensorMonitor
from twin.signals import Sensor

# "doubted": nothing can tell it from a fault. "suspect": contradicted, but not yet for long. "faulty": named.
Standing = Literal["sound", "doubted", "suspect", "faulty"]
Reason = Literal["", "low", "high", "step", "rail", "ambient"]
_LEARNT = (
    "value",
    "trusted",
    "average",
    "variance",
    "peak",
    "trough",
    "jitter",
    "innovation",
    "readings",
    "repeats",
    "longest_run",
)
_learnt_by = attrgetter(*_LEARNT)
_BLANK = SensorMonitor()
_MEAN_CHANGE = 2 / math.sqrt(math.pi)  # between two readings, in standard deviations of one


@dataclass(slots=True)
class Watch:
    first_heard: float = 0.0
    standing: Standing = "sound"
    reason: Reason = ""  # what is odd about the reading. A true stop is odd, and sound.
    since: float = 0.0
    # What its monitor had learnt, and what the probes read: before anything was odd, and at the last step.
    before: dict[str, float] = field(default_factory=dict)
    latest: dict[str, float] = field(default_factory=dict)
    heard: float | None = None
    last: float | None = None  # reading
    recent: float | None = None  # mean of the last few
    level: float | None = None  # that mean, when the bed last worked and the reading was sound
    flat_evidence: float = 0.0
    flat_since: float = 0.0
    flat_level: float = 0.0
    ceiling: float = 0.0  # at which it has clipped
    pulsing_until: float = 0.0
    settled_at: float = 0.0  # when the last stop, or the model's run on a wrong reading, is over

    @property
    def has_past(self) -> bool:
        return self.before.get("readings", 0) >= INTERVALS_KEPT

    def is_set_aside(self, is_analyser: bool) -> bool:
        """A suspect meter is still believed, as pumps and blowers do stop."""
        return self.standing == "faulty" or (is_analyser and self.standing == "suspect")

    def hear(self, monitor: SensorMonitor, value: float, sensor: Sensor) -> None:
        """Follow a new reading."""
        if self.last is not None and self.heard is not None:
            self._weigh_flatness(value, self.last, self.heard, sensor)
        if not self.reason and not self.flat_evidence and self.latest:
            self.before = self.latest
        self.recent = value if self.recent is None else self.recent + (value - self.recent) / 3
        self.heard, self.last = monitor.heard, value

    def remember(self, monitor: SensorMonitor, probes: dict[str, float]) -> None:
        if not self.reason:
            self.latest = dict(zip(_LEARNT, _learnt_by(monitor), strict=False), **probes)

    def find(self, reason: Reason, since: float) -> None:
        if not self.reason:
            self.since = since
        self.reason = reason

    def clear(self) -> None:
        self.standing, self.reason = "sound", ""

    def set_aside(self, monitor: SensorMonitor, is_analyser: bool) -> None:
        """Leave the monitor as it was before the odd readings."""
        for name in _LEARNT:
            setattr(monitor, name, self.before.get(name, getattr(_BLANK, name)))
        monitor.offset, monitor.held_back = 0.0, 0
        stuck = is_analyser and self.reason == "rail"  # a meter that is called stuck would be held for good
        monitor.verdict = "spike" if self.standing != "faulty" else "stuck" if stuck else "range"
        monitor.status, monitor.since = monitor.verdict, self.since

    def _weigh_flatness(self, value: float, last: float, last_time: float, sensor: Sensor) -> None:
        """A CUSUM of the odds that changes between readings are QUIET times their usual size."""
        past = self.before
        if not self.has_past or past["repeats"] > MAX_REPEATS * past["readings"] or value <= 3 * sensor.noise_floor:
            self.flat_evidence = 0.0
            return
        if not self.flat_evidence:
            self.flat_since, self.flat_level = last_time, last
        rise = value / (past["value"] if past["value"] > sensor.noise_floor else sensor.noise_floor)
        scaled = past["jitter"] * rise if rise > 1 else past["jitter"]
        usual = min(scaled, _MEAN_CHANGE * sensor.sd(value))
        if usual <= 0 or abs(value - self.flat_level) > PLATEAU * self.flat_level:
            self.flat_evidence = 0.0
            return
        gained = -math.log(QUIET) - abs(value - last) / usual * (1 / QUIET - 1)
        self.flat_evidence = min(self.flat_evidence + gained, NAMING_EVIDENCE) if gained > -self.flat_evidence else 0.0
