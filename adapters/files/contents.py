"""The roles of columns that no header names, by what they hold. time_columns.py does the same for the time."""

import re

from adapters.files.cells import Column, distinct
from adapters.files.headers import BASIS, Meaning, Rank
from adapters.files.layouts import TableLayout
from adapters.files.numbers import is_no_value
from adapters.files.qualities import holds_quality
from adapters.files.remarks import holds_numbers
from adapters.files.stamps import is_dated
from adapters.flags import are_qualifiers, are_qualities
from adapters.times import could_be_epoch
from adapters.units import looks_like_unit
from adapters.units.basis import SPECIES

_MAX_KINDS = 100  # of cells, in a column of flags or units
_SAMPLE = 2000  # rows, which show whether a column can be one
_BASIS_HEADER = re.compile(r"basis|speciation|express|exprim|^as$|bezug", re.IGNORECASE)


def recognise_by_content(layout: TableLayout) -> None:
    """Give the unnamed columns their roles, and say so."""
    unnamed = {
        i: distinct(column.texts[:_SAMPLE])[0]
        for i, (column, meaning) in enumerate(zip(layout.columns, layout.meanings, strict=True))
        if not meaning and not is_dated(column.first)
    }

    def give(position: int, role: str) -> None:
        layout.meanings[position] = Meaning(role, rank=Rank.LIKELY)
        header = layout.columns[position].header or f"#{position + 1}"
        layout.notes.append(f"{layout.grid.name}: {header!r} is read as the {role}, by what it holds")
        del unnamed[position]

    if not layout.signal_columns():
        if not layout.positions("tag") and (tags := [i for i in unnamed if _names_signals(layout, unnamed[i])]):
            give(tags[0], "tag")
        values = [i for i in unnamed if _holds_values(layout.columns[i], unnamed[i])]
        if layout.positions("tag") and not layout.positions("value") and len(values) == 1:
            give(values[0], "value")
    long = bool(layout.positions("tag") and layout.positions("value"))
    for i in [i for i, cells in unnamed.items() if len(cells) <= _MAX_KINDS]:
        role = _role(layout, i, distinct(layout.columns[i].texts)[0], long=long)
        if role and not (long and layout.positions(role)):
            give(i, role)


def _names_signals(layout: TableLayout, cells: list[str]) -> bool:
    meanings = map(layout.vocabulary.meaning, (cell for cell in cells if cell and not cell[0].isdigit()))
    return any(meaning and meaning.name in layout.vocabulary.signals for meaning in meanings)


def _holds_values(column: Column, cells: list[str]) -> bool:
    return holds_numbers(column) and not are_qualities(cells) and not could_be_epoch(column.first)


def _role(layout: TableLayout, position: int, cells: list[str], *, long: bool) -> str | None:
    column, filled = layout.columns[position], [cell for cell in cells if cell]
    if are_qualifiers(column.header, cells):
        return "qualifier"
    if not layout.options.good_quality and holds_quality(column, cells, long=long):
        return "quality"
    words = [cell for cell in filled if not is_no_value(cell)]
    units = [cell for cell in words if len(cell) > 1 and looks_like_unit(cell, bracketed=True)]
    if 2 * len(units) > len(words) and (long or position - 1 in layout.signal_columns()):
        return "unit"
    species = [re.sub(r"^(as|en|als) |-", "", word.lower()) for word in words]
    said_so = _BASIS_HEADER.search(column.header) or all(word.lower().startswith("as ") for word in words)
    return BASIS if long and words and said_so and any(name in SPECIES for name in species) else None
