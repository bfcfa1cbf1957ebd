"""From a file to columns of text: finds the delimiter, the sheet and the header, and drops what is no data.

A file is an xlsx workbook, or text split by commas, semicolons, tabs or bars, in UTF-8, UTF-16 or Windows-1252. Titles,
comments, repeated headers and summary rows are left out. Old `.xls` files are refused.
"""

import csv
import io
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from adapters.files.cells import TEXT, TYPED, Column, Texts
from adapters.files.headers import Vocabulary
from adapters.files.numbers import is_no_value
from adapters.files.options import TableOptions
from adapters.files.remarks import NUMERIC, is_number, is_summary
from adapters.files.stamps import is_dated
from adapters.files.text import decode
from adapters.files.workbooks import read_sheets
from adapters.times import TIME_WORD, could_be_epoch
from twin.errors import InputError
from twin.wording import counted

Row = tuple[int, list[str]]  # the number of its last line, and its cells
_HEADER_WITHIN = 100  # rows
_CHUNK = 256  # rows held as Python strings at a time; few enough to stay in the processor's cache
_PADDING = " \t\n\u00a0\u202f\u200b\ufeff"
_QUOTE = "a cell that holds the delimiter, such as a decimal comma, must be in quotes"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MARKUP = re.compile(r"\s*(<(\?xml|!doctype|!--|html|table|head|body|meta|style|div)|MIME-Version:)", re.IGNORECASE)
_LABEL_ROWS = 8  # above the header, in which a unit or a tag's name may stand


class Grid(NamedTuple):
    name: str
    columns: list[Column]
    delimiter: str | None  # None for a workbook
    above: list[list[str]]  # the last rows before the header


class _Header(NamedTuple):
    score: tuple[int, int]  # names recognised, then cells
    line: int  # the data starts after it
    cells: list[str]
    above: list[list[str]]


def _filled(cells: list[str]) -> list[str]:
    """The cells without padding, up to the last that holds anything."""
    cells = [cell.strip(_PADDING) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_time(cell: str) -> bool:
    return is_dated(cell) or could_be_epoch(cell)


def _is_data(cells: list[str], below: Sequence[str] = ()) -> bool:
    """A row with a time is no header if it has a value, or if the row below has a name where it has one."""
    others = [i for i, cell in enumerate(cells) if cell and not _is_time(cell)]
    if not any(map(_is_time, cells)):
        return False
    names_below = any(below[i][:1].isalpha() and not is_no_value(below[i]) for i in others if i < len(below))
    has_value = any(is_number(cells[i]) or is_no_value(cells[i]) for i in others)
    return has_value or (names_below and any(map(_is_time, below)))


def _has_days_across(cells: list[str], below: list[str]) -> bool:
    """Whether a row heads a table that has a column for each time."""
    values = [value for cell, value in zip(cells, below, strict=False) if is_dated(cell)]
    return len(values) < len(cells) and any(map(is_number, values)) and not any(map(is_dated, below))


def _find_header(rows: list[Row], vocabulary: Vocabulary) -> _Header:
    """The first row that names most. Where none names anything, the first row as wide as the table."""
    rows = [(line, cells) for line, raw in rows if (cells := _filled(raw))]
    if not rows:
        return _Header((0, 0), 0, [], [])
    for (line, cells), (_, following) in pairwise(rows[: _LABEL_ROWS + 2]):
        if _has_days_across(cells, following) and not any(_is_data(row) for _, row in rows):
            return _Header((2, len(cells)), line, cells, [])
    scores = [vocabulary.recognised([c for c in cells if not NUMERIC.fullmatch(c)]) for _, cells in rows]
    rows_below = [cells for _, cells in rows[1:]] + [[]]
    scores = [score and score * (not _is_data(rows[i][1], rows_below[i])) for i, score in enumerate(scores)]
    width = Counter(len(cells) for _, cells in reversed(rows)).most_common(1)[0][0]
    if max(scores) > 0:
        index = max(range(len(rows)), key=lambda i: (scores[i], len(rows[i][1]) >= width))
    else:
        index = next(i for i, (_, row) in enumerate(rows) if len(row) >= width or _is_data(row, rows_below[i]))
    (line, cells), above = rows[index], [cells for _, cells in rows[max(0, index - _LABEL_ROWS) : index]]
    if max(scores) > 0:
        # A name may stand over its times, or over a second row of names, with nothing over the last columns.
        below, last = [row for _, row in rows[index + 1 : index + 14]], len(cells) - 1
        wider = [len(row) for row in below if len(row) == last + 2 and is_dated(row[last])]
        wider += [
            len(row)
            for row in below[:1]
            if not any(NUMERIC.fullmatch(cell) or is_dated(cell) for cell in row) and any(row[: len(cells)])
        ]
        return _Header((max(scores), len(cells)), line, cells + [""] * (max(wider, default=0) - len(cells)), above)
    if _is_data(cells, rows_below[index]) or 2 * sum(bool(NUMERIC.fullmatch(cell)) for cell in cells) >= len(cells):
        return _Header((0, width), line - 1, [f"#{number}" for number in range(1, max(len(cells), width) + 1)], above)
    return _Header((0, width), line, cells, above)


def _split(name: str, lines: Iterable[str], delimiter: str, *, after: int = 0, strict: bool) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = after
    try:
        for cells in reader:
            line = after + reader.line_num
            yield line, cells
    except csv.Error as error:
        if strict:
            raise InputError(f"{name}, line {line + 1}: a quote is left open or misplaced ({error})") from None


def _unshifted(name: str, rows: Iterator[Row], header: list[str]) -> Iterator[Row]:
    """A comma inside a number shifts the cells after it. Where the last is empty, only the row's length shows it."""
    first_line, length = 0, 0
    for row in rows:
        line, cells = row
        if len(cells) != length and len(cells) >= len(header) and any(map(NUMERIC.fullmatch, cells)):
            if length:
                raise InputError(
                    f"{name}, line {line}: {len(cells)} cells, where line {first_line} has {length}; {_QUOTE}"
                )
            first_line, length = line, len(cells)
        yield row


def _text_rows(name: str, text: str, options: TableOptions, words: Vocabulary) -> tuple[_Header, Iterator[Row], str]:
    if _MARKUP.match(text):
        raise InputError(
            f"{name} is HTML or XML, whatever its name; open it in a spreadsheet and save it as xlsx or CSV"
        )
    text = text.replace(TYPED, " ")  # in text, it is only a space
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), encoding="utf-8", newline="\n")
    top = list(islice(lines, _HEADER_WITHIN))
    headers = {
        delimiter: _find_header(list(_split(name, top, delimiter, strict=False)), words)
        for delimiter in options.delimiter or ",;\t|"
    }
    delimiter = max(headers, key=lambda candidate: headers[candidate].score)
    header = headers[delimiter]
    lines.seek(0)
    rows = _split(name, islice(lines, header.line, None), delimiter, after=header.line, strict=True)
    return header, _unshifted(name, rows, header.cells) if delimiter == "," else rows, delimiter


def _sheet_rows(
    name: str, data: bytes, options: TableOptions, words: Vocabulary, notes: list[str]
) -> tuple[_Header, Iterator[Row]]:
    sheets = read_sheets(data, name, options.sheet, notes)
    headers = {title: _find_header(rows[:_HEADER_WITHIN], words) for title, rows in sheets.items()}
    if len(tables := [title for title, header in headers.items() if header.score[0] > 1]) > 1:
        raise InputError(f"{name} has tables in the sheets {', '.join(map(repr, tables))}; choose one with --sheet")
    title = max(headers, key=lambda candidate: headers[candidate].score)
    header = headers[title]
    width = max((len(_filled(cells)) for line, cells in sheets[title] if line > header.line), default=0)
    header = header._replace(cells=header.cells and header.cells + [""] * (width - len(header.cells)))
    padding = [""] * len(header.cells)
    return header, ((line, cells + padding[len(cells) :]) for line, cells in sheets[title] if line > header.line)


def _rectangular(name: str, rows: Iterator[Row], width: int, short: list[int], notes: list[str]) -> Iterator[Row]:
    """Bring each row to the header's width. The lines of rows that had to be padded are added to `short`."""
    remarks = []
    for line, cells in rows:
        if len(cells) != width or cells[0].startswith("#"):
            filled = _filled(cells)
            if not filled:
                continue
            alone = len(cells) == 1 < width and not filled[0][0].isdigit()
            if (
                alone
                or (len(cells) < width and is_summary(cells[0]))
                or (filled[0].startswith("#") and not any(map(NUMERIC.fullmatch, filled[1:])))
            ):
                remarks.append(line)
                continue
            if len(filled) > width:
                raise InputError(f"{name}, line {line}: {len(filled)} cells under a header of {width}; {_QUOTE}")
            if len(cells) < width:
                short.append(line)
            cells = filled + [""] * (width - len(filled))
        yield line, cells
    if remarks:
        notes.append(f"{name}: {counted(len(remarks), 'line')} of text left out, first line {remarks[0]}")


def _stripped(cells: tuple[str, ...]) -> Texts:
    joined = "".join(cells)
    padded = any(character in joined for character in _PADDING)
    return np.array([cell.strip(_PADDING) for cell in cells] if padded else cells, dtype=TEXT)


def _columns(name: str, header: list[str], rows: Iterator[Row], notes: list[str]) -> list[Column]:
    short: list[int] = []
    rows = _rectangular(name, rows, len(header), short, notes)
    parts: list[list[Texts]] = [[] for _ in header]
    numbers = []
    while chunk := list(islice(rows, _CHUNK)):
        chunk = [row for row in chunk if row[1] != header and "".join(row[1]).strip()]
        numbers.append(np.array([line for line, _ in chunk], dtype=np.intp))
        for part, cells in zip(parts, zip(*(cells for _, cells in chunk), strict=True), strict=False):
            part.append(_stripped(cells))
    if not parts[0]:
        raise InputError(f"{name} has no rows of data under its header")
    lines = np.concatenate(numbers)
    columns = [Column(name, title, np.concatenate(parts.pop(0)), lines) for title in header]
    if short:
        # Some programs leave out every empty cell at the end of a row. Otherwise a cell was lost, who knows which.
        if len(short) == 1 or np.count_nonzero(columns[-1].texts == "") > len(short):
            raise InputError(f"{name}, line {short[0]}: fewer cells than the header's {len(header)}; is it cut short?")
        notes.append(f"{name}: {counted(len(short), 'row')} end early, from line {short[0]}; the rest is read as empty")
    return columns


def _long_form(columns: list[Column]) -> list[Column]:
    """A table with a column for each time, as one with a row for each value."""
    days = [column for column in columns if is_dated(column.header)]
    labels, lines = [column for column in columns if not is_dated(column.header)], np.tile(days[0].lines, len(days))
    names = ["" if TIME_WORD.search(column.header) else column.header for column in labels]  # `Date` labels its row
    texts = [(name, np.tile(column.texts, len(days))) for name, column in zip(names, labels, strict=True)]
    texts.append(("time", np.repeat(np.array([day.header for day in days], TEXT), len(days[0].texts))))
    texts.append(("value", np.concatenate([day.texts for day in days])))
    return [Column(days[0].file, header, cells, lines) for header, cells in texts]


def read_grid(path: Path, options: TableOptions, vocabulary: Vocabulary, notes: list[str]) -> Grid:
    name, data = ("standard input", sys.stdin.buffer.read()) if str(path) == "-" else (str(path), path.read_bytes())
    delimiter = None
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{name} is an old (xls) or password-protected workbook; save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        header, rows = _sheet_rows(name, data, options, vocabulary, notes)
    else:
        header, rows, delimiter = _text_rows(name, decode(data, name, options.encoding, notes), options, vocabulary)
    del data
    if not header.cells:
        raise InputError(f"{name} is empty")
    if header.cells[0] == "#1":
        notes.append(f"{name}: line {header.line + 1} is read as data, with no header above it")
    if header.score[0] == 0 and not vocabulary.by_position and len(header.cells) == 1:
        raise InputError(f"{name}: no header names a signal, and no delimiter was found; see --delimiter and --column")
    columns = _columns(name, header.cells, rows, notes)
    if _has_days_across(header.cells, [column.texts[0] for column in columns]):
        notes.append(f"{name}: each column under a date is read as the values of that date")
        columns = _long_form(columns)
    return Grid(name, columns, delimiter, header.above)
