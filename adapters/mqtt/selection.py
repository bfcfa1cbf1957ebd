"""Which rows read a sample, and the time and quality that each of them gives it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

from adapters.flags import is_good
from adapters.mqtt.codecs.common import Fault, Position, Sample, as_text
from adapters.mqtt.codecs.stamps import VALUES, plain, quality_of
from adapters.mqtt.lists import ListItems
from adapters.mqtt.tags import ANY, Tag

_WITH_OWN_CODES = ("opcua", "sparkplug")
_MAX_SEARCHED = 50  # names, for another spelling of one that is absent
_POSITION = re.compile(r"(?<![^.])[0-9]+(?![^.])")


class _Field(NamedTuple):
    value: object
    holder: Mapping[str, object]


@lru_cache(maxsize=16_384)
def any_position(name: str) -> str:
    """`vals.*.val` for `vals.0.val`."""
    return _POSITION.sub(ANY, name)


class Rows:
    """The rows that read one topic in one format."""

    def __init__(self, tags: Sequence[Tag]) -> None:
        self.list_items = ListItems(tags)
        self._exact: dict[str, list[Tag]] = {}
        self._wild: dict[str, list[Tag]] = {}
        self._of_values: dict[str, set[str]] = {}  # by the path of an object: where in it the rows read
        for tag in tags:
            parts = tag.tag.split(".")
            for depth in (depth for depth, part in enumerate(parts) if part.lower() in VALUES):
                place = any_position(".".join(parts[:depth]))
                self._of_values.setdefault(place, set()).add(".".join(parts[depth:]))
            if tag.takes_any_item:
                self._wild.setdefault(any_position(tag.tag), []).append(tag)
            else:
                self._exact.setdefault(tag.tag, []).append(tag)

    def lacking(self, void: Sample) -> list[Sample]:
        """A null for each value that the rows seek in an object of bad quality, and that is not there."""
        return [
            void._replace(name=f"{void.name}.{path}".lstrip("."), is_void=False)
            for path in sorted(self._of_values.get(any_position(void.name), ()))
            if _walk(void.scopes[0][1], path.split("."), None) is None
        ]

    def reading(self, sample: Sample) -> Iterator[Tag | Fault]:
        """Each row that names the sample and whose `where` holds; a fault for one whose `where` cannot be judged."""
        own, other = sample.name, sample.other_name
        for name in (own, other) if other and other != own else (own,):
            tags = self._exact.get(name, [])
            if self._wild:
                tags = tags + [tag for tag in self._wild.get(any_position(name), ()) if _fits(tag.tag, name)]
            for tag in tags:
                absent = None
                for path, wanted in tag.where.items():
                    if (field := _find(path, tag, sample)) is None:
                        absent = path
                    elif wanted not in (ANY, as_text(field.value)):
                        break
                else:
                    yield tag if absent is None else Fault("malformed", _no_field(absent, "where", sample))


def with_rows_time(tag: Tag, sample: Sample) -> Sample | Fault:
    if tag.arrival_time:
        return sample._replace(time=None)
    if not tag.time_field:
        return sample
    if (field := _find(tag.time_field, tag, sample)) is None or field.value is None:
        return Fault("time", _no_field(tag.time_field, "time_field", sample))
    return sample._replace(time=field.value)


def has_good_quality(tag: Tag | None, sample: Sample, site_flags: Sequence[str]) -> bool | Fault:
    """Judged by the row's good values, else the site's, else the format's convention, else the usual words."""
    quality = sample.quality
    if tag and (tag.quality_field or tag.good_quality):
        if tag.quality_field:
            field = _find(tag.quality_field, tag, sample)
            quality = quality_of(tag.quality_field, *field) if field else None
        if quality is None and not (tag.good_quality and is_good(None, tag.good_quality)):
            if tag.quality_field:
                return Fault("quality", _no_field(tag.quality_field, "quality_field", sample))
            return Fault("quality", "the message has no quality for good_quality to judge; name it with quality_field")
    if quality is None:
        return True
    if tag and tag.good_quality:
        return is_good(quality.flag, tag.good_quality)
    if site_flags and quality.flag is not None and not (tag and tag.format in _WITH_OWN_CODES):
        return is_good(quality.flag, site_flags)
    return is_good(quality.flag) if quality.good is None else quality.good


def _fits(pattern: str, name: str) -> bool:
    return all(wanted in (ANY, part) for wanted, part in zip(pattern.split("."), name.split("."), strict=True))


def _find(path: str, tag: Tag, sample: Sample) -> _Field | None:
    """A field's path starts at the top of the message, or else in an object around the value, the nearest first.

    For a row with `*` the nearest comes first of all. Where the path begins as the tag does, it stays in the same item.
    """
    parts, own = path.split("."), tag.tag.split(".")
    position = next((node for _, node in sample.scopes if isinstance(node, Position)), None)
    scopes = [(place, node) for place, node in sample.scopes if not isinstance(node, Position)]
    for place, node in scopes:
        depth = place.count(".") + 1
        if place and parts[:depth] == own[:depth]:
            return _walk(node, parts[depth:], position)
    ordered = scopes if tag.takes_any_item else scopes[-1:] + scopes[:-1]
    return next(filter(None, (_walk(node, parts, position) for _, node in ordered)), None)


def _walk(node: Any, parts: list[str], position: int | None, holder: Any = None) -> _Field | None:
    if not parts:
        return _Field(node, holder if isinstance(holder, dict) else {})
    if isinstance(node, list):
        index = position if parts[0] == ANY else int(parts[0]) if _POSITION.fullmatch(parts[0]) else None
        return _walk(node[index], parts[1:], position) if index is not None and index < len(node) else None
    if isinstance(node, dict):
        for count in range(1, len(parts) + 1):  # a key may hold dots
            if (key := ".".join(parts[:count])) in node and (field := _walk(node[key], parts[count:], position, node)):
                return field
    return None


def _no_field(path: str, key: str, sample: Sample) -> str:
    names = (name for _, node in sample.scopes if isinstance(node, dict) for name in node)
    close = [name for name in islice(names, _MAX_SEARCHED) if plain(name) == plain(path.rpartition(".")[2])]
    return f"the message has no field {path!r}, which {key} names" + (f"; it has {close[0]!r:.60}" if close else "")
