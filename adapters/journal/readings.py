"""Readings: each stored once, by source, signal and time."""

import sqlite3
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from adapters.journal import corrections, waiting
from adapters.journal.corrections import EXCLUDED, Row
from adapters.journal.database import Database, insert_rows, last_id, milliseconds, span
from adapters.journal.rejects import Rejects
from adapters.journal.waiting import SAMPLED_NAMES
from twin.records import Reading, iso
from twin.runtime.ports import LATE_SECONDS, OLDEST_SAMPLE_SECONDS, Reject

_QUALITY = f"CASE quality WHEN '{EXCLUDED}' THEN 'bad' ELSE coalesce(quality, 'good') END"
_COLUMNS = f"source, signal, time / 1000.0, value, {_QUALITY}"
_STEPPED = "source, signal, time / 1000.0, value, coalesce(quality, 'good')"  # to the twin, an exclusion is no fault
_BY_ID = "readings CROSS JOIN series ON series.id = readings.series"
_BY_SERIES = "series CROSS JOIN readings ON series.id = readings.series"
_SENT_AS_GOOD = (None, EXCLUDED)
_INSERT = "INTO readings (series, time, value, quality)"
# A sensor's readings must reach the twin in order, and of those that are long past only its newest.
_LATE = f"""SELECT {_STEPPED} FROM {_BY_ID} WHERE readings.id > :before AND readings.id <= :mark
    AND +time <= :after AND +time > :oldest AND NOT EXISTS (
        SELECT 1 FROM readings AS later WHERE later.series = readings.series AND later.time > readings.time
        AND later.time <= :after AND +later.id <= iif(readings.time > :recent, :before, :mark))"""
_LAST_SAMPLES = f"""SELECT {_STEPPED} FROM {_BY_SERIES} WHERE signal IN ({SAMPLED_NAMES}) AND time = (
    SELECT max(time) FROM readings WHERE series = series.id AND time <= :after AND time > :oldest AND +id <= :mark)"""


class Added(NamedTuple):
    new: int = 0
    repeated: int = 0  # already stored for that source, signal and time
    late: int = 0  # of the new and the replaced ones: the twin had passed their time
    conflicting: int = 0  # not stored, since another good value is
    replaced: int = 0

    def plus(self, other: "Added") -> "Added":
        return Added(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


class Readings:
    def __init__(self, database: Database, rejects: Rejects) -> None:
        self._database = database
        self._rejects = rejects
        self._series: dict[tuple[str, str], int] = {}
        self._names: dict[int, tuple[str, str]] = {}
        self.added = Added()  # since the journal was opened

    def add(self, readings: Sequence[Reading], rejects: Sequence[Reject], replacing: str | None = None) -> Added:
        """With a reason in `replacing`, the readings supersede stored ones, which are kept among the corrections."""
        self._register({(reading.source, reading.signal) for reading in readings}.difference(self._series))
        rows = [
            Row(self._series[source, signal], milliseconds(moment), value, None if quality == "good" else quality)
            for source, signal, moment, value, quality in readings
        ]
        changes: list[tuple[Row, Row]] = []
        with self._database.writing() as connection:
            withdrawn = corrections.withdrawn_among(connection, rows) if replacing is None else set()
            conflicts = [self._conflict(row, "was withdrawn") for row in withdrawn]
            rows = [row for row in rows if row not in withdrawn] if withdrawn else rows
            rows, before = corrections.with_exclusions(connection, rows), last_id(connection, "readings")
            if (new := insert_rows(connection, f"INSERT OR IGNORE {_INSERT}", rows)) < len(rows):
                contradicted, changes = self._settle_repeats(connection, rows, replacing is not None)
                conflicts += contradicted
                (new,) = connection.execute("SELECT count(*) FROM readings WHERE id > ?", [before]).fetchone()
            since = min((row.time for row in rows), default=0)
            late = waiting.note(connection, "late", "readings.id > :before", since, before=before)
            late += corrections.replace(connection, changes, replacing or "")
            self._rejects.insert(connection, [*rejects, *conflicts])
        self._rejects.count([*rejects, *conflicts])
        added = Added(new, len(readings) - new - len(conflicts) - len(changes), late, len(conflicts), len(changes))
        self.added = self.added.plus(added)
        return added

    def _register(self, names: set[tuple[str, str]]) -> None:
        if names:
            with self._database.writing(durable=False) as connection:
                insert_rows(connection, "INSERT OR IGNORE INTO series (source, signal)", sorted(names))
                known = connection.execute("SELECT source, signal, id FROM series").fetchall()
            self._names = {series: (source, signal) for source, signal, series in known}
            self._series = {(source, signal): series for source, signal, series in known}

    def _conflict(self, row: Row, why: str) -> Reject:
        source, signal = self._names[row.series]
        reason = f"{signal} at {iso(row.time / 1000)} {why}"
        return Reject(time.time(), f"{source}/{signal}", "conflict", reason, str(row.value))

    def _settle_repeats(
        self, connection: sqlite3.Connection, rows: list[Row], replacing: bool
    ) -> tuple[list[Reject], list[tuple[Row, Row]]]:
        """The first good value stands. Gives the rejects that contradict one or, if `replacing`, old and new rows."""
        conflicts, changes = [], []
        for row in rows:
            query = "SELECT series, time, value, quality FROM readings WHERE series = ? AND time = ?"
            stored = Row(*connection.execute(query, row[:2]).fetchone())
            if stored == row:
                continue
            if replacing:
                changes.append((stored, row))
            elif row.quality in _SENT_AS_GOOD and stored.quality not in _SENT_AS_GOOD:
                insert_rows(connection, f"INSERT OR REPLACE {_INSERT}", [row])
            elif row.quality in _SENT_AS_GOOD:
                conflicts.append(self._conflict(row, f"is already stored as {stored.value}"))
        return conflicts, changes

    def first_reading_after(self, time: float | None, *, online: bool = False) -> float | None:
        query = f"""SELECT min((SELECT min(time) FROM readings WHERE series = series.id AND time > ?)) FROM series
                    WHERE signal NOT IN ({SAMPLED_NAMES if online else ""})"""
        return self._database.seconds(query, span(time, None)[0])

    def last_reading_until(self, time: float | None) -> float | None:
        query = "SELECT max((SELECT max(time) FROM readings WHERE series = series.id AND time <= ?)) FROM series"
        return self._database.seconds(query, span(None, time)[1])

    def mark(self) -> int:
        """Tells the readings stored so far from those to come."""
        with self._database.reading() as connection:
            return last_id(connection, "readings")

    def of_step(self, after: float, until: float, mark: int, before: int | None) -> list[Reading]:
        """What a step takes of the readings up to `mark`: those with after < time <= until, and the late ones.

        `before` is the mark of the step before. A first step has none, and takes the last laboratory values instead.
        """
        values = {
            "after": milliseconds(after),
            "until": milliseconds(until),
            "recent": milliseconds(after - LATE_SECONDS),
            "oldest": milliseconds(after - OLDEST_SAMPLE_SECONDS),
            "mark": mark,
            "before": before,
        }
        query = f"SELECT {_STEPPED} FROM {_BY_SERIES} WHERE time > :after AND time <= :until AND +readings.id <= :mark"
        with self._database.reading() as connection:
            rows = connection.execute(query, values).fetchall()
            if before is None or 0 <= before < mark:
                rows += connection.execute(_LAST_SAMPLES if before is None else _LATE, values).fetchall()
        return [Reading(*row) for row in rows]

    def between(
        self,
        source: str,
        signals: Sequence[str],
        start: float | None = None,
        end: float | None = None,
        limit: int = -1,
    ) -> list[Reading]:
        """Give readings with start <= time < end, by time and then signal."""
        query = f"""SELECT {_COLUMNS} FROM {_BY_SERIES}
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

    def last_good(self, source: str, signal: str, before: float | None = None) -> Reading | None:
        query = f"""SELECT {_COLUMNS} FROM {_BY_SERIES}
                    WHERE source = ? AND signal = ? AND time < ? AND quality IS NULL ORDER BY time DESC LIMIT 1"""
        return next((Reading(*row) for row in self._database.rows(query, source, signal, span(None, before)[1])), None)

    def stored_after(self, row_id: int, limit: int) -> dict[int, Reading]:
        query = f"SELECT readings.id, {_COLUMNS} FROM {_BY_ID} WHERE readings.id > ? ORDER BY readings.id LIMIT ?"
        return {row[0]: Reading(*row[1:]) for row in self._database.rows(query, row_id, limit)}
