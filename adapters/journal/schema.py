"""The journal's tables. A new store is made in format 1 and then migrated, so that every store has the same ones."""

import sqlite3

from twin.inventory.ledger import LEDGER

FORMAT = 3
APPLICATION_ID = int.from_bytes(b"BAFT")

# Times are milliseconds since the epoch. The ids of readings and documents give the order of the outbox and are
# never used again.
_FORMAT_1 = (
    "CREATE TABLE series (id INTEGER PRIMARY KEY, source TEXT NOT NULL, signal TEXT NOT NULL, UNIQUE (source, signal))",
    """CREATE TABLE readings (id INTEGER PRIMARY KEY AUTOINCREMENT, series INTEGER NOT NULL, time INTEGER NOT NULL,
       value REAL, quality TEXT, UNIQUE (series, time))""",
    "CREATE INDEX readings_by_time ON readings (time)",
    """CREATE TABLE rejects (id INTEGER PRIMARY KEY AUTOINCREMENT, time INTEGER NOT NULL, origin TEXT NOT NULL,
       code TEXT NOT NULL, reason TEXT NOT NULL, excerpt TEXT NOT NULL)""",
    "CREATE TABLE kinds (kind TEXT PRIMARY KEY, dictionary BLOB NOT NULL)",
    """CREATE TABLE documents (id INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, source TEXT NOT NULL,
       time INTEGER NOT NULL, body BLOB NOT NULL, UNIQUE (kind, source, time))""",
    "CREATE TABLE steps (time INTEGER PRIMARY KEY, after INTEGER NOT NULL, last_reading INTEGER NOT NULL)",
    "CREATE TABLE checkpoints (time INTEGER PRIMARY KEY, data BLOB NOT NULL)",
    "CREATE TABLE totals (filter TEXT NOT NULL, hour INTEGER NOT NULL, PRIMARY KEY (filter, hour)) WITHOUT ROWID",
    """CREATE TABLE origins (time INTEGER PRIMARY KEY, version TEXT NOT NULL, parameter_set TEXT NOT NULL,
       fingerprint TEXT NOT NULL)""",
    "CREATE TABLE outbox (queue TEXT PRIMARY KEY, forwarded INTEGER NOT NULL)",
    "INSERT INTO outbox VALUES ('readings', 0), ('documents', 0)",
    "CREATE TABLE ages (time INTEGER PRIMARY KEY, readings INTEGER NOT NULL, documents INTEGER NOT NULL)",
    f"PRAGMA application_id = {APPLICATION_ID}",
)

_FIRST_HOUR = "(SELECT min(hour) FROM totals)"
# No reading, document or total is rewritten. A period is from `start`, included, to `end`.
_FORMAT_2 = (
    "CREATE TABLE IF NOT EXISTS unreadable_checkpoints (time INTEGER NOT NULL, data BLOB, reason TEXT NOT NULL)",
    "CREATE TABLE facts (name TEXT PRIMARY KEY, value) WITHOUT ROWID",
    """CREATE TABLE blocks (id INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, source TEXT NOT NULL,
       first INTEGER NOT NULL, last INTEGER NOT NULL, last_document INTEGER NOT NULL, data BLOB NOT NULL)""",
    "CREATE INDEX blocks_by_time ON blocks (kind, source, last, first)",
    "CREATE INDEX blocks_by_age ON blocks (last_document)",
    "CREATE TABLE unsent_blocks (id INTEGER PRIMARY KEY, documents INTEGER NOT NULL)",
    "INSERT INTO outbox VALUES ('blocks', 0)",
    """CREATE TABLE erasures (id INTEGER PRIMARY KEY AUTOINCREMENT, made INTEGER NOT NULL, sources TEXT NOT NULL,
       signal TEXT, start INTEGER NOT NULL, end INTEGER NOT NULL)""",
    """CREATE TABLE waiting (quarter INTEGER NOT NULL, cause TEXT NOT NULL, run INTEGER NOT NULL,
       first INTEGER NOT NULL, last INTEGER NOT NULL, readings INTEGER NOT NULL, PRIMARY KEY (quarter, cause, run))
       WITHOUT ROWID""",
    """CREATE TABLE corrections (id INTEGER PRIMARY KEY, made INTEGER NOT NULL, series INTEGER NOT NULL,
       time INTEGER NOT NULL, old_value REAL, old_quality TEXT, value REAL, quality TEXT, reason TEXT NOT NULL)""",
    """CREATE TABLE exclusions (id INTEGER PRIMARY KEY, series INTEGER NOT NULL, start INTEGER NOT NULL,
       end INTEGER NOT NULL, made INTEGER NOT NULL, reason TEXT NOT NULL, undone INTEGER, undone_reason TEXT)""",
    "CREATE INDEX exclusions_in_force ON exclusions (end) WHERE undone IS NULL",
    """CREATE TABLE closures (id INTEGER PRIMARY KEY, start INTEGER NOT NULL, end INTEGER NOT NULL,
       made INTEGER NOT NULL, reason TEXT NOT NULL, run INTEGER NOT NULL, undone INTEGER, undone_reason TEXT)""",
    """CREATE TABLE revisions (id INTEGER PRIMARY KEY, made INTEGER NOT NULL, start INTEGER NOT NULL,
       end INTEGER NOT NULL, reason TEXT NOT NULL, parameter_set TEXT NOT NULL, run INTEGER NOT NULL)""",
    """CREATE TABLE revised (revision INTEGER NOT NULL, hour INTEGER NOT NULL, filter TEXT NOT NULL,
       n2o_emission REAL NOT NULL, PRIMARY KEY (revision, hour, filter)) WITHOUT ROWID""",
    "CREATE TABLE alarms (id INTEGER PRIMARY KEY, raised INTEGER NOT NULL, cleared INTEGER, body TEXT NOT NULL)",
    """CREATE TABLE trials (id INTEGER PRIMARY KEY, plan BLOB NOT NULL, stopped INTEGER, analysed INTEGER NOT NULL,
       result BLOB NOT NULL)""",
    "INSERT INTO facts SELECT 'last_format_1_document', seq FROM sqlite_sequence WHERE name = 'documents'",
    # Totals from before the oldest reading show that retention has been at work.
    f"""INSERT INTO facts SELECT 'pruned_until', oldest FROM (SELECT min(time) AS oldest FROM readings)
        WHERE oldest > {_FIRST_HOUR} + 3600000""",
    # What can still be told of the readings that format 1 never used. They wait for `baftwin recompute`.
    f"""INSERT INTO waiting SELECT time - time % 900000, 'unused', 0, min(time), max(time), count(*) FROM (
            SELECT time FROM readings WHERE time < {_FIRST_HOUR} - 3600000 UNION ALL
            SELECT readings.time FROM steps CROSS JOIN readings
            WHERE readings.time > after AND readings.time <= steps.time AND +readings.id > last_reading)
        GROUP BY 1""",
    "DROP INDEX readings_by_time",
)

_NEXT_DOCUMENT = "1 + coalesce((SELECT seq FROM sqlite_sequence WHERE name = 'documents'), 0)"
_OLDEST_AGE = "(SELECT {} FROM ages ORDER BY time LIMIT 1)".format
_FORMAT_3 = (
    "ALTER TABLE waiting RENAME TO waiting_2",
    """CREATE TABLE waiting (quarter INTEGER NOT NULL, source TEXT NOT NULL, cause TEXT NOT NULL, run INTEGER NOT NULL,
       routine INTEGER NOT NULL, sampled INTEGER NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL,
       readings INTEGER NOT NULL, passed INTEGER NOT NULL, PRIMARY KEY (quarter, source, cause, run, routine))
       WITHOUT ROWID""",
    "INSERT INTO waiting SELECT quarter, 'plant', cause, run, 0, 0, first, last, readings, last FROM waiting_2",
    "DROP TABLE waiting_2",
    "CREATE INDEX withdrawals ON corrections (time) WHERE quality = 'withdrawn'",
    "INSERT INTO facts SELECT 'last_format_2_closure', coalesce(max(id), 0) FROM closures",
    "ALTER TABLE closures ADD COLUMN digest TEXT",
    "ALTER TABLE closures ADD COLUMN timezone TEXT",
    """CREATE TABLE signed (closure INTEGER NOT NULL, part TEXT NOT NULL, digest TEXT NOT NULL, body BLOB NOT NULL,
       PRIMARY KEY (closure, part))""",
    # Format 2 gave recomputed blocks the age of the last document before them, which retention may take for old.
    f"""UPDATE blocks SET last_document = {_NEXT_DOCUMENT}
        WHERE last_document <= coalesce({_OLDEST_AGE("documents")}, {_NEXT_DOCUMENT}) AND EXISTS (
            SELECT 1 FROM revisions WHERE start <= last AND end >= first
            AND made >= coalesce({_OLDEST_AGE("time")}, 0))""",
    # It also asked InfluxDB to erase more than it had results for.
    "ALTER TABLE erasures ADD COLUMN with_totals INTEGER NOT NULL DEFAULT 0",
    """UPDATE erasures SET start = max(start, coalesce((SELECT min(time) FROM steps), end)),
       end = min(end, coalesce((SELECT max(time) + 1 FROM steps), end)) WHERE signal IS NULL""",
)


def bring_up_to_date(connection: sqlite3.Connection) -> None:
    """In the caller's transaction, so that a kill leaves the format that was found."""
    found = connection.execute("PRAGMA user_version").fetchone()[0]
    for number, statements in list(enumerate((_FORMAT_1, _FORMAT_2, _FORMAT_3), 1))[found:]:
        for statement in statements:
            connection.execute(statement)
        connection.execute(f"PRAGMA user_version = {number}")
    present = {column[1] for column in connection.execute("PRAGMA table_info(totals)")}
    for name in LEDGER:
        if name not in present:
            connection.execute(f"ALTER TABLE totals ADD COLUMN {name} REAL NOT NULL DEFAULT 0")
