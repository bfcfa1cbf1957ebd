"""The ledger's amounts, summed by filter and by hour of the plant's clock. They are kept for good."""

import sqlite3
from collections.abc import Iterator, Sequence
from datetime import datetime, tzinfo
from itertools import pairwise

from adapters.journal.database import Database, insert_rows, milliseconds
from adapters.journal.documents import TOTALS, Document
from twin.inventory.ledger import LEDGER
from twin.records import Step

_HOUR = 3_600_000
_COLUMNS = ", ".join(LEDGER)
_ACCUMULATE = "ON CONFLICT (filter, hour) DO UPDATE SET " + ", ".join(f"{n} = {n} + excluded.{n}" for n in LEDGER)


def _hour_of(time: int, zone: tzinfo) -> int:
    offset = datetime.fromtimestamp(time // 1000, zone).utcoffset()
    return time - (time + (milliseconds(offset.total_seconds()) if offset else 0)) % _HOUR


def _shares(start: int, end: int, zone: tzinfo) -> Iterator[tuple[int, float]]:
    """Give each hour that the interval touches, with the share of the interval that lies in it."""
    cursor = start
    while cursor < end:
        hour = _hour_of(cursor, zone)
        until = min(hour + _HOUR, end)
        yield hour, (until - cursor) / (end - start)
        cursor = until


class Totals:
    def __init__(self, database: Database) -> None:
        self._database = database

    def book(self, connection: sqlite3.Connection, step: Step, previous: int | None, zone: tzinfo) -> list[Document]:
        """Add a step's amounts, and give the totals of each hour that it completes.

        Whatever part of the step lies before `previous`, the last step booked, is left out.
        """
        end = milliseconds(step.time)
        whole = milliseconds(step.seconds)
        start = end - whole if previous is None else max(end - whole, previous)
        shares = {hour: share * (end - start) / whole for hour, share in _shares(start, end, zone)}
        rows = [
            (filter_id, hour, *(amount * share for amount in amounts))
            for hour, share in shares.items()
            for filter_id, amounts in step.ledger.items()
        ]
        insert_rows(connection, f"INSERT INTO totals (filter, hour, {_COLUMNS})", rows, _ACCUMULATE)
        touched = {*shares} if previous is None else {*shares, _hour_of(previous, zone)}
        query = f"SELECT {_COLUMNS} FROM totals WHERE filter = ? AND hour = ?"
        return [
            Document(TOTALS, filter_id, hour / 1000, dict(zip(LEDGER, amounts, strict=True)))
            for hour in sorted(touched)
            if hour < _hour_of(end, zone)
            for filter_id in step.filters
            for amounts in connection.execute(query, (filter_id, hour))
        ]

    def sums(self, filter_id: str, edges: Sequence[float]) -> list[dict[str, float]]:
        """Sum the hours that begin in each period between two successive `edges`. `hours` is 0 where none do."""
        sums = ", ".join(f"total({name})" for name in LEDGER)
        query = f"SELECT {sums} FROM totals WHERE filter = ? AND hour >= ? AND hour < ?"
        with self._database.reading() as connection:
            return [
                dict(zip(LEDGER, connection.execute(query, (filter_id, *period)).fetchall()[0], strict=True))
                for period in pairwise(map(milliseconds, edges))
            ]
