"""What the fields around a value say of it under no usual name: its unit, its quality and its time.

They are told by what they hold, by the rules for a table's columns. A field's column is what it has held so far.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from adapters.flags import MAX_FLAGS, QUALITY_WORDS, answers_good, are_qualifiers, are_qualities, is_censoring, is_good
from adapters.mqtt.codecs.common import Sample, as_text
from adapters.mqtt.codecs.stamps import VALUES, has_value, is_label, is_usual, lookup, plain, quality_of
from adapters.times import TIME_WORD, could_be_epoch
from adapters.units import is_unit, looks_like_unit

_PROPERTIES = ("properties", "props", "meta", "metadata", "attributes")  # objects that describe the value beside them
_UNIT_NAME = re.compile(r"(eng(ineering)?|display)?(units?|unité|einheit)(ofmeasure(ment)?|symbol)?|uom|eg?u|u")
_LAST_WORD = re.compile(r"(.+?)(?:[ _.-]([^\W\d_]+)|(?<=[a-z\d])([A-Z][a-z]*))")
_DATE_AND_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d.{0,30}", re.ASCII)
_OTHER_EVENT = re.compile(r"calib|last|next|prev|boot|start|since|install|expir|due|clean|maint|servic|version|build")
_MAX_FIELDS = 16  # that may speak of one value


class Field(NamedTuple):
    name: str  # as `plain` spells it; of `nh4_unit` beside `nh4`, only `unit`
    value: Any
    own: bool  # it is about this value alone, and not about all those of its object


@lru_cache(4096)
def _stem_and_word(key: str) -> tuple[str, str]:
    match = _LAST_WORD.fullmatch(key[:200])
    return (plain(match[1]), plain(match[2] or match[3])) if match else ("", "")


class Surroundings:
    """The objects of one message, each sorted once."""

    def __init__(self) -> None:
        self._sorted: dict[int, tuple[Mapping[str, Any], dict[str, list[Field]]]] = {}

    def fields(self, sample: Sample) -> list[Field]:
        objects = [(place, node) for place, node in sample.scopes if isinstance(node, dict)]
        for place, node in objects[:2]:  # a value may be wrapped once more, as in `value.doubleValue`
            key = sample.name[len(place) :].lstrip(".").partition(".")[0]
            if (key.lower() in VALUES or key not in node) and has_value(node):
                return list(_beside_one_value(node))[:_MAX_FIELDS]
        if not objects:
            return []
        place, node = objects[0]
        if id(node) not in self._sorted:
            self._sorted[id(node)] = node, _by_value(node)
        by_value = self._sorted[id(node)][1]
        return by_value.get(plain(sample.name[len(place) :].lstrip(".")), []) + by_value[""][:_MAX_FIELDS]


def _beside_one_value(node: Mapping[str, Any]) -> Iterator[Field]:
    for key, value in node.items():
        if is_usual(key):
            continue
        if (name := plain(key)) in _PROPERTIES and isinstance(value, dict):
            for inner, held in value.items():
                held = lookup(held, *VALUES, default=held) if isinstance(held, dict) else held
                yield Field("property quality" if plain(inner) == "quality" else plain(inner), held, True)
        else:
            yield Field(name, value, True)


def _by_value(node: Mapping[str, Any]) -> dict[str, list[Field]]:
    """Of an object with several values: the fields that bear one's name, and under "" the texts that bear none."""
    names, found = set(map(plain, node)), {"": list[Field]()}
    for key, value in node.items():
        stem, word = _stem_and_word(key)
        if stem and stem in names:
            found.setdefault(stem, []).append(Field(word, value, True))
        elif isinstance(value, dict) and _UNIT_NAME.fullmatch(plain(key)):
            for name, unit in value.items():
                found.setdefault(plain(name), []).append(Field("unit", unit, True))
        elif (isinstance(value, str) or TIME_WORD.search(key)) and not is_label(key):
            found[""].append(Field(plain(key), value, False))
    return found


def stated_unit(signal: str, fields: list[Field]) -> str | None:
    """A field called `unit` may also name a part of the plant, or be meant for another of its object's values."""
    for name, value, own in fields:
        if _UNIT_NAME.fullmatch(name):
            while isinstance(value, dict):  # as OPC UA's engineering units are sent
                value = lookup(value, "displayname", "symbol", "text", "name")
            text = value.strip() if isinstance(value, str) and len(value) <= 80 else ""
            if text.strip("-") and (is_unit(signal, text) or (own and looks_like_unit(text, bracketed=True))):
                return text
    return None


@dataclass
class FieldHistory:
    """What the fields around one signal's value have held, and what that shows them to be."""

    held: dict[str, set[str]] = field(default_factory=dict)
    kinds: dict[str, str | None] = field(default_factory=dict)
    last_time: tuple[object, object] = (None, None)  # with the value that came with it
    timeless: bool = False  # the field that seemed to hold the time has stood still

    def condemns(self, fields: list[Field], *, qualifiers_only: bool) -> bool:
        """Whether a field says that the value is bad, or only a limit."""
        condemned = False
        for name, value, own in fields:
            if name == "property quality":
                quality = quality_of("quality", value, {})
                condemned |= not (qualifiers_only or is_good(quality.flag) or quality.good)
            elif own and not qualifiers_only and answers_good(name, value) is False:
                condemned = True
            elif isinstance(value, str | int):
                kind = self._kind(name, as_text(value)[:100], own)
                condemned |= kind == "qualifier" and is_censoring(value)
                condemned |= kind == "quality" and not qualifiers_only and value != "" and not is_good(value)
        return condemned

    def unjudged(self, fields: list[Field]) -> str | None:
        """The name of a field that is called a quality, but whose codes are of no known convention."""
        named = (each for each in fields if each.own and each.name in QUALITY_WORDS and not self.kinds.get(each.name))
        return next((name for name, value, _ in named if not is_good(value)), None)

    def _kind(self, name: str, text: str, own: bool) -> str | None:
        if name not in self.held and len(self.held) > 4 * _MAX_FIELDS:
            return None
        held = self.held.setdefault(name, set())
        if text not in held and len(held) <= MAX_FLAGS:
            held.add(text)
            quality = are_qualities(held) and (own or any(map(is_good, held)))
            self.kinds[name] = "qualifier" if own and are_qualifiers(name, held) else "quality" if quality else None
        return self.kinds[name]

    def time(self, fields: list[Field], value: object) -> object:
        """The one field that holds a time, for as long as it moves on with the value."""
        times = [
            held
            for name, held, _ in fields
            if isinstance(held, str | int | float)
            and not _OTHER_EVENT.search(name)
            and (_DATE_AND_TIME.fullmatch(str(held)) or (TIME_WORD.search(name) and could_be_epoch(as_text(held))))
        ]
        if len(times) != 1 or self.timeless:
            return None
        self.timeless = times[0] == self.last_time[0] and value != self.last_time[1]
        self.last_time = times[0], value
        return None if self.timeless else times[0]
