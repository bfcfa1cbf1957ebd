"""Refuses tables whose rows fall onto the same times, or that would pass two sensors off as one.

Rows of the same time and filter are joined, and the first usable value is kept. If that would lose much of a signal, or
merge two sensors, the table is refused. Then map the column that tells the rows apart, or give `--repeats first`.
"""

import re
from itertools import combinations
from typing import NamedTuple

import numpy as np

from adapters.files.cells import Column, Indices, distinct
from adapters.files.labels import words
from adapters.files.remarks import NUMERIC
from adapters.files.series import GOOD, Cells
from twin.arrays import Array
from twin.errors import InputError
from twin.records import iso

# A logger repeats a time now and then. Two sensors on one clock lose half of their rows, or a little less with gaps.
_MAX_SHARE_LOST = 0.4
_IDENTITY = re.compile(
    r"cell|cellule|zelle|filters?|filtre|sensor|capteur|probe|sonde|device|host|site|station|location|train|line|ligne"
    r"|stra(ss|ß)e|basin|bassin|becken|tank|channel|voie|kanal|tags|name|id|measurement|table|source|point|slave"
)


class Track(NamedTuple):
    """The rows of one column or tag of one file that belong to one source."""

    file: str
    name: str
    mapped: bool
    source: str
    signal: str
    rows: Indices
    times: Array
    cells: Cells


def _tells_sensors_apart(labels: Indices, times: Array, values: Array, *, identity: bool) -> bool:
    """Whether the rows of different labels run side by side in time, unlike those of a mode that changes."""
    kinds = len(np.unique(labels))
    if not 2 <= kinds <= len(labels) / 2:
        return False
    order = np.argsort(times, kind="stable")
    switched = np.diff(labels[order]) != 0
    if (switches := np.count_nonzero(switched)) < max(3, kinds):
        return False
    if np.count_nonzero(np.diff(labels)) == kinds - 1:  # one label's rows follow another's, over the same period
        return True
    by_label = np.lexsort((times, labels))
    steps = np.abs(np.diff(values[by_label]))[np.diff(labels[by_label]) == 0]
    apart = np.abs(np.diff(values[order]))[switched].mean() > 3 * steps.mean()
    return bool(switches >= len(labels) / 2 and (identity or apart))


def check_one_sensor_each(tracks: list[Track], left_out: list[Column], *, long: bool) -> None:
    """A column that is left out may be what tells two sensors' rows apart."""
    in_order = all((np.diff(track.times) > 0).all() for track in tracks)
    culprits: dict[str, tuple[Track, list[str]]] = {}
    for column in left_out:
        identity = any(map(_IDENTITY.fullmatch, words(column.header)))
        measured = NUMERIC.fullmatch(column.first) and not column.first.isdigit()
        if not identity and (measured or (in_order and not long)):
            continue
        names, codes = distinct(column.texts)
        for track in tracks if len(names) > 1 else ():
            usable = (track.cells.states == GOOD) & (column.texts[track.rows] != "")
            labels = codes[track.rows][usable]
            if _tells_sensors_apart(labels, track.times[usable], track.cells.values[usable], identity=identity):
                culprits.setdefault(column.header, (track, [names[code] for code in np.unique(labels)[:2]]))
    if culprits:
        header, (track, (one, other)) = list(culprits.items())[-1]
        raise InputError(
            f"{track.file}: {track.name!r} holds several sensors, told apart by {' and '.join(map(repr, culprits))}, "
            f"as in {one[:50]!r} and {other[:50]!r}. Map that column to filter, as with --column '{header}=filter'"
            f"{', or to tag' if long else ''}; or to ignore, if they are one sensor"
        )


def _check_distinct_tags(tracks: list[Track]) -> None:
    """One tag may take over from another, but two at a time are two sensors."""
    spans: dict[str, tuple[float, float, str]] = {}
    for track in (track for track in tracks if track.mapped and len(track.times)):
        start, end, _ = spans.get(track.name.casefold(), (np.inf, -np.inf, ""))
        place = f"{track.name!r} of {track.file}"
        spans[track.name.casefold()] = (min(start, track.times.min()), max(end, track.times.max()), place)
    for (start, end, place), (other_start, other_end, other) in combinations(spans.values(), 2):
        if (start < other_end and other_start < end) or (start, end) == (other_start, other_end):
            raise InputError(
                f"{place} and {other} both hold {tracks[0].signal} over the same period; give each its filter, "
                f"as with --column 'TAG=F02/{tracks[0].signal}', or keep both with --repeats first"
            )


def check_repeats(tracks: list[Track]) -> None:
    """Refuse a signal that loses much of itself to repeated times."""
    groups: dict[tuple[str, str], list[Track]] = {}
    for track in tracks:
        groups.setdefault((track.source, track.signal), []).append(track)
    for group in groups.values():
        _check_distinct_tags(group)
        times = np.concatenate([track.times[track.cells.states == GOOD] for track in group])
        if (np.diff(times) > 0).all():
            continue
        values = np.concatenate([track.cells.values[track.cells.states == GOOD] for track in group])
        _, first, codes = np.unique(times, return_index=True, return_inverse=True)
        lost = values != values[first][codes]
        if (count := np.count_nonzero(lost)) < max(2, _MAX_SHARE_LOST * len(times)):
            continue
        files = list(dict.fromkeys(track.file for track in group))
        if (np.diff(np.unique(times)) >= 23 * 3600).all() and len(files) == 1:
            cause = "The times may be dates alone: map the clock's column too, as with --column 'HEADER=time'"
        else:
            cause = "They may be of several sensors: map what tells them apart to filter. Or the seconds were cut off"
        raise InputError(
            f"{', '.join(files[:3])}: {count:,} of the {len(times):,} values of {group[0].name!r} repeat a time with "
            f"another value, first at {iso(times[lost].min())}. {cause}. --repeats first keeps the first of each time"
        )
