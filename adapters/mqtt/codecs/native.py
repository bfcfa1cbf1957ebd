"""The twin's own format: {"time": ..., "<signal>": value, ...}, or a list of those."""

import json
from collections.abc import Iterable, Iterator

from adapters.mqtt.codecs.common import Fault, Sample, load_json, objects_in
from twin.records import Reading, iso


def decode(payload: bytes) -> Iterator[Sample | Fault]:
    for row in objects_in(load_json(payload)):
        if isinstance(row, Fault):
            yield row
            continue
        time, quality = row.pop("time", None), row.pop("quality", None)
        for name, value in row.items():
            if isinstance(value, dict) and ("value" in value or "quality" in value):
                yield Sample(name, value.get("value"), value.get("time", time), value.get("quality", quality))
            elif value is not None:  # null is no reading, like an empty cell
                yield Sample(name, value, time, quality)


def encode(time: float, readings: Iterable[Reading]) -> bytes:
    """One source's readings at one time. An impossible value goes as it is, for the receiver to judge."""
    row: dict[str, object] = {"time": iso(time)}
    for reading in readings:
        flagged = reading.quality == "bad" or reading.value is None
        row[reading.signal] = {"value": reading.value, "quality": "bad"} if flagged else reading.value
    return json.dumps(row, separators=(",", ":")).encode()
