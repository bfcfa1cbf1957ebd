"""Slow drift of a water probe: a residual that leaves its own baseline by more than it usually does.

The bias is that departure. The baseline goes on following the residual, so a bias fades unless the drift keeps it up.
"""

import math
from dataclasses import dataclass, field
from statistics import median

from twin.durations import DAY, HOUR
from twin.screening.channel import Channel
from twin.screening.findings import Finding
from twin.screening.mode import Mode
from twin.screening.surroundings import Surroundings
from twin.signals import Sensor

# Assumed.
RECENT_TIME, BASELINE_TIME, FADING_TIME = 10 * HOUR, 7 * DAY, 30 * DAY
LEARNING_TIME = 3 * DAY  # before which no departure is judged
MEDIAN_READINGS = 5  # of the balance, so that a blip does not enter it
LONGEST_PAUSE = DAY  # after a standby the biofilm is another, and the probes may have been serviced
NITRITE = 5.0  # mgN/L that may be missing from the balance because they are nitrite, where no one measures that
AMMONIUM_ODDS = 4.0  # that it is the ammonium probe that drifts, before the evidence
FLOOR_SHARE = 0.7  # of a growing offset, that the lowest reading of the last day shows
BLAMING_ODDS = 10.0  # on one probe against the other, before either is named
# Tuned: with less, sound probes are named for over 1% of a year.
LEAST_OPENING, LEAST_OXYGEN, STANDARD_DEVIATIONS = 2.0, 1.0, 4.0  # mgN/L, mg/L, and of the departure itself


@dataclass(slots=True)
class Departure:
    """Of a series' recent mean from its baseline. Both are exponential means, and start as plain ones."""

    time: float = 0.0
    seconds: float = 0.0
    recent: float = 0.0
    baseline: float = 0.0
    variance: float = 0.0  # of the one about the other
    hourly: float = 0.0
    scatter: float = 0.0  # variance of the hourly mean about the recent one

    @property
    def size(self) -> float:
        return self.recent - self.baseline if self.seconds >= LEARNING_TIME else 0.0

    def limit(self, least: float) -> float:
        return max(least, STANDARD_DEVIATIONS * math.sqrt(self.variance))

    def follow(self, time: float, value: float, baseline_time: float, recent_time: float = RECENT_TIME) -> None:
        if time - self.time > LONGEST_PAUSE:
            self.seconds = self.variance = 0.0
        elapsed, self.time = min(time - self.time, HOUR), time
        self.seconds += elapsed
        self.hourly += elapsed / min(self.seconds, HOUR) * (value - self.hourly)
        self.recent += elapsed / max(min(self.seconds, recent_time), elapsed) * (value - self.recent)
        ahead = self.hourly - self.recent
        is_sudden = recent_time and ahead**2 > STANDARD_DEVIATIONS**2 * self.scatter
        if is_sudden and ahead * self.size < 0 and baseline_time > BASELINE_TIME:
            self.recent = self.baseline  # a sudden return: the probe has been recalibrated
        elif baseline_time == BASELINE_TIME:
            self.scatter += elapsed / min(self.seconds, BASELINE_TIME) * (ahead**2 - self.scatter)
        pace = elapsed / (min(self.seconds, baseline_time) if baseline_time == BASELINE_TIME else baseline_time)
        self.baseline += pace * (value - self.baseline)
        if baseline_time == BASELINE_TIME:
            self.variance += pace * ((self.recent - self.baseline) ** 2 - self.variance)

    def baseline_time(self, least: float, *, is_named: bool) -> float:
        """A departure that may become a drift must not be learnt as usual."""
        return FADING_TIME if is_named else BASELINE_TIME if abs(self.size) < self.limit(least) / 2 else math.inf


def _drift(channel: Channel, context: Surroundings, bias: float, limit: float) -> Finding | None:
    """It is named beyond the limit, and cleared at half of it."""
    was = channel.finding if channel.finding and channel.finding.reason == "drift" else None
    return (
        Finding("drift", was.since if was else context.time, bias=bias) if abs(bias) > limit / (1 + bool(was)) else None
    )


@dataclass(slots=True)
class BalanceDrift:
    """Ammonium and nitrate, by the nitrogen balance of the readings themselves: what leaves over what enters.

    Ammonium is nearly used up at the day's lowest load, so an offset of its probe shows in the day's lowest reading. If
    it does not, the nitrate probe is blamed.
    """

    balance: Departure = field(default_factory=Departure)  # in mgN/L at the mean influent
    floor: Departure = field(default_factory=Departure)  # the lowest hourly ammonium of the last day
    residuals: list[float] = field(default_factory=list)  # the last few, whose median leaves out a blip
    hourly: float = 0.0
    lows: list[float] = field(default_factory=list)  # of that, in each of the last four quarters of a day
    culprit: str = ""
    finding: Finding | None = None

    def of_step(self, signal: str, channel: Channel, sensor: Sensor, context: Surroundings) -> Finding | None:
        if context.time - self.balance.time > LONGEST_PAUSE:
            self.finding = None
        if context.mode != Mode.FILTERING or channel.sound is None or channel.sound.time <= self.balance.time:
            return self.finding
        nh4_in, no3_in, nh4_out, no3_out = map(context.reading, ("nh4_in", "no3_in", "nh4_out", "no3_out"))
        if nh4_in is None or no3_in is None or nh4_out is None or no3_out is None or nh4_in + no3_in < 1:
            return self.finding
        influent = context.witness("nh4_in")
        scale = ((influent and influent.level) or nh4_in) + no3_in
        nitrite = context.instruments.speaking_for(context.filters[0], "no2_out")
        no2_out = nitrite[1].value if nitrite and nitrite[1].is_believed else None
        self._follow(
            channel.sound.time, scale * ((nh4_out + no3_out + (no2_out or 0.0)) / (nh4_in + no3_in) - 1), nh4_out
        )

        opening = self.balance.size
        limit = self.balance.limit(LEAST_OPENING) + NITRITE * (opening < 0 and no2_out is None)
        if abs(opening) <= limit / 2:
            self.culprit = ""
        elif abs(opening) > limit or self.culprit:
            self.culprit = self._blamed(opening) or self.culprit
        self.finding = _drift(channel, context, opening, limit) if self.culprit == signal else None
        return self.finding

    def _blamed(self, opening: float) -> str | None:
        """By the log-odds of a floor that has moved with the opening, against one that has stayed."""
        moved, variance = FLOOR_SHARE * opening, max(self.floor.variance, 1e-6)
        evidence = math.log(AMMONIUM_ODDS) + (self.floor.size * moved - moved**2 / 2) / variance
        return None if abs(evidence) <= math.log(BLAMING_ODDS) else "nh4_out" if evidence > 0 else "no3_out"

    def _follow(self, time: float, residual: float, ammonium: float) -> None:
        elapsed, quarter = time - self.balance.time, DAY / 4
        self.hourly += min(elapsed / HOUR, 1.0) * (ammonium - self.hourly)
        if time // quarter != self.balance.time // quarter:
            self.lows = [*(self.lows[-3:] if elapsed <= LONGEST_PAUSE else ()), self.hourly]
        self.lows[-1] = min(self.lows[-1], self.hourly)
        baseline_time = self.balance.baseline_time(LEAST_OPENING, is_named=self.balance.size > LEAST_OPENING)
        self.residuals = [*self.residuals[1 - MEDIAN_READINGS :], residual]
        self.balance.follow(time, median(self.residuals), baseline_time)
        self.floor.follow(time, min(self.lows), baseline_time, recent_time=0.0)  # it lags a drift by enough as it is


@dataclass(slots=True)
class OxygenDrift:
    """Oxygen has no balance among the readings, so it is held against the model, which the ammonium keeps in step.

    The model can wander too. So only that part of the error counts by which the readings themselves have moved.
    """

    error: Departure = field(default_factory=Departure)
    reading: Departure = field(default_factory=Departure)
    finding: Finding | None = None

    def of_step(self, signal: str, channel: Channel, sensor: Sensor, context: Surroundings) -> Finding | None:
        if context.time - self.error.time > LONGEST_PAUSE:
            self.finding = None
        excess = context.model_error(signal)
        if excess is not None and channel.sound and context.mode == Mode.FILTERING and context.witness("nh4_out"):
            # A model that has always been far from the probe cannot vouch for a smaller change.
            least = max(LEAST_OXYGEN, abs(self.error.baseline))
            excess += self.finding.bias if self.finding else 0.0  # the model sees the reading less its bias
            baseline_time = self.error.baseline_time(least, is_named=bool(self.finding))
            self.error.follow(context.time, excess, baseline_time)
            self.reading.follow(context.time, channel.sound.value, baseline_time)
            bias = median((0.0, self.error.size, self.reading.size))
            self.finding = _drift(channel, context, bias, self.error.limit(least))
        return self.finding
