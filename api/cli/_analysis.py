"""What `calibrate`, `sensitivity` and `validate` share."""

import math
import sys
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from twin.errors import InputError

if TYPE_CHECKING:
    from twin.analysis.workers import Workers

Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, not on local cores.")
]
Row = Mapping[str, Any]


def workers_at(scheduler: str | None) -> "AbstractContextManager[Workers]":
    from adapters.dask import cluster
    from twin.analysis.workers import local_cores

    return cluster(scheduler) if scheduler else nullcontext(local_cores)


def parse_settings(flag: str, text: str, keys: Sequence[str]) -> tuple[str, dict[str, float]]:
    """Read `NAME` or `NAME:key=number,key=number`."""
    name, _, listed = text.partition(":")
    try:
        pairs = (part.split("=") for part in listed.split(",") if listed)
        settings = {key.strip(): float(value) for key, value in pairs}
        if settings.keys() <= set(keys) and all(map(math.isfinite, settings.values())):
            return name.strip(), settings
    except ValueError:
        pass
    raise InputError(f"{flag} is {text!r}; write NAME, or NAME:{','.join(f'{key}=NUMBER' for key in keys)}")


def aligned(rows: Sequence[Row]) -> list[str]:
    """Rows with the same keys as the lines of a table for people."""

    def cell(value: object) -> str:
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.{3 if abs(value) < 999 else 6}g}"
        return "" if value is None else str(value)

    table = [list(rows[0]), *([cell(value) for value in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in table]


def write_table(out: Path | None, rows: Sequence[Row]) -> None:
    """CSV, except on a terminal."""
    from adapters.files.writing import write_csv

    if out is None and sys.stdout.isatty():
        print(*aligned(rows), sep="\n")
    else:
        write_csv(out, {key: [row[key] for row in rows] for key in rows[0]})
