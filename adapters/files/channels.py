"""The cells of each signal, in a wide or a long table."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adapters.files.cells import TEXT, Column, Indices, distinct, listed
from adapters.files.headers import BASIS, IGNORE, Meaning, Rank
from adapters.files.layouts import TableLayout
from adapters.files.qualities import qualifiers_of_columns, qualities_of_columns, quality_of_rows
from adapters.units import is_unit, joined, unit_in
from twin.errors import InputError

_REAL = re.compile(r"\d{1,6}\.(0+|\d+[eE][+-]?\d\d?)\s?", re.ASCII)
MAX_SOURCES = 1000  # the largest plants have under 200 filters


class NoSignalError(InputError):
    """A table that holds nothing wanted. Among other tables, it is left out."""


class TableChannel(NamedTuple):
    """The cells of one signal: a column of a wide table, or one tag's rows of a long one."""

    meaning: Meaning
    rows: Indices | slice
    column: Column
    units: Column | None
    quality: Column | None
    qualifier: Column | None
    position: int  # of its values
    beside: tuple[int | None, ...]  # the positions of the other columns that it uses


def check_source_count(file: str, sources: Collection[str | None]) -> None:
    if len(sources) > MAX_SOURCES:
        raise InputError(
            f"{file} names {len(sources):,} filters, and a table can hold {MAX_SOURCES:,}: "
            f"{listed(sorted(filter(None, sources)), 3)}. If these are no filters, map them to ignore"
        )


def wide_channels(layout: TableLayout, times: Collection[int | None] = ()) -> list[TableChannel]:
    signals, columns = layout.signal_columns(), layout.columns
    qualities = qualities_of_columns(layout, times) if signals else {}
    qualifiers = qualifiers_of_columns(layout)
    channels = []
    taken: dict[tuple[str, str | None], int] = {}
    for i, meaning in signals.items():
        if (rival := taken.setdefault((meaning.name, meaning.source), i)) != i:
            raise layout.both_hold([rival, i], "/".join(filter(None, (meaning.source, meaning.name))))
        after = [other and other.name for other in layout.meanings[i + 1 : i + 3]]
        units = (
            i + 1 if after[:1] == ["unit"] else i + 2 if after[1:] == ["unit"] and qualities.get(i) == i + 1 else None
        )
        meaning = meaning._replace(unit=layout.unit_at(i, meaning.name, meaning.unit))
        beside = (units, qualities.get(i), qualifiers.get(i))
        unit_column, quality, qualifier = (None if at is None else columns[at] for at in beside)
        channels.append(TableChannel(meaning, slice(None), columns[i], unit_column, quality, qualifier, i, beside))
    return channels


def _tag_names(layout: TableLayout) -> tuple[list[str], Indices]:
    """Several columns that are mapped to `tag` make up one name, joined by points."""
    first, *others = positions = layout.positions("tag")
    if others and not all((meaning := layout.meanings[i]) and meaning.mapped for i in positions):
        raise layout.both_hold(positions, "tag")
    texts = layout.columns[first].texts
    for i in others:
        texts = texts + "." + layout.columns[i].texts
    names, codes = distinct(texts)
    # A number is a name by its value, so that 1 finds the 1.0000E+00 of a valve's position.
    known = [
        name if layout.vocabulary.meaning(name) or not _REAL.fullmatch(name) else f"{float(name):.15g}"
        for name in names
    ]
    names, merged = distinct(np.array(known, TEXT))
    return names, merged[codes]


def _row_units(layout: TableLayout) -> Column | None:
    """The column of units, with that of their bases where there is one."""
    units, bases = layout.role("unit"), layout.role(BASIS)
    if bases is None:
        return units
    names, codes = distinct(bases.texts)
    texts = np.array([name and f" as {re.sub(r'(?i)^(as|en|als) ', '', name)}" for name in names], TEXT)[codes]
    return replace(units or bases, texts=np.strings.strip(units.texts + texts if units else texts))


def _wanted_tags(layout: TableLayout, names: list[str]) -> dict[str, Meaning]:
    file, found = layout.grid.name, {name: layout.vocabulary.meaning(name) for name in names}
    wanted = {name: meaning for name, meaning in found.items() if meaning and meaning.name in layout.vocabulary.signals}
    check_source_count(file, {meaning.source for meaning in wanted.values()})
    claimed = {(meaning.name, meaning.source) for meaning in wanted.values() if meaning.rank > Rank.LIKELY}
    wanted = {
        name: meaning
        for name, meaning in wanted.items()
        if meaning.rank > Rank.LIKELY or not claimed & {(meaning.name, meaning.source), (meaning.name, None)}
    }
    if not wanted:
        raise NoSignalError(
            f"{file}: no tag is a signal; the tags are {listed(names)}. "
            f"Say what they hold, as with --column '{names[0][:80]}=nh4_out [mgN/L]'"
        )
    taken: dict[tuple[str, str | None], str] = {}
    for name, meaning in wanted.items():
        rival = taken.setdefault((meaning.name, meaning.source), name)
        if rival != name and (meaning.mapped or wanted[rival].mapped) and not layout.role("filter"):
            raise InputError(
                f"{file}: the tags {rival!r} and {name!r} both hold {meaning.name}; "
                f"give each its filter, as with --column '{name}=F02/{meaning.name}'"
            )
    if unknown := [name for name, m in found.items() if name not in wanted and not (m and m.name == IGNORE)]:
        layout.notes.append(f"{file}: tags left out, as no --column maps them: {listed(unknown)}")
    return wanted


def long_channels(layout: TableLayout, values: Column) -> list[TableChannel]:
    names, codes = _tag_names(layout)
    wanted = _wanted_tags(layout, names)
    order, ends = np.argsort(codes, kind="stable"), np.cumsum([0, *np.bincount(codes)])
    (position,), units, flags = layout.positions("value"), _row_units(layout), quality_of_rows(layout)
    quality, shared = None if flags is None else layout.columns[flags], layout.meanings[position]
    beside, used = (
        (units, quality, layout.role("qualifier")),
        (flags, *layout.positions("tag", "unit", "qualifier", BASIS)),
    )
    channels = []
    for code, name in enumerate(names):
        if meaning := wanted.get(name):
            rows, signal = order[ends[code] : ends[code + 1]], meaning.name
            # The heading of all the values may be meant for only some of the tags.
            common = layout.unit_at(position, signal, unit_in(values.header, signal))
            if common and not is_unit(signal, common) and meaning.unit and is_unit(signal, meaning.unit):
                common = None
            given = meaning.given_unit or (None if meaning.unit else shared and shared.unit)
            meaning = meaning._replace(unit=joined(signal, meaning.unit, common), given_unit=given)
            own_units, own_quality, own_qualifier = (column and column[rows] for column in beside)
            column = replace(values[rows], header=name)
            channels.append(TableChannel(meaning, rows, column, own_units, own_quality, own_qualifier, position, used))
    return channels
