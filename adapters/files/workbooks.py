"""The rows of an xlsx workbook, as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

from adapters.files.cells import TYPED
from twin.errors import InputError

UNSAVED_FORMULA = "#formula with no saved value"
_MAX_UNPACKED = 500_000_000  # bytes; about a million rows of ten columns
_MAX_PACKING = 100  # times; tables shrink about tenfold
_MAX_GAP = 100  # empty columns; what lies beyond a wider gap is no part of the table
_MAX_EMPTY_CELLS = 2_000_000  # beside twenty for each cell with a value
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c(?:\s[^>]*?)??\sr="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>(?!</)')
_UNPLACED_CELL = re.compile(rb'<(?:\w+:)?c(?=[\s>])(?![^>]*\sr=")')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s[^>]*?ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_VALUELESS_FORMULA = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)(?!\s*<(?:\w+:)?v>[^<])")


class _Survey(NamedTuple):
    """What the sheets hold, found before they are read: openpyxl pads each row out to its last formatted cell."""

    width: int | None
    height: int | None
    cells: int
    stray: str | None  # the first column with a value beyond `width`
    zeros_unsaved: bool  # a program that cannot calculate saves 0 for each formula, and asks for them to be calculated
    unsaved: bool


def _survey(data: bytes, name: str) -> _Survey:
    from openpyxl.utils import column_index_from_string, get_column_letter

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > min(_MAX_UNPACKED, 10_000_000 + _MAX_PACKING * len(data)):
            raise InputError(
                f"{name} unpacks to {size / 1e6:,.0f} MB, which is too much for a workbook; save it as CSV"
            )
        letters: set[bytes] = set()
        height = cells = 0
        placed, formulas, unsaved, uncalculated = True, False, False, False
        for member in archive.namelist():
            if member.endswith("workbook.xml"):
                uncalculated = b'fullCalcOnLoad="1"' in archive.read(member)
            elif member.endswith(".xml") and b"sheetData" in (xml := archive.read(member)):
                for match in _FILLED_CELL.finditer(xml):
                    letters.add(match[1])
                    height, cells = max(height, int(match[2])), cells + 1
                placed = placed and not _UNPLACED_CELL.search(xml)
                formulas = formulas or bool(_FORMULA.search(xml))
                unsaved = unsaved or (formulas and bool(_VALUELESS_FORMULA.search(xml)))
    unsaved = unsaved or (formulas and uncalculated)
    if not (placed and cells):
        return _Survey(None, None, size // 20, None, uncalculated, unsaved)
    used = sorted(column_index_from_string(letter.decode()) for letter in letters)
    width, stray = next(((a, get_column_letter(b)) for a, b in pairwise(used) if b - a > _MAX_GAP), (used[-1], None))
    return _Survey(width, height, cells, stray, uncalculated, unsaved)


def _clock(seconds: float) -> str:
    whole, milliseconds = divmod(round(seconds * 1000), 1000)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}" + (f".{milliseconds:03}" if milliseconds else "")


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value!r}{TYPED}"
    if isinstance(value, timedelta):
        return _clock(value.total_seconds())
    if isinstance(value, datetime) and (value.year, value.month, value.day) == (1900, 1, 1):  # day 1 is a clock's 24:00
        return _clock(86_400 + 3600 * value.hour + 60 * value.minute + value.second)
    if isinstance(value, datetime):  # a serial day number misses a whole second by up to a millisecond
        whole = (value + timedelta(milliseconds=1)).replace(microsecond=0)
        return (whole if abs(whole - value) <= timedelta(milliseconds=1) else value).isoformat()
    return value.isoformat() if isinstance(value, time) else str(value).strip()


def _values(sheet: Any, formulas: Any, survey: _Survey) -> Iterator[tuple[object, ...]]:
    """`formulas` is the same sheet with formulas in place of their values, if any lacks one."""
    limits = {"max_col": survey.width, "max_row": survey.height}
    sheet.reset_dimensions()  # some exporters state a wrong size
    if formulas is None:
        yield from sheet.iter_rows(values_only=True, **limits)
        return
    formulas.reset_dimensions()
    lacking = (None, 0) if survey.zeros_unsaved else (None,)
    for cells, sources in zip(sheet.iter_rows(**limits), formulas.iter_rows(**limits), strict=True):
        yield tuple(
            UNSAVED_FORMULA
            if source.data_type == "f" and cell.data_type == "n" and cell.value in lacking
            else cell.value
            for cell, source in zip(cells, sources, strict=True)
        )


def _merged_ranges(sheet: Any) -> dict[int, list[tuple[int, int, int]]]:
    """By first row: the first and last column, and the last row. openpyxl gives none when it only reads."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:
        references = _MERGED.findall(source.read())
    ranges: dict[int, list[tuple[int, int, int]]] = {}
    for left, top, right, bottom in (range_boundaries(reference.decode()) for reference in references):
        ranges.setdefault(top, []).append((left - 1, right - 1, bottom))
    return ranges


def _unmerged(rows: Iterator[tuple[object, ...]], sheet: Any) -> Iterator[tuple[object, ...]]:
    """Repeat a merged cell's text in each cell that it covers, and its date in each row.

    A number is one reading, and a text that starts the row and runs across it is a title. Neither is repeated.
    """
    ranges, covering = _merged_ranges(sheet), dict[int, tuple[object, int]]()  # by column: a value, and its last row
    table_start = 1 << 14
    for line, values in enumerate(rows, 1):
        if ranges:
            table_start = min(
                table_start, next((i for i, value in enumerate(values) if value is not None), table_start)
            )
        for left, right, bottom in ranges.get(line, ()):
            if left < len(values) and not isinstance(value := values[left], int | float | None):
                across = isinstance(value, str) and left > table_start
                covering |= dict.fromkeys(
                    range(left, min(right + 1, len(values)) if across else left + 1), (value, bottom)
                )
        if covering := {column: held for column, held in covering.items() if line <= held[1]}:
            values = tuple(covering[i][0] if i in covering else value for i, value in enumerate(values))
        yield values


def _rows(sheet: Any, formulas: Any, survey: _Survey, name: str) -> list[tuple[int, list[str]]]:
    rows, room = [], _MAX_EMPTY_CELLS + 20 * survey.cells
    for line, values in enumerate(_unmerged(_values(sheet, formulas, survey), sheet), 1):
        if values.count(None) < len(values):
            if (room := room - len(values)) < 0:
                raise InputError(
                    f"{name}: the sheet {sheet.title!r} is mostly empty cells; copy its table to a new one"
                )
            rows.append((line, [_text(value) for value in values]))
    return rows


def read_sheets(data: bytes, name: str, wanted: str | None, notes: list[str]) -> dict[str, list[tuple[int, list[str]]]]:
    """The numbered rows of every visible sheet, or of the wanted one. A formula gives the value last saved with it."""
    import openpyxl

    sheets = {}
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
            survey = _survey(data, name)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True) if survey.unsaved else None
            for sheet in book.worksheets:
                if sheet.title.casefold() == wanted.casefold() if wanted else sheet.sheet_state == "visible":
                    sheets[sheet.title] = _rows(sheet, formulas and formulas[sheet.title], survey, name)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zipfile, zlib and its XML parser through
        raise InputError(f"{name} is not a readable xlsx workbook ({error}); save it again as xlsx or CSV") from error
    if not sheets:
        raise InputError(f"{name} has no sheet {wanted or 'on view'!r}; its sheets are {', '.join(book.sheetnames)}")
    if survey.stray:
        notes.append(f"{name}: cells from column {survey.stray} on are left out, as they lie far from the table")
    return sheets
