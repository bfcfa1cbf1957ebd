"""What a column's header, or a tag in a long table, stands for.

In `--column 'HEADER=TARGET'`, the header is written whole, or up to its unit, or as a position such as `#3`. The target
is a signal, as in `F02/flow [m3/h]`, or `ignore`, or a role: `time`, `date`, `filter`, `tag`, `value`, `unit`,
`quality` or `qualifier`.

With `--config`, a header also matches any end of the path of a `[[tags]]` row, such as `FT101` or `F01.FT101`. For the
unit, `--column` comes first, then the file, and then that row.
"""

import re
from collections.abc import Collection
from enum import IntEnum
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import NamedTuple

from adapters.files.cells import listed
from adapters.files.labels import cuts, is_quality_word, letters, plain, zone_in
from adapters.files.options import PlantTag, TableOptions
from adapters.times import TIME_WORD
from adapters.units import (
    BRACKET,
    MAX_LABEL,
    bare_unit,
    brackets,
    conversion,
    joined,
    looks_like_unit,
    unit_in,
    without_basis,
)
from twin.errors import InputError

_ROLE_NAMES = {
    "time": "time timestamp datetime dateandtime localtime",
    "date": "date",
    "filter": "filter filterid",
    "tag": "tag tagname signal variable parameter",
    "value": "value",
    "unit": "unit units",
    "quality": "quality",
    "qualifier": "",
}
_LIKELY_ROLE_NAMES = {
    "time": "tstamp timestring timeofday clock hhmm hhmmss heure horodatage horodate dateheure dateetheure "
    "zeit uhrzeit zeitstempel zeitpunkt datumzeit datumuhrzeit datumunduhrzeit",
    "date": "datum",
    "tag": "tagpath varname field",
    "value": "varvalue valeur wert messwert result résultat ergebnis",
    "unit": "unité unite einheit",
}
IGNORE = "ignore"
BASIS = "basis"  # the role of a column that says what each row's value is expressed as
TIME_ROLES = ("time", "date")


class Rank(IntEnum):
    """Why a column has its meaning. Of two that claim the same thing, the higher holds it."""

    LIKELY = 0  # a usual word for a role, or one of the plant's tags
    NAMED = 1  # the signal's or the role's own name
    MAPPED = 2  # by the user


class Meaning(NamedTuple):
    name: str  # a signal, a role such as "time", or IGNORE
    unit: str | None = None  # as the table states it; of a time, its zone
    source: str | None = None
    rank: Rank = Rank.NAMED
    tag: PlantTag | None = None  # whose unit holds where the table states none
    remark: str | None = None  # for the user, if the column is read
    given_unit: str | None = None  # by the user

    @property
    def mapped(self) -> bool:
        return self.rank == Rank.MAPPED


_ROLES = {
    name: Meaning(role, rank=rank)
    for rank, roles in ((Rank.LIKELY, _LIKELY_ROLE_NAMES), (Rank.NAMED, _ROLE_NAMES))
    for role, names in roles.items()
    for name in names.split()
}


class Vocabulary:
    """Reads headers and tags in any letter case: by the mapping, the signals' own names, then the plant's tags."""

    def __init__(self, signals: Collection[str], options: TableOptions) -> None:
        self.signals = signals
        self._names = {letters(signal): signal for signal in signals}
        self._mapping = {plain(header): self._target(header, target) for header, target in options.columns.items()}
        self._ignored = [key for key, meaning in self._mapping.items() if meaning.name == IGNORE and "*" in key]
        self._unused = {plain(header): header for header in options.columns}
        claims: dict[str, set[PlantTag]] = {}
        for name, tag in options.tags:
            claims.setdefault(plain(name), set()).add(tag)
        self._tags = {
            name: Meaning(tag.signal, None, tag.source, Rank.NAMED if tag.for_tables else Rank.LIKELY, tag)
            for name, (tag, *rivals) in claims.items()
            if not rivals and tag.signal in signals
        }
        self._read = lru_cache(50_000)(self._read_label)

    @property
    def by_position(self) -> bool:
        return any(re.fullmatch(r"#\d+", key) for key in self._mapping)

    def maps(self, name: str) -> bool:
        return plain(name) in self._mapping

    def notes(self) -> list[str]:
        return [f"mapped, but not found: {listed(list(self._unused.values()))}"] if self._unused else []

    def meaning(self, header: str, position: int | None = None) -> Meaning | None:
        """`position` counts from 1."""
        found: Meaning | None
        if found := self._mapping.get(key := f"#{position}"):
            found = self._completed(found, header)
        else:
            key, found = self._read(header)
        self._unused.pop(key, None)
        return found

    def recognised(self, row: list[str]) -> int:
        """How much a row looks like the header: the number of different things that it names."""
        return len({(meaning.name, meaning.source) for _, meaning in map(self._read, row) if meaning})

    def _read_label(self, text: str) -> tuple[str, Meaning | None]:
        """The key of the mapping that was used, if any, and the meaning."""
        key, found = self._look_up(self._mapping, text)
        if not found and (
            key := next((k for k in self._ignored if fnmatchcase(plain(text), k.replace("[", "[[]"))), "")
        ):
            return key, self._mapping[key]
        found, tagged = found or self._named(text), self._look_up(self._tags, text)[1]
        if tagged and (not found or (tagged.rank == Rank.NAMED and not found.mapped)):
            return "", tagged
        if found and tagged and (tag := tagged.tag) and found.name == tag.signal and not found.unit:
            own = conversion(tag.signal, tag.unit)[:2] == (1, 0) and (tag.scale, tag.offset) == (1, 0)
            remark = "is read in the signal's own unit, not as its [[tags]] row says; that row's `column` can name it"
            found = found if own else found._replace(remark=remark)
        return key, found

    def _look_up(self, table: dict[str, Meaning], text: str) -> tuple[str, Meaning | None]:
        """A header is known by the whole of it, or by its part before a bracket, a unit or a zone."""
        for name, tail in [(text, ""), *cuts(text)] if table else ():
            if is_quality_word(tail):
                break
            if (found := table.get(key := plain(name))) and (not tail or tail[0] in "[(" or self._suits(tail, found)):
                found = self._completed(found, text)
                if found.name in self.signals and tail.startswith("[") and not unit_in(tail, found.name):
                    stated = joined(found.name, next(iter(brackets(tail)), None), found.unit)
                    found = found._replace(unit=stated, remark=None)
                return key, found
        return "", None

    def _suits(self, tail: str, meaning: Meaning) -> bool:
        if meaning.name in TIME_ROLES:
            zone, rest = zone_in(tail)
            return bool(zone) and not letters(rest)
        if meaning.name not in self.signals:
            return looks_like_unit(tail, bracketed=False)
        rest = without_basis(tail, meaning.name)
        return (
            not rest or rest[0] in "[(" or looks_like_unit(rest, bracketed=False) or bool(bare_unit(rest, meaning.name))
        )

    def _completed(self, meaning: Meaning, header: str) -> Meaning:
        """Add what the header says, and a mapping or a tag does not."""
        if meaning.unit or meaning.name not in (*TIME_ROLES, *self.signals):
            return meaning
        if meaning.name in TIME_ROLES:
            return meaning._replace(unit=zone_in(header)[0])
        unit, asides = unit_in(header, meaning.name), brackets(header.lstrip("[("))
        remark = None
        if meaning.given_unit:
            remark = None
        elif unit and unit not in asides:
            remark = f"is read in {unit}"
        elif not unit and any(asides):
            remark = f"states no unit: {asides[-1]!r} is taken as part of its name"
        return meaning._replace(unit=unit, remark=remark)

    def _target(self, header: str, target: str) -> Meaning:
        roles = {role: Meaning(role) for role in (IGNORE, *_ROLE_NAMES)}
        meaning = roles.get(plain(target)) or self._named(BRACKET.sub("", target))
        if meaning is None:
            choices = ", ".join([*self.signals, *_ROLE_NAMES, IGNORE])
            raise InputError(f"{header!r} is mapped to {target!r}, which is none of {choices}")
        stated = re.search(r"[\[(](.*)[\])]", target)
        unit = stated[1] if stated else meaning.unit
        if meaning.name in self.signals:
            return meaning._replace(unit=None, given_unit=unit, rank=Rank.MAPPED)
        return meaning._replace(unit=unit, rank=Rank.MAPPED)

    def _named(self, text: str) -> Meaning | None:
        if len(text) > MAX_LABEL:
            return None
        for name, tail in [*cuts(text), (text, "")]:
            source, slash, last = name.partition("/")
            if signal := self._names.get(letters(name)):
                source = ""
            elif not (slash and source.strip() and (signal := self._names.get(letters(last)))):
                continue
            if found := self._with_tail(Meaning(signal, None, source.strip() or None), tail, text):
                return found
        return self._role(text)

    def _with_tail(self, meaning: Meaning, tail: str, text: str) -> Meaning | None:
        """A signal's name may be followed by its unit: `flow [m3/h]`, `Flow m3/h`, `temperature_C`."""
        stated, tail = unit_in(tail, meaning.name), without_basis(tail, meaning.name)
        if not letters(tail) and not brackets(tail):
            return meaning._replace(unit=stated)
        if is_quality_word(tail):
            return None
        if tail[0] not in "[(":
            unit = bare_unit(tail, meaning.name)
            return meaning._replace(unit=stated or unit) if unit else None
        if len(found := brackets(tail)) != 1 or not re.fullmatch(r"\s*(as \S+)?", BRACKET.sub("", tail)):
            return None
        if unit_in(tail, meaning.name) or not found[0]:
            return meaning._replace(unit=stated)
        if looks_like_unit(found[0], bracketed=True):
            return meaning._replace(unit=found[0])
        # Square brackets hold a unit by custom. This one is refused, unless another column has the signal.
        return meaning._replace(unit=found[0], rank=Rank.LIKELY) if text.rstrip().endswith("]") else None

    def _role(self, text: str) -> Meaning | None:
        name = letters(BRACKET.sub("", text))
        if (role := _ROLES.get(name)) and role.name not in TIME_ROLES:
            return role
        if not role and (first := next((n for n, tail in cuts(text) if looks_like_unit(tail, bracketed=False)), "")):
            role = _ROLES.get(letters(first))  # `Value m3/h`
            return role if role and role.name == "value" else None
        if not role and not TIME_WORD.search(name):
            return None
        zone, rest = zone_in(text)
        if role := role or _ROLES.get(letters(rest)):
            return role._replace(unit=zone) if role.name in TIME_ROLES else None
        role = _ROLES.get(letters(rest).rstrip("0123456789"))  # `Timestamp.1`, as a repeated header is renamed
        return role._replace(unit=zone, rank=Rank.LIKELY) if role and role.name in TIME_ROLES else None
