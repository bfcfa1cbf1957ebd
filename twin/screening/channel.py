"""One sensor's record: its last readings, and its habits, by which the checks scale their thresholds.

This runs for every reading, so it is plain Python: on single numbers NumPy takes ten times as long.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from twin.durations import DAY, HOUR, MINUTE
from twin.records import Status
from twin.screening.findings import BELIEVED, Finding
from twin.screening.smoothing import Smoother
from twin.signals import Sensor

# All are assumed.
INTERVALS_KEPT = 12  # between readings, whose median is the sensor's interval
MAX_IRREGULAR_SHARE = 0.08  # of the intervals of a sensor that is sent by a clock
MIN_GAP = 15 * MINUTE  # a shorter silence is none
LABORATORY_INTERVAL = 12 * HOUR  # readings further apart are samples
UPSET_CHANGE = 0.15  # a flow that changes by more between two readings was moved, and the probes will feel it
SAMPLE_INTERVAL, WINDOW = 5 * MINUTE, 90 * MINUTE  # of `recent`, which holds two windows
MIN_WINDOW_SAMPLES = 6  # in a window, however sparse the readings
MEMORY = 7 * DAY  # of the mean and the range
NEAR_LIMIT = 0.06  # of a flow's lowest or highest reading, where its pump or blower may rest
STEP_QUANTILE = 0.95  # of the steps between readings, which is taken for a usual large step
NORMAL_STEP = 1.96 * math.sqrt(2)  # that quantile of the step between two readings, in sds of normal noise


class Sample(NamedTuple):
    time: float
    value: float


@dataclass(slots=True)
class Channel:
    """Only the screening changes it. Its field names are keys of the checkpoint."""

    finding: Finding | None = None
    since: float = 0.0  # when the status began
    heard: float = 0.0  # time of the last reading of any quality
    resumed: float = 0.0  # time of the first reading after the last gap
    raw: float | None = None  # the last reading with a plausible number
    sound: Sample | None = None  # the last that was no spike and not stuck. Other sensors' checks go by it.
    value: float | None = None  # the last trusted reading, smoothed if it is an input
    trusted: float = 0.0  # its time
    jumped: float = -DAY  # when a flow was last moved
    intervals: list[float] = field(default_factory=list)
    interval: float = 0.0  # their median
    gap: float = MIN_GAP  # the silence that a sensor on a clock does not keep: three intervals
    window: int = round(WINDOW / SAMPLE_INTERVAL)  # the samples in one WINDOW
    pause: float = 0.0  # the last silence of up to an hour, while such silences keep coming
    irregular_share: float = 0.0  # of recent intervals, that were far from the median
    step_size: float = NORMAL_STEP  # STEP_QUANTILE of the step between readings, in sds of the stated noise
    readings: int = 0  # that were sound
    recent: list[Sample] = field(default_factory=list)  # trusted readings while filtering. They can be retracted.
    samples: int = 0  # that have left `recent` for the statistics below
    mean: float = 0.0
    variance: float = 0.0
    peak: float = 0.0
    trough: float = 0.0
    smoother: Smoother = field(default_factory=Smoother)

    @property
    def status(self) -> Status:
        return self.finding.treatment.status if self.finding else "ok"

    @property
    def is_believed(self) -> bool:
        return self.finding is None or self.status in BELIEVED

    @property
    def patience(self) -> float:
        """The `gap`, allowing for an analyser that is switched among hoods and so comes in bursts."""
        return max(self.gap, 1.5 * self.pause)

    @property
    def is_clocked(self) -> bool:
        return len(self.intervals) >= 4 and self.irregular_share < MAX_IRREGULAR_SHARE

    @property
    def level(self) -> float | None:
        """The mean of about a week of filtering, or of as much as there is."""
        if self.samples:
            return self.mean
        return sum(value for _, value in self.recent) / len(self.recent) if self.recent else None

    def range_before(self, time: float) -> tuple[float, float] | None:
        values = [value for at, value in self.recent if at < time] + [self.trough, self.peak] * (self.samples > 0)
        return (min(values), max(values)) if values else None

    def rests_at_a_limit(self, sensor: Sensor, since: float) -> bool:
        """Whether it reads zero, where it may have been before; or is a flow at an end of the range that it had."""
        value, known = self.raw or 0.0, self.range_before(since)
        if abs(value) <= sensor.noise_floor:
            return sensor.controlled or known is None or known[0] <= 3 * sensor.noise_floor
        if not (sensor.controlled and known and known[1] > (1 + 2 * UPSET_CHANGE) * known[0]):
            return False
        return any(abs(value - end) <= NEAR_LIMIT * end for end in known)

    def hear(self, time: float, value: float | None) -> None:
        """Any reading. `value` is None unless it is plausible."""
        if not self.heard or time - self.heard > self.gap:
            self.resumed, self.pause = time, time - self.heard if time - self.heard <= HOUR else 0.0
        elif self.pause and time - self.resumed > HOUR:
            self.pause = 0.0
        if self.heard and (interval := time - self.heard) > 0:
            if self.intervals:
                off_beat = abs(interval - self.interval) > self.interval / 2
                self.irregular_share += (off_beat - self.irregular_share) / (
                    self.readings + 1 if self.readings < 100 else 100
                )
            self.intervals.append(interval)
            del self.intervals[:-INTERVALS_KEPT]
            if interval != self.interval:
                self.interval = sorted(self.intervals)[len(self.intervals) // 2]
                self.gap = max(3 * self.interval, MIN_GAP)
                self.window = max(round(WINDOW / max(self.interval, SAMPLE_INTERVAL)), MIN_WINDOW_SAMPLES)
        self.heard = time
        if value is not None:
            self.raw = value

    def follow(self, sample: Sample, sensor: Sensor) -> bool:
        """A sound reading. Returns whether its step from the last one was only noise.

        The step's quantile is followed by stochastic approximation (Robbins and Monro 1951).
        """
        last, self.sound = self.sound, sample
        self.readings += 1
        if last is None:
            return False
        change = abs(sample.value - last.value)
        if sensor.controlled and change > UPSET_CHANGE * abs(last.value) + 3 * sensor.noise_floor:
            self.jumped = sample.time
            return False
        if sample.time - last.time > self.gap or not change:  # a deadband's repeats say nothing of its steps
            return False
        step, pace = sensor.steps(sample.value, last.value), 0.1 + 4 / self.readings
        size = self.step_size * math.exp(pace * ((step > self.step_size) - (1 - STEP_QUANTILE)))
        self.step_size = size if size > NORMAL_STEP else NORMAL_STEP
        return step < 2 * self.step_size and self.interval <= 2 * MIN_GAP

    def trust(self, sample: Sample, *, smooth: bool) -> None:
        """A sound reading that no other check has set aside."""
        smooth = smooth and bool(self.smoother.levels)
        self.value = self.smoother.add(sample.value) if smooth else self.smoother.restart(sample.value)
        self.trusted = sample.time

    def remember(self, sample: Sample) -> None:
        """A trusted reading that was made while filtering."""
        recent = self.recent
        if not recent or sample.time - recent[-1].time >= 0.95 * SAMPLE_INTERVAL:
            recent.append(sample)
            while len(recent) > 2 * self.window:
                time, value = recent.pop(0)
                self._settle(value, (recent[0].time - time) / MEMORY)

    def _settle(self, value: float, fading: float) -> None:
        """Exponential means, which start as plain ones. The peak and the trough fade towards the mean."""
        if not self.samples:
            self.peak = self.trough = value
        self.samples += 1
        fading = fading if fading < 0.1 else 0.1
        weight = fading if fading * self.samples > 1 else 1 / self.samples
        mean = self.mean = self.mean + weight * (value - self.mean)
        self.variance += weight * ((value - mean) ** 2 - self.variance)
        peak, trough = self.peak + fading * (mean - self.peak), self.trough + fading * (mean - self.trough)
        self.peak, self.trough = value if value > peak else peak, value if value < trough else trough

    def retract(self, since: float) -> None:
        """Take back the trust in the readings from `since` on."""
        if self.value is not None and self.trusted >= since:
            self.recent = [each for each in self.recent if each.time < since]
            self.trusted, self.value = self.recent[-1] if self.recent else (0.0, self.level)
            self.smoother.levels = []
