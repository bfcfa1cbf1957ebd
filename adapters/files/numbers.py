"""Cells to numbers: decimal marks, thousands separators and the words that historians put in place of a value.

The decimal mark is decided for the whole file. Words such as `Bad`, `NaN` and `I/O Timeout`, limits such as `<0.05`,
and any text given with `--missing` are set aside as bad. Any other text is an error. An empty cell is no reading.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from adapters.files.cells import TEXT, TYPED, Column, distinct
from adapters.files.options import TableOptions
from adapters.flags import switch_value
from adapters.units import is_unit, looks_like_unit
from twin.arrays import Array

_NO_VALUE = re.compile(
    r"[-–—?*#.]+|[<>≤≥].*|#[^\d].*|bad.*|uncertain.*|[+-]?(nan|inf|infinity|∞)|n[./]?[ad]\.?|\(?null\)?|none|nil"
    r"|missing|invalid|err(or)?|fault|fail(ed|ure)?|no (data|result|sample)|offline|i/o timeout|comm fail|shutdown"
    r"|(calc failed|pt created|scan off|intf shut|not connect|configure|out of serv(ice)?|(over|under) ?range)"
    r"|\[-\d+\] .*|no (good|lab) data.*|arc off-?line|unit down|set to bad|scan timeout|equip fail|access denied"
)
_GROUP_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[+-]?(\d+|[1-9]\d{{0,2}}(\{other}\d{{3}})+(?!e)|(?=\{mark}\d))(\{mark}\d*)?(e[+-]?\d+)?", re.ASCII
    )
    for mark, other in (".,", ",.")
}
_UNIT_START = re.compile(r"\d\s?[a-df-zA-DF-Z°ºµμ%‰℃℉]")
_WITH_UNIT = re.compile(r"([+\-−]?[\d.,][\d.,'’\s]*(?:[eE][+-]?\d+)?)([^\d\s].{0,23})")
_AS_ASCII = str.maketrans("０１２３４５６７８９．，＋－−", "0123456789.,+--")
_MARK_NAMES = {".": "point", ",": "comma"}


def _tidy(text: str) -> str:
    return _GROUP_SPACES.sub("", text.translate(_AS_ASCII).lower().removeprefix("'").removeprefix("=").strip('"'))


def _number(text: str, mark: str) -> float | None:
    if text.endswith(TYPED):
        return float(text)
    if _WRITTEN_WITH[mark].fullmatch(text := _tidy(text)):
        return float(text.replace("," if mark == "." else ".", "").replace(",", "."))
    return None


def is_no_value(text: str, missing: Sequence[str] = ()) -> bool:
    """Whether a cell is a word in place of a value: a usual one, or one that fits a pattern of `missing`."""
    text = text.strip().lower()
    declared = (text == given or fnmatchcase(text, given) for given in (each.strip().lower() for each in missing))
    return bool(_NO_VALUE.fullmatch(text)) or any(declared)


def missing_numbers(options: TableOptions, mark: str = ".") -> list[float]:
    """The numbers that mean no value. One is written with the file's decimal mark, or with a point."""
    found = (_number(text.strip(), mark if "," in text else ".") for text in options.missing)
    return [number for number in found if number is not None]


def split_units(column: Column, signal: str, options: TableOptions) -> tuple[Column, Column] | None:
    """The numbers and the units of a column with cells such as `14.2 °C`, or None if it has none."""
    if not _UNIT_START.search("|".join(column.texts[:: 1 + len(column.texts) // 5000].tolist())):
        return None
    texts, codes = distinct(column.texts)
    pairs = []
    for text in texts:
        match = None if text.lower() in map(str.lower, options.missing) else _WITH_UNIT.fullmatch(text)
        stated = match and (is_unit(signal, match[2]) or looks_like_unit(match[2], bracketed=False))
        pairs.append((match[1].strip(), match[2]) if match and stated else (text, ""))
    numbers, units = (replace(column, texts=np.array(part, TEXT)[codes]) for part in zip(*pairs, strict=True))
    return (numbers, units) if any(unit for _, unit in pairs) else None


def decimal_mark(columns: Sequence[tuple[Column, float]], delimiter: str | None, options: TableOptions) -> str:
    """The file's decimal mark, from cells that can be read only one way. Each column comes with its highest value."""
    if delimiter in (",", " ") and not any((np.strings.find(c.texts, ",") >= 0).any() for c, _ in columns):
        return "."
    votes: Counter[str] = Counter()
    too_high: Counter[str] = Counter()
    doubtful = None
    for column, highest in columns:
        marked = (np.strings.find(column.texts, ",") >= 0) | (np.strings.find(column.texts, ".") >= 0)
        for text in dict.fromkeys(column.texts[marked][:2000].tolist()):
            if text in options.missing:
                continue
            point, comma = _number(text, "."), _number(text, ",")
            if point is None or comma is None:
                votes.update("." * (point is not None) + "," * (comma is not None))
            elif point != comma:
                doubtful = doubtful or (column, text, point, comma)
                too_high.update("." * (point > highest) + "," * (comma > highest))
    if votes or doubtful is None:
        return "," if votes[","] > votes["."] else "."
    if len(too_high) == 1:
        return "," if "." in too_high else "."
    column, text, point, comma = doubtful
    raise column.error(
        column.row_of(text), f"{text!r} is {point:g} with --decimal point and {comma:g} with --decimal comma; say which"
    )


def _plain_numbers(column: Column) -> Array | None:
    """The quick way, for a column that holds nothing but numbers with a decimal point and empty cells."""
    values = np.full(len(column.texts), np.nan)
    filled = column.texts != ""
    cells = (column.texts if filled.all() else column.texts[filled]).tolist()
    try:
        values[filled] = np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return None
    return None if "_" in "".join(cells) else values  # float() reads 1_0 as 10


def read_numbers(column: Column, mark: str, options: TableOptions, *, switch: bool = False) -> Array:
    """NaN stands for an empty cell and for a word such as `Bad`. Anything else that is no number is an error."""
    values = _plain_numbers(column) if mark == "." else None
    if values is None:
        values = _written_numbers(column, mark, options, switch)
    return np.where(np.isfinite(values) & ~np.isin(values, missing_numbers(options, mark)), values, np.nan)


def _written_numbers(column: Column, mark: str, options: TableOptions, switch: bool) -> Array:
    texts, codes = distinct(column.texts)
    numbers = []
    declared = {pattern.lower() for pattern in options.missing}
    for text in texts:
        number = switch_value(text) if switch else None
        number = _number(text, mark) if number is None else number
        if number is None and text and not is_no_value(text, options.missing):
            other = _number(text, "," if mark == "." else ".") is not None
            cause = f"does not have the file's decimal {_MARK_NAMES[mark]} (--decimal)" if other else "is not a number"
            row = column.row_of(text)
            raise column.error(row, f"{column.cell(row)} {cause}; correct it, or set it aside with --missing")
        numbers.append(np.nan if number is None or text.strip().lower() in declared else number)
    return np.array(numbers, dtype=np.float64)[codes]
