"""Closed periods. No recomputation replaces their estimates and totals, and each keeps the report that was signed."""

import hashlib
import json
import sqlite3
import time
import zlib
from collections.abc import Iterable
from contextlib import suppress
from datetime import tzinfo
from typing import Any

from adapters.journal import waiting
from adapters.journal.database import Database, fact, last_step, milliseconds, span, stamp, storable
from twin.errors import InputError
from twin.inventory.audit import ClosedPeriod
from twin.inventory.hours import hour_of
from twin.runtime.ports import StoreError


class Closure(ClosedPeriod):
    """`digest` is that of the plant's report, as it was stored."""

    digest: str | None


def digest_of(document: object) -> str:
    """SHA-256 of a document as compact JSON in UTF-8, with its keys sorted."""
    text = json.dumps(document, sort_keys=True, separators=(",", ":"), ensure_ascii=False)
    return hashlib.sha256(text.encode()).hexdigest()


def listed(connection: sqlite3.Connection, condition: str, *values: object) -> list[Closure]:
    query = f"""SELECT id, start, end, made, reason, undone, undone_reason, digest FROM closures
                WHERE {condition} ORDER BY id"""
    return [
        Closure(
            id=number, start=stamp(start), end=stamp(end), made=stamp(made), reason=reason,
            reopened=undone and stamp(undone), reopened_reason=why, digest=digest,
        )
        for number, start, end, made, reason, undone, why, digest in connection.execute(query, values)
    ]  # fmt: skip


def reaching_into(connection: sqlite3.Connection, start: int, end: int) -> list[ClosedPeriod]:
    """Those in force, as a report lists them: without their digests, which a report cannot both hold and give."""
    found: list[Any] = listed(connection, "undone IS NULL AND end > ? AND start < ?", start, end)
    for closure in found:
        del closure["digest"]
    return found


class Closures:
    def __init__(self, database: Database, zone: tzinfo) -> None:
        self._database = database
        self._zone = zone

    def close(self, start: float, end: float, reason: str) -> Closure:
        period = span(start, end)
        for edge in period:
            if edge != hour_of(edge, self._zone):
                raise InputError(f"totals are kept by the hour, and {stamp(edge)} is not on the hour")
        with self._database.writing() as connection:
            last = last_step(connection)
            if last is None or last < period[1]:
                reached = "no step yet" if last is None else f"got only to {stamp(last)}"
                raise InputError(f"a period can be closed once it is over, and the twin has {reached}")
            if listed(connection, "undone IS NULL AND start = ? AND end = ?", *period):
                raise InputError(f"the period from {stamp(period[0])} to {stamp(period[1])} is closed already")
            row = (*period, milliseconds(time.time()), storable(reason), fact(connection, "run", 0))
            insert = "INSERT INTO closures (start, end, made, reason, run) VALUES (?, ?, ?, ?, ?)"
            number = connection.execute(insert, row).lastrowid
            return listed(connection, "id = ?", number)[0]

    def reopen(self, number: int, reason: str) -> Closure | None:
        """None if there is no such closure. If a recomputation passed the period by, it is due again."""
        with self._database.writing() as connection:
            row = connection.execute("SELECT start, end, run, undone FROM closures WHERE id = ?", (number,)).fetchone()
            if row is None:
                return None
            start, end, run, undone = row
            if undone is not None:
                raise InputError(f"closure {number} was reopened at {stamp(undone)}")
            change = (milliseconds(time.time()), storable(reason), number)
            connection.execute("UPDATE closures SET undone = ?, undone_reason = ? WHERE id = ?", change)
            query = "SELECT max(min(start), ?2) FROM revisions WHERE run >= ?1 AND end > ?2 AND start < ?3"
            if (passed := connection.execute(query, (run, start, end)).fetchone()[0]) is not None:
                waiting.note_reopened(connection, passed)
            return listed(connection, "id = ?", number)[0]

    def between(self, start: float | None = None, end: float | None = None) -> list[Closure]:
        """All that reach into the period, the reopened too, oldest first."""
        with self._database.reading() as connection:
            return listed(connection, "end > ? AND start < ?", *span(start, end))

    def get(self, number: int) -> Closure | None:
        with self._database.reading() as connection:
            return next(iter(listed(connection, "id = ?", number)), None)

    def in_force(self) -> list[tuple[Closure, str | None]]:
        """Each with the name of the time zone in which its report was stored, if it has been."""
        with self._database.snapshot() as connection:
            zones = dict(connection.execute("SELECT id, timezone FROM closures"))
            return [(each, zones[each["id"]]) for each in listed(connection, "undone IS NULL")]

    def keep_report(self, number: int, digest: str, timezone: str, parts: Iterable[tuple[str, Any]]) -> None:
        """Store a closure's report as named JSON documents. One that is stored is never replaced."""
        texts = ((name, json.dumps(part, ensure_ascii=False).encode()) for name, part in parts)
        rows = [(number, name, hashlib.sha256(text).hexdigest(), zlib.compress(text)) for name, text in texts]
        with self._database.writing() as connection:
            query = "UPDATE closures SET digest = ?, timezone = ? WHERE id = ? AND digest IS NULL"
            if connection.execute(query, (digest, timezone, number)).rowcount:
                connection.executemany("INSERT INTO signed VALUES (?, ?, ?, ?)", rows)

    def report_part(self, number: int, name: str) -> Any:
        """None if the closure has no such part."""
        query = "SELECT digest, body FROM signed WHERE closure = ? AND part = ?"
        for digest, body in self._database.rows(query, number, name):
            with suppress(zlib.error):
                if hashlib.sha256(text := zlib.decompress(body)).hexdigest() == digest:
                    return json.loads(text)
            raise StoreError(f"the stored report of closure {number} does not match its digest; restore a backup")
        return None
