"""Sets of time, as lists of periods in ms. A period is from its start, included, to its end."""

import sqlite3
from collections.abc import Iterable

from twin.inventory.hours import HOUR

Period = tuple[int, int]


def less(periods: Iterable[Period], holes: Iterable[Period]) -> list[Period]:
    """The parts of the periods that lie in none of the holes."""
    parts, holes = [], sorted(holes)
    for start, end in periods:
        for first, last in holes:
            parts.append((start, min(first, end)))
            start = max(start, last)
        parts.append((start, end))
    return [(start, end) for start, end in parts if start < end]


def common(periods: Iterable[Period], others: Iterable[Period]) -> list[Period]:
    """The parts of the periods that lie in any of the others."""
    periods = list(periods)
    return less(periods, less(periods, others))


def hours_in(periods: Iterable[Period]) -> int:
    return sum(end - start for start, end in periods) // HOUR


def closed_periods(connection: sqlite3.Connection) -> list[Period]:
    return connection.execute("SELECT start, end FROM closures WHERE undone IS NULL ORDER BY start").fetchall()


def booked_periods(connection: sqlite3.Connection, start: int, end: int) -> list[Period]:
    """The runs of hours that have totals, of those that begin in the period."""
    query = "SELECT DISTINCT hour FROM totals WHERE hour >= ? AND hour < ? ORDER BY hour"
    runs: list[Period] = []
    for (hour,) in connection.execute(query, (start, end)):
        runs.append((runs.pop()[0] if runs and runs[-1][1] >= hour else hour, hour + HOUR))
    return runs
