"""The embedded store: one SQLite file that other processes may read, and add readings to, while the service runs."""

import os
from collections.abc import Iterable, Sequence
from datetime import UTC, tzinfo
from itertools import islice
from pathlib import Path
from typing import Self

from adapters.journal.database import FILE_NAME, Database, claim
from adapters.journal.documents import Document, Documents
from adapters.journal.outbox import Outbox
from adapters.journal.readings import Added, Readings
from adapters.journal.rejects import Rejects
from adapters.journal.retention import prune
from adapters.journal.steps import Steps
from adapters.journal.totals import Totals
from twin.errors import InputError
from twin.records import Reading
from twin.runtime.ports import Reject

__all__ = ["FILE_NAME", "Added", "Document", "Journal", "claim"]

_BULK_ROWS = 20_000


class Journal:
    """`zone` is the plant's: it places the hours by which steps are summed."""

    def __init__(self, folder: Path, zone: tzinfo = UTC) -> None:
        self._database = Database(folder)
        self.rejects = Rejects(self._database)
        self.readings = Readings(self._database, self.rejects)
        self.documents = Documents(self._database)
        self.totals = Totals(self._database)
        self.steps = Steps(self._database, self.readings, self.documents, self.totals, zone)
        self.outbox = Outbox(self._database, self.readings, self.documents, self.rejects)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._database.close()

    @property
    def write_error(self) -> str | None:
        """Why the last write failed, or None if it did not."""
        return self._database.write_error

    def add(self, readings: Sequence[Reading], rejects: Sequence[Reject] = ()) -> Added:
        """Store all or, on a StoreError, nothing. On return they are on the disk."""
        return self.readings.add(readings, rejects)

    def add_many(self, readings: Iterable[Reading]) -> Added:
        """Store any number of readings, in transactions short enough to let a running service's through."""
        added, remaining = Added(), iter(readings)
        while chunk := list(islice(remaining, _BULK_ROWS)):
            added = added.plus(self.add(chunk))
        return added

    def prune(self, now: float, keep_seconds: float, *, forwarding: bool) -> bool:
        return prune(self._database, now, keep_seconds, self.outbox.cursors() if forwarding else None)

    def back_up(self, folder: Path) -> Path:
        """Make `folder` a store that holds a copy of this one. A copy that fails leaves nothing behind."""
        target = folder / FILE_NAME
        partial = folder / f"{FILE_NAME}.{os.getpid()}.partial"
        try:
            if target.exists():
                raise InputError(f"{folder} already holds a journal; give a new folder")
            folder.mkdir(parents=True, exist_ok=True)
            try:
                self._database.copy_to(partial)
                return partial.rename(target)
            finally:
                partial.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"cannot write the backup to {folder}: {error.strerror}") from error
