"""Rows that hold no readings: the further rows of a header, remarks, and summaries."""

import re

import numpy as np

from adapters.files.cells import TYPED, Column
from adapters.files.numbers import is_no_value
from adapters.files.stamps import is_clock, is_dated
from adapters.units import looks_like_unit
from twin.arrays import Mask

NUMERIC = re.compile(rf"[+-]?[.,]?\d[\d.．,:/ TZeE+-]*{TYPED}?")
_MAX_HEADER_ROWS = 12  # under the row of names
_MAX_FOOTER_ROWS = 40
_SUMMARY = re.compile(
    r"(?<![^\W\d])(?:(?:sub)?totals?|totaux|sums?|summary|(?:geo)?mean|averages?|avg|median|count|min|max|mini|maxi"
    r"|(?:min|max)im(?:um|a|ale?)|std\w*|deviation|variance|percentile|statistics|limits?|lowest|highest"
    r"|sommes?|cumul|moy|moyennes?|m[ée]diane|[ée]cart|nombre|nb|bilan"
    r"|\w*summe|gesamt\w*|\w*mittel(?:wert)?|durchschnitt\w*|anzahl|\w*abweichung|\w*(?:min|max)im(?:um|alwert))"
    r"(?![^\W\d]|_)|^(?:höchst|tiefst|number of|# of)|^[øσ∅]",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"(?<![+\-−\d])\d\d?:\d\d")
_DATE = re.compile(r"\d[-/. ]\w+[-/. ]+\d\d|[tT]\d\d:\d\d")


def is_summary(text: str) -> bool:
    """Whether a cell labels a row of totals or statistics, in English, French or German."""
    match = _SUMMARY.search(text[:80])
    return match is not None and (match.start() == 0 or not _CLOCK.search(text))


def _shape(text: str) -> str:
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "9", text))


def is_number(cell: str) -> bool:
    return bool(NUMERIC.fullmatch(cell)) and not is_dated(cell) and not is_clock(cell)


def holds_numbers(column: Column) -> bool:
    """Whether most of its first cells are numbers, apart from the words for no value."""
    cells = [cell for cell in column.texts[:200].tolist() if cell and not is_no_value(cell)]
    return 2 * sum(map(is_number, cells)) > len(cells)


def _is_timed(cells: list[str]) -> bool:
    return any(_CLOCK.search(cell) or is_dated(cell) or re.fullmatch(r"\d{8,}", cell) for cell in cells)


def header_rows(columns: list[Column]) -> int:
    """How many rows under the names still belong to the header: units, descriptions, `Number of Values:`."""
    count = min(len(columns[0].texts), _MAX_HEADER_ROWS)
    rows = [[cell for column in columns if (cell := column.texts[row])] for row in range(count)]
    for row, cells in enumerate(rows):
        labelled = bool(cells) and (cells[0].endswith(":") or is_summary(cells[0]))
        if _is_timed(cells):
            # A query's start or end may stand over the times, with a label over each column of values.
            labels = [cell for cell in cells if not _is_timed([cell])]
            if not labels or any(NUMERIC.match(cell) or is_no_value(cell) for cell in labels):
                return row
            label_follows = any(len(below) == len(cells) and not _is_timed(below) for below in rows[row + 1 : row + 2])
            if not (label_follows or all(looks_like_unit(cell, bracketed=True) for cell in labels)):
                return row
        elif not labelled and any(
            NUMERIC.fullmatch(cell) and not re.fullmatch(r"0/1|[+-]\d\d:\d\d", cell) for cell in cells
        ):
            return row
    return count


def remark_rows(columns: list[Column], times: list[Column], values: list[Column]) -> Mask:
    """Rows with a remark or nothing but other columns' cells, summaries, and what follows a closing summary."""
    count = len(columns[0].texts)
    dropped, summary = np.zeros(count, dtype=bool), np.zeros(count, dtype=bool)
    suspect = ~np.all([np.strings.isdigit(column.texts.astype("U1")) for column in times], axis=0)
    suspect[-_MAX_FOOTER_ROWS:] = True

    def time_at(row: int) -> str:
        return " ".join(column.texts[row] for column in times).strip()

    for row in np.flatnonzero(suspect).tolist():
        text = time_at(row)
        summary[row] = is_summary(text or next((cell for column in columns if (cell := column.texts[row])), ""))
        timed = text[:1].isdigit() or _CLOCK.search(text[:22])
        dropped[row] = summary[row] or not (timed or any(column.texts[row] for column in values))
    for row in range(count - 1, max(0, count - _MAX_FOOTER_ROWS), -1):
        text = time_at(row)
        if summary[row]:
            dropped[row:] = True
        elif dropped[row + 1 : row + 2].any() and summary[row:].any() and re.fullmatch(r"\D+", text):
            dropped[row] = True  # a statistic by another name, among the others
        elif sum(bool(column.texts[row]) for column in columns) == 1 and re.search(r"[^\W\d]{4}", text):
            dropped[row] = True
        elif not dropped[row] and (_DATE.search(text) or NUMERIC.fullmatch(text) or _shape(text) == _shape(time_at(0))):
            break
    return dropped
