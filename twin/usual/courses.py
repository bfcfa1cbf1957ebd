"""A filter's inputs over the last day as they were, and as they usually are."""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from twin.arrays import Array, Mask
from twin.durations import DAY
from twin.prediction.pattern import HISTORY_COLUMNS, SLOT, SLOTS_A_DAY
from twin.screening.inputs import CONTINUOUS, CONTINUOUS_COLUMNS
from twin.signals import INPUT_COLUMN
from twin.usual import days

ROWS = SLOTS_A_DAY + 1  # a day, and the slot that has begun
MIN_WASH_SHARE = 0.1  # of a slot. With no backwash signal the twin assumes a steady share, which is less.
_BACKWASH = INPUT_COLUMN["backwash"]
_FILTERING, _WASHING, _SERVING = (
    HISTORY_COLUMNS.index(f"seconds_{what}") for what in ("filtering", "backwashing", "in_service")
)


class Course(NamedTuple):
    inputs: Array  # (ROWS, INPUTS); the flows are those of filtering, also in a backwash
    ages: Array  # (ROWS,): s since a backwash began, at the end of each row; NaN if none is known


def courses(history: Array, current: Array, time: float, zone: tzinfo) -> tuple[Array, Course, Course]:
    """The edges of the rows in time, the actual course and the usual one. `history` is forecast.pattern's ring."""
    slots = np.arange(1 - len(history), 1) + int(np.ceil(time / SLOT)) - 1
    sums, starts = history[slots % len(history)], slots.astype(float) * SLOT
    edges = np.append(starts[-ROWS:], time)
    actual = np.tile(current, (ROWS, 1))
    actual[:, CONTINUOUS_COLUMNS] = _filled(_means(sums[-ROWS:]), current[CONTINUOUS_COLUMNS])
    usual = actual.copy()
    places = [days.place(start, zone, SLOTS_A_DAY) for start in edges[:-1].tolist()]
    medians = {
        day: days.quantile(days.compared(_means(days.by_day(starts, sums, zone, day, SLOTS_A_DAY)), day))
        for day in {day for day, _ in places}
    }
    known = np.array([medians[day][slot] for day, slot in places])
    usual[:, CONTINUOUS_COLUMNS] = _filled(known, actual[-1, CONTINUOUS_COLUMNS])

    shares = sums[:, _WASHING] / SLOT
    washing = _washes(shares)
    last = np.maximum.accumulate(np.where(washing & ~np.append(False, washing[:-1]), starts, -np.inf))
    ages = np.where(np.isfinite(last), np.minimum(starts + SLOT, time) - last, np.nan)
    actual[:, _BACKWASH] = np.where(washing, 1, shares * (shares < MIN_WASH_SHARE))[-ROWS:]
    # A median of schedules is no schedule. The usual one is that of the day whose time since backwash is the median.
    ends = len(slots) - SLOTS_A_DAY * np.arange(1, days.DAYS + 1)
    served = (ends >= ROWS) & (sums[np.maximum(ends - 1, 0), _SERVING] > 0)
    then = days.compared(np.where(served, ages[np.maximum(ends - 1, 0)], np.nan), places[-1][0])
    if np.isnan(then).all():
        usual[:, _BACKWASH] = actual[:, _BACKWASH]
        return edges, Course(actual, ages[-ROWS:]), Course(usual, ages[-ROWS:])
    end = ends[np.nanargmin(np.abs(then - days.quantile(then)))]
    usual[:, _BACKWASH], usual_ages = washing[end - ROWS : end], np.minimum(ages[end - ROWS : end], 7 * DAY)
    usual_ages[-1] -= starts[-1] + SLOT - time
    return edges, Course(actual, ages[-ROWS:]), Course(usual, usual_ages)


def _means(sums: Array) -> Array:
    """(..., HISTORY_COLUMNS) to (..., CONTINUOUS), which are NaN where the filter was not filtering."""
    seconds = sums[..., [_FILTERING]]
    return sums[..., : len(CONTINUOUS)] / np.where(seconds > 0, seconds, np.nan)


def _filled(rows: Array, otherwise: Array) -> Array:
    known = np.flatnonzero(np.isfinite(rows[:, 0]))
    if not len(known):
        return otherwise
    return np.column_stack([np.interp(np.arange(len(rows)), known, column[known]) for column in rows.T])


def _washes(shares: Array) -> Mask:
    """Each backwash takes at least the slot that has most of it."""
    before, after = np.append(0, shares[:-1]), np.append(shares[1:], 0)
    return (shares >= 0.75) | ((shares >= MIN_WASH_SHARE) & (shares > before) & (shares >= after))
