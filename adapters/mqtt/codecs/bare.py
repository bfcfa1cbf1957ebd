"""Each topic carries one value: a bare number, or `{"time", "value", "quality"}`. The row has no `tag`."""

from collections.abc import Iterator, Mapping
from typing import Any

from adapters.mqtt.codecs import line_protocol
from adapters.mqtt.codecs.common import Fault, Sample, load_json, objects_in, text_of
from adapters.mqtt.codecs.stamps import NO_STAMPS, VALUES, Stamps, has_value, lookup, stamps_of


def decode(payload: bytes) -> Iterator[Sample | Fault]:
    text = text_of(payload)
    if line_protocol.recognises(payload):
        yield Fault("malformed", "the message is InfluxDB line protocol; a [[tags]] row must name its field as `tag`")
    elif not text.startswith(("{", "[")):
        yield Sample("", None if text == "null" else text.strip('"'))
    else:
        for item in objects_in(load_json(payload)):
            sample = item if isinstance(item, Fault) else stamped_value("", item)
            yield sample or Fault("malformed", 'expected a number, or an object with "value"')


def stamped_value(name: str, item: Mapping[str, Any], outer: Stamps = NO_STAMPS) -> Sample | None:
    """The value of an object such as {"value": 6.5, "quality": "good"}; None for an object of another kind."""
    if not has_value(item) and not any(key.lower() == "quality" for key in item):
        return None
    value, (time, quality, _) = lookup(item, *VALUES), stamps_of(item, outer)
    if isinstance(value, dict) and (inner := stamped_value(name, value, Stamps(time, quality))):  # an OPC UA Variant
        return inner._replace(scopes=(*inner.scopes, ("", item)))
    return Sample(name, value, time, quality, scopes=(("", item),))
