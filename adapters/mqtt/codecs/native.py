"""The twin's own format is a row, `{"time": ..., "<signal>": value, ...}`, or a list of rows.

A null is no reading. In place of a number, a signal may have an object with its own `value`, `quality` and `time`.
"""

import json
from collections.abc import Iterable, Iterator

from adapters.mqtt.codecs import line_protocol
from adapters.mqtt.codecs.bare import stamped_value
from adapters.mqtt.codecs.common import Fault, Sample, load_json, objects_in
from adapters.mqtt.codecs.stamps import stamps_of
from twin.records import Reading, iso


def decode(payload: bytes) -> Iterator[Sample | Fault]:
    if line_protocol.recognises(payload):
        yield from (item for item in line_protocol.decode(payload) if isinstance(item, Fault) or not item.describes)
        return
    for row in objects_in(load_json(payload)):
        if isinstance(row, Fault):
            yield row
            continue
        stamps = stamps_of(row)
        for name, value in row.items():
            if value is not None and name not in stamps.keys:  # null is no reading, like an empty cell
                own = stamped_value(name, value, stamps) if isinstance(value, dict) else None
                yield own or Sample(name, value, stamps.time, stamps.quality)


def encode(time: float, readings: Iterable[Reading]) -> bytes:
    """One source's readings at one time. An impossible value goes as it is, for the receiver to judge."""
    row: dict[str, object] = {"time": iso(time)}
    for reading in readings:
        flagged = reading.quality == "bad" or reading.value is None
        row[reading.signal] = {"value": reading.value, "quality": "bad"} if flagged else reading.value
    return json.dumps(row, separators=(",", ":")).encode()
