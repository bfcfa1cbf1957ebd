"""From a catalogue's template and named values to a sentence."""

from collections.abc import Mapping
from datetime import datetime
from numbers import Integral, Real
from string import Formatter
from types import MappingProxyType
from typing import Any, NamedTuple, Self
from zoneinfo import ZoneInfo

from twin.language.catalogue import ENGLISH, catalogue
from twin.language.values import Name, Quantity, Series, Time
from twin.records import iso

_NEGLIGIBLE = 0.005
_parts = Formatter().parse


class Message(str):
    """English text that can be worded again. Whatever joins or cuts it gives a plain string, which cannot."""

    key: str
    values: dict[str, Any]

    def __new__(cls, key: str, values: dict[str, Any]) -> Self:
        message = super().__new__(cls, _FOR_PROGRAMS.say(key, **values))
        message.key, message.values = key, values
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (self.key, self.values)


class Unit(NamedTuple):
    """A display unit. A value in it, times `scale` and plus `offset`, is in the signal's own."""

    label: str
    scale: float = 1.0
    offset: float = 0.0


class Locale(NamedTuple):
    """`units` is keyed by the signals' own units. With a `timezone`, times and signals are worded for people."""

    language: str = ENGLISH
    units: Mapping[str, Unit] = MappingProxyType({})
    timezone: str | None = None

    def say(self, key: str, /, **values: Any) -> str:
        """An entry with the keys `one` and `other` is chosen from by the value `count`."""
        templates = catalogue(self.language)
        if key not in templates and "count" in values:
            key += ".one" if f"{values['count']:g}" in templates["language.singular"].split() else ".other"
        return "".join(
            text + ("" if name is None else self.word(values[name], spec or ""))
            for text, name, spec, _ in _parts(templates[key])
        )

    def translate(self, document: Any) -> Any:
        """A copy of `document` with each `Message` worded here. Numbers and their units stay as they are."""
        if isinstance(document, Message):  # one that is so worded already can still be worded for a page
            return document if self == _FOR_PROGRAMS else self.word(document)
        if isinstance(document, dict):
            if document.keys() == {"code", "message"} and not isinstance(document["message"], Message):
                return document | {
                    "message": catalogue(self.language).get(f"stored.{document['code']}", document["message"])
                }
            return {key: self.translate(value) for key, value in document.items()}
        if isinstance(document, list):
            return [self.translate(value) for value in document]
        return document

    def word(self, value: Any, spec: str = "") -> str:
        """`spec` is a number format such as `.1f`; `bare` drops a quantity's unit; a time has `clock` or `date`."""
        match value:
            case Message():
                return self.say(value.key, **value.values)
            case str():
                return value
            case Quantity(amount, unit, difference) if spec.startswith("bare"):
                return self.number(self.convert(amount, unit, difference), spec.removeprefix("bare"))
            case Quantity(amount, unit, difference):
                return f"{self.number(self.convert(amount, unit, difference), spec)} {self.label(unit)}".rstrip()
            case Time(moment):
                return self._time(moment, spec)
            case Name(name, table):
                return catalogue(self.language).get(f"{table}.{name}", name) if self.timezone else name
            case Series(items, separator):
                words = [self.word(item, spec) for item in items]
                if separator is None and len(words) > 1:
                    return self.say("language.and", first=", ".join(words[:-1]), last=words[-1])
                return (separator or "").join(words)
            case list() | tuple():
                return self.word(Series(value, None), spec)
            case {"value": _, "low": _, "high": _, "unit": unit}:
                edges = {edge: self.number(self.convert(value[edge], unit), spec) for edge in ("value", "low", "high")}
                return self.say("language.estimate", unit=self.label(unit), **edges)
        return self.number(value, spec)

    def number(self, value: float | None, spec: str = "") -> str:
        """With no `spec`, an integer is given whole and any other number to three significant digits."""
        marks = catalogue(self.language)
        if value is None:
            return marks["language.unknown"]
        if spec or isinstance(value, Integral):
            text = format(value, spec or ",")
        elif isinstance(value, Real):
            text = "0" if abs(value) < _NEGLIGIBLE else f"{float(f'{value:.3g}'):,.10g}"
        else:
            raise TypeError(f"a sentence cannot hold {value!r}")
        local = {",": "thousands", ".": "decimal", "%": "percent"}
        return "".join(marks[f"language.{local[each]}"] if each in local else each for each in text)

    def convert(self, value: float | None, unit: str, difference: bool = False) -> float | None:
        if value is None or (shown := self.units.get(unit)) is None:
            return value
        return (value - (0 if difference else shown.offset)) / shown.scale

    def label(self, unit: str) -> str:
        label = self.units[unit].label if unit in self.units else unit
        return catalogue(self.language).get(f"unit.{label}", label)

    def _time(self, moment: float | str, spec: str) -> str:
        if not self.timezone and not spec:
            return moment if isinstance(moment, str) else iso(moment)
        local = datetime.fromisoformat(moment if isinstance(moment, str) else iso(moment))
        pattern = catalogue(self.language)[f"language.{spec or 'time'}"]
        return local.astimezone(ZoneInfo(self.timezone or "UTC")).strftime(pattern)


_FOR_PROGRAMS = Locale()


def say(key: str, /, **values: Any) -> Message:
    """The catalogue's entry `key`, filled with `values`."""
    return Message(key, values)


def term(text: str) -> Message:
    """A fixed label from a table in the code. Another language lists it under [term], by its English."""
    return text if isinstance(text, Message) else say("language.text", text=Name(text, "term"))


def sentences(*parts: str | None) -> Message:
    """One after the other, leaving out those that are empty."""
    return say("language.text", text=Series([part for part in parts if part], " "))


def reason(error: Exception) -> str:
    """As `str(error)`, which would lose the key of a `Message`."""
    return error.args[0] if len(error.args) == 1 and isinstance(error.args[0], Message) else str(error)
