"""The ledger's amounts, summed by filter and by hour of the plant's clock. They are kept for good."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import tzinfo

from adapters.journal.database import EARLIEST, Database, insert_rows, milliseconds
from adapters.journal.documents import TOTALS, Document
from adapters.journal.totals_reader import StoredTotalsReader
from twin.inventory.hours import hour_of, hour_shares
from twin.inventory.ledger import LEDGER
from twin.inventory.provenance import ModelVersion
from twin.records import Step

_COLUMNS = ", ".join(LEDGER)
_ACCUMULATE = "ON CONFLICT (filter, hour) DO UPDATE SET " + ", ".join(f"{n} = {n} + excluded.{n}" for n in LEDGER)
_LAST_ORIGIN = f"SELECT {', '.join(ModelVersion._fields)} FROM origins ORDER BY time DESC LIMIT 1"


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
        shares = {hour: share * (end - start) / whole for hour, share in hour_shares(start, end, zone)}
        rows = [
            (filter_id, hour, *(amount * share for amount in amounts))
            for hour, share in shares.items()
            for filter_id, amounts in step.ledger.items()
        ]
        insert_rows(connection, f"INSERT INTO totals (filter, hour, {_COLUMNS})", rows, _ACCUMULATE)
        touched = {*shares} if previous is None else {*shares, hour_of(previous, zone)}
        query = f"SELECT {_COLUMNS} FROM totals WHERE filter = ? AND hour = ?"
        return [
            Document(TOTALS, filter_id, hour / 1000, dict(zip(LEDGER, amounts, strict=True)))
            for hour in sorted(touched)
            if hour < hour_of(end, zone)
            for filter_id in step.filters
            for amounts in connection.execute(query, (filter_id, hour))
        ]

    def declare(self, origin: ModelVersion) -> None:
        """Record what makes the steps from now on, so that a report can say so years later."""
        with self._database.writing() as connection:
            if connection.execute(_LAST_ORIGIN).fetchone() != origin:
                since = connection.execute("SELECT coalesce(max(time), ?) FROM steps", (EARLIEST,)).fetchone()[0]
                connection.execute("INSERT OR REPLACE INTO origins VALUES (?, ?, ?, ?)", (since, *origin))

    def declared(self) -> ModelVersion | None:
        """What makes the steps of the service that ran last, or still runs."""
        return next((ModelVersion(*row) for row in self._database.rows(_LAST_ORIGIN)), None)

    @contextmanager
    def reader(self) -> Iterator[StoredTotalsReader]:
        with self._database.snapshot() as connection:
            yield StoredTotalsReader(connection)

    def hourly(self, filters: Sequence[str], names: Sequence[str], start: float, end: float) -> list[tuple[float, ...]]:
        """For each hour that begins in the period: the filter's place in `filters`, the hour, and the named amounts."""
        query = f"""SELECT wanted.key, hour / 1000.0, {", ".join(names)} FROM json_each(?) AS wanted
                    CROSS JOIN totals ON filter = wanted.value AND hour >= ? AND hour < ?"""
        return self._database.rows(query, json.dumps(filters), milliseconds(start), milliseconds(end))

    def binned(
        self, filters: Sequence[str], names: Sequence[str], start: float, step: float
    ) -> list[tuple[float, ...]]:
        """For each `step` from `start` that has any: its number, how many filters it has, and their named amounts."""
        query = f"""SELECT (hour - ?2) / ?3 AS bin, count(DISTINCT filter), {", ".join(f"total({n})" for n in names)}
                    FROM json_each(?1) AS wanted CROSS JOIN totals ON filter = wanted.value AND hour >= ?2
                    GROUP BY bin ORDER BY bin"""
        return self._database.rows(query, json.dumps(filters), milliseconds(start), milliseconds(step))

    def sums(self, filter_id: str, edges: Sequence[float]) -> list[dict[str, float]]:
        """Sum each period between two successive `edges`. `hours` is 0 where there is no estimate."""
        with self.reader() as totals:
            return [dict(zip(LEDGER, amounts, strict=True)) for amounts in totals.sums(filter_id, edges).amounts]
