"""From what a zone's clocks showed to instants, across the changes of summer time.

In the hour that repeats, the order of the rows tells the first pass from the second. A time in the hour that is skipped
is refused, so a logger that keeps winter time all year needs a fixed offset, such as `--timezone +01:00`.
"""

from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from adapters.files.cells import Column, Indices
from adapters.times import ZONE_ABBREVIATIONS, abbreviated_zone, instants, time_zone
from twin.arrays import Array, Mask
from twin.durations import DAY
from twin.errors import InputError

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def _second_pass(local: Array, repeated: Indices) -> Mask | None:
    """Which of one series' rows in the repeated hour belong to its second pass, where their order tells."""
    hour = local[repeated]
    steps = np.diff(local)
    if backwards := np.count_nonzero(steps < 0) > 1 and np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):
        hour = hour[::-1]  # the newest row comes first
    turns = np.flatnonzero(np.diff(hour) < 0)
    if len(turns) == 1:
        second = np.arange(len(hour)) > turns[0]
    elif len(turns) == 0:  # once through, or sorted by local time, which puts each time's two rows side by side
        second = np.concatenate([[False], np.diff(hour) == 0])
    else:
        return None
    return np.asarray(second[::-1] if backwards else second)


def placed(column: Column, local: Array, zone: tzinfo, series: Indices, notes: list[str]) -> Array:
    """Turn what the zone's clocks showed into instants. `series` tells rows of different tags and filters apart."""
    quarters, rows, codes = np.unique(local // 900 * 900, return_index=True, return_inverse=True)
    shifts = np.empty((len(quarters), 2))  # clocks change on a quarter of an hour
    for index, quarter in enumerate(quarters.tolist()):
        shown = (_EPOCH + timedelta(seconds=quarter)).replace(tzinfo=None)
        try:
            shifts[index] = instants(shown, zone)
        except InputError as error:
            problem = str(error).replace(f"{shown.isoformat(' ')}", column.cell(rows[index]))
            raise column.error(rows[index], f"{problem} (--timezone)") from None
    first, last = (shifts - quarters[:, None])[codes].T + local
    for one in np.unique(series[first != last]):
        own = np.flatnonzero(series == one)
        twice = np.flatnonzero(first[own] != last[own])
        nights = np.round(local[own[twice]] / (30 * DAY) - local[own[twice[0]]] / (30 * DAY))
        for night in np.unique(nights):
            repeated = own[twice[nights == night]]
            second = _second_pass(local[own], twice[nights == night])
            problem = f"{column.cell(repeated[0])} is in the hour that {zone} repeats when clocks go back"
            if second is None:
                raise column.error(
                    repeated[0], f"{problem}, and the rows' order does not tell which is which; add offsets or use UTC"
                )
            if not second.any():
                notes.append(str(column.error(repeated[0], f"{problem}; it occurs once, and is taken as the first")))
            first[repeated[second]] = last[repeated[second]]
    return np.asarray(first)


def zone_of(column: Column, stated: str | None, given: str | None, notes: list[str]) -> tzinfo | None:
    """A header such as `time (UTC)` says more about its column than the plant's zone does."""
    local = time_zone(given) if given else None
    if not stated:
        return local
    place = f"{column.file}, column {column.header!r}"
    try:
        zone = abbreviated_zone(stated, local or UTC) if stated.upper() in ZONE_ABBREVIATIONS else time_zone(stated)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    winter, summer = (datetime(2025, month, 15) for month in (1, 7))  # noqa: DTZ001
    if stated.upper() in ("WET", "CET", "EET") and not (local and local.utcoffset(None) == zone.utcoffset(None)):
        zone = time_zone(stated.upper())  # these also name zones with summer time
        if not local:
            notes.append(f"{place}: {stated} is read with summer time; a fixed offset in --timezone says otherwise")
    if local and any(zone.utcoffset(day) != local.utcoffset(day) for day in (winter, summer)):
        notes.append(
            f"{place}: the header's zone, {zone}, overrides {given}; map it to 'time [{given}]' if that is wrong"
        )
    return zone
