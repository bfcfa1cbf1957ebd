"""The embedded store: one SQLite file that other processes may read, and add readings to, while the service runs."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, tzinfo
from itertools import islice
from pathlib import Path
from typing import Any, Self

from adapters.journal.alarms import AlarmLog
from adapters.journal.closures import Closures
from adapters.journal.corrections import Corrections
from adapters.journal.database import FILE_NAME, Database, fact, set_fact
from adapters.journal.documents import Document, Documents
from adapters.journal.locks import Busy, claim, claim_recomputation
from adapters.journal.outbox import Outbox
from adapters.journal.readings import Added, Readings
from adapters.journal.rejects import Rejects
from adapters.journal.retention import prune
from adapters.journal.revisions import Revisions
from adapters.journal.steps import Steps
from adapters.journal.totals import Totals
from adapters.journal.trials import Trials
from twin.records import Reading
from twin.runtime.ports import Reject, StoreError

__all__ = ["FILE_NAME", "Added", "Document", "Journal", "claim"]

_BULK_ROWS = 20_000


class Journal:
    """`zone` is the plant's: it places the hours by which steps are summed."""

    def __init__(self, folder: Path, zone: tzinfo = UTC) -> None:
        self.database = Database(folder)
        self.zone = zone
        self.rejects = Rejects(self.database)
        self.readings = Readings(self.database, self.rejects)
        self.documents = Documents(self.database)
        self.totals = Totals(self.database)
        self.steps = Steps(self.database, self.readings, self.documents, self.totals, zone)
        self.outbox = Outbox(self.database, self.readings, self.documents, self.rejects)
        self.corrections = Corrections(self.database)
        self.closures = Closures(self.database, zone)
        self.alarms = AlarmLog(self.database, self.documents)
        self.revisions = Revisions(self.database, self.rejects, zone)
        self.trials = Trials(self.database)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.database.close()

    @property
    def write_error(self) -> str | None:
        """Why the last write failed, or None if it did not."""
        return self.database.write_error

    def add(self, readings: Sequence[Reading], rejects: Sequence[Reject] = ()) -> Added:
        """Store all or, on a StoreError, nothing. On return they are on the disk."""
        added = self.readings.add(readings, rejects)
        if added.late:
            with suppress(StoreError):  # the readings are stored, and retention tries this again
                self.revisions.give_up(min(reading.time for reading in readings))
        return added

    def add_many(self, readings: Iterable[Reading], replacing: str | None = None) -> Added:
        """Store any number of readings, in transactions short enough to let a running service's through.

        With a reason in `replacing`, they supersede stored ones.
        """
        added, remaining = Added(), iter(readings)
        while chunk := list(islice(remaining, _BULK_ROWS)):
            added = added.plus(self.readings.add(chunk, (), replacing))
        if added.late:
            self.revisions.give_up()
        return added

    def prune(self, now: float, keep_seconds: float, *, forwarding: bool) -> bool:
        """Drop some of what is old, and say whether more is left. A recomputation keeps the readings that it needs."""
        more = False
        with suppress(Busy), claim_recomputation(self.database.path.parent):
            more = prune(self.database, now, keep_seconds, self.outbox.cursors() if forwarding else None)
            if not more:
                self.revisions.give_up()
        return more

    def last_pruned(self) -> float | None:
        return self.database.seconds("SELECT max(time) FROM ages")

    def fact(self, name: str, default: Any = None) -> Any:
        with self.database.reading() as connection:
            return fact(connection, name, default)

    def set_fact(self, name: str, value: object) -> None:
        with self.database.writing(durable=False) as connection:
            set_fact(connection, name, value)
