"""The last day's amounts: for the recent emission factor, and for dating a fault back."""

import math
from functools import cache

import numpy as np

from twin.arrays import Array
from twin.durations import DAY, HOUR
from twin.inventory.ledger import LEDGER
from twin.model.outputs import MIN_REMOVAL, REFERENCE_VOLUME

SLOT = 600.0  # s
AMOUNTS = (
    "n2o_emission",
    "n2o_emission_low",
    "n2o_emission_high",
    "nh4_in",
    "nh4_out",
    "hours",
    "hours_measured",
    "hours_doubtful",
    "n2o_doubtful",
)
WINDOWS = {"hour": HOUR, "day": DAY}
_SLOTS = round(DAY / SLOT)
_COLUMNS = np.array([list(LEDGER).index(name) for name in AMOUNTS])


def empty_window(filters: int) -> Array:
    """(filters, slots, AMOUNTS), as a ring."""
    return np.zeros((filters, _SLOTS, len(AMOUNTS)))


def added(window: Array, amounts: Array, start: float, end: float) -> Array:
    """Share out (filters, LEDGER) amounts over the time that they took."""
    window = window.copy()
    for slot in range(max(int(start // SLOT), int(end // SLOT) - _SLOTS), math.ceil(end / SLOT) if end > start else 0):
        if slot * SLOT >= start:
            window[:, slot % _SLOTS] = 0
        share = (min(end, (slot + 1) * SLOT) - max(start, slot * SLOT)) / (end - start)
        window[:, slot % _SLOTS] += share * amounts.take(_COLUMNS, axis=1)
    return window


def disown(window: Array, start: float, end: float) -> dict[str, float]:
    """One filter's AMOUNTS from `start` up to its last step at `end`. They then stand as doubtful, not measured."""
    sums, at = np.zeros(len(AMOUNTS)), AMOUNTS.index
    last = int(np.ceil(end / SLOT))
    for slot in range(max(int(start // SLOT), last - _SLOTS), last):
        amounts, until = window[slot % _SLOTS], min(end, (slot + 1) * SLOT)
        part = amounts * (until - max(start, slot * SLOT)) / (until - slot * SLOT)
        sums += part
        amounts[at("hours_measured")] -= part[at("hours_measured")]
        for doubtful, whole in (("hours_doubtful", "hours"), ("n2o_doubtful", "n2o_emission")):
            amounts[at(doubtful)] += part[at(whole)] - part[at(doubtful)]
    return dict(zip(AMOUNTS, sums.tolist(), strict=True))


@cache
def _within(last: int) -> Array:
    """(WINDOWS, slots): 1 where a slot is in the window that ends with the `last`."""
    ages = (last - np.arange(_SLOTS)) % _SLOTS * SLOT
    return np.array([ages < length for length in WINDOWS.values()], float)


def factors(window: Array, time: float, volumes: Array) -> Array:
    """(filters + 1, WINDOWS, 3) bands in %, with the plant's last. `volumes` are those of the beds, and their sum."""
    sums = _within((math.ceil(time / SLOT) - 1) % _SLOTS) @ window
    sums = np.concatenate([sums, sums.sum(axis=0, keepdims=True)])
    removed, hours = sums[..., 3] - sums[..., 4], sums[:1, :, 5]
    meaningful = removed > MIN_REMOVAL * hours * volumes[:, None] / REFERENCE_VOLUME
    return 100 * sums[..., :3] / np.where(meaningful, removed, np.nan)[..., None]
