"""JSON documents by kind, source and time: estimates, profiles, and whatever else the twin gives."""

import logging
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json

from adapters.journal.database import Database, insert_rows, milliseconds, span
from twin.records import iso

log = logging.getLogger(__name__)

ESTIMATE = "estimate"  # of a filter, or of the plant
PROFILE = "profile"
TOTALS = "totals"
HEALTH = "health"
DAMAGED = "damaged"  # stands in for a document that cannot be read, so that it holds up nothing else
ADVICE = "advice"  # for a filter, or for the plant
FORECAST = "forecast"
FORECAST_SECONDS = 1800.0  # between the points of a stored forecast

_DICTIONARY_BYTES = 16_384
_COLUMNS = "kind, source, time, body"


class Document(NamedTuple):
    kind: str
    source: str  # a filter's id, or "plant"
    time: float
    body: Any

    def json(self) -> bytes:
        return to_json(self.body, inf_nan_mode="null")


class Documents:
    """Bodies are compressed with zlib against the first one of their kind, which leaves little but the numbers."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, documents: Sequence[Document]) -> None:
        """Store documents and queue them for InfluxDB. Each replaces any of the same kind, source and time."""
        with self._database.writing(durable=False) as connection:
            self.insert(connection, documents)

    def insert(self, connection: sqlite3.Connection, documents: Sequence[Document]) -> None:
        dictionaries = self._dictionaries(connection)
        rows = []
        for document in documents:
            text = document.json()
            if document.kind not in dictionaries:
                dictionaries[document.kind] = text[:_DICTIONARY_BYTES]
                connection.execute("INSERT INTO kinds VALUES (?, ?)", (document.kind, dictionaries[document.kind]))
            packer = zlib.compressobj(zdict=dictionaries[document.kind])
            body = packer.compress(text) + packer.flush()
            rows.append((document.kind, document.source, milliseconds(document.time), body))
        insert_rows(connection, f"INSERT OR REPLACE INTO documents ({_COLUMNS})", rows)

    def latest(self, kind: str, source: str) -> Document | None:
        query = f"SELECT {_COLUMNS} FROM documents WHERE kind = ? AND source = ? ORDER BY time DESC LIMIT 1"
        return next(_sound(self._unpack(self._database.rows(query, kind, source))), None)

    def between(
        self,
        kind: str,
        source: str,
        start: float | None = None,
        end: float | None = None,
        limit: int = -1,
        every: float = 0.001,
    ) -> Iterator[Document]:
        """Give documents with start <= time < end in order of time, at least `every` seconds apart."""
        following = "SELECT min(time) FROM documents WHERE kind = ?1 AND source = ?2 AND time < ?4 AND time >="
        query = f"""
            WITH RECURSIVE chosen (at) AS (
                SELECT ({following} ?3) UNION ALL
                SELECT ({following} at + ?5) FROM chosen WHERE at IS NOT NULL LIMIT ?6)
            SELECT {_COLUMNS} FROM chosen CROSS JOIN documents WHERE kind = ?1 AND source = ?2 AND time = at"""
        rows = self._database.rows(query, kind, source, *span(start, end), max(1, milliseconds(every)), limit)
        return _sound(self._unpack(sorted(rows, key=lambda row: row[2])))

    def stored_after(self, row_id: int, limit: int) -> dict[int, Document]:
        rows = self._database.rows(
            f"SELECT id, {_COLUMNS} FROM documents WHERE id > ? ORDER BY id LIMIT ?", row_id, limit
        )
        return dict(zip((row[0] for row in rows), self._unpack([row[1:] for row in rows]), strict=True))

    @staticmethod
    def _dictionaries(connection: sqlite3.Connection) -> dict[str, bytes]:
        return dict(connection.execute("SELECT kind, dictionary FROM kinds"))

    def _unpack(self, rows: list[Any]) -> Iterator[Document]:
        if not rows:
            return
        with self._database.reading() as connection:
            dictionaries = self._dictionaries(connection)
        for kind, source, time, packed in rows:
            try:
                body = from_json(zlib.decompressobj(zdict=dictionaries[kind]).decompress(packed))
            except (zlib.error, ValueError) as error:
                log.error(
                    "%s holds a damaged %s of %s at %s: %s", self._database.path, kind, source, iso(time / 1000), error
                )
                yield Document(DAMAGED, source, time / 1000, None)
            else:
                yield Document(kind, source, time / 1000, body)


def _sound(documents: Iterator[Document]) -> Iterator[Document]:
    return (document for document in documents if document.kind != DAMAGED)
