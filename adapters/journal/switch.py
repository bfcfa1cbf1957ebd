"""Puts a recomputation's results in the place of the stored ones. It all happens in the caller's one transaction.

What is replaced follows from the steps that the recomputation took, and never from the period that was asked for.
"""

import sqlite3
import time
from collections import Counter
from collections.abc import Sequence
from datetime import tzinfo
from typing import NamedTuple

from adapters.journal import blocks, origins, waiting
from adapters.journal.database import (
    EARLIEST,
    LATEST,
    fact,
    first_hour,
    last_id,
    last_step,
    milliseconds,
    set_fact,
    storable,
)
from adapters.journal.documents import ADVICE, ESTIMATE, FORECAST, PROFILE, TOTALS
from adapters.journal.erasures import erase
from adapters.journal.packing import Block
from adapters.journal.periods import Period, closed_periods, common, hours_in, less
from adapters.journal.retention import thin_checkpoints
from adapters.journal.steps import note_missed
from twin.inventory.hours import HOUR, hour_of
from twin.inventory.ledger import LEDGER
from twin.inventory.provenance import ModelVersion
from twin.plant import PLANT
from twin.runtime.clock import MAX_FILLED_GAP
from twin.wording import counted

_AMOUNTS = ", ".join(LEDGER)
_EMISSION = list(LEDGER).index("n2o_emission")
_CAUSES = {"delayed": "slightly late", "unused": "late"}


class Change(NamedTuple):
    """What a recomputation may replace. Times are in ms."""

    run: int
    mark: int  # of the readings, when it began
    base: int  # the checkpoint from which it began, or EARLIEST
    start: int
    end: int  # LATEST if it reaches the last step
    kept: list[Period]  # hours that stay as they are, besides the closed ones
    filters: Sequence[str]
    origin: ModelVersion
    leads: bool  # it has the live twin's parameters
    hands_over: bool  # the live twin is to go on from its end
    rewinds: bool  # the steps after its last are to go
    reason: str | None


class Switch:
    """`new` is the store in which the recomputation stepped, with all its documents packed."""

    def __init__(self, old: sqlite3.Connection, new: sqlite3.Connection, change: Change, zone: tzinfo) -> None:
        self._old, self._new, self._change, self._zone = old, new, change, zone
        self._first, self._last = new.execute("SELECT min(time), max(time) FROM steps").fetchone()
        gaps = new.execute("SELECT after + 1, time FROM steps WHERE time - after > ?", [milliseconds(MAX_FILLED_GAP)])
        runs = less([(self._first, self._last + 1)], gaps)
        closed = closed_periods(old)
        self._open = less([(change.start, change.end)], closed + change.kept)
        self._stepped = common(runs, self._open)
        self.hours = [(hour_of(start, zone), hour_of(end - 1, zone) + HOUR) for start, end in self._stepped]
        self._whole = (max(change.start, hour_of(self._first, zone)), min(change.end, self._last))
        self.closed_hours = hours_in(common([self._whole], closed))  # that were left as they are

    def apply(self) -> None:
        old, change, previous = self._old, self._change, last_step(self._old)
        row = (milliseconds(time.time()), *self._whole, self._reason(), change.origin.parameter_set, change.run)
        revision = old.execute("INSERT INTO revisions VALUES (NULL, ?, ?, ?, ?, ?, ?)", row).lastrowid or 0
        waiting.settle(old, change.run, self._open, self.hours)

        began = first_hour(old)
        joined = {name: self._joined(name, began) for name in change.filters}
        joined[PLANT] = max(joined.values())
        for since in sorted(set(joined.values())):
            sources = [name for name in joined if joined[name] == since]
            for period in common(self._stepped, [(since, LATEST)]):
                erase(old, sources, None, *period)
                self._replace_documents((ESTIMATE, PROFILE), sources, *period)
            for period in common(self.hours, [(since, LATEST)]):
                self._replace_totals(revision, sources, *period)
        for start, end in self.hours:
            goes_on = end > self._last and change.leads and change.end == LATEST
            origins.replace(old, start, LATEST if goes_on else min(end, self._last), change.origin)
        if change.rewinds:
            self._drop_the_future(revision, list(joined))
        self._replace_steps()
        note_missed(old, change.mark, previous)

    def _reason(self) -> str:
        """It also names what came while the recomputation ran, since its later steps have used that."""
        counts: Counter[str] = Counter()
        for each in waiting.within(self._old, self._open):
            counts[_CAUSES.get(each.cause, each.cause)] += each.readings
        causes = [counted(count, f"{word} reading") if count else "a reopened period" for word, count in counts.items()]
        return storable(", ".join(filter(None, [self._change.reason, *causes])) or "on request")

    def _joined(self, filter_id: str, plant: int | None) -> int:
        """A filter that was added to the plant gets no results for the time before it came.

        `plant` is the first hour that has any.
        """
        query = """SELECT (SELECT min(hour) FROM totals WHERE filter = ?1),
                   (SELECT min((SELECT min(time) FROM readings WHERE series = series.id))
                    FROM series WHERE source = ?1)"""
        own, heard = self._old.execute(query, (filter_id,)).fetchone()
        if plant is None or own == plant or (heard is not None and heard < plant + HOUR):
            return EARLIEST
        since = min((each for each in (own, heard) if each is not None), default=self._last)
        query = "SELECT coalesce(min(hour), ?) FROM totals WHERE filter = ? AND hour > ?"
        return int(self._new.execute(query, (self._last + 1, filter_id, since)).fetchone()[0])

    def _replace_documents(self, kinds: Sequence[str], sources: Sequence[str], start: int, end: int) -> None:
        age = last_id(self._old, "documents") + 1  # that of the next document, so that retention counts from now
        for kind in kinds:
            for source in sources:
                blocks.drop(self._old, kind, source, start, end)
                for block_id in blocks.within(self._new, kind, source, start, end):
                    row = self._new.execute(f"SELECT {blocks.COLUMNS} FROM blocks WHERE id = ?", [block_id]).fetchone()
                    block = blocks.Stored(*row)._replace(last_document=age)
                    blocks.insert(self._old, block, Block.count(block.data))

    def _replace_totals(self, revision: int, sources: Sequence[str], start: int, end: int) -> None:
        """InfluxDB's need no erasure: each hour's point has every field, and overwrites the old one."""
        self._replace_documents((TOTALS,), sources, start, end)
        rows = "FROM totals WHERE filter = ? AND hour >= ? AND hour < ?"
        insert = f"INSERT INTO totals (filter, hour, {_AMOUNTS}) VALUES (?, ?{', ?' * len(LEDGER)})"
        nothing = [0.0] * len(LEDGER)
        for source in sources:
            values = (source, start, end)
            before, after = (
                {hour: amounts for hour, *amounts in store.execute(f"SELECT hour, {_AMOUNTS} {rows}", values)}
                for store in (self._old, self._new)
            )
            self._old.execute(f"DELETE {rows}", values)
            self._old.executemany(insert, ((source, hour, *amounts) for hour, amounts in after.items()))
            changes = (
                (revision, hour, source, after.get(hour, nothing)[_EMISSION] - before.get(hour, nothing)[_EMISSION])
                for hour in before | after
                if before.get(hour) != after.get(hour)
            )
            self._old.executemany("INSERT INTO revised VALUES (?, ?, ?, ?)", changes)

    def _drop_the_future(self, revision: int, sources: Sequence[str]) -> None:
        """The one case in which results go without successors: a wrong clock had stepped to times yet to come."""
        hour = hour_of(self._last, self._zone)
        for period in common(self._open, [(hour, LATEST)]):
            erase(self._old, sources, None, *period, with_totals=True)
        for period in common(self._open, [(self._last + 1, LATEST)]):
            self._replace_documents((ESTIMATE, PROFILE, ADVICE, FORECAST), sources, *period)
            self._replace_totals(revision, sources, *period)
        for table in ("steps", "checkpoints"):
            self._old.execute(f"DELETE FROM {table} WHERE time > ?", (self._last,))

    def _replace_steps(self) -> None:
        """The live twin takes over the new steps and checkpoints, or else keeps its own and gains only new times."""
        old, new, change = self._old, self._new, self._change
        if change.end == LATEST and change.hands_over:
            # The oldest checkpoint of a pruned store is all that is left of the dropped readings, whatever its model.
            since = max(change.base, waiting.reach(old) - HOUR)
            for table, places in (("steps", "?, ?, ?"), ("checkpoints", "?, ?")):
                rows = f"FROM {table} WHERE time > ?"
                old.execute(f"DELETE {rows}", (since,))
                old.executemany(f"INSERT INTO {table} VALUES ({places})", new.execute(f"SELECT * {rows}", (since,)))
            thin_checkpoints(old)
        else:
            first, last = old.execute("SELECT min(time), max(time) FROM steps").fetchone()
            query = "SELECT * FROM steps WHERE time >= ? AND time < ? AND NOT coalesce(time BETWEEN ? AND ?, 0)"
            added = new.execute(query, (change.start, change.end, first, last))
            old.executemany("INSERT INTO steps VALUES (?, ?, ?)", added)
        if change.end == LATEST:
            set_fact(old, "lineage", fact(old, "lineage", 0) + 1)
