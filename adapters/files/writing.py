"""Results to disk. A file appears whole or not at all, and its text never runs as a spreadsheet formula.

Tables are UTF-8 CSV with commas, decimal points and times in UTC. A null is an empty cell.
"""

import io
import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic_core import to_json

from twin.arrays import Array
from twin.errors import InputError

SIGNIFICANT_DIGITS = 8
_CHUNK = 4096
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_SIGNED_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')  # a spreadsheet may split on any of the three delimiters


def check_writable(*paths: Path | None, inputs: list[Path | None]) -> None:
    """Refuse, before the long work, a destination that cannot be written or would replace an input."""
    taken = [path.resolve() for path in inputs if path]
    for path in (path for path in paths if path and str(path) != "-"):
        if path.is_dir() or not path.parent.is_dir():
            cause = "it is a folder" if path.is_dir() else f"there is no folder {path.parent}"
            raise InputError(f"cannot write {path}: {cause}")
        if path.resolve() in taken:
            raise InputError(f"cannot write {path}: this command already reads or writes that file")
        taken.append(path.resolve())


@contextmanager
def atomic_text(path: Path | None) -> Iterator[TextIO]:
    """Open a UTF-8 file that replaces `path` only once it is complete. None and `-` are standard output."""
    if path is None or str(path) == "-":
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # as in a file, whatever the locale
        yield sys.stdout
        sys.stdout.flush()
        return
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        with path.open("w", encoding="utf-8", newline="") as stream:
            yield stream
        return
    target = path.resolve()
    partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        with partial.open("x", encoding="utf-8", newline="") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        if error.filename in (None, str(partial)):
            error.filename = str(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


def iso_times(times: ArrayLike) -> NDArray[np.datetime64]:
    """Seconds since the epoch as a column that `write_csv` writes in ISO 8601 UTC."""
    return np.round(np.asarray(times, dtype=np.float64) * 1000).astype("datetime64[ms]")


def _text_cell(value: object) -> str:
    text = "" if value is None else str(value)
    if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _number_rows(numbers: Array) -> list[str]:
    """Round, and let a JSON encoder print the shortest digits: several times quicker than formatting each number."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** np.clip(SIGNIFICANT_DIGITS - 1 - np.floor(np.log10(np.abs(numbers))), 0, 22)
        rounded = np.round(numbers * scale) / scale + 0.0  # adding zero turns -0.0 into 0.0
    return to_json(rounded.tolist(), inf_nan_mode="null").replace(b"null", b"").decode()[2:-2].split("],[")


def _row_pieces(kind: str, columns: list[NDArray[Any]]) -> Iterator[list[str]]:
    if kind == "f":
        yield _number_rows(np.column_stack(columns).astype(np.float64, copy=False))
        return
    for column in columns:
        if kind == "M":
            stamps = np.datetime_as_string(column, unit="ms").tolist()
            yield [stamp.removesuffix(".000") + "Z" for stamp in stamps]
        else:
            values = column.tolist()
            cells = {value: _text_cell(value) for value in set(values)}
            yield [cells[value] for value in values]


def write_rows(file: TextIO, columns: Mapping[str, ArrayLike], *, header: bool = True) -> None:
    """Write columns of equal length as CSV. NaN and None are empty cells."""
    arrays = [np.asarray(column) for column in columns.values()]
    if header:
        file.write(",".join(map(_text_cell, columns)) + "\n")
    for start in range(0, len(arrays[0]), _CHUNK):
        runs = groupby((array[start : start + _CHUNK] for array in arrays), lambda array: array.dtype.kind)
        pieces = [piece for kind, run in runs for piece in _row_pieces(kind, list(run))]
        file.write("\n".join(map(",".join, zip(*pieces, strict=True))) + "\n")


def write_csv(path: Path | None, columns: Mapping[str, ArrayLike]) -> None:
    with atomic_text(path) as file:
        write_rows(file, columns)
