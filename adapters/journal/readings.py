"""Readings: each stored once, by source, signal and time."""

import sqlite3
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from adapters.journal.database import EARLIEST, Database, insert_rows, last_id, milliseconds, span
from adapters.journal.rejects import Rejects
from twin.records import Reading, iso
from twin.runtime.ports import Batch, Reject

_COLUMNS = "source, signal, time / 1000.0, value, coalesce(quality, 'good')"
_JOINED = "readings CROSS JOIN series ON series.id = readings.series"
_INSERT = "INTO readings (series, time, value, quality)"

_Row = tuple[int, int, float | None, str | None]  # series, time, value, quality (None is good)


class Added(NamedTuple):
    new: int = 0
    repeated: int = 0  # already stored for that source, signal and time
    late: int = 0  # of the new ones: the twin had passed their time

    def plus(self, other: "Added") -> "Added":
        return Added(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


class Readings:
    def __init__(self, database: Database, rejects: Rejects) -> None:
        self._database = database
        self._rejects = rejects
        self._series: dict[tuple[str, str], int] = {}
        self._taken_until: int = database.rows("SELECT coalesce(max(time), ?) FROM steps", EARLIEST)[0][0]
        self.added = Added()  # since the journal was opened

    def add(self, readings: Sequence[Reading], rejects: Sequence[Reject]) -> Added:
        self._register({(reading.source, reading.signal) for reading in readings}.difference(self._series))
        rows: list[_Row] = [
            (self._series[source, signal], milliseconds(moment), value, None if quality == "good" else quality)
            for source, signal, moment, value, quality in readings
        ]
        with self._database.writing() as connection:
            before = last_id(connection, "readings")
            if insert_rows(connection, f"INSERT OR IGNORE {_INSERT}", rows) == len(rows):
                times = [row[1] for row in rows]
            else:
                rejects = [*rejects, *self._settle_repeats(connection, rows, readings)]
                times = [moment for (moment,) in connection.execute("SELECT time FROM readings WHERE id > ?", [before])]
            self._rejects.insert(connection, rejects)
            added = Added(len(times), len(rows) - len(times), sum(moment <= self._taken_until for moment in times))
        self._rejects.count(rejects)
        self.added = self.added.plus(added)
        return added

    def _register(self, names: set[tuple[str, str]]) -> None:
        if names:
            with self._database.writing(durable=False) as connection:
                insert_rows(connection, "INSERT OR IGNORE INTO series (source, signal)", sorted(names))
                known = connection.execute("SELECT source, signal, id FROM series").fetchall()
            self._series = {(source, signal): series for source, signal, series in known}

    @staticmethod
    def _settle_repeats(connection: sqlite3.Connection, rows: list[_Row], readings: Sequence[Reading]) -> list[Reject]:
        """The first good value stands. One that contradicts it is kept among the rejects."""
        conflicts = []
        for row, reading in zip(rows, readings, strict=True):
            if reading.quality != "good":
                continue
            query = "SELECT value, quality FROM readings WHERE series = ? AND time = ?"
            value, quality = connection.execute(query, row[:2]).fetchone()
            if quality is not None:
                insert_rows(connection, f"INSERT OR REPLACE {_INSERT}", [row])
            elif value != reading.value:
                reason = f"{reading.signal} at {iso(reading.time)} is already stored as {value}"
                origin = f"{reading.source}/{reading.signal}"
                conflicts.append(Reject(time.time(), origin, "conflict", reason, str(reading.value)))
        return conflicts

    def first_reading_after(self, time: float | None) -> float | None:
        return self._database.seconds("SELECT min(time) FROM readings WHERE time > ?", span(time, None)[0])

    def take(self, after: float, until: float) -> Batch:
        with self._database.writing(durable=False) as connection:  # so that each reading is either taken or late
            self._taken_until, mark = milliseconds(until), last_id(connection, "readings")
        return Batch(self.known_at(mark, after, until), mark)

    def known_at(self, mark: int, after: float, until: float) -> list[Reading]:
        query = f"SELECT {_COLUMNS} FROM {_JOINED} WHERE time > ? AND time <= ? AND +readings.id <= ?"
        return [Reading(*row) for row in self._database.rows(query, *span(after, until), mark)]

    def between(
        self,
        source: str,
        signals: Sequence[str],
        start: float | None = None,
        end: float | None = None,
        limit: int = -1,
    ) -> list[Reading]:
        """Give readings with start <= time < end, by time and then signal."""
        query = f"""SELECT {_COLUMNS} FROM series CROSS JOIN readings ON series.id = readings.series
                    WHERE source = ? AND signal = ? AND time >= ? AND time < ? ORDER BY time LIMIT ?"""
        first, last = span(start, end)
        found: list[Any] = []
        for signal in signals:
            found += self._database.rows(query, source, signal, first, last, limit)
            found.sort(key=lambda row: (row[2], row[1]))
            if 0 < limit <= len(found):
                del found[limit:]
                last = milliseconds(found[-1][2]) + 1
        return [Reading(*row) for row in found]

    def stored_after(self, row_id: int, limit: int) -> dict[int, Reading]:
        query = f"SELECT readings.id, {_COLUMNS} FROM {_JOINED} WHERE readings.id > ? ORDER BY readings.id LIMIT ?"
        return {row[0]: Reading(*row[1:]) for row in self._database.rows(query, row_id, limit)}
