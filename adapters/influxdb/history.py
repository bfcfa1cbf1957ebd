"""Reads a plant's own InfluxDB, for import."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from adapters.influxdb.client import InfluxClient, identifier
from adapters.influxdb.refusals import InfluxError
from adapters.influxdb.settings import InfluxSettings

_FIRST_WINDOW = 3_600_000  # ms
_MAX_WINDOW = 48 * _FIRST_WINDOW
_MIN_WINDOW = 1000
_ROWS_WANTED = 50_000
_END_OF_TIME = 9_000_000_000_000  # the year 2255, near the last that InfluxDB can hold


class FieldValue(NamedTuple):
    tags: dict[str, str]
    field: str
    time: float
    value: float | bool | str


def read_history(
    settings: InfluxSettings,
    measurement: str,
    *,
    start: float | None = None,
    end: float | None = None,
    tags: Mapping[str, str] | None = None,
) -> Iterator[FieldValue]:
    """Give every value of a measurement with start <= time < end, a window of time after another.

    With `tags`, only of the series that have those values.
    """
    chosen = "".join(f" {identifier(name)} = {literal(value)} AND" for name, value in (tags or {}).items())
    select = f"SELECT * FROM {identifier(measurement)} WHERE{chosen}"
    cursor = 0 if start is None else round(start * 1000)
    last = _END_OF_TIME if end is None else round(end * 1000)
    window, widest, leap, rows = _FIRST_WINDOW, _MAX_WINDOW, _END_OF_TIME, 0
    with InfluxClient(settings) as client:
        known = [name for series in client.query("SHOW MEASUREMENTS") for name, *_ in series.get("values", ())]
        if measurement not in known:
            raise InfluxError(
                f"database {settings.database!r} at {settings.url} has no measurement {measurement!r}; "
                f"it has {', '.join(known[:20]) or 'none'}"
            )
        while cursor < last:
            if rows == 0:  # leap over the empty stretch
                wanted = min(cursor + leap, last)
                first, until = ask(client, select, cursor, wanted, "ORDER BY time LIMIT 1")
                leap = until - cursor if until < wanted else 2 * leap
                cursor = first[0]["values"][0][0] if first else until
                if not first:
                    continue
            wanted = min(cursor + window, last)
            answer, until = ask(client, select, cursor, wanted, "GROUP BY *")
            widest, rows = until - cursor if until < wanted else widest, 0
            for series in answer:
                found = {name: value for name, value in series.get("tags", {}).items() if value}
                rows += len(series["values"])
                for time, *values in series["values"]:
                    for field, value in zip(series["columns"][1:], values, strict=True):
                        if value is not None:
                            yield FieldValue(found, field, time / 1000, value)
            cursor = until
            window = min(window * 2, widest) if rows < _ROWS_WANTED else max(window // 2, _MIN_WINDOW)


def literal(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


def ask(client: InfluxClient, select: str, start: int, end: int, then: str) -> tuple[list[dict[str, Any]], int]:
    """The answer for as much of the period as the server allows, and where that part ends.

    InfluxDB 3 Core refuses a query that spans over 432 of its files, about three days of data, whatever its LIMIT.
    """
    while True:
        try:
            answer = client.query(f"{select} time >= {start}ms AND time < {end}ms {then}")
        except InfluxError as error:
            if not error.is_of_too_long_a_period or end - start <= _MIN_WINDOW:
                raise
            end = start + (end - start) // 2
        else:
            return [series for series in answer if series.get("values")], end
