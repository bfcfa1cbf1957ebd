"""What InfluxDB has not yet been given: rows after a cursor, blocks that are listed, and periods to erase first."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from adapters.journal import blocks
from adapters.journal.database import Database
from adapters.journal.documents import TOTALS, Document, Documents
from adapters.journal.erasures import Erasure, due_erasures
from adapters.journal.readings import Readings
from adapters.journal.rejects import Rejects
from twin.records import Reading
from twin.runtime.ports import Reject

_MAX_READINGS = 5000
_MAX_DOCUMENTS = 200
_MAX_BLOCKS = 3
QUEUES = ("readings", "documents")


class Parcel(NamedTuple):
    readings: list[Reading]
    documents: list[Document]
    last_ids: dict[str, int]  # by queue
    full: bool = False  # more may be waiting
    erasures: Sequence[Erasure] = ()


class Outbox:
    def __init__(self, database: Database, readings: Readings, documents: Documents, rejects: Rejects) -> None:
        self._database = database
        self._readings = readings
        self._documents = documents
        self._rejects = rejects

    def peek(self, after: Mapping[str, int] | None = None) -> Parcel | None:
        """Give the oldest of what waits. It stays in the outbox until `done`.

        With cursors of the caller's own in `after`, give what is stored after them, sent or not.
        """
        cursors = after or self.cursors()
        readings = self._readings.stored_after(cursors["readings"], _MAX_READINGS)
        rows = self._documents.stored_after(cursors["documents"], _MAX_DOCUMENTS)
        # Each query below comes after those above, so that it finds whatever must go before their rows.
        chosen = "SELECT id FROM blocks" if after else "SELECT id FROM unsent_blocks"
        query = f"SELECT {blocks.COLUMNS} FROM blocks WHERE id IN ({chosen} WHERE id > ? ORDER BY id LIMIT ?)"
        packed = [blocks.Stored(*row) for row in self._database.rows(query, cursors["blocks"], _MAX_BLOCKS)]
        if not after and (erasures := due_erasures(self._database)):
            return Parcel([], [], {}, True, erasures)
        if packed:
            rows = {}
        documents = [*rows.values(), *(each for block in packed for each in self._documents.of_block(block))]
        last_ids = {
            "readings": max(readings, default=0),
            "documents": max(rows, default=0),
            "blocks": max((block.id for block in packed), default=0),
        }
        full = len(readings) == _MAX_READINGS or len(rows) == _MAX_DOCUMENTS or bool(packed)
        return Parcel([*readings.values()], documents, last_ids, full) if any(last_ids.values()) else None

    def done(self, parcel: Parcel, set_aside: Sequence[Reject] = ()) -> None:
        # An erasure that came back after a power cut would take the new points with it, so its end is flushed.
        with self._database.writing(durable=bool(parcel.erasures)) as connection:
            self._rejects.insert(connection, set_aside)
            for queue, last in parcel.last_ids.items():
                connection.execute("UPDATE outbox SET forwarded = max(forwarded, ?) WHERE queue = ?", (last, queue))
            connection.execute("DELETE FROM unsent_blocks WHERE id <= ?", (parcel.last_ids.get("blocks", 0),))
            connection.executemany("DELETE FROM erasures WHERE id = ?", [(each.id,) for each in parcel.erasures])
        self._rejects.count(set_aside)

    def has_results(self) -> bool:
        """Whether InfluxDB is still to get hourly totals, or the results of a recomputation."""
        query = f"""SELECT EXISTS (SELECT 1 FROM unsent_blocks) OR EXISTS (SELECT 1 FROM documents
                    WHERE id > (SELECT forwarded FROM outbox WHERE queue = 'documents') AND +kind = '{TOTALS}')"""
        return bool(self._database.rows(query)[0][0])

    def cursors(self) -> dict[str, int]:
        return dict(self._database.rows("SELECT queue, forwarded FROM outbox"))

    def depth(self) -> int:
        """Count the waiting readings from their ids, which is quick, and a little high after repeated ones."""
        cursor = "(SELECT forwarded FROM outbox WHERE queue = '{}')".format
        query = f"""SELECT max(coalesce((SELECT max(id) FROM readings), 0) - {cursor("readings")}, 0)
            + (SELECT count(*) FROM documents WHERE id > {cursor("documents")})
            + (SELECT total(documents) FROM unsent_blocks) + (SELECT count(*) FROM erasures)"""
        return int(self._database.rows(query)[0][0])
