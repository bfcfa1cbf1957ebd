"""One value a message: a bare number, or {"time", "value", "quality"}."""

from collections.abc import Iterator

from adapters.mqtt.codecs.common import Fault, Sample, load_json, objects_in, text_of


def decode(payload: bytes) -> Iterator[Sample | Fault]:
    text = text_of(payload)
    if not text.startswith(("{", "[")):
        yield Sample("", None if text == "null" else text.strip('"'))
        return
    for item in objects_in(load_json(payload)):
        if isinstance(item, Fault):
            yield item
        elif "value" in item or "quality" in item:
            yield Sample("", item.get("value"), item.get("time", item.get("timestamp")), item.get("quality"))
        else:
            yield Fault("malformed", 'expected a number, or an object with "value"')
