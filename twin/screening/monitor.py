"""Screening of one sensor: its rhythm, and readings that are bad, out of range, spikes, stuck or late.

This runs for every reading, so its common path compares numbers itself: `min` and `max` take five times as long.
"""

import math
from dataclasses import dataclass, field
from typing import Any

from twin.durations import DAY, HOUR
from twin.records import Reading, Status
from twin.screening.constants import (
    INTERVALS_KEPT,
    LABORATORY_INTERVAL,
    LABORATORY_TIMEOUT,
    LIFTED_PROBE,
    MAX_CORRELATED_INTERVAL,
    MAX_IRREGULAR_SHARE,
    MIN_STUCK_READINGS,
    MIN_STUCK_TIME,
    MIN_TIMEOUT,
    NEAR_LIMIT,
    ON_CHANGE_TIMEOUT,
    RESTING_TIMEOUT,
    SPIKE_SD,
    STEP_CHANGE_SD,
    STUCK_PROBABILITY,
    SWITCHED_FLOW,
    UPSET_CHANGE,
    WILD_SD,
)
from twin.screening.smoothing import Smoother
from twin.signals import Sensor

BELIEVED = ("ok", "drift", "spike")  # the statuses of a sensor whose last trusted reading stands
_ROOT_TWO, _WEEK = math.sqrt(2), 7 * DAY


@dataclass(slots=True)
class Expectation:
    """What the model predicts that a probe reads."""

    value: float
    sd: float


def is_upsetting(before: Any, after: Any, sensor: Sensor) -> Any:
    """Whether probes will feel a flow's change between two readings, which may be numbers or arrays."""
    return abs(after - before) > UPSET_CHANGE * abs(before) + 3 * sensor.noise_floor


@dataclass(slots=True)
class SensorMonitor:
    status: Status = "missing"
    since: float = 0.0
    verdict: Status = "missing"  # on the last reading alone
    heard: float | None = None  # time of the last reading of any quality
    raw: float | None = None  # the last reading with a plausible number
    value: float | None = None  # the last trusted reading, smoothed if it is an input
    trusted: float = 0.0  # its time
    average: float = 0.0  # over about a week
    variance: float = 0.0  # about that
    peak: float = 0.0  # highest trusted reading, fading over about a week
    trough: float | None = None  # the lowest, likewise
    suspended_until: float = 0.0  # until when its filter was last idle
    readings: int = 0
    repeats: int = 0
    intervals: list[float] = field(default_factory=list)
    irregular_share: float = 0.0  # recent share of the intervals that were far from the usual one
    jitter: float = 0.0  # typical change between two readings
    run_start: float = 0.0  # of the present run of equal readings
    run_length: int = 0
    longest_run: int = 0
    run_expected: list[float] = field(default_factory=list)  # lowest and highest prediction in the run
    innovation: float | None = None
    offset: float = 0.0  # a jump in the innovation that a second reading has just confirmed
    held_back: int = 0  # spikes in a row
    jumped: float = -DAY  # time of the last step change
    drifting: bool = False
    smoother: Smoother = field(default_factory=Smoother)
    interval: float = field(init=False)  # the usual time between readings

    def __post_init__(self) -> None:
        self.interval = _median(self.intervals)

    def take(self, reading: Reading, sensor: Sensor, expected: Expectation | None = None, upset: bool = False) -> bool:
        """Screen a reading, and say whether to trust it. `upset`: the plant's operation explains a jump."""
        _, signal, time, value, quality = reading
        if self.heard is not None and time > self.heard:
            self._follow_rhythm(time - self.heard)
        self.heard, self.offset = time, 0.0
        if quality != "good" or value is None or not sensor.low <= value <= sensor.high:
            self.verdict = "bad" if quality == "bad" or (value is None and quality == "good") else "range"
            return False

        stuck = self._is_stuck(time, value, sensor, expected)
        if self.raw is not None and is_upsetting(self.raw, value, sensor):
            self.jumped = time
        self.raw = value
        if signal == "nh4_in" and self.readings >= INTERVALS_KEPT and value < LIFTED_PROBE * (self.value or 0.0):
            # Sewage never turns to clean water: the probe is out for cleaning, or dead.
            self.verdict = "spike" if time - self.trusted <= MAX_CORRELATED_INTERVAL else "range"
            return False
        jump = 0.0 if upset else self._unexplained_jump(time, value, sensor, expected)
        # One odd reading is held back, or two wild ones. If the next is as odd, the change is real.
        wild = jump and abs(jump) > WILD_SD * self._scatter(sensor, self.value or 0.0)
        self.held_back = self.held_back + 1 if jump and self.held_back < 1 + wild else 0
        self.verdict = "stuck" if stuck else "spike" if self.held_back else "ok"
        if self.verdict != "ok":
            return False
        self.offset = jump
        self.innovation = None if expected is None else value - expected.value
        self._follow_range(time, value, usual=not upset)
        self._trust(time, value, sensor, smooth=expected is None)
        return True

    def repeats_sample(self, reading: Reading) -> bool:
        """Whether a reading only says again what the last trusted one did, too soon to be of another sample."""
        same = reading.value == self.raw and not self.held_back
        return same and reading.time - self.trusted < LABORATORY_TIMEOUT

    def review(self, time: float, sensor: Sensor) -> None:
        """Bring the status up to `time`."""
        status = "drift" if self.verdict == "ok" and self.drifting else self.verdict
        if self.heard is not None and time - self.heard > MIN_TIMEOUT:
            silence, timeout = time - max(self.heard, self.suspended_until), self.timeout(sensor)
            if silence > MIN_TIMEOUT and silence > timeout:
                status = "stale" if silence <= max(sensor.hold, 2 * timeout) else "missing"
        if status != self.status:
            self.status, self.since = status, time

    def suspend_checks(self, time: float) -> None:
        """On an idle filter a sound sensor may stand still, or fall silent."""
        if self.healthy:
            self.suspended_until, self.run_start, self.run_length, self.run_expected = time, time, 0, []

    @property
    def healthy(self) -> bool:
        return self.status in ("ok", "drift")

    def is_overdue(self, time: float, sensor: Sensor) -> bool:
        """It has kept to a clock, and is silent. At one end of its range a meter is still believed, but not read."""
        punctual = not sensor.on_change and len(self.intervals) >= 4 and self.irregular_share < MAX_IRREGULAR_SHARE
        return punctual and time - (self.heard or time) > max(MIN_TIMEOUT, 3 * self.interval)

    def timeout(self, sensor: Sensor) -> float:
        """How long a silence is no fault."""
        is_input = sensor.variability > 0
        if sensor.on_change:
            return math.inf
        if sensor.on_change is None and not self.run_length and self._at_a_limit(sensor):
            return RESTING_TIMEOUT  # sent on change, it falls silent when its pump or blower can go no further
        if not self.intervals:
            return max(sensor.hold, ON_CHANGE_TIMEOUT)
        usual = self.interval
        if usual > LABORATORY_INTERVAL:
            return max(3 * usual, LABORATORY_TIMEOUT)
        if sensor.on_change is False or (len(self.intervals) >= 4 and self.irregular_share < MAX_IRREGULAR_SHARE):
            return max(MIN_TIMEOUT, 3 * usual)
        # No clock sends this signal, so it comes on change.
        return max(5 * max(self.intervals), ON_CHANGE_TIMEOUT if is_input else HOUR)

    def _follow_rhythm(self, interval: float) -> None:
        if self.intervals:
            off_beat = abs(interval - self.interval) > 0.5 * self.interval
            self.irregular_share += (off_beat - self.irregular_share) / self._remembered(100)
        self.intervals.append(interval)
        del self.intervals[:-INTERVALS_KEPT]
        if interval != self.interval:
            self.interval = _median(self.intervals)

    def _remembered(self, most: int) -> int:
        """The readings in a running mean that keeps so many."""
        return most if self.readings > most else self.readings or 1

    def _at_a_limit(self, sensor: Sensor) -> bool:
        """Whether a flow rests at zero, or at one end of a range over which it has moved."""
        if not sensor.controlled or self.raw is None or self.trough is None:
            return False
        at_an_end = not (1 + NEAR_LIMIT) * self.trough < self.raw < (1 - NEAR_LIMIT) * self.peak
        return self.raw <= sensor.noise_floor or (at_an_end and self.peak > 1.3 * self.trough)

    def _scatter(self, sensor: Sensor, value: float) -> float:
        """The standard deviation of the change between two readings."""
        stated, seen = _ROOT_TWO * sensor.sd(value), 1.25 * self.jitter
        return stated if stated > seen else seen

    def _unexplained_jump(self, time: float, value: float, sensor: Sensor, expected: Expectation | None) -> float:
        """How far the reading is from anything that the last trusted one and the model can explain; 0 if it is near."""
        if self.value is None or self.readings < MIN_STUCK_READINGS:
            return 0.0
        recent = time - self.trusted <= MAX_CORRELATED_INTERVAL
        change = value - self.value
        if expected is not None:
            residual = value - expected.value - (self.innovation or 0.0)
            limit = SPIKE_SD * math.hypot(self._scatter(sensor, self.value), expected.sd)
            return (
                residual
                if self.interval <= MAX_CORRELATED_INTERVAL and abs(residual) > limit and abs(change) > limit
                else 0.0
            )
        if sensor.controlled:  # pumps and blowers do stop and start within a reading
            return change if recent and self.readings > 100 and value > 3 * self.peak > 0 else 0.0
        large = recent and abs(change) > 0.2 * abs(self.value)
        return change if large and abs(change) > 2 * SPIKE_SD * self._scatter(sensor, self.value) else 0.0

    def _is_stuck(self, time: float, value: float, sensor: Sensor, expected: Expectation | None) -> bool:
        if value != self.raw:
            if self.run_length and self.verdict != "stuck" and abs(self.raw or 0.0) > sensor.noise_floor:
                self.repeats += self.run_length
                self.longest_run = max(self.longest_run, self.run_length)
            self.run_start, self.run_length, self.run_expected = time, 0, []
            return False
        self.run_length += 1
        if time - self.run_start < MIN_STUCK_TIME or self.run_length < MIN_STUCK_READINGS:
            return False
        if self.verdict == "stuck":
            return True
        # A steady zero, or a sensor that never varied, is at fault only where the model says that the value has moved.
        if expected is not None and time - self.run_start > 3 * HOUR:
            seen = [*self.run_expected, expected.value]
            self.run_expected = [min(seen), max(seen)]
            if max(seen) - min(seen) > 2 * SPIKE_SD * sensor.sd(value):
                return True
        earlier = self.readings - self.run_length
        at_zero = abs(value) <= sensor.noise_floor
        if at_zero or self._at_a_limit(sensor) or earlier < INTERVALS_KEPT or self.run_length <= 3 * self.longest_run:
            return False
        repeat_chance = min((self.repeats + 1) / (earlier + 2), 1.0)
        return bool(repeat_chance**self.run_length < STUCK_PROBABILITY)

    def _follow_range(self, time: float, value: float, usual: bool) -> None:
        weeks = (time - self.trusted) / _WEEK if time - self.trusted < _WEEK else 1.0
        self.readings += 1
        fading = weeks if weeks * self.readings > 1 else 1 / self.readings
        self.average += fading * (value - self.average)
        if not usual:
            return  # scour air says nothing of the process blower's limits
        self.variance += fading * ((value - self.average) ** 2 - self.variance)
        lowest = value if self.trough is None else self.trough
        peak, trough = self.peak + weeks * (self.average - self.peak), lowest + weeks * (self.average - lowest)
        self.peak, self.trough = value if value > peak else peak, value if value < trough else trough

    def _was_switched(self, value: float, sensor: Sensor) -> bool:
        """A pump or blower has started or stopped. However often it does, that is not noise."""
        last = self.value or 0.0
        low, high = (value, last) if value < last else (last, value)
        return low < SWITCHED_FLOW * high - 3 * sensor.noise_floor

    def _trust(self, time: float, value: float, sensor: Sensor, smooth: bool) -> None:
        continuous, recent = False, time - self.trusted <= MAX_CORRELATED_INTERVAL
        if self.value is not None and recent and not (sensor.controlled and self._was_switched(value, sensor)):
            change, limit = abs(value - self.value), STEP_CHANGE_SD * self._scatter(sensor, self.value)
            self.jitter += ((change if change < limit else limit) - self.jitter) / self._remembered(50)
            continuous = change < limit and value != 0 and not self.run_length
        if smooth:
            value = self.smoother.add(value) if continuous else self.smoother.restart(value)
        self.value, self.trusted = value, time


def _median(intervals: list[float]) -> float:
    return sorted(intervals)[len(intervals) // 2] if intervals else 0.0
