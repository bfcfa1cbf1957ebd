"""The stepping loop's store: steps with their estimates and totals, and checkpoints."""

import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import tzinfo

from adapters.journal import waiting
from adapters.journal.database import EARLIEST, LATEST, Database, fact, last_step, milliseconds
from adapters.journal.documents import ESTIMATE, Document, Documents, rounded
from adapters.journal.readings import Readings
from adapters.journal.retention import thin_checkpoints
from adapters.journal.totals import Totals
from twin.plant import PLANT
from twin.records import Reading, Step
from twin.runtime.ports import NO_READINGS, Batch, Superseded

_MAX_DEFLATED_BYTES = 4_000_000  # a larger checkpoint would take long, and is small beside its many filters' steps


def estimates_of(step: Step) -> list[Document]:
    states = rounded({**step.filters, PLANT: step.plant})
    return [Document(ESTIMATE, source, step.time, state) for source, state in states.items()]


class Steps:
    """A recomputation gives `punctual_after`, in ms: readings dated after it count at their own time alone.

    Older ones that came after the step at that time still reach the twin as late ones, as they did the live twin.
    """

    def __init__(
        self,
        database: Database,
        readings: Readings,
        documents: Documents,
        totals: Totals,
        zone: tzinfo,
        *,
        punctual_after: int = LATEST,
    ) -> None:
        self._database = database
        self._readings = readings
        self._documents = documents
        self._totals = totals
        self._zone = zone
        self._punctual_after = punctual_after
        self._lineage = self._stored_lineage()
        self.last_estimates: list[Document] = []  # of the step that was last saved through this object

    def _stored_lineage(self) -> int:
        with self._database.reading() as connection:
            return int(fact(connection, "lineage", 0))

    def was_superseded(self) -> bool:
        known, self._lineage = self._lineage, self._stored_lineage()
        return known != self._lineage

    @contextmanager
    def _continuing(self, *, durable: bool) -> Iterator[sqlite3.Connection]:
        with self._database.writing(durable=durable) as connection:
            if fact(connection, "lineage", 0) != self._lineage:
                raise Superseded
            yield connection

    def last_step_time(self) -> float | None:
        return self._database.seconds("SELECT max(time) FROM steps")

    def first_step_after(self, time: float | None) -> float | None:
        after = EARLIEST if time is None else milliseconds(time)
        return self._database.seconds("SELECT min(time) FROM steps WHERE time > ?", after)

    def first_reading_after(self, time: float | None, *, online: bool = False) -> float | None:
        return self._readings.first_reading_after(time, online=online)

    def mark_until(self, time: int) -> int | None:
        rows = self._database.rows("SELECT last_reading FROM steps WHERE time <= ? ORDER BY time DESC LIMIT 1", time)
        return rows[0][0] if rows else None

    def _of_step(self, after: float, until: float, mark: int) -> list[Reading]:
        before = self.mark_until(milliseconds(after))
        if mark == NO_READINGS.mark:
            return []
        punctual = before is not None and milliseconds(after) > self._punctual_after
        return self._readings.of_step(after, until, mark, mark if punctual else before)

    def take(self, after: float, until: float) -> Batch:
        mark = self._readings.mark()
        return Batch(self._of_step(after, until, mark), mark)

    def retake(self, after: float) -> Iterator[tuple[float, list[Reading]]]:
        query = "SELECT time / 1000.0, after / 1000.0, last_reading FROM steps WHERE time > ? ORDER BY time"
        for until, since, mark in self._database.rows(query, milliseconds(after)):
            yield until, self._of_step(since, until, mark)

    def recall(self, after: float, until: float, *, first: bool) -> list[Reading]:
        mark = self._readings.mark()
        return self._readings.of_step(after, until, mark, None if first else mark)

    def save_step(self, step: Step, after: float, mark: int) -> None:
        """A step that is no later than the last one stored changes nothing, so no amount is counted twice."""
        time, estimates = milliseconds(step.time), estimates_of(step)
        with self._continuing(durable=False) as connection:
            previous = last_step(connection)
            if previous is None or time > previous:
                connection.execute("INSERT INTO steps VALUES (?, ?, ?)", (time, milliseconds(after), mark))
                completed_hours = self._totals.book(connection, step, previous, self._zone)
                self._documents.insert(connection, [*estimates, *completed_hours])
                if mark != NO_READINGS.mark:
                    note_missed(connection, mark, previous)
        self.last_estimates = estimates

    def save_documents(self, documents: Sequence[Document]) -> None:
        """Keep further results of the last step."""
        with self._continuing(durable=False) as connection:
            self._documents.insert(connection, documents)

    def save_checkpoint(self, time: float, data: bytes) -> None:
        data = zlib.compress(data, 1) if len(data) <= _MAX_DEFLATED_BYTES else data
        with self._continuing(durable=self._punctual_after == LATEST) as connection:
            connection.execute("INSERT OR REPLACE INTO checkpoints VALUES (?, ?)", (milliseconds(time), data))
            thin_checkpoints(connection)

    def checkpoints(self, before: float | None = None, *, oldest_first: bool = False) -> Iterator[tuple[float, bytes]]:
        for (time,) in sorted(self._database.rows("SELECT time FROM checkpoints"), reverse=not oldest_first):
            if before is None or time < milliseconds(before):
                for (data,) in self._database.rows("SELECT CAST(data AS BLOB) FROM checkpoints WHERE time = ?", time):
                    yield time / 1000, _inflated(data)

    def set_checkpoint_aside(self, time: float, reason: str) -> None:
        with self._continuing(durable=True) as connection:
            connection.execute(
                "INSERT INTO unreadable_checkpoints SELECT time, data, ? FROM checkpoints WHERE time = ?",
                (reason, milliseconds(time)),
            )
            connection.execute("DELETE FROM checkpoints WHERE time = ?", (milliseconds(time),))


def note_missed(connection: sqlite3.Connection, mark: int, previous: int | None) -> None:
    """Readings that came while new steps were being computed are late, though no step had passed them on arrival."""
    since = EARLIEST if previous is None else previous
    waiting.note(connection, "late", "readings.id > :mark AND +time > :since", mark=mark, since=since)


def _inflated(data: bytes) -> bytes:
    """What is no zlib stream was stored as it is, or is damaged, which the twin will say."""
    with suppress(zlib.error):
        return zlib.decompress(data)
    return data
