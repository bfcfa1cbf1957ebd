"""Bounds the journal's size. Age counts from the time of storing, so imported history is not dropped at once."""

import sqlite3

from adapters.journal import blocks
from adapters.journal.database import EARLIEST, LATEST, Database, fact, last_id, milliseconds, set_fact
from adapters.journal.documents import FORECAST, HEALTH
from adapters.journal.outbox import QUEUES
from twin.durations import DAY, HOUR

MAX_REJECTS = 100_000
NEWEST_CHECKPOINTS = 2  # are kept whatever their spacing, in case one is damaged
MIN_CHECKPOINT_GAP, MAX_CHECKPOINT_GAP = 6 * HOUR, 7 * DAY  # s: what thinning may leave between two older ones
CHECKPOINT_GAP = "checkpoint_gap"  # the fact that narrows the latter to an eighth of a short retention
FORECAST_SECONDS_KEPT = DAY  # each is superseded within minutes, and together they would be a fifth of the journal
_ROWS_AT_ONCE = 10_000  # a longer transaction would hold up intake
_BLOCKS_AT_ONCE = 500
_MARGIN = 6 * HOUR  # s of rows kept before the checkpoints from which the twin may have to catch up


def thin_checkpoints(connection: sqlite3.Connection) -> None:
    """The gaps grow with age, so that recomputing a period costs at most about four times its length."""
    times = [time / 1000 for (time,) in connection.execute("SELECT time FROM checkpoints ORDER BY time DESC")]
    place, widest = NEWEST_CHECKPOINTS, fact(connection, CHECKPOINT_GAP, MAX_CHECKPOINT_GAP)
    while place < len(times) - 1:
        newer, older = times[place - 1], times[place + 1]
        if newer - older <= min(max(3 * (times[0] - newer), MIN_CHECKPOINT_GAP), widest):
            connection.execute("DELETE FROM checkpoints WHERE time = ?", (milliseconds(times.pop(place)),))
        else:
            place += 1


def prune(database: Database, now: float, keep_seconds: float, forwarded: dict[str, int] | None) -> bool:
    """Drop some of what is old, and say whether more is left to drop.

    Hourly totals stay, as does all that is past the `forwarded` cursors, or that the newest checkpoints need.
    """
    cutoff = milliseconds(now - keep_seconds)
    gap = min(max(keep_seconds / 8, MIN_CHECKPOINT_GAP), MAX_CHECKPOINT_GAP)
    overdue = cutoff - milliseconds(min(gap, keep_seconds))
    more = False
    with database.writing(durable=False) as connection:
        set_fact(connection, CHECKPOINT_GAP, gap)
        ages = (milliseconds(now), *(last_id(connection, queue) for queue in QUEUES))
        connection.execute("INSERT OR REPLACE INTO ages VALUES (?, ?, ?)", ages)
        connection.execute("DELETE FROM ages WHERE time < (SELECT max(time) FROM ages WHERE time <= ?)", (overdue,))
        newest = "SELECT min(time) FROM (SELECT time FROM checkpoints ORDER BY time DESC LIMIT ?)"
        if (resumed := connection.execute(newest, (NEWEST_CHECKPOINTS,)).fetchone()[0]) is not None:
            needed = resumed - milliseconds(_MARGIN)
            aged, limits = _stored_until(connection, cutoff), forwarded or dict.fromkeys(QUEUES, LATEST)
            last = {queue: min(aged[queue], limits[queue]) for queue in QUEUES}
            # Readings wait to go until a checkpoint follows them, so that all that remain can be recomputed from it.
            checkpoint = _last_checkpoint_among(connection, last["readings"])
            more |= _drop_readings(connection, last["readings"], min(needed, checkpoint))
            more |= _drop_readings(
                connection, min(last["readings"], _stored_until(connection, overdue)["readings"]), needed
            )
            more |= _drop_documents(connection, last["documents"], needed)
            more |= _drop_blocks(connection, aged["documents"], needed, forwarding=forwarded is not None)
        if forwarded is None:
            connection.execute("DELETE FROM erasures WHERE made < ?", (cutoff,))
        surplus = last_id(connection, "rejects") - MAX_REJECTS
        connection.execute("DELETE FROM rejects WHERE id <= ? OR time < ?", (surplus, cutoff))
    return more


def _stored_until(connection: sqlite3.Connection, moment: int) -> dict[str, int]:
    """The last id that each queue is known to have had by then."""
    query = "SELECT coalesce(max(readings), 0), coalesce(max(documents), 0) FROM ages WHERE time <= ?"
    return dict(zip(QUEUES, connection.execute(query, (moment,)).fetchone(), strict=True))


def _last_checkpoint_among(connection: sqlite3.Connection, last_reading: int) -> int:
    """LATEST if there is none to wait for. The last rows stand for all, since readings mostly come in order."""
    newest = "SELECT max(time) FROM (SELECT time FROM readings WHERE id <= ? ORDER BY id DESC LIMIT 1000)"
    query = f"SELECT coalesce(max(time), ?) FROM checkpoints WHERE time <= ({newest})"
    return int(connection.execute(query, (LATEST, last_reading)).fetchone()[0])


def _drop_readings(connection: sqlite3.Connection, last: int, needed: int) -> bool:
    """With them go the steps and checkpoints that can no longer be repeated."""
    old = f"""SELECT readings.id, time FROM series CROSS JOIN readings ON series = series.id
              WHERE +readings.id <= ? AND time < ? LIMIT {_ROWS_AT_ONCE}"""
    count, until = connection.execute(f"SELECT count(*), max(time) FROM ({old})", (last, needed)).fetchone()
    if count:
        connection.execute(f"DELETE FROM readings WHERE id IN (SELECT id FROM ({old}))", (last, needed))
        set_fact(connection, "pruned_until", max(until, fact(connection, "pruned_until", EARLIEST)))
        connection.execute("DELETE FROM steps WHERE time < ?", (until,))
        connection.execute("DELETE FROM checkpoints WHERE time < ?", (until,))
    return bool(count == _ROWS_AT_ONCE)


def _drop_documents(connection: sqlite3.Connection, last: int, needed: int) -> bool:
    """Health is dated by the wall clock, which may be far ahead of the twin's."""
    old = f"SELECT id FROM documents WHERE id <= ? AND (time < ? OR kind = '{HEALTH}') LIMIT {_ROWS_AT_ONCE}"
    return connection.execute(f"DELETE FROM documents WHERE id IN ({old})", (last, needed)).rowcount == _ROWS_AT_ONCE


def _drop_blocks(connection: sqlite3.Connection, last: int, needed: int, *, forwarding: bool) -> bool:
    aged = f"SELECT id FROM blocks WHERE last_document <= :last AND (last < :needed OR kind = '{HEALTH}')"
    outdated = f"SELECT id FROM blocks WHERE kind = '{FORECAST}' AND last < :outdated AND +last_document > :format_1"
    query = f"""SELECT id FROM ({aged} UNION ALL {outdated})
                WHERE NOT (:forwarding AND id IN (SELECT id FROM unsent_blocks)) LIMIT {_BLOCKS_AT_ONCE}"""
    values = {
        "last": last,
        "needed": needed,
        "outdated": needed + milliseconds(_MARGIN - FORECAST_SECONDS_KEPT),
        "format_1": fact(connection, "last_format_1_document", 0),  # which kept its forecasts as long as the rest
        "forwarding": forwarding,
    }
    old = connection.execute(query, values).fetchall()
    for (block_id,) in old:
        blocks.remove(connection, block_id)
    return len(old) == _BLOCKS_AT_ONCE
