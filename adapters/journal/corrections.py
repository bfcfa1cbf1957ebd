"""Replaced and withdrawn readings, and periods in which a sensor is not to be believed, with their reasons."""

import json
import sqlite3
import time
from collections.abc import Sequence
from typing import Literal, NamedTuple

from typing_extensions import TypedDict

from adapters.journal import waiting
from adapters.journal.database import (
    EARLIEST,
    Database,
    fact,
    insert_rows,
    last_id,
    milliseconds,
    span,
    stamp,
    storable,
)
from adapters.journal.erasures import erase
from adapters.journal.periods import booked_periods, less
from twin.errors import InputError
from twin.inventory.audit import CorrectedReadings, Exclusion
from twin.inventory.hours import HOUR

EXCLUDED = "excluded"  # the stored quality of a good reading in an excluded period; all but the twin see `bad`
WITHDRAWN = "withdrawn"  # the quality in a correction that took a reading away
Quality = Literal["good", "bad", "range", "excluded", "withdrawn"]

_IS_EXCLUDED = """EXISTS (SELECT 1 FROM exclusions WHERE undone IS NULL AND exclusions.series = readings.series
                  AND start <= time AND time < end)"""
_OF_SOURCES = "source IN (SELECT value FROM json_each(?))"
# A row that is written again gets a new id, by which the outbox and the next step find it.
_REWRITE = f"""INSERT OR REPLACE INTO readings (series, time, value, quality)
    SELECT series, time, value, CASE WHEN quality <> '{EXCLUDED}' THEN quality WHEN {_IS_EXCLUDED} THEN '{EXCLUDED}' END
    FROM readings WHERE series = ? AND time >= ? AND time < ?"""


class Row(NamedTuple):
    series: int
    time: int
    value: float | None
    quality: str | None  # None is good


class Correction(TypedDict):
    """`time` is the reading's, and `made` the correction's."""

    id: int
    filter: str
    signal: str
    time: str
    old_value: float | None
    old_quality: Quality
    value: float | None
    quality: Quality
    made: str
    reason: str


def withdrawn_among(connection: sqlite3.Connection, rows: list[Row]) -> set[Row]:
    """The arriving rows that were withdrawn before. A sender that repeats itself must not bring them back."""
    query = f"""SELECT series, time, old_value, nullif(old_quality, '{EXCLUDED}') FROM corrections
                WHERE quality = '{WITHDRAWN}' AND time >= ? AND NOT EXISTS (
                    SELECT 1 FROM readings WHERE series = corrections.series AND time = corrections.time)"""
    withdrawn = {Row(*row) for row in connection.execute(query, [min(row.time for row in rows)])} if rows else set()
    return withdrawn.intersection(rows) if withdrawn else withdrawn


def with_exclusions(connection: sqlite3.Connection, rows: list[Row]) -> list[Row]:
    """Mark the arriving rows that fall in an excluded period."""
    query = "SELECT series, start, end FROM exclusions WHERE undone IS NULL AND end > ?"
    periods: dict[int, list[range]] = {}
    for series, start, end in connection.execute(query, (min(row.time for row in rows),)) if rows else ():
        periods.setdefault(series, []).append(range(start, end))
    if not periods:
        return rows
    return [
        row._replace(quality=EXCLUDED)
        if row.quality is None and any(row.time in period for period in periods.get(row.series, ()))
        else row
        for row in rows
    ]


def replace(connection: sqlite3.Connection, changes: Sequence[tuple[Row, Row]], reason: str) -> int:
    """Put each new row in the place of the old one. Counts those that the twin had passed."""
    if not changes:
        return 0
    _log(connection, changes, reason)
    before = last_id(connection, "readings")
    insert_rows(
        connection, "INSERT OR REPLACE INTO readings (series, time, value, quality)", [new for _, new in changes]
    )
    late = waiting.note(connection, "corrected", "readings.id > :before", before=before)
    refielded: dict[int, list[int]] = {}  # InfluxDB keeps good values and others in different fields
    for old, new in changes:
        if old.quality or new.quality:
            refielded.setdefault(new.series, []).append(new.time)
    for series, times in refielded.items():
        _rewrite(connection, series, min(times), max(times) + 1)
    return late


def _log(connection: sqlite3.Connection, changes: Sequence[tuple[Row, Row]], reason: str) -> None:
    made = milliseconds(time.time())
    rows = [(None, made, *old, new.value, new.quality, storable(reason)) for old, new in changes]
    insert_rows(connection, "INSERT INTO corrections", rows)


def _rewrite(connection: sqlite3.Connection, series: int, start: int, end: int) -> None:
    """Apply the exclusions to a series' period, and have InfluxDB take it afresh as far as the journal has it whole."""
    if connection.execute(_REWRITE, (series, start, end)).rowcount:
        query = "SELECT min(time), max(time) FROM readings WHERE series = ? AND time >= ? AND time < ?"
        whole_from = max(start, fact(connection, "pruned_until", EARLIEST) + 1)
        first, last = connection.execute(query, (series, whole_from, end)).fetchone()
        source, signal = connection.execute("SELECT source, signal FROM series WHERE id = ?", (series,)).fetchone()
        if first is not None:
            erase(connection, [source], signal, first, last + 1)


def _apply_exclusions(connection: sqlite3.Connection, series: int, start: int, end: int) -> None:
    changing = f"""series = :series AND time >= :start AND time < :end
                   AND iif({_IS_EXCLUDED}, quality IS NULL, quality IS '{EXCLUDED}')"""
    values = {"series": series, "start": start, "end": end}
    first, last = connection.execute(f"SELECT min(time), max(time) FROM readings WHERE {changing}", values).fetchone()
    if first is not None:
        waiting.note(connection, "excluded", changing, **values)
        _rewrite(connection, series, first, last + 1)


def _refuse_if_out_of_reach(connection: sqlite3.Connection, start: int, end: int) -> None:
    reach = waiting.reach(connection)
    if end <= reach and (booked := booked_periods(connection, start - HOUR + 1, end)):
        # An hour with no totals can still be computed, if it has readings.
        query = "SELECT 1 FROM series CROSS JOIN readings ON series = series.id AND time >= ? AND time < ? LIMIT 1"
        if not any(connection.execute(query, period).fetchone() for period in less([(start, end)], booked)):
            raise InputError(
                f"this can have no effect: the totals before {stamp(reach)} are final, "
                "because retention has dropped the readings that a recomputation would need"
            )


def summarised(connection: sqlite3.Connection, sources: Sequence[str], start: int, end: int) -> list[CorrectedReadings]:
    """The corrections of the period's readings, oldest first. Those of one sensor that were made together are one."""
    query = f"""SELECT source, signal, quality IS '{WITHDRAWN}', count(*), min(time), max(time), made, reason,
                iif(count(*) = 1, max(old_value), NULL), iif(count(*) = 1, max(value), NULL)
                FROM corrections CROSS JOIN series ON series.id = series WHERE {_OF_SOURCES} AND time >= ? AND time < ?
                GROUP BY made, series, reason, 3 ORDER BY min(corrections.id)"""
    return [
        CorrectedReadings(
            filter=source, signal=signal, action="withdrawn" if withdrawn else "replaced", readings=count,
            first=stamp(first), last=stamp(last), old_value=old, value=value, made=stamp(made), reason=reason,
        )
        for source, signal, withdrawn, count, first, last, made, reason, old, value
        in connection.execute(query, (json.dumps(sources), start, end))
    ]  # fmt: skip


def exclusions_of(connection: sqlite3.Connection, sources: Sequence[str], start: int, end: int) -> list[Exclusion]:
    """Those that reach into the period, the withdrawn too, oldest first."""
    condition = f"{_OF_SOURCES} AND end > ? AND start < ? ORDER BY exclusions.id"
    return _exclusions(connection, condition, json.dumps(sources), start, end)


def _exclusions(connection: sqlite3.Connection, condition: str, *values: object) -> list[Exclusion]:
    query = f"""SELECT exclusions.id, source, signal, start, end, made, reason, undone, undone_reason
                FROM exclusions CROSS JOIN series ON series.id = series WHERE {condition}"""
    return [
        Exclusion(
            id=number, filter=source, signal=signal, start=stamp(start), end=stamp(end), made=stamp(made),
            reason=reason, withdrawn=undone and stamp(undone), withdrawn_reason=why,
        )
        for number, source, signal, start, end, made, reason, undone, why in connection.execute(query, values)
    ]  # fmt: skip


class Corrections:
    def __init__(self, database: Database) -> None:
        self._database = database

    def newest(self, limit: int, start: float | None = None, end: float | None = None) -> list[Correction]:
        """Of the readings with start <= time < end."""
        return self._corrections(
            "time >= ? AND time < ? ORDER BY corrections.id DESC LIMIT ?", *span(start, end), limit
        )

    def of_reading(self, source: str, signal: str, moment: float) -> list[Correction]:
        condition = "source = ? AND signal = ? AND time = ? ORDER BY corrections.id"
        return self._corrections(condition, source, signal, milliseconds(moment))

    def _corrections(self, condition: str, *values: object) -> list[Correction]:
        query = f"""SELECT corrections.id, source, signal, time, old_value, coalesce(old_quality, 'good'), value,
                   coalesce(quality, 'good'), made, reason FROM corrections CROSS JOIN series ON series.id = series
                   WHERE {condition}"""
        return [
            Correction(
                id=number, filter=source, signal=signal, time=stamp(moment), old_value=old, old_quality=old_quality,
                value=value, quality=quality, made=stamp(made), reason=reason,
            )
            for number, source, signal, moment, old, old_quality, value, quality, made, reason
            in self._database.rows(query, *values)
        ]  # fmt: skip

    def refuse_if_out_of_reach(self, moment: float) -> None:
        """Raises an InputError if no recomputation could use a reading of that time."""
        with self._database.snapshot() as connection:
            _refuse_if_out_of_reach(connection, milliseconds(moment), milliseconds(moment) + 1)

    def withdraw_reading(self, source: str, signal: str, moment: float, reason: str) -> Correction | None:
        """Take a reading away, as if it had never been sent. None if there is no such reading."""
        with self._database.writing() as connection:
            query = """SELECT readings.id, series, time, value, quality FROM series CROSS JOIN readings
                       ON series = series.id WHERE source = ? AND signal = ? AND time = ?"""
            if (found := connection.execute(query, (source, signal, milliseconds(moment))).fetchone()) is None:
                return None
            number, old = found[0], Row(*found[1:])
            _refuse_if_out_of_reach(connection, old.time, old.time + 1)
            _log(connection, [(old, old._replace(value=None, quality=WITHDRAWN))], reason)
            waiting.note(connection, "withdrawn", "readings.id = :number", number=number)
            connection.execute("DELETE FROM readings WHERE id = ?", (number,))
            erase(connection, [source], signal, old.time, old.time + 1)
            waiting.forget_if_never_used(connection, source, old.time)
        return self.of_reading(source, signal, moment)[-1]

    def exclude(self, source: str, signal: str, start: float, end: float, reason: str) -> Exclusion:
        """The period's readings count as bad, both those that are stored and those still to come."""
        with self._database.writing() as connection:
            _refuse_if_out_of_reach(connection, *span(start, end))
            connection.execute("INSERT OR IGNORE INTO series (source, signal) VALUES (?, ?)", (source, signal))
            query = "SELECT id FROM series WHERE source = ? AND signal = ?"
            period = (connection.execute(query, (source, signal)).fetchone()[0], *span(start, end))
            row = (*period, milliseconds(time.time()), storable(reason))
            number = connection.execute(
                "INSERT INTO exclusions VALUES (NULL, ?, ?, ?, ?, ?, NULL, NULL)", row
            ).lastrowid
            _apply_exclusions(connection, *period)
            return _exclusions(connection, "exclusions.id = ?", number)[0]

    def withdraw(self, number: int, reason: str) -> Exclusion | None:
        """None if there is no such exclusion."""
        with self._database.writing() as connection:
            query = "SELECT series, start, end, undone FROM exclusions WHERE id = ?"
            if (row := connection.execute(query, (number,)).fetchone()) is None:
                return None
            if row[3] is not None:
                raise InputError(f"exclusion {number} was withdrawn at {stamp(row[3])}")
            _refuse_if_out_of_reach(connection, *row[1:3])
            change = (milliseconds(time.time()), storable(reason), number)
            connection.execute("UPDATE exclusions SET undone = ?, undone_reason = ? WHERE id = ?", change)
            _apply_exclusions(connection, *row[:3])
            return _exclusions(connection, "exclusions.id = ?", number)[0]

    def exclusions(self, limit: int, start: float | None = None, end: float | None = None) -> list[Exclusion]:
        """Those that reach into the period, newest first."""
        with self._database.reading() as connection:
            condition = "end > ? AND start < ? ORDER BY exclusions.id DESC LIMIT ?"
            return _exclusions(connection, condition, *span(start, end), limit)
