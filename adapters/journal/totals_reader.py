"""Reads the hourly totals for a report."""

import json
import sqlite3
from collections.abc import Sequence
from itertools import chain, pairwise

import numpy as np

from adapters.journal import closures, corrections, origins, waiting
from adapters.journal.database import BOOKED_FILTERS, milliseconds, span, stamp
from adapters.journal.periods import closed_periods, less
from twin.arrays import Array
from twin.inventory.audit import MAX_LISTED, Audit, Revision, as_first_made
from twin.inventory.hours import HOUR, share_out
from twin.inventory.ledger import LEDGER
from twin.inventory.provenance import ModelVersion
from twin.inventory.totals import Sums
from twin.model.outputs import N2O_PER_N
from twin.records import iso

_SUMS = (
    f"SELECT {', '.join(f'total({name})' for name in LEDGER)} FROM totals WHERE filter = ? AND hour >= ? AND hour < ?"
)
_STRADDLING = f"""SELECT edge.key, hour, {", ".join(LEDGER)} FROM json_each(?2) AS edge
    CROSS JOIN totals ON filter = ?1 AND hour > edge.value - {HOUR} AND hour < edge.value"""
_FIRST_AND_LAST = f"""SELECT id, (SELECT min(hour) FROM totals WHERE filter = id),
    (SELECT max(hour) FROM totals WHERE filter = id) FROM ({BOOKED_FILTERS})"""
_REVISED = f"""FROM revised WHERE revision = revisions.id AND hour > :start - {HOUR} AND hour < :end
    AND filter IN (SELECT value FROM json_each(:filters))"""


class StoredTotalsReader:
    """`connection` is in a transaction, so a service that steps meanwhile changes nothing."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def spans(self) -> dict[str, tuple[float, float]]:
        return {
            name: (self._covered(name, first)[0] / 1000, self._covered(name, last)[1] / 1000)
            for name, first, last in self._connection.execute(_FIRST_AND_LAST).fetchall()
        }

    def sums(self, filter_id: str, edges: Sequence[float]) -> Sums:
        """An hour goes to the period in which it begins, less whatever part of it lies beyond an edge."""
        execute, times = self._connection.execute, [milliseconds(edge) for edge in edges]
        amounts: list[Sequence[float]] = [execute(_SUMS, (filter_id, *each)).fetchone() for each in pairwise(times)]
        split_at = []
        for at, hour, *whole in execute(_STRADDLING, (filter_id, json.dumps(times))).fetchall():
            if share_out(amounts, times, at, whole, self._covered(filter_id, hour)):
                split_at.append(edges[at])
        return Sums(amounts, split_at)

    def hourly(self, filter_id: str, names: Sequence[str], start: float, end: float) -> Array:
        query = f"SELECT hour / 1000.0, {', '.join(names)} FROM totals WHERE filter = ? AND hour >= ? AND hour < ?"
        rows = self._connection.execute(query, (filter_id, *span(start, end)))
        return np.fromiter(chain.from_iterable(rows), float).reshape(-1, 1 + len(names))

    def model_versions(self, start: float, end: float) -> list[tuple[float, float, ModelVersion]]:
        stretches = (
            (max(start, since / 1000), min(end, until / 1000), origin)
            for since, until, origin in origins.stretches(self._connection)
        )
        return [stretch for stretch in stretches if stretch[0] < stretch[1]]

    def audit(self, sources: Sequence[str], start: float, end: float) -> Audit:
        connection, period, audit = self._connection, span(start, end), as_first_made()
        causes = [each for each in waiting.within(connection, [period]) if each.readings]
        unused = [each for each in causes if each.cause != "delayed"]
        audit["waiting"] = {
            "readings": sum(each.readings for each in unused),
            "first": iso(min(each.first for each in unused)) if unused else None,
            "last": iso(max(each.last for each in unused)) if unused else None,
            "delayed": sum(each.readings for each in causes if each.cause == "delayed"),
        }
        audit["unusable_readings"] = waiting.count_unusable(connection, *period)
        audit["revision"] = self._revision(sources, *period) or audit["revision"]
        audit["closures"] = closures.reaching_into(connection, *period)
        audit["closed"] = not less([period], closed_periods(connection))
        corrected = corrections.summarised(connection, sources, *period)
        audit["corrections"], audit["corrections_left_out"] = corrected[:MAX_LISTED], len(corrected[MAX_LISTED:])
        audit["exclusions"] = corrections.exclusions_of(connection, sources, *period)
        return audit

    def waiting(self, start: float, end: float) -> list[tuple[str, float, float]]:
        return waiting.times(self._connection, *span(start, end))

    def _revision(self, filters: Sequence[str], start: int, end: int) -> Revision | None:
        execute, values = self._connection.execute, {"start": start, "end": end, "filters": json.dumps(filters)}
        query = f"SELECT id, made, reason FROM revisions WHERE EXISTS (SELECT 1 {_REVISED}) ORDER BY id DESC LIMIT 2"
        if not (found := execute(query, values).fetchall()):
            return None
        number, made, reason = found[0]
        query = f"SELECT filter, hour, n2o_emission {_REVISED.replace('revisions.id', ':number')}"
        change = 0.0
        for filter_id, hour, amount in execute(query, values | {"number": number}):
            first, last = (hour, hour + HOUR) if start <= hour <= end - HOUR else self._covered(filter_id, hour)
            change += amount * max(min(last, end) - max(first, start), 0) / max(last - first, 1)
        previous = found[1][0] if len(found) > 1 else 0
        return Revision(
            number=number, previous=previous, made=stamp(made), reason=reason, n2o_kg_change=change * N2O_PER_N
        )

    def _covered(self, filter_id: str, hour: int) -> tuple[int, int]:
        """The part of an hour that has estimates. Short gaps are filled, so only a run's first or last has less."""
        execute, query = (
            self._connection.execute,
            "SELECT hour, hours FROM totals WHERE filter = ? AND hour IN (?, ?, ?)",
        )
        near = dict(execute(query, (filter_id, hour - HOUR, hour, hour + HOUR)).fetchall())
        length = min(round(near.get(hour, 1) * HOUR), HOUR)
        if hour - HOUR in near:
            return hour, hour + length
        if hour + HOUR in near:
            return hour + HOUR - length, hour + HOUR
        last_step = execute("SELECT max(time) FROM steps").fetchone()[0] or hour
        return (last_step - length, last_step) if hour + length <= last_step <= hour + HOUR else (hour, hour + HOUR)
