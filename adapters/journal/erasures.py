"""Points that InfluxDB must forget. An overwrite is not enough: it would keep the fields that the new point lacks."""

import json
import sqlite3
import time
from collections.abc import Sequence
from typing import NamedTuple

from adapters.journal.database import Database, milliseconds


class Erasure(NamedTuple):
    """Points that must go before their successors are written. Times are in ms, and `end` is not included."""

    id: int
    sources: list[str]
    signal: str | None  # whose readings are meant; None for the results of steps
    start: int
    end: int
    with_totals: bool  # only a rewind takes hourly totals away


def erase(
    connection: sqlite3.Connection,
    sources: Sequence[str],
    signal: str | None,
    start: int,
    end: int,
    *,
    with_totals: bool = False,
) -> None:
    """The same transaction must queue anew all that the journal holds of those points."""
    row = (milliseconds(time.time()), json.dumps(sources), signal, start, end, with_totals)
    connection.execute("INSERT INTO erasures VALUES (NULL, ?, ?, ?, ?, ?, ?)", row)


def due_erasures(database: Database) -> list[Erasure]:
    rows = database.rows("SELECT id, sources, signal, start, end, with_totals FROM erasures ORDER BY id LIMIT 10")
    return [Erasure(number, json.loads(sources), *rest) for number, sources, *rest in rows]
