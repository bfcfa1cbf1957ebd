"""Readings that the stored results do not follow from. They are counted by quarter of an hour, source, cause and run.

A run is one attempt at recomputing, and settles only what was waiting when it began. A reading waits until a run
settles it, or until no run could use it any more: it then stays on record with the cause `unusable`.
"""

import sqlite3
import time
from collections.abc import Collection, Iterable
from typing import Literal, NamedTuple

from adapters.journal.database import (
    BOOKED_FILTERS,
    EARLIEST,
    LATEST,
    fact,
    first_hour,
    insert_rows,
    last_step,
    milliseconds,
)
from adapters.journal.periods import Period
from twin.inventory.hours import HOUR
from twin.plant import PLANT
from twin.records import iso
from twin.runtime.clock import FIRST_STEP_LOOKBACK
from twin.runtime.ports import LATE_SECONDS, OLDEST_SAMPLE_SECONDS, Reject, RejectCode
from twin.signals import INPUTS, SAMPLED
from twin.wording import counted

# delayed: used at the next step. unused: left by format 1, and never recomputed unasked.
Cause = Literal["delayed", "late", "corrected", "withdrawn", "excluded", "reopened", "unused"]
UNUSABLE: RejectCode = "unusable"
ROUTINE_FACTOR = 4  # a laboratory value of the influent is routine within this factor of the one before it

SAMPLED_NAMES = ", ".join(map(repr, SAMPLED))
_QUARTER = 900_000  # every time zone's hours begin at one
_TYPICAL = " ".join(f"WHEN '{name}' THEN {INPUTS[name].typical}" for name in SAMPLED if name in INPUTS)
_VALUE_BEFORE = f"""coalesce((SELECT value FROM readings AS earlier WHERE earlier.series = readings.series
    AND earlier.time < min(readings.time, :since) AND quality IS NULL ORDER BY earlier.time DESC LIMIT 1),
    CASE signal {_TYPICAL} END)"""
_IS_ROUTINE = f"""CASE WHEN :cause = 'late' AND CASE signal {_TYPICAL} END NOT NULL AND quality IS NULL
    THEN coalesce(value / {_VALUE_BEFORE} BETWEEN 1.0 / {ROUTINE_FACTOR} AND {ROUTINE_FACTOR}, 0) ELSE 0 END"""
_MERGE = """ON CONFLICT DO UPDATE SET first = min(first, excluded.first), last = max(last, excluded.last),
            readings = readings + excluded.readings, sampled = sampled AND excluded.sampled"""
_IN_PERIOD = f"quarter > :start - {_QUARTER} AND quarter < :end AND last >= :start AND first < :end"
_TOO_EARLY = f"""quarter < :began
    AND last < :began - iif(sampled, {milliseconds(OLDEST_SAMPLE_SECONDS)}, {milliseconds(FIRST_STEP_LOOKBACK)})"""
_OUT_OF_REACH = f"""quarter < :reach AND (
    EXISTS (SELECT 1 FROM ({BOOKED_FILTERS}) AS booked CROSS JOIN totals
            ON filter = booked.id AND hour > quarter - {HOUR} AND hour <= quarter)
    OR NOT EXISTS (SELECT 1 FROM series CROSS JOIN readings ON series = series.id AND time BETWEEN first AND last))"""


class Waiting(NamedTuple):
    cause: Cause
    readings: int
    first: float  # the times of the readings, not of their arrival
    last: float
    since: float  # the twin's time when the first of them came


def note(connection: sqlite3.Connection, cause: Cause, condition: str, since: int = LATEST, **values: object) -> int:
    """Record the readings that meet an SQL `condition` and that the twin has passed, and count them.

    Laboratory values that come together are all compared with the last one before `since`.
    """
    if (passed := last_step(connection)) is None:
        return 0
    slight = f":cause = 'late' AND time > :passed - {milliseconds(LATE_SECONDS)}"
    query = f"""SELECT time - time % {_QUARTER}, source, iif({slight}, 'delayed', :cause), :run, {_IS_ROUTINE},
                min(signal IN ({SAMPLED_NAMES})), min(time), max(time), count(*), :passed
                FROM readings CROSS JOIN series ON series.id = series
                WHERE {condition} AND +time <= :passed GROUP BY 1, 2, 3, 5"""
    values |= {"cause": cause, "since": since, "passed": passed, "run": fact(connection, "run", 0)}
    rows = connection.execute(query, values).fetchall()
    insert_rows(connection, "INSERT INTO waiting", rows, _MERGE)
    return sum(row[-2] for row in rows)


def note_reopened(connection: sqlite3.Connection, moment: int) -> None:
    """Mark a time from which a recomputation is due, though no reading waits there."""
    key = (moment - moment % _QUARTER, PLANT, "reopened", fact(connection, "run", 0), False)
    insert_rows(connection, "INSERT INTO waiting", [(*key, False, moment, moment, 0, last_step(connection))], _MERGE)


def within(
    connection: sqlite3.Connection,
    periods: Iterable[Period],
    *,
    without: Collection[Cause] = (),
    routine: bool | None = None,
) -> list[Waiting]:
    """By cause, for each period. `routine` chooses the routine laboratory values, or all but those."""
    query = f"""SELECT cause, sum(readings), min(first) / 1000.0, max(last) / 1000.0, min(passed) / 1000.0 FROM waiting
                WHERE {_IN_PERIOD} AND cause <> '{UNUSABLE}' AND routine = coalesce(:routine, routine) GROUP BY cause"""
    return [
        Waiting(*row)
        for start, end in periods
        for row in connection.execute(query, {"start": start, "end": end, "routine": routine})
        if row[0] not in without
    ]


def times(connection: sqlite3.Connection, start: int, end: int) -> list[tuple[str, float, float]]:
    """The source, and the first and last time, of the waiting readings of each quarter that no step has used."""
    query = f"""SELECT source, min(first) / 1000.0, max(last) / 1000.0 FROM waiting WHERE {_IN_PERIOD}
                AND cause NOT IN ('delayed', 'reopened', '{UNUSABLE}') GROUP BY quarter, source ORDER BY 2"""
    return connection.execute(query, {"start": start, "end": end}).fetchall()


def count_unusable(connection: sqlite3.Connection, start: int = EARLIEST, end: int = LATEST) -> int:
    query = f"SELECT total(readings) FROM waiting WHERE {_IN_PERIOD} AND cause = '{UNUSABLE}'"
    return int(connection.execute(query, {"start": start, "end": end}).fetchone()[0])


def settle(connection: sqlite3.Connection, run: int, covered: Iterable[Period], computed: Iterable[Period]) -> None:
    """Forget what `run` has used of the hours that it `covered`. What was given up counts only where it `computed`."""
    for periods, condition in ((covered, f"cause <> '{UNUSABLE}'"), (computed, f"cause = '{UNUSABLE}'")):
        query = f"DELETE FROM waiting WHERE run < ? AND quarter >= ? AND quarter < ? AND {condition}"
        connection.executemany(query, [(run, *period) for period in periods])


def forget_if_never_used(connection: sqlite3.Connection, source: str, moment: int) -> None:
    """For a reading that is withdrawn. If it alone had been given up, no result ever followed from it."""
    alone = "FROM waiting WHERE quarter = ?1 - ?1 % ?3 AND source = ?2 AND first = ?1 AND last = ?1 AND readings = 1"
    values = (moment, source, _QUARTER)
    if connection.execute(f"DELETE {alone} AND cause = '{UNUSABLE}'", values).rowcount:
        connection.execute(f"DELETE {alone} AND cause = 'withdrawn'", values)


def reach(connection: sqlite3.Connection) -> int:
    """The time from which stored hours can still be recomputed with all that the twin then knew.

    Once retention has dropped readings, that takes a checkpoint from before the hour.
    """
    if (pruned := fact(connection, "pruned_until")) is None:
        return EARLIEST
    return int(connection.execute("SELECT coalesce(min(time), ?) FROM checkpoints", (pruned,)).fetchone()[0]) + HOUR


def give_up(connection: sqlite3.Connection, start: int, end: int, reached_from: int) -> list[Reject]:
    """End the wait of the period's readings that can never be used, and say why for each source.

    `reached_from` is the time before which stored hours are final.
    """
    began = history_start(connection) or EARLIEST
    values = {"start": start, "end": end, "reach": reached_from, "began": began}
    rejects = []
    for condition, why in (
        (_TOO_EARLY, "that is too long before the twin's first step, and no flow of that time is stored"),
        (_OUT_OF_REACH, "retention has dropped the readings that a recomputation of that time would need"),
    ):
        chosen = f"FROM waiting WHERE {_IN_PERIOD} AND cause <> '{UNUSABLE}' AND {condition}"
        query = f"""SELECT source, sum(readings), min(first), max(last) {chosen}
                    AND readings AND cause <> 'delayed' GROUP BY source"""
        for source, count, first, last in connection.execute(query, values).fetchall():
            dated = " to ".join(dict.fromkeys(iso(moment / 1000) for moment in (first, last)))
            reason = f"{counted(count, 'late or changed reading')}, dated {dated}, can never be used: {why}"
            rejects.append(Reject(time.time(), source, UNUSABLE, reason))
        kept = f"quarter, source, '{UNUSABLE}', 0, 0, sampled, first, last, readings, passed"
        query = f"INSERT INTO waiting SELECT {kept} {chosen} AND readings AND cause <> 'delayed' {_MERGE}"
        connection.execute(query, values)
        connection.execute(f"DELETE {chosen}", values)
    return rejects


def history_start(connection: sqlite3.Connection) -> int | None:
    """How far back a store that has steps can be computed. None if it has none.

    Only a flow takes that back, where the plant sends any. A grab sample would have days filled in from nothing.
    """
    if (step := connection.execute("SELECT min(time) FROM steps").fetchone()[0]) is None:
        return None
    first = "SELECT min((SELECT min(time) FROM readings WHERE series = series.id)) FROM series WHERE signal"
    query = f"SELECT coalesce(({first} IN ('flow', 'airflow')), ({first} NOT IN ({SAMPLED_NAMES})))"
    starts = (step, first_hour(connection), *connection.execute(query).fetchone())
    return int(min(start for start in starts if start is not None))
