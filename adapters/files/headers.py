"""What a column's header, or a tag in a long table, stands for."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from typing import NamedTuple

from adapters.files.cells import listed
from adapters.units import is_unit
from twin.errors import InputError

_ROLE_NAMES = {
    "time": ("time", "timestamp", "datetime", "dateandtime", "timeutc", "timestamputc", "localtime"),
    "date": ("date",),
    "filter": ("filter", "filterid"),
    "tag": ("tag", "tagname", "signal", "variable", "parameter"),
    "value": ("value",),
    "unit": ("unit", "units"),
    "quality": ("quality",),
}
_ROLES = {name: role for role, names in _ROLE_NAMES.items() for name in names}
IGNORE = "ignore"
_BRACKETED = re.compile(r"([^\[(]*)(?:\[([^\]]*)\]|\((.*)\))(.*)", re.DOTALL)


class Meaning(NamedTuple):
    name: str  # a signal, a role such as "time", or IGNORE
    unit: str | None = None
    source: str | None = None
    mapped: bool = False  # by the user, which outranks a header that merely has the name


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).strip(" _")


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, _plain(text)))


def _split_unit(text: str) -> tuple[str, str | None, str]:
    """The name, the unit in brackets, and what follows it."""
    match = _BRACKETED.fullmatch(text)
    return (match[1], match[2] or match[3], match[4].strip()) if match else (text, None, "")


class Vocabulary:
    """Reads headers and tags, by the user's mapping first and then by the signals' own names in any letter case."""

    def __init__(self, signals: Collection[str], columns: Mapping[str, str]) -> None:
        self.signals = signals
        self._names = _ROLES | {_letters(signal): signal for signal in signals}
        self._mapping = {_plain(header): self._target(header, target) for header, target in columns.items()}
        self._unused = {_plain(header): header for header in columns}

    @property
    def by_position(self) -> bool:
        return any(re.fullmatch(r"#\d+", key) for key in self._mapping)

    def notes(self) -> list[str]:
        return [f"mapped, but not found: {listed(list(self._unused.values()))}"] if self._unused else []

    def meaning(self, header: str, position: int | None = None) -> Meaning | None:
        """`position` counts from 1."""
        name, unit, _ = _split_unit(header)
        for key in (f"#{position}", _plain(header), _plain(name)):
            if found := self._mapping.get(key):
                self._unused.pop(key, None)
                return found._replace(unit=found.unit or unit)
        return self._named(header)

    def recognised(self, row: list[str]) -> int:
        """How much a row looks like the header: the number of different things that it names."""
        keys = [(_plain(cell), _plain(_split_unit(cell)[0])) for cell in row]
        found = (
            self._mapping.get(whole) or self._mapping.get(name) or self._named(cell)
            for cell, (whole, name) in zip(row, keys, strict=True)
        )
        return len({(meaning.name, meaning.source) for meaning in found if meaning})

    def _target(self, header: str, target: str) -> Meaning:
        meaning = Meaning(IGNORE) if _plain(target) == IGNORE else self._named(target)
        if meaning is None:
            choices = ", ".join([*self.signals, *_ROLE_NAMES, IGNORE])
            raise InputError(f"{header!r} is mapped to {target!r}, which is none of {choices}")
        return meaning._replace(mapped=True)

    def _named(self, text: str) -> Meaning | None:
        name, unit, rest = _split_unit(text)
        if rest or len(text) > 200:
            return None
        if known := self._names.get(_letters(name)):
            return Meaning(known, unit or ("UTC" if _letters(name).endswith("utc") else None))
        source, _, last = name.partition("/")
        if source.strip() and (known := self._names.get(_letters(last))) in self.signals:
            return Meaning(str(known), unit, source.strip())
        return None if unit else self._with_bare_unit(text)

    def _with_bare_unit(self, text: str) -> Meaning | None:
        """A header such as `Flow m3/h` or `temperature_C`."""
        for gap in re.finditer(r"[\s_,]+(?=\S)", text):
            signal, unit = self._names.get(_letters(text[: gap.start()]), ""), text[gap.end() :]
            if signal in self.signals and is_unit(signal, unit):
                return Meaning(signal, unit)
        return None
