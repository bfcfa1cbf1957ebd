"""The record of which release and parameters made each stretch of the results."""

import sqlite3
from datetime import tzinfo
from itertools import pairwise

from adapters.journal.database import EARLIEST, LATEST, first_hour, last_step
from adapters.journal.periods import Period
from twin.inventory.hours import HOUR, hour_of
from twin.inventory.provenance import ModelVersion

UNRECORDED = ModelVersion("not recorded", "not recorded", "")


def stretches(connection: sqlite3.Connection) -> list[tuple[int, int, ModelVersion]]:
    """They cover all time, in order."""
    rows = connection.execute("SELECT * FROM origins ORDER BY time").fetchall()
    origins = {EARLIEST: UNRECORDED} | {time: ModelVersion(*origin) for time, *origin in rows}
    return [(since, until, origins[since]) for since, until in pairwise([*origins, LATEST])]


def of_other_parameters(connection: sqlite3.Connection, model: ModelVersion, zone: tzinfo) -> dict[Period, str]:
    """The complete hours that other parameters than `model`'s made, even in part, with the name of their set."""
    first, last = first_hour(connection), last_step(connection)
    if first is None or last is None:
        return {}
    return {
        (hour_of(max(since, first), zone), min(hour_of(min(until, last) - 1, zone) + HOUR, hour_of(last, zone))): (
            origin.parameter_set
        )
        for since, until, origin in stretches(connection)
        if origin != UNRECORDED and not origin.has_parameters_of(model) and since < last and until > first
    }


def replace(connection: sqlite3.Connection, start: int, end: int, origin: ModelVersion) -> None:
    execute = connection.execute
    if start >= end:
        return
    if end < LATEST:
        in_force = "SELECT ?1, version, parameter_set, fingerprint FROM origins WHERE time <= ?1 ORDER BY time DESC"
        execute(f"INSERT OR REPLACE INTO origins {in_force} LIMIT 1", (end,))
    execute("DELETE FROM origins WHERE time >= ? AND time < ?", (start, end))
    execute("INSERT INTO origins VALUES (?, ?, ?, ?)", (start, *origin))
    for earlier, later in pairwise(execute("SELECT * FROM origins ORDER BY time").fetchall()):
        if earlier[1:] == later[1:]:
            execute("DELETE FROM origins WHERE time = ?", later[:1])
