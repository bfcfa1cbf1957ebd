"""Reads back what a service wrote, for a store that was restored from a backup."""

from collections.abc import Iterator, Sequence

from adapters.influxdb.client import InfluxClient
from adapters.influxdb.history import ask, literal, read_history
from adapters.influxdb.refusals import InfluxError
from twin.records import Reading
from twin.signals import READABLE


def written_readings(
    client: InfluxClient, plant_id: str, start: float, end: float | None = None, signals: Sequence[str] = ()
) -> Iterator[Reading]:
    """Of all signals, if `signals` names none. A reading that was not good comes without its value."""
    try:
        if not any(["readings"] in series.get("values", ()) for series in client.query("SHOW MEASUREMENTS")):
            return
    except InfluxError as error:
        if "not found" in error.verdict:  # no such database
            return
        raise
    for tags in [{"plant": plant_id, "signal": signal} for signal in signals] or [{"plant": plant_id}]:
        for found, field, time, value in read_history(client.settings, "readings", start=start, end=end, tags=tags):
            source, signal = found.get("filter"), found.get("signal")
            if source is None or signal is None or signal not in READABLE:
                continue
            if field == "value" and isinstance(value, int | float):
                yield Reading(source, signal, time, float(value))
            elif field == "quality" and value != "good":
                yield Reading(source, signal, time, None, "range" if value == "range" else "bad")


def written_emissions(client: InfluxClient, plant_id: str, start: float, end: float) -> dict[tuple[str, float], float]:
    """The off-gas kgN of each filter and hour that begins in the period."""
    select = f'SELECT n2o_emission FROM totals WHERE "plant" = {literal(plant_id)} AND'
    found: dict[tuple[str, float], float] = {}
    cursor, last = round(start * 1000), round(end * 1000)
    while cursor < last:
        answer, cursor = ask(client, select, cursor, last, 'GROUP BY "filter"')
        found |= {(each["tags"]["filter"], time / 1000): amount for each in answer for time, amount in each["values"]}
    return found
