"""A filter's own air: the logarithm of its airflow, less the part that follows the load. A setpoint moves it."""

from typing import NamedTuple, Self

import numpy as np

from twin.arrays import Array

STEP_SDS = 2.5  # assumed. By which a change of the air must stand out from its scatter, to be taken for a new setpoint
SETTLED_SLOTS = 4  # assumed. Whose median is the level, unless the setpoint has just been changed
FOLLOWING_SLOTS = 4  # assumed. Within which the air has answered the load


class OwnAir(NamedTuple):
    shape: Array  # over the slots of a day, from the present one
    level: float  # on top of that, now
    raised: float  # the level, less its median over the history
    raised_today: float  # likewise, the mean of the last day
    scatter: float  # from one hour to the next

    @classmethod
    def of(cls, past: Array, present: float) -> Self:
        """`past` is (days, slots), oldest first, and NaN where unseen."""
        slots, places = past.shape[1], np.arange(past.size)
        seen = np.flatnonzero(np.isfinite(past))
        filled = np.interp(places, seen, past.ravel()[seen], left=np.nan, right=np.nan)
        shape = _shape(np.diff(filled, append=np.nan).reshape(past.shape))
        levels = (past - shape).ravel()[seen]
        scatter = _robust_sd(levels[2:] - levels[:-2])
        lately = float(np.median(levels[-SETTLED_SLOTS:]))
        # A timer may step a little before or after its slot, so the shape of either neighbour may be in force.
        now = present - float(np.clip(present - lately, shape[[-1, 0, 1]].min(), shape[[-1, 0, 1]].max()))
        level = now if abs(now - lately) > STEP_SDS * scatter else lately
        usual = float(np.median(levels))
        return cls(shape, level, level - usual, float(levels[-slots:].mean()) - usual, scatter)

    def at(self, slots: Array) -> Array:
        """Counted from the start of the present one."""
        count = len(self.shape)
        return self.level + np.interp(slots, np.arange(count) + 0.5, self.shape, period=count)


def following(air: Array, load: Array) -> float:
    """The slope of one logarithm on the other, from 0 to 1. It comes from their changes, without those of setpoint."""
    air, load = (each[FOLLOWING_SLOTS:] - each[:-FOLLOWING_SLOTS] for each in (air, load))
    air, load, slope = air[np.isfinite(air)], load[np.isfinite(air)], 0.5
    for _ in range(3 * bool(len(air))):
        strays = air - slope * load
        usual = np.abs(strays) <= STEP_SDS * _robust_sd(strays)
        slope = float(np.clip(load[usual] @ air[usual] / (load[usual] @ load[usual] + 1e-3), 0, 1))
    return slope


def _shape(changes: Array) -> Array:
    """From the (days, slots) changes to the next slot. A step that a quarter of the days lack is no part of it."""
    ordered, days = np.sort(changes, axis=0), np.isfinite(changes).sum(axis=0)
    low, high = (np.take_along_axis(ordered, at[None], 0)[0] for at in ((days - 1) // 4, days - 1 - (days - 1) // 4))
    strays = changes - np.clip(0, low, high)
    usual = np.abs(strays) <= STEP_SDS * _robust_sd(strays[np.isfinite(strays)]) + 1e-9
    means = np.where(usual, changes, 0).sum(axis=0) / np.maximum(usual.sum(axis=0), 1)
    means -= means.sum() * means**2 / (means @ means + 1e-12)  # a day ends where it began, so a lone step is none
    return np.cumsum(means) - means


def _robust_sd(deviations: Array) -> float:
    return 1.4826 * float(np.median(np.abs(deviations)))
