"""The SQLite file: its connections and transactions."""

import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

from adapters.journal.schema import APPLICATION_ID, FORMAT, bring_up_to_date
from twin.records import iso
from twin.runtime.ports import StoreError

FILE_NAME = "journal.sqlite"
_MAX_TEXT = 8192
_MAX_ROWS = 256  # in a statement, for which SQLite allows 32,766 values

EARLIEST, LATEST = -(2**62), 2**62
# The `id` of each filter that has totals. It hops from filter to filter, where GROUP BY would read every row.
BOOKED_FILTERS = """WITH RECURSIVE filters (id) AS (
        SELECT min(filter) FROM totals UNION ALL
        SELECT (SELECT min(filter) FROM totals WHERE filter > id) FROM filters WHERE id IS NOT NULL)
    SELECT id FROM filters WHERE id IS NOT NULL"""


def milliseconds(seconds: float) -> int:
    return round(seconds * 1000)


def stamp(time: int) -> str:
    return iso(time / 1000)


def span(start: float | None, end: float | None) -> tuple[int, int]:
    return EARLIEST if start is None else milliseconds(start), LATEST if end is None else milliseconds(end)


def last_id(connection: sqlite3.Connection, table: str) -> int:
    row = connection.execute("SELECT seq FROM sqlite_sequence WHERE name = ?", (table,)).fetchone()
    return int(row[0]) if row else 0


def fact(connection: sqlite3.Connection, name: str, default: Any = None) -> Any:
    """One of the store's single values.

    - `run`, `lineage`: the count of recomputations begun, and of those that replaced the last step.
    - `live_since`: when a wall clock first ran on the store. What lies before is history.
    - `pruned_until`: the time of the newest reading that retention has dropped.
    - `checkpoint_gap`: the widest gap that thinning may leave between checkpoints, in seconds.
    - `is_copy`, `compare_since`: the store is a backup, and the time from which it must be compared with InfluxDB.
    - `skews`: the sources' clock skews, for `check`.
    - `alarm_timers`: the delays and shelvings of alarms that are running.
    - `last_format_1_document`: forecasts up to this one are kept for `retention_days`.
    - `last_format_2_closure`: closures up to this one were made without a stored report.
    """
    row = connection.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
    return default if row is None or row[0] is None else row[0]


def set_fact(connection: sqlite3.Connection, name: str, value: object) -> None:
    connection.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", (name, value))


def last_step(connection: sqlite3.Connection) -> int | None:
    time: int | None = connection.execute("SELECT max(time) FROM steps").fetchone()[0]
    return time


def first_hour(connection: sqlite3.Connection) -> int | None:
    query = f"SELECT min((SELECT min(hour) FROM totals WHERE filter = id)) FROM ({BOOKED_FILTERS})"
    hour: int | None = connection.execute(query).fetchone()[0]
    return hour


def storable(text: str) -> str:
    """JSON can carry half of a surrogate pair, which SQLite cannot take."""
    return text[:_MAX_TEXT].encode(errors="backslashreplace").decode()


def insert_rows(connection: sqlite3.Connection, head: str, rows: Sequence[Sequence[Any]], tail: str = "") -> int:
    """Insert many rows a statement, and count the changes.

    `executemany` gives up the GIL at each row, and then waits for it behind any busy thread.
    """
    if not rows:
        return 0
    places = f"({','.join('?' * len(rows[0]))})"
    done = changes = 0
    while done < len(rows):
        # Powers of two keep the statements few, so that each is compiled once and the cache stays small.
        chunk = rows[done : done + 2 ** (min(len(rows) - done, _MAX_ROWS).bit_length() - 1)]
        done += len(chunk)
        statement = f"{head} VALUES {','.join([places] * len(chunk))} {tail}"
        changes += connection.execute(statement, list(chain.from_iterable(chunk))).rowcount
    return changes


class Database:
    """One writer at a time, and any number of readers beside it. Every SQLite failure becomes a StoreError.

    Without `migrate` the file is left in the format in which it is found.
    """

    def __init__(self, folder: Path, *, migrate: bool = True) -> None:
        self.path = folder / FILE_NAME
        self.write_error: str | None = None  # of the last write, if it failed
        self._lock = threading.Lock()
        self._idle_readers: list[sqlite3.Connection] = []
        with self._translated("open"):
            folder.mkdir(parents=True, exist_ok=True)
            self._writer = self._connect()
            try:
                self._prepare(migrate)
            except BaseException:
                self._writer.close()
                raise

    def close(self) -> None:
        with self._lock:
            while self._idle_readers:
                self._idle_readers.pop().close()
            self._writer.close()

    @contextmanager
    def writing(self, *, durable: bool = True) -> Iterator[sqlite3.Connection]:
        """A transaction. One that is not `durable` survives a crash, but a power cut may undo it, as a whole."""
        with self._lock:
            changes = self._writer.total_changes
            try:
                with self._translated("write to"), self._writer:
                    self._writer.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
                    self._writer.execute("BEGIN IMMEDIATE")
                    yield self._writer
            except StoreError as error:
                self.write_error = str(error)
                raise
            if self._writer.total_changes > changes:
                self.write_error = None

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        with self._translated("read"):
            try:
                connection = self._idle_readers.pop()
            except IndexError:
                connection = self._connect()
            try:
                yield connection
            finally:
                self._idle_readers.append(connection)

    @contextmanager
    def snapshot(self) -> Iterator[sqlite3.Connection]:
        """A connection that sees the store as it stood at its first query, whatever is written meanwhile."""
        with self.reading() as connection:
            connection.execute("BEGIN")
            try:
                yield connection
            finally:
                connection.rollback()

    def rows(self, query: str, *values: object) -> list[Any]:
        with self.reading() as connection:
            return connection.execute(query, values).fetchall()

    def seconds(self, query: str, *values: object) -> float | None:
        """Run a query that gives one time or NULL."""
        time = self.rows(query, *values)[0][0]
        return None if time is None else float(time / 1000)

    def copy_to(self, path: Path) -> None:
        """Write one consistent, verified copy, while other connections go on writing."""
        with self._translated("copy"), self.reading() as source, closing(sqlite3.connect(path)) as copy:
            source.backup(copy)
            verdict = copy.execute("PRAGMA quick_check").fetchone()[0]
            if verdict != "ok":
                raise sqlite3.DatabaseError(f"the copy is damaged: {verdict}")

    def _connect(self) -> sqlite3.Connection:
        return sqlite3.connect(self.path, timeout=30, isolation_level=None, check_same_thread=False)

    def _prepare(self, migrate: bool) -> None:
        application, version, tables = self._writer.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        if tables and application != APPLICATION_ID:
            raise StoreError(f"{self.path} is not a baftwin journal; set storage.path to another folder")
        if version > FORMAT:
            raise StoreError(f"{self.path} has format {version}, from a later release; upgrade baftwin")
        self.format: int = version
        if not migrate:
            return
        self._writer.execute("PRAGMA journal_mode = WAL")
        self._writer.execute(f"PRAGMA journal_size_limit = {64 * 2**20}")
        with self.writing() as connection:
            bring_up_to_date(connection)
        self.format = FORMAT

    @contextmanager
    def _translated(self, action: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            raise StoreError(f"cannot {action} the journal {self.path}: {error}") from error
