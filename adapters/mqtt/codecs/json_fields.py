"""Any JSON object, or a list of them. A tag is the dotted path of a field, such as `probes.0.nh4`."""

from collections.abc import Iterator

from adapters.mqtt.codecs.common import Fault, Sample, load_json, objects_in

_TIME_KEYS = ("time", "timestamp", "ts")


def decode(payload: bytes) -> Iterator[Sample | Fault]:
    for item in objects_in(load_json(payload)):
        if isinstance(item, Fault):
            yield item
            continue
        record: dict[str, object] = {}
        samples = list(_leaves("", item, None, None, record))
        yield from samples  # only now does the record hold every field


def _leaves(path: str, node: object, time: object, quality: object, record: dict[str, object]) -> Iterator[Sample]:
    """Each value takes the time and the quality of the nearest object around it that has them."""
    if isinstance(node, list):
        node = {str(index): item for index, item in enumerate(node)}
    if not isinstance(node, dict):
        record[path] = node
        parent, _, key = path.rpartition(".")
        if key.lower() not in (*_TIME_KEYS, "quality"):
            yield Sample(path, node, time, quality, parent if key.lower() == "value" else None, record)
        return
    lowered = {key.lower(): value for key, value in node.items()}
    time = next((lowered[key] for key in _TIME_KEYS if key in lowered), time)
    for key, value in node.items():
        yield from _leaves(f"{path}.{key}" if path else key, value, time, lowered.get("quality", quality), record)
