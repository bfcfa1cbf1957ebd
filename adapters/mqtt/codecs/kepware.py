"""Kepware IoT Gateway's standard template: `{"timestamp", "values": [{"id", "v", "q", "t"}]}`.

The tag is the value's `id`. For a changed template, use the format `json`.
"""

from collections.abc import Iterator

from adapters.mqtt.codecs.common import Fault, Quality, Sample, load_json, objects_in
from adapters.mqtt.codecs.stamps import VALUES, lookup, stamps_of
from twin.errors import InputError


def decode(payload: bytes) -> Iterator[Sample | Fault]:
    message = load_json(payload)
    if not isinstance(message, dict) or "values" not in message:
        raise InputError('a Kepware message has a list "values"; for another template use format = "json"')
    sent = stamps_of(message)
    for item in objects_in(message["values"]):
        if isinstance(item, Fault):
            yield item
        elif isinstance(item.get("id"), str):
            # `t` is when the value was read; `timestamp`, when the batch was sent, can be minutes later.
            time, quality, _ = sent if "t" in item and "q" in item else stamps_of(item, sent)
            quality = Quality(item["q"]) if "q" in item else quality
            value = item["v"] if "v" in item else lookup(item, *VALUES)
            yield Sample(item["id"], value, item.get("t", time), quality, scopes=(("", item), ("", message)))
        else:
            yield Fault("malformed", 'a Kepware value has no "id"')
