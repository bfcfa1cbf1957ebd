"""How the last hour stands against what is usual. It rests on the hourly totals alone."""

from datetime import date, tzinfo
from typing import Literal, NamedTuple

import numpy as np
from typing_extensions import TypedDict

from twin.arrays import Array
from twin.bands import BAND_SDS, estimate
from twin.records import Estimate, iso
from twin.signals import OUTPUTS
from twin.usual import days
from twin.usual.causes import Why

SIGNALS = ("n2o_emission", "emission_factor", "nh4_out")
AMOUNTS = ("hours", "hours_running", "hours_blind", "n2o_emission", "nh4_in", "nh4_out", "water")  # of the ledger
DAYS_NEEDED = 3
# Tuned on the true emissions of the benchmark's seeds below 12.
OFFSET = 0.3  # of the median, added before the logarithm, so that a trifle at night is not unusual
UNSEEN = 0.3  # of the logarithm, over the root of the days known: the changes that a few days have not yet shown
NEAR_HOURS = 2  # on each side, which tell how variable an hour is
MIN_REMOVED_SHARE = 0.05  # assumed: of the ammonium applied, below which there is no factor
MAX_NARROW_RATIO = 3  # assumed: of a band's upper edge to its lower, up to which it is worth showing
_TIMES = 3  # of AMOUNTS, which do not add up over filters
_FLOORS = np.array([1e-9, 1e-6, 0.3])  # of SIGNALS: keep logarithms finite, and a probe's noise near zero unremarkable
_MEDIAN_VARIANCE = 1.25  # over that of the mean: from 1 for two normal values to 1.4 for ten
_PAIR_SHARE, _PAIR_TO_EDGE = 0.7, BAND_SDS / 1.036  # the normal quantiles of 90% and of 70%, two-sided


class SignalStanding(TypedDict):
    """`value` is the mean of the last hour. The band of `usual` is meant to hold about nine hours in ten.

    `narrow` says that the band is narrow enough for it to mean something that a value lies within it.
    """

    value: float | None
    usual: Estimate
    standing: Literal["above", "within", "below"] | None
    narrow: bool


class Usual(TypedDict):
    """`days` are those known at this hour. `day_kind` is `any` until two days of today's kind are among them."""

    source: str
    time: str
    status: Literal["ready", "warming_up", "standby"]
    days: int
    days_needed: int
    day_kind: Literal["weekday", "weekend", "any"]
    signals: dict[str, SignalStanding]
    why: Why | None


def with_plant(amounts: Array) -> Array:
    """Add the plant to (..., filters, AMOUNTS), as a last row."""
    hours, running, blind = np.moveaxis(amounts[..., :_TIMES], -1, 0)
    times = np.stack([hours.max(axis=-1), running.max(axis=-1), blind.min(axis=-1)], axis=-1)
    plant = np.concatenate([times, amounts[..., _TIMES:].sum(axis=-2)], axis=-1)
    return np.concatenate([amounts, plant[..., None, :]], axis=-2)


def _means(amounts: Array) -> Array:
    """(..., AMOUNTS) to (..., SIGNALS), which are NaN on standby."""
    hours, running, _, emitted, applied, left, water = np.moveaxis(amounts, -1, 0)
    removed = np.where(applied - left > MIN_REMOVED_SHARE * applied, applied - left, 0)
    above, below = np.stack([emitted, 100 * emitted, 1000 * left], -1), np.stack([hours, removed, water], -1)
    known = (below > 0) & (running >= 0.9 * hours)[..., None]
    return np.divide(np.maximum(above, 0), below, out=np.full_like(above, np.nan), where=known)


class Baseline(NamedTuple):
    """What is usual at each hour of one day."""

    day: date
    bands: Array  # (24, sources, SIGNALS, 3)
    days: Array  # (24, sources)
    like_days: Array  # (24, sources)

    @classmethod
    def of(cls, day: date, hours: Array, amounts: Array, zone: tzinfo) -> "Baseline":
        """From (hours, sources, AMOUNTS). Hours in which the twin was blind do not count."""
        table = days.by_day(hours, amounts, zone, day, 24)
        values = _means(table)
        values[table[..., 0] - table[..., 2] <= 0.5] = np.nan
        offsets = _FLOORS + OFFSET * np.nan_to_num(days.quantile(values.reshape(-1, *values.shape[2:])))
        logs = np.log(values + offsets)
        like = days.compared(logs, day)
        centre, count, seen = days.quantile(like), *(np.isfinite(each).sum(axis=0).clip(1) for each in (like, logs))
        reach = np.sqrt(_reach(logs, day) ** 2 * (1 + _MEDIAN_VARIANCE / count) + UNSEEN**2 / seen)
        shifted = [np.roll(centre, hours, axis=0) for hours in (-1, 1)]  # the day may run an hour early or late
        low, high = np.fmin.reduce([centre - reach, *shifted]), np.fmax.reduce([centre + reach, *shifted])
        bands = np.exp(np.stack([centre, low, high], axis=-1)) - offsets[..., None]
        bands[np.isnan(centre)] = np.nan
        known = np.isfinite(values[..., 0])
        return cls(day, np.maximum(bands, 0), known.sum(axis=0), known[days.like_days(day)].sum(axis=0))


def _reach(logs: Array, day: date) -> Array:
    """From the middle to the edge of the band, for each hour of (DAYS, 24, ...). It is no less than the whole day's.

    Two days of a kind differ by √2 times the spread of one, however few there are. An upset moves a quantile little.
    """
    like = days.like_days(day)
    first, second = np.nonzero(np.triu(like[:, None] == like, 1))
    gaps = np.abs(logs[first] - logs[second])
    near = np.concatenate([np.roll(gaps, hours, axis=1) for hours in range(-NEAR_HOURS, NEAR_HOURS + 1)])
    gap = np.fmax(days.quantile(near, _PAIR_SHARE), days.quantile(gaps.reshape(-1, *gaps.shape[2:]), _PAIR_SHARE))
    return _PAIR_TO_EDGE * np.nan_to_num(gap) / 2**0.5


class Hour(NamedTuple):
    """An hour of the plant's clock, with its (sources, AMOUNTS) so far."""

    baseline: Baseline
    number: int
    amounts: Array


def standings(sources: list[str], time: float, before: Hour, present: Hour, elapsed: float) -> dict[str, Usual]:
    """The last hour is the `elapsed` share of the present one, made up with a share of the one before."""
    amounts = present.amounts + (1 - elapsed) * before.amounts
    earlier, bands = (hour.baseline.bands[hour.number] for hour in (before, present))
    # The part of the present hour that is over lies nearer to the hour before than its middle does.
    bands = bands + (1 - elapsed) * (1 + elapsed / 2) * np.nan_to_num(earlier - bands)
    baseline = present.baseline
    known, alike = baseline.days[present.number].tolist(), baseline.like_days[present.number].tolist()
    idle = (amounts[:, 1] < 0.9 * amounts[:, 0]).tolist()
    kind: Literal["weekday", "weekend"] = "weekend" if days.is_weekend(baseline.day) else "weekday"
    found: dict[str, Usual] = {}
    for at, (values, edges) in enumerate(zip(_means(amounts).tolist(), bands.tolist(), strict=True)):
        ready = known[at] >= DAYS_NEEDED and not idle[at]
        found[sources[at]] = {
            "source": sources[at],
            "time": iso(time),
            "status": "ready" if ready else "standby" if idle[at] else "warming_up",
            "days": known[at],
            "days_needed": DAYS_NEEDED,
            "day_kind": kind if alike[at] >= days.MIN_LIKE_DAYS else "any",
            "signals": {
                name: _standing(value, estimate(band if ready else [np.nan] * 3, OUTPUTS[name].unit), floor)
                for name, value, band, floor in zip(SIGNALS, values, edges, _FLOORS.tolist(), strict=True)
            },
            "why": None,
        }
    return found


def _standing(value: float, usual: Estimate, floor: float) -> SignalStanding:
    low, high = usual["low"], usual["high"]
    if value != value or low is None or high is None:
        return {"value": value if value == value else None, "usual": usual, "standing": None, "narrow": False}
    return {
        "value": value,
        "usual": usual,
        "standing": "above" if value > high else "below" if value < low else "within",
        "narrow": high + floor <= MAX_NARROW_RATIO * (low + floor),
    }
