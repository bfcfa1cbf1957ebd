"""Times that are written as intervals, such as `08:00-09:00`, which must not be taken for an offset from UTC."""

import re
from dataclasses import replace

import numpy as np

from adapters.files.cells import TEXT, Column, distinct
from adapters.files.stamps import split_interval, split_stamp

_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::\d\d)?$")


def _minutes(text: str) -> int:
    match = _CLOCK.search(text)
    return 60 * int(match[1]) + int(match[2]) if match else -1


def _are_offsets(intervals: list[tuple[str, str, str]], *, clock_apart: bool) -> bool:
    """An offset stays while the clock moves, but for summer time. The end of an interval moves with its start."""
    pairs = {(_minutes(start), _minutes(end)) for start, _, end in intervals}
    if len({start for start, _ in pairs}) > 1:
        return len({end for _, end in pairs}) <= 2 and len({(end - start) % 1440 for start, end in pairs}) > 1
    start, end = min(pairs)
    is_iso = not clock_apart and intervals[0][0][:4].isdigit()
    return end <= 12 * 60 and (is_iso or end < start)


def starts_of_intervals(column: Column, notes: list[str], *, clock_apart: bool) -> Column:
    """The column with each interval cut to its start, if it holds intervals. `clock_apart` if it was two columns."""
    if not split_interval(column.first):
        return column
    texts, codes = distinct(column.texts)
    intervals = [split_interval(text) for text in texts]
    found = [interval for interval in intervals if interval]
    if all(map(split_stamp, filter(None, texts))) and _are_offsets(found, clock_apart=clock_apart):
        if all(_minutes(start) <= _minutes(end) and gap == "-" and " " in start for start, gap, end in found):
            notes.append(f"{column.file}: {column.first!r} is read as a time and its offset from UTC, not an interval")
        return column
    notes.append(f"{column.file}: the value of an interval, such as {column.first!r}, is placed at its start")
    starts = [interval[0] if interval else text for text, interval in zip(texts, intervals, strict=True)]
    return replace(column, texts=np.array(starts, TEXT)[codes])
