"""When the twin steps. Replay and the live data clock share `next_data_step`, so they give the same estimates."""

import math
import time
from collections.abc import Callable
from typing import Protocol

from twin.plant import Plant
from twin.runtime.ports import Intake, Timeline

MAX_DATA_STEP = 15 * 60.0  # whatever the plant
LONG_DATA_STEP = 30 * 60.0  # where no scheduled backwash can fall between two steps
JITTER = 1.05  # by which a step may be longer, to reach a reading that is a little late
MAX_FILLED_GAP = 7 * 86_400.0  # over a longer one the twin starts again from a steady state
FIRST_STEP_LOOKBACK = 3600.0  # a first step takes in readings up to this much older
QUIET_SECONDS = 1.0
PATIENCE_SECONDS = 30.0


def longest_step(plant: Plant) -> float:
    """Of the data clock. The solver takes its own shorter steps, so only a schedule needs the twin to take more."""
    is_brief = any(spec.backwash_at and 60 * spec.backwash_minutes < LONG_DATA_STEP for spec in plant.filters)
    return MAX_DATA_STEP if is_brief else LONG_DATA_STEP


def next_data_step(previous: float | None, next_reading: float, longest: float = MAX_DATA_STEP) -> float:
    """Give the time of the step after `previous`: that of the next reading, or a filler on the way to it."""
    if previous is None or not JITTER * longest < next_reading - previous <= MAX_FILLED_GAP:
        return next_reading
    return round(previous + longest, 3)


def first_reading(timeline: Timeline, after: float | None = None) -> float | None:
    """The time at which a history begins. An older laboratory value begins none, unless there is nothing else."""
    online = timeline.first_reading_after(after, online=True)
    return timeline.first_reading_after(after) if online is None else online


def tick_from(moment: float, step_seconds: float) -> float:
    """The first multiple of `step_seconds` that is not before `moment`."""
    return round(math.ceil((moment - 0.0005) / step_seconds) * step_seconds, 3)


def next_history_step(previous: float | None, next_reading: float, step_seconds: float) -> float:
    """The wall clock's step through a time in which it did not run: as the data clock's, but on a tick."""
    return tick_from(next_data_step(previous, tick_from(next_reading, step_seconds)), step_seconds)


class Clock(Protocol):
    def due(self, previous: float | None) -> float | None:
        """Give the time of the next step if it can be taken now."""


class _Silence:
    """Tells whether a subscribed intake has been idle for a while.

    Only time seen by frequent polls counts: a pause of this whole process is no sign that the plant is silent.
    """

    def __init__(self, intake: Intake, monotonic: Callable[[], float]) -> None:
        self._intake = intake
        self._monotonic = monotonic
        self._activity: int | None = None
        self._polled = monotonic()
        self._seconds = 0.0

    def holds(self) -> bool:
        activity = self._intake.messages if self._intake.subscribed and not self._intake.waiting else None
        now = self._monotonic()
        if activity is None or activity != self._activity:
            self._seconds = 0.0
        else:
            self._seconds += min(now - self._polled, QUIET_SECONDS / 5)
        self._activity, self._polled = activity, now
        return self._seconds >= QUIET_SECONDS


class DataClock:
    """Steps at each reading's time, once a later reading or a silence shows that no more will come for it."""

    def __init__(
        self,
        timeline: Timeline,
        intake: Intake,
        max_ahead_seconds: float,
        now: Callable[[], float] = time.time,
        monotonic: Callable[[], float] = time.monotonic,
        longest: float = MAX_DATA_STEP,
    ) -> None:
        self._timeline = timeline
        self._longest = longest
        self._silence = _Silence(intake, monotonic)
        self._max_ahead = max_ahead_seconds
        self._now = now

    def due(self, previous: float | None) -> float | None:
        silent = self._silence.holds()
        reading = self._credible_reading_after(previous)
        if reading is None:
            return None
        step = next_data_step(previous, reading, self._longest)
        return step if step < reading or silent or self._credible_reading_after(reading) is not None else None

    def _credible_reading_after(self, previous: float | None) -> float | None:
        """Intake rejects times in the future, but an import may have stored some."""
        reading = first_reading(self._timeline) if previous is None else self._timeline.first_reading_after(previous)
        return reading if reading is not None and reading <= self._now() + self._max_ahead else None


class WallClock:
    """Steps at each multiple of `step_seconds`, `grace_seconds` after it, whether or not data came.

    Before `live_since`, when a wall clock first ran on the store, it steps only as often as the stored history asks.
    """

    def __init__(
        self,
        timeline: Timeline,
        intake: Intake,
        step_seconds: float,
        grace_seconds: float,
        now: Callable[[], float] = time.time,
        monotonic: Callable[[], float] = time.monotonic,
        live_since: float = -math.inf,
    ) -> None:
        self._timeline = timeline
        self._intake = intake
        self._live_since = live_since
        self._step = step_seconds
        self._grace = grace_seconds
        self._now = now
        self._monotonic = monotonic
        self._started = now()
        self._messages = intake.messages
        self._backlog_moved = monotonic()

    def due(self, previous: float | None) -> float | None:
        now = self._now()
        if previous is None or previous < self._live_since:
            reading = self._timeline.first_reading_after(previous, online=True)
            going_live = (self._started if previous is None else self._live_since) + 0.001
            step = next_history_step(previous, min(going_live, math.inf if reading is None else reading), self._step)
        else:
            step = tick_from(previous + 0.001, self._step)
        if now - step > MAX_FILLED_GAP:
            reading = self._timeline.first_reading_after(previous)
            resume = min(now - self._grace - self._step + 0.001, math.inf if reading is None else reading)
            if resume - step > MAX_FILLED_GAP:
                step = tick_from(resume, self._step)
        awaited = self._backlog_may_come()
        return step if now >= step + self._grace and not awaited else None

    def _backlog_may_come(self) -> bool:
        """Wait for what the broker has kept, for as long as it flows. A broker that is down gets a short wait."""
        if self._intake.caught_up or self._intake.messages != self._messages:
            self._messages, self._backlog_moved = self._intake.messages, self._monotonic()
        return not self._intake.caught_up and self._monotonic() - self._backlog_moved < PATIENCE_SECONDS
