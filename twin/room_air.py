"""Notices an off-gas signal that keeps returning to room air, as that of a switched analyser does.

A return is a fall to under a third of the recent peak, and a recovery. A filter's own troughs are daily, or come with
a backwash or a pause in its air. So only returns that are frequent, evenly spaced and not explained count.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

from twin.durations import HOUR

FALLEN, RECOVERED = 0.35, 0.6  # of the recent peak
PLATEAU = 0.8  # of the last crest, above which the hood's gas has filled the line
PEAK_MEMORY = 12 * HOUR  # time constant with which a peak is forgotten
MIN_PEAK = 30.0  # ppmv: fifteen times an analyser's noise, which makes such falls in a low signal
RETURNS = 4  # in a row
MAX_PERIOD = 6.5 * HOUR
EVENNESS = 0.2  # by which share of their median the intervals may differ from it
BRIEF = 0.1  # share of the time, up to which the returns are an automatic zero between readings of one hood
LAPSE = 3  # periods with no regular return, after which the analyser is taken to stay on its hood


@dataclass
class Peak:
    """A running maximum that decays."""

    value: float = 0.0
    time: float = 0.0

    def share(self, value: float, time: float) -> float:
        """Take a value, and give it as a share of the peak."""
        self.value = max(value, self.value * math.exp(-max(time - self.time, 0) / PEAK_MEMORY))
        self.time = time
        return value / self.value if self.value > 0 else 1.0


@dataclass
class RoomAirWatch:
    peak: Peak = field(default_factory=Peak)
    last_high: float = 0.0  # when the signal last stood near its peak
    fell: float | None = None  # when the present trough began
    returns: list[float] = field(default_factory=list)  # when the last ones began
    period: float | None = None  # s, while the returns are regular
    since: float = 0.0  # when the regular returns began
    confirmed: float = 0.0  # and when the last one that kept their rhythm did
    crest: float = 0.0  # ppmv: the highest reading between the last two returns
    rising: float = 0.0  # and that since the last
    trough: float = 0.0  # s that the last return lasted

    @property
    def is_brief(self) -> bool:
        return self.period is not None and self.trough <= BRIEF * self.period

    def is_of_the_hood(self, value: float) -> bool:
        """Whether the last reading is neither of room air, nor on its way there or back."""
        if self.period is None:
            return True
        return self.fell is None and (self.is_brief or value >= PLATEAU * self.crest)

    def take(self, value: float, time: float, paused: float) -> None:
        """`paused` is when the filter's air or its service was last interrupted."""
        share = self.peak.share(value, time)
        if share < FALLEN and self.peak.value > MIN_PEAK:
            self.fell = time if self.fell is None else self.fell
        elif share > RECOVERED:
            if self.fell is not None and paused < self.last_high:
                self._count(self.fell)
                self.trough, self.crest, self.rising = time - self.fell, self.rising, 0.0
            self.fell, self.last_high, self.rising = None, time, max(self.rising, value)
        if self.period and time - self.confirmed > LAPSE * self.period:
            self.period = None

    def _count(self, time: float) -> None:
        self.returns = [*self.returns, time][-RETURNS:]
        intervals = [later - earlier for earlier, later in pairwise(self.returns)]
        if len(self.returns) == RETURNS and (period := median(intervals)) <= MAX_PERIOD:
            even = all(abs(interval - period) <= EVENNESS * period for interval in intervals)
            if even:
                self.since = self.since if self.period else self.returns[0]
                self.period, self.confirmed = period, time
