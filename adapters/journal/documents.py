"""JSON documents by kind, source and time: estimates, profiles, and whatever else the twin gives."""

import logging
import math
import sqlite3
import zlib
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from pydantic_core import from_json, to_json

from adapters.journal import blocks
from adapters.journal.database import Database, insert_rows, milliseconds, span
from adapters.journal.packing import Block, DamagedBlock, shortened
from twin.records import iso

log = logging.getLogger(__name__)

ESTIMATE = "estimate"  # of a filter, or of the plant
PROFILE = "profile"
TOTALS = "totals"
HEALTH = "health"
DAMAGED = "damaged"  # stands in for a document that cannot be read, so that it holds up nothing else
ADVICE = "advice"  # for a filter, or for the plant
TRIAL = "trial"  # as it was announced. The plan and the last result are in trials.py
FORECAST = "forecast"
USUAL = "usual"  # of a filter, or of the plant
ALARMS = "alarms"  # of the plant: all that are active, and those that have just changed
FORECAST_SECONDS = 1800.0  # between the points of a stored forecast

_DICTIONARY_BYTES = 16_384
_BLOCK_DOCUMENTS = 60
_BLOCK_BYTES = 100_000  # of rows that go into one block; more would hold the journal for too long
_COLUMNS = "kind, source, time, body"
# Hops from source to source, where GROUP BY would read every row of a store that was made in format 1.
_STREAMS = """WITH RECURSIVE streams (kind, source) AS (
        SELECT kind, (SELECT min(source) FROM documents WHERE kind = kinds.kind) FROM kinds UNION ALL
        SELECT kind, (SELECT min(source) FROM documents WHERE kind = streams.kind AND source > streams.source)
        FROM streams WHERE source IS NOT NULL)
    SELECT kind, source FROM streams WHERE
        (SELECT time FROM documents WHERE kind = streams.kind AND source = streams.source LIMIT 1 OFFSET ?) NOT NULL"""


class Document(NamedTuple):
    kind: str
    source: str  # a filter's id, or "plant"
    time: float
    body: Any

    def json(self) -> bytes:
        return to_json(self.body, inf_nan_mode="null")


def rounded(body: Any) -> Any:
    """A result as it is published and stored: to the significant digits that a block keeps in a few bits."""
    places: list[tuple[Any, Any]] = []
    numbers: list[float] = []
    holder = _copied([body], places, numbers)
    for (node, key), number in zip(places, shortened(np.array(numbers, float)), strict=True):
        node[key] = number
    return holder[0]


def _copied(node: Any, places: list[tuple[Any, Any]], numbers: list[float]) -> Any:
    """A dictionary or a list, whose `numbers` are noted with their `places` in the copy."""
    copy = node.copy()
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(value, float):
            places.append((copy, key))
            numbers.append(value)
        elif type(value) is not str and isinstance(value, (dict, list)):
            copy[key] = _copied(value, places, numbers)
    return copy


class Documents:
    """The newest are rows, compressed against the first one of their kind. `pack` moves older ones into blocks.

    Either way a body comes back exactly as it was stored.
    """

    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, documents: Sequence[Document]) -> None:
        """Store documents and queue them for InfluxDB. Each replaces any of the same kind, source and time."""
        with self._database.writing(durable=False) as connection:
            self.insert(connection, documents)

    def insert(self, connection: sqlite3.Connection, documents: Sequence[Document]) -> None:
        dictionaries = _dictionaries(connection)
        rows = []
        for document in documents:
            text = document.json()
            if document.kind not in dictionaries:
                dictionaries[document.kind] = text[:_DICTIONARY_BYTES]
                connection.execute("INSERT INTO kinds VALUES (?, ?)", (document.kind, dictionaries[document.kind]))
            packer = zlib.compressobj(1, zdict=dictionaries[document.kind])  # quick, since a row is short-lived
            body = packer.compress(text) + packer.flush()
            rows.append((document.kind, document.source, milliseconds(document.time), body))
        insert_rows(connection, f"INSERT OR REPLACE INTO documents ({_COLUMNS})", rows)

    def latest(self, kind: str, source: str) -> Document | None:
        query = """SELECT max(time) FROM (SELECT max(time) AS time FROM documents WHERE kind = ?1 AND source = ?2
                   UNION ALL SELECT max(last) FROM blocks WHERE kind = ?1 AND source = ?2)"""
        last = self._database.seconds(query, kind, source)
        return None if last is None else next(self.between(kind, source, last), None)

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
        found = self._walk(kind, source, *span(start, end), max(1, milliseconds(every)))
        return islice((document for document in found if document.kind != DAMAGED), None if limit < 0 else limit)

    def _walk(self, kind: str, source: str, at: int, end: int, every: int) -> Iterator[Document]:
        query = f"""SELECT {_COLUMNS} FROM documents WHERE kind = ? AND source = ? AND time >= ? AND time < ?
                    ORDER BY time LIMIT 1"""
        with self._database.snapshot() as connection:
            dictionaries = _dictionaries(connection)
            block = self._block_from(connection, kind, source, at, end)
            while True:
                if block and block.times[-1] < at:
                    block = self._block_from(connection, kind, source, at, end)
                place = bisect_left(block.times, at) if block else 0
                packed = min(block.times[place], end) if block else end
                row = connection.execute(query, (kind, source, at, min(packed + 1, end))).fetchone()
                if row:
                    yield self._unpacked(row, dictionaries)
                elif block and packed < end:
                    yield Document(kind, source, packed / 1000, block.body(place))
                else:
                    return
                at = (row[2] if row else packed) + every

    def _block_from(self, connection: sqlite3.Connection, kind: str, source: str, at: int, end: int) -> Block | None:
        while (stored := blocks.reaching(connection, kind, source, at)) and stored.first < end:
            if block := self._opened(stored):
                return block
            at = stored.last + 1
        return None

    def stored_after(self, row_id: int, limit: int) -> dict[int, Document]:
        with self._database.snapshot() as connection:
            query = f"SELECT id, {_COLUMNS} FROM documents WHERE id > ? ORDER BY id LIMIT ?"
            rows = connection.execute(query, (row_id, limit)).fetchall()
            dictionaries = _dictionaries(connection) if rows else {}
        return {row[0]: self._unpacked(row[1:], dictionaries) for row in rows}

    def of_block(self, stored: blocks.Stored) -> list[Document]:
        block = self._opened(stored)
        return [Document(stored.kind, stored.source, time / 1000, body) for time, body in (block or {}).items()]

    def pack(self, *, everything: bool = False) -> bool:
        """Make a block for each kind and source that has enough rows, and say whether any had. The newest row stays."""
        least = 0 if everything else _BLOCK_DOCUMENTS
        streams = self._database.rows(_STREAMS, least)
        for kind, source in streams:
            with self._database.writing(durable=False) as connection:
                self._pack_oldest(connection, kind, source)
        return bool(streams)

    def _pack_oldest(self, connection: sqlite3.Connection, kind: str, source: str) -> None:
        query = f"SELECT id, {_COLUMNS} FROM documents WHERE kind = ? AND source = ? ORDER BY time LIMIT ?"
        rows = connection.execute(query, (kind, source, _BLOCK_DOCUMENTS)).fetchall()
        if not rows:
            return
        # Blocks never overlap: rows that lie within one join it, and others stop short of it.
        near = blocks.reaching(connection, kind, source, rows[0][3])
        joined = near if near and near.first <= rows[0][3] else None
        end = joined.last + 1 if joined else near.first if near else math.inf
        bodies = dict((self._opened(joined) or {}).items()) if joined else {}
        dictionaries, ids, size = _dictionaries(connection), [], 0
        for row_id, *row in rows:
            if row[2] >= end or size > _BLOCK_BYTES:
                break
            if (document := self._unpacked(row, dictionaries)).kind == DAMAGED:
                connection.execute("UPDATE documents SET kind = ? WHERE id = ?", (f"{DAMAGED} {row_id}", row_id))
                continue
            bodies[row[2]], size = document.body, size + len(row[3])
            ids.append(row_id)
        if ids:
            forwarded = connection.execute("SELECT forwarded FROM outbox WHERE queue = 'documents'").fetchone()[0]
            unsent = bool(joined and blocks.remove(connection, joined.id)) or max(ids) > forwarded
            blocks.add(connection, kind, source, bodies, max(ids), unsent=unsent)
            connection.execute(f"DELETE FROM documents WHERE id IN ({','.join('?' * len(ids))})", ids)

    def _unpacked(self, row: Sequence[Any], dictionaries: dict[str, bytes]) -> Document:
        kind, source, time, packed = row
        try:
            body = from_json(zlib.decompressobj(zdict=dictionaries[kind]).decompress(packed))
        except (zlib.error, ValueError, KeyError) as error:
            self._log_damage(kind, source, time, error)
            return Document(DAMAGED, source, time / 1000, None)
        return Document(kind, source, time / 1000, body)

    def _opened(self, stored: blocks.Stored) -> Block | None:
        try:
            return Block(stored.data)
        except DamagedBlock as error:
            self._log_damage(stored.kind, stored.source, stored.first, error)
            return None

    def _log_damage(self, kind: str, source: str, time: int, error: Exception) -> None:
        log.error("%s holds a damaged %s of %s at %s: %s", self._database.path, kind, source, iso(time / 1000), error)


def _dictionaries(connection: sqlite3.Connection) -> dict[str, bytes]:
    return dict(connection.execute("SELECT kind, dictionary FROM kinds"))
