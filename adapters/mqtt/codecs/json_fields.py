"""Any JSON object, or a list of them. A tag is the dotted path of a field, such as `probes.0.nh4`.

A final `.value` may be left out. In a path, `*` stands for every item of a list, and `where` keeps the items whose
fields have the given values. `where` also picks one device's messages from a shared topic.

- For `{"vals": [{"id": "101", "val": 12.4}, ...]}`, write `tag = "vals.*.val"` and `where = { id = "101" }`.
- For a batch, `{"TagData": [{"Time": ..., "NH4": 12.4}, ...]}`, write `tag = "TagData.*.NH4"`.
- For pairs, `{"data": [[1768464000, 12.4], ...]}`, write `tag = "data.*.1"` and `time_field = "data.*.0"`.

A row with `*` is rejected if it would merge items of different `id` or `name`. If those only number one sensor's
samples, write `where = { id = "*" }`. A position, as in `vals.0.val`, is unsafe if the gateway sends only what changed.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from adapters.flags import is_good
from adapters.mqtt.codecs import line_protocol
from adapters.mqtt.codecs.common import Fault, Position, Sample, Scopes, load_json, objects_in
from adapters.mqtt.codecs.stamps import NO_STAMPS, RESERVED, Stamps, labels_in, quality_of, stamps_of

Numbering = Callable[[str, list[Any]], Sequence[object]]  # from a list's path and items to their names in a path


def by_position(_path: str, items: list[Any]) -> Sequence[object]:
    return range(len(items))


def decode(payload: bytes, numbering: Numbering = by_position) -> Iterator[Sample | Fault]:
    if line_protocol.recognises(payload):  # a row with a tag and no format reads either
        yield from line_protocol.decode(payload)
        return
    for item in objects_in(load_json(payload)):
        if isinstance(item, Fault):
            yield item
        else:
            yield from _leaves("", item, NO_STAMPS, (), numbering, describes=False)


def _leaves(
    path: str, node: object, outer: Stamps, scopes: Scopes, numbering: Numbering, *, describes: bool
) -> Iterator[Sample]:
    """Each value takes the time and the quality of the nearest object around it that has them."""
    if isinstance(node, dict):
        stamps, labels, scopes = stamps_of(node, outer), labels_in(node), ((path, node), *scopes)
        for key, value in node.items():
            if key.lower() not in RESERVED or isinstance(value, dict | list):
                is_stamp = describes or key in stamps.keys or key in labels or (key == "tags" and "fields" in node)
                yield from _leaves(
                    f"{path}.{key}" if path else key, value, stamps, scopes, numbering, describes=is_stamp
                )
        quality = stamps.quality
        if quality and quality is not outer.quality and not (quality.good or is_good(quality.flag)):
            yield Sample(path, None, stamps.time, quality, scopes=scopes, describes=True, is_void=True)
    elif isinstance(node, list):
        scopes = ((path, node), *scopes)
        for index, (name, item) in enumerate(zip(numbering(path, node), node, strict=True)):
            place = f"{path}.{name}"
            stamps, inner = _of_item(outer, index, len(node)), ((place, Position(index)), *scopes)
            yield from _leaves(place, item, stamps, inner, numbering, describes=describes)
    else:
        parent, _, key = path.rpartition(".")
        other_name = parent if key.lower() == "value" else None
        yield Sample(path, node, outer.time, outer.quality, other_name, scopes, describes=describes)


def _of_item(stamps: Stamps, index: int, count: int) -> Stamps:
    """A list of times or of qualities runs beside a list of values."""
    time, quality, _ = stamps
    if isinstance(time, list) and len(time) == count:
        time = time[index]
    if quality and isinstance(quality.flag, list) and len(quality.flag) == count:
        quality = quality_of("quality", quality.flag[index], {})
    return Stamps(time, quality)
