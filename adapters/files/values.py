"""A channel's cells as values in its signal's unit, with what was set aside added to the notes."""

from dataclasses import replace

import numpy as np

from adapters.files.cells import Column, distinct
from adapters.files.channels import TableChannel
from adapters.files.headers import Meaning
from adapters.files.layouts import TableLayout
from adapters.files.numbers import decimal_mark, is_no_value, read_numbers, split_units
from adapters.files.qualities import censored_rows, good_rows
from adapters.files.series import BAD, EMPTY, GOOD, RANGE, Cells, impossible
from adapters.files.workbooks import UNSAVED_FORMULA
from adapters.units import Conversion, agree, conversion, is_unit, is_vaguer, joined, looks_like_unit, own_unit, settled
from twin.arrays import Array, Mask
from twin.errors import InputError
from twin.signals import OUTPUTS, READABLE, SWITCHES, why_impossible
from twin.wording import counted

_OF_A_BASIS = (0.2, 2)  # the scales that may be a change of basis, from NO3 to N upwards; others are for raw counts


def read_values(layout: TableLayout, channels: list[TableChannel]) -> list[Cells]:
    channels = [_with_units_of_cells(layout, channel) for channel in channels]
    ceilings = [(channel.column, _ceiling(layout, channel)) for channel in channels]
    mark = layout.options.decimal or decimal_mark(ceilings, layout.grid.delimiter, layout.options)
    return [_cells(layout, channel, mark) for channel in channels]


def conversion_of(meaning: Meaning, stated: str | None) -> tuple[Conversion, list[str]]:
    """By the user's word, what the data state, and the plant's tag, in that order; and what is to be said of it."""
    signal, tag, remarks = meaning.name, meaning.tag, []
    unit, overridden = settled(signal, meaning.given_unit, stated)
    if overridden:
        remarks.append(f"is read in {unit}, as it is mapped, though it states {stated}")
    if tag is None:
        if not (unit or meaning.remark or signal in SWITCHES) and meaning.mapped:
            remarks.append(f"states no unit, and is read in {own_unit(signal)}")
        return conversion(signal, unit), remarks
    scale, offset = tag.scale, tag.offset
    measured = bool(unit and is_unit(signal, unit))
    vaguer = bool(unit and tag.unit and is_vaguer(signal, unit, tag.unit))
    if (
        measured
        and (scale, offset) != (1, 0)
        and not (vaguer and not offset and _OF_A_BASIS[0] < scale < _OF_A_BASIS[1])
    ):
        scale, offset = 1.0, 0.0
        remarks.append(f"states {unit}, so the scale and offset of its [[tags]] row are not applied")
    elif (scale, offset) != (1, 0):
        remarks.append("is scaled as its [[tags]] row says")
    unit, overridden = settled(signal, unit, tag.unit)
    if overridden and not measured:  # only their bases differ
        unit = joined(signal, unit, tag.unit)
    elif overridden:
        remarks.append(f"is read in {unit}, as it states, though its [[tags]] row says {tag.unit}")
    elif not (unit or signal in SWITCHES):
        remarks.append(f"has no unit, here or in its [[tags]] row, and is read in {own_unit(signal)}")
    to_own = conversion(signal, unit)
    return Conversion(scale * to_own.scale, to_own(offset), to_own.assumption), remarks


def _conversion(layout: TableLayout, channel: TableChannel, unit: str | None) -> Conversion:
    column = channel.column
    try:
        convert, remarks = conversion_of(channel.meaning, unit)
    except InputError as error:
        raise InputError(f"{column.file}, column {column.header!r}: {error}. --column can state it") from None
    for remark in (convert.assumption, *(f"{column.header!r} {remark}" for remark in remarks)):
        if remark and (note := f"{column.file}: {remark}") not in layout.notes:
            layout.notes.append(note)
    return convert


def _ceiling(layout: TableLayout, channel: TableChannel) -> float:
    """The highest number that a cell can hold."""
    if channel.units:
        return np.inf
    scale, offset, _ = _conversion(layout, channel, channel.meaning.unit)
    return ((READABLE | OUTPUTS)[channel.meaning.name].high - offset) / scale if scale > 0 else np.inf


def _with_units_of_cells(layout: TableLayout, channel: TableChannel) -> TableChannel:
    """Move the unit of a cell such as `880 m³/h` to a column of units."""
    meaning = channel.meaning
    if meaning.name in SWITCHES or not (split := split_units(channel.column, meaning.name, layout.options)):
        return channel
    numbers, units = split
    names = [name for name in distinct(units.texts)[0] if name]
    if stated := meaning.given_unit or meaning.unit:
        for name in names:
            if not agree(meaning.name, name, stated) and is_unit(meaning.name, stated):
                row = units.row_of(name)
                raise units.error(row, f"{channel.column.cell(row)} is not in {stated}, as the column should be")
    elif channel.units:
        units = replace(units, texts=np.where(units.texts == "", channel.units.texts, units.texts))
    elif len(names) == 1:
        return channel._replace(column=numbers, meaning=meaning._replace(unit=names[0], remark=None))
    else:
        bare = (units.texts == "") & np.strings.isdigit(numbers.texts.astype("U1")) & (numbers.texts != "0")
        if bare.any():
            raise units.error(row := int(bare.argmax()), f"{numbers.cell(row)} has no unit, where the others differ")
    return channel._replace(column=numbers, units=units)


def _converted(layout: TableLayout, channel: TableChannel, values: Array) -> Array:
    meaning, column = channel.meaning, channel.column
    if meaning.tag and meaning.tag.equals:
        return np.where(np.isnan(values), np.nan, np.isin(values, meaning.tag.equals))
    if channel.units:
        units, codes = distinct(channel.units.texts)
        for code, unit in enumerate(units):
            # Beside a stated unit, a column called `unit` may name a part of the plant.
            a_name = not (
                is_unit(meaning.name, unit) or looks_like_unit(unit, bracketed=True) or unit.startswith("as ")
            )
            own = None if is_no_value(unit) or (a_name and (meaning.unit or meaning.given_unit)) else unit
            if (rows := (codes == code) & ~np.isnan(values)).any():
                values[rows] = _conversion(layout, channel, joined(meaning.name, meaning.unit, own))(values[rows])
        return values
    converted = _conversion(layout, channel, meaning.unit)(values)
    lone_letter = meaning.remark and (meaning.unit or "").upper() in ("F", "K")
    if lone_letter and impossible(meaning.name, converted[~np.isnan(values)]).all():  # it names a filter, not a unit
        return _conversion(layout, channel, None)(values)
    if meaning.remark:
        layout.notes.append(f"{column.file}: {column.header!r} {meaning.remark}")
    return converted


def _cells(layout: TableLayout, channel: TableChannel, mark: str) -> Cells:
    signal, tag, column, notes = channel.meaning.name, channel.meaning.tag, channel.column, layout.notes
    with np.errstate(over="ignore"):
        values = _converted(layout, channel, read_numbers(column, mark, layout.options, switch=signal in SWITCHES))
    states = np.where(np.isfinite(values), GOOD, np.where(column.texts == "", EMPTY, BAD)).astype(np.uint8)
    unsaved = column.texts == UNSAVED_FORMULA
    _note(notes, column, unsaved, "open the workbook in a spreadsheet program and save it, which stores the values")
    _note(notes, column, (states == BAD) & ~unsaved, "no value")
    if channel.quality:
        site_flags = layout.options.good_quality or (tag.good_quality if tag else ())
        flagged = (states == GOOD) & ~good_rows(channel.quality, site_flags)
        states[flagged] = BAD
        _note(notes, replace(channel.quality, header=column.header), flagged, "quality not good")
    if channel.qualifier:
        censored = (states == GOOD) & censored_rows(channel.qualifier)
        states[censored] = BAD
        _note(notes, replace(channel.qualifier, header=column.header), censored, "only a limit")
    values[states != GOOD] = np.nan
    if signal in READABLE and (outside := impossible(signal, values)).any():
        states[outside] = RANGE
        _note(notes, column, outside, str(why_impossible(signal, values[outside.argmax()])))
    return Cells(values, states)


def _note(notes: list[str], column: Column, rows: Mask, reason: str) -> None:
    if rows.any():
        first = int(rows.argmax())
        notes.append(
            f"{column.file}: {counted(int(rows.sum()), 'cell')} of {column.header!r} set aside, "
            f"first {column.cell(first)} on line {column.lines[first]}: {reason}"
        )
