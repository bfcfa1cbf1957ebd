"""The last two weeks of a filter's inputs, and the inputs that they suggest for the hours ahead."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from twin.arrays import Array
from twin.durations import DAY, HOUR
from twin.estimation.enkf import whitened
from twin.model.compiled import compiled
from twin.model.equilibrium import DAILY_BACKWASH
from twin.prediction.own_air import OwnAir, following
from twin.screening.defaults import FLOWS
from twin.screening.inputs import CONTINUOUS, CONTINUOUS_COLUMNS
from twin.screening.mode import Mode
from twin.screening.sensors import DEFAULTS
from twin.signals import INPUT_COLUMN, INPUTS

SLOT = 0.5 * HOUR
SLOTS_A_DAY = round(DAY / SLOT)
DAYS = 14
FADING = 7.0  # d over which an old day loses its say
TELLING = 4 * HOUR  # of inputs, which say as much of their variability as another plant's does
LAST_WEEK = 3.0  # times the say of the same weekday
RECENT_SLOTS = 3  # whose median stands for the flows while a backwash or a pause upsets them
SCOUR_RATIO = 1.6  # of the recent air, above which it is taken for the scour of a backwash that is not signalled
_BACKWASH, _RUNNING = INPUT_COLUMN["backwash"], INPUT_COLUMN["running"]
_RECOVERING, _WASHING = int(Mode.RECOVERING), int(Mode.BACKWASH)
_FLOWS, _COLUMNS = np.array([CONTINUOUS.index(name) for name in FLOWS]), np.array(CONTINUOUS_COLUMNS)
_AIR = CONTINUOUS.index("airflow")
_LOAD = np.isin(CONTINUOUS, ("flow", "nh4_in"))
_COUNT = len(CONTINUOUS)
# Time-weighted sums of the inputs while filtering (of the air, through its pauses too), and then the times themselves.
# The last two are the like sum of the effluent's ammonium while a probe reads it, and its time.
HISTORY_COLUMNS = (
    *(*CONTINUOUS, "seconds_filtering", "seconds_backwashing", "seconds_in_service"),
    *("nh4_out", "seconds_probed"),
)
_TIMES = slice(_COUNT, _COUNT + 3)
_OFFSETS = np.array([1e-6 if name in FLOWS else 5 * DEFAULTS[name].noise_floor for name in CONTINUOUS])  # for log(0)
_DAILY = np.array([name in ("flow", "airflow", "nh4_in", "no3_in", "temperature") for name in CONTINUOUS])
_VARIABILITY, _PERSISTENCE = (
    np.array([getattr(DEFAULTS[name], field) for name in CONTINUOUS]) for field in ("variability", "correlation_time")
)


def empty_history(filters: int) -> Array:
    """(filters, slots, HISTORY_COLUMNS), as a ring."""
    return np.zeros((filters, DAYS * SLOTS_A_DAY, len(HISTORY_COLUMNS)))


@compiled
def remember(history: Array, inputs: Array, modes: np.ndarray, start: float, end: float) -> None:
    """Note that (filters, INPUTS) held from `start` to `end`. A stop or a backwash is no part of the pattern."""
    for index, held in enumerate(inputs):
        filtering = modes[index] <= _RECOVERING
        for slot in range(int(start // SLOT), math.ceil(end / SLOT)):
            sums = history[index, slot % history.shape[1]]
            seconds = min(end, (slot + 1) * SLOT) - max(start, slot * SLOT)
            for at in range(len(sums) if slot * SLOT >= start else 0):
                sums[at] = 0
            for at, column in enumerate(_COLUMNS):
                counts = modes[index] < _WASHING if at == _AIR else filtering
                sums[at] += held[column] * counts * seconds
            sums[_COUNT] += filtering * seconds
            sums[_COUNT + 1] += held[_BACKWASH] * held[_RUNNING] * seconds
            sums[_COUNT + 2] += held[_RUNNING] * seconds


def remember_effluent(history: Array, ammonium: Sequence[float], start: float, end: float) -> None:
    """After `remember`, with each filter's value at `end`, which is NaN where no probe reads it."""
    slot = math.ceil(end / SLOT) - 1
    seconds = end - max(start, slot * SLOT)
    for index, value in enumerate(ammonium):
        if not math.isnan(value):
            history[index, slot % history.shape[1], -2] += value * seconds
            history[index, slot % history.shape[1], -1] += seconds


def _variability(logs: Array) -> Array:
    """Seine Aval's, giving way to what the (slots, CONTINUOUS) seen so far show."""
    trust = _DAILY * len(logs) ** 2 / (len(logs) ** 2 + (TELLING / SLOT) ** 2)
    seen = logs.var(axis=0) if len(logs) else 0.0
    return np.sqrt(trust * seen + (1 - trust) * _VARIABILITY**2)


def _log_means(slots: Array) -> Array:
    """(..., CONTINUOUS) from (..., HISTORY_COLUMNS). Air that is pulsed counts at its mean."""
    filtering, washing, serving = np.moveaxis(slots[..., _TIMES], -1, 0)
    means = slots[..., :_COUNT] / np.maximum(filtering, 1)[..., None]
    means[..., _AIR] = slots[..., _AIR] / np.maximum(np.maximum(filtering, serving - washing), 1)
    return np.log(means + _OFFSETS)


class Outlook:
    """One filter's coming inputs: its daily pattern, plus today's departure from it, which fades as it has lately.

    `present` is the inputs now, with the flows that will come back if a backwash or a pause in the air has upset them.
    """

    def __init__(self, history: Array, now: float, current: Array, mode: Mode) -> None:
        self._now, self.present = now, current.copy()
        self._slot, self.phase = int(now // SLOT), now / SLOT % 1
        ring = np.roll(history, -(self._slot % len(history)), axis=0)  # the unfinished slot, then the oldest
        past = np.concatenate([0 * ring[:1], ring[1:]]).reshape(DAYS, SLOTS_A_DAY, -1)
        filtering, washing, serving = np.split(past[..., _TIMES], 3, axis=-1)
        seen = filtering > SLOT / 3
        age = np.arange(DAYS, 0, -1).reshape(DAYS, 1, 1)
        say = np.exp(-age / FADING) * np.where(age % 7 == 0, LAST_WEEK, 1)
        self.days = float((serving > SLOT / 2).sum() / SLOTS_A_DAY)

        logs, recent = _log_means(past), np.concatenate([ring[-RECENT_SLOTS - 1 :], ring[:1]])
        upset = self._is_upset(current, recent, mode)
        self.has_pattern = bool(seen.any(axis=0).mean() > 0.85 and (upset or mode.is_working))
        self._level = np.log(current[CONTINUOUS_COLUMNS] + _OFFSETS)
        self._deviation, self._memory = _variability(logs[seen[..., 0]]), _PERSISTENCE
        self._correlation, self.air_on_load = np.eye(_COUNT), 0.0
        self._pattern = np.tile(self._level, (SLOTS_A_DAY, 1))
        self._backwash = np.full(SLOTS_A_DAY, washing.sum() / serving.sum() if self.days >= 1 else DAILY_BACKWASH)
        if self.has_pattern:
            self._learn(logs, seen, seen * say)
            self._backwash = ((say * washing).sum(axis=0) / np.maximum((say * serving).sum(axis=0), 1e-9))[:, 0]
        self._recent, self._past, self._logs, self._seen = recent, past, logs, seen
        self.knows_flows = self._steady() if upset else mode != Mode.BACKWASH

    def steadied(self) -> Self:
        """With the flows of the last hour or so, as for a filter that is taking the water of one in backwash."""
        other = copy.copy(self)
        other._steady()
        vars(other).pop("own_air", None)
        return other

    @property
    def past_inputs(self) -> Array:
        """(DAYS, SLOTS_A_DAY, CONTINUOUS) up to the last whole slot, and NaN where the filter was not filtering."""
        return np.where(self._seen, np.maximum(np.exp(self._logs) - _OFFSETS, 0), np.nan)

    @property
    def past_ammonium(self) -> Array:
        """(DAYS, SLOTS_A_DAY) of the effluent, likewise, and NaN where no probe read it."""
        sums, seconds = np.moveaxis(self._past[..., -2:], -1, 0)
        return sums / np.where(self._seen[..., 0] & (seconds > SLOT / 3), seconds, np.nan)

    @cached_property
    def own_air(self) -> OwnAir | None:
        if not self.has_pattern:
            return None
        past, now = (
            each[..., _AIR] - self.air_on_load * (each[..., _LOAD]).sum(axis=-1)
            for each in (np.where(self._seen, self._logs, np.nan), self._level)
        )
        return OwnAir.of(past, float(now))

    def as_set(self, ahead: Array) -> Array:
        """As `expected`, but the air stays where it has been set, and does not drift back to that of earlier days."""
        inputs = self.expected(ahead)
        if self.own_air:
            load = np.log(inputs[:, CONTINUOUS_COLUMNS] + _OFFSETS) @ _LOAD
            own = self.own_air.at(self.phase + ahead / SLOT)
            inputs[:, INPUT_COLUMN["airflow"]] = np.exp(own + self.air_on_load * load)
        return inputs

    @staticmethod
    def _is_upset(current: Array, recent: Array, mode: Mode) -> bool:
        filtering, washing, serving = recent[:, _TIMES].T
        if mode == Mode.STANDBY or not filtering.any():
            return False
        if mode == Mode.BACKWASH or washing[-1] > 0.1 * serving[-1]:
            return True
        if not mode.is_working:  # after a whole slot with none, the air has stopped and not paused
            return bool(filtering[-2:].any())
        paused = (serving - washing - filtering)[-2:].sum() > 1
        lately = np.exp(_log_means(recent.sum(axis=0))[_AIR])
        scouring = current[_BACKWASH] > 0 and current[INPUT_COLUMN["airflow"]] > SCOUR_RATIO * lately
        return bool(paused or scouring)

    def _steady(self) -> bool:
        """Take the flows from the last slots of filtering, moved along the pattern. False if there are none."""
        filtering = self._recent[:, _COUNT]
        slots = np.flatnonzero(filtering[:-1] > SLOT / 3)[-RECENT_SLOTS:]
        logs = _log_means(self._recent[slots] if len(slots) else self._recent.sum(axis=0, keepdims=True))
        if self.has_pattern and len(slots):
            logs += self._pattern_at(np.zeros(1)) - self._pattern[slots + 1 - len(self._recent)]
        if filtering.any():
            self._level = np.where(np.isin(range(_COUNT), _FLOWS), np.median(logs, axis=0), self._level)
            self._pattern = self._pattern if self.has_pattern else np.tile(self._level, (SLOTS_A_DAY, 1))
            self.present = self.present.copy()
            self.present[[INPUT_COLUMN[name] for name in FLOWS]] = np.exp(self._level[_FLOWS])
        return bool(filtering.any())

    def _pattern_at(self, ahead: Array) -> Array:
        slots, centres = (self._now + ahead) / SLOT - self._slot, np.arange(SLOTS_A_DAY) + 0.5
        return np.column_stack([np.interp(slots, centres, column, period=SLOTS_A_DAY) for column in self._pattern.T])

    def _learn(self, logs: Array, seen: np.ndarray, weights: np.ndarray) -> None:
        level = (weights * logs).sum(axis=(0, 1)) / weights.sum()
        shape = (weights * (logs - level)).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-9)
        known = np.flatnonzero(seen.any(axis=0))
        shape = np.column_stack(
            [np.interp(range(SLOTS_A_DAY), known, each[known], period=SLOTS_A_DAY) for each in shape.T]
        )
        self._pattern = level + shape * _DAILY
        # How far the air goes with the load, over the day and between days.
        load, air = (logs[seen[..., 0]] - level) @ _LOAD, logs[seen[..., 0], _AIR] - level[_AIR]
        self.air_on_load = float(np.clip(load @ air / (load @ load + 1e-3), 0, 1))
        if self.days < 2.5:
            self._deviation = np.minimum(self._deviation, _VARIABILITY / 2)
            return
        departures = (seen * (logs - self._pattern)).reshape(-1, _COUNT)
        covariance = departures.T @ departures / max(seen.sum() - SLOTS_A_DAY, 1)
        variance = covariance.diagonal() + 1e-10
        # The pattern is itself an estimate from these few days.
        self._deviation = np.sqrt(variance * (1 + 1 / self.days))
        self._correlation = 0.9 * covariance / np.sqrt(np.outer(variance, variance)) + 0.1 * np.eye(_COUNT)
        # Air that is set by the clock goes with the daily load too, and not with a shower.
        unseen = np.where(seen.ravel(), 0, np.nan)
        self.air_on_load = following(departures[:, _AIR] + unseen, departures @ _LOAD)
        lag = 8
        kept = (departures[lag:] * departures[:-lag]).sum(axis=0) / ((departures**2).sum(axis=0) + 1e-10)
        self._memory = np.maximum(-lag * SLOT / np.log(kept.clip(0.05, 0.999)), _PERSISTENCE / 2)

    def expected(self, ahead: Array) -> Array:
        """(rows, INPUTS) at `ahead` seconds from now."""
        slots = (self._now + ahead) / SLOT - self._slot
        pattern = self._pattern_at(np.concatenate([[0], ahead]))
        departure = (self._level - pattern[0]) * np.exp(-ahead[:, None] / self._memory)
        inputs = np.tile(self.present, (len(ahead), 1))
        inputs[:, CONTINUOUS_COLUMNS] = np.maximum(np.exp(pattern[1:] + departure) - _OFFSETS, 0)
        inputs[:, _BACKWASH] = self._backwash[slots.astype(int) % SLOTS_A_DAY]
        return inputs

    def variations(self, ahead: Array, members: int, random: np.random.Generator) -> Array:
        """(members, rows, INPUTS) factors on `expected`: the ways in which the inputs may turn out otherwise."""
        noise = (
            whitened(random.standard_normal((len(ahead), members, _COUNT))) @ np.linalg.cholesky(self._correlation).T
        )
        factors = np.ones((members, len(ahead), len(INPUTS)))
        departure = np.zeros((members, _COUNT))
        for row, elapsed in enumerate(np.diff(ahead, prepend=0)):
            kept = np.exp(-elapsed / self._memory)
            departure = kept * departure + np.sqrt(1 - kept**2) * noise[row]
            factors[:, row, CONTINUOUS_COLUMNS] = np.exp(np.minimum(self._deviation, 0.5) * departure.clip(-3, 3))
        return factors
