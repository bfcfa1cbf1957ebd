"""Tables as people save them: `read_series` for readings over time, `read_cases` for independent rows."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from adapters.files.cells import TEXT, Column, Indices, Texts, distinct, listed
from adapters.files.channels import NoSignalError, TableChannel, check_source_count, long_channels, wide_channels
from adapters.files.contents import recognise_by_content
from adapters.files.dates import read_times
from adapters.files.grids import read_grid
from adapters.files.headers import IGNORE, TIME_ROLES, Vocabulary
from adapters.files.intervals import starts_of_intervals
from adapters.files.labels import is_quality_word
from adapters.files.layouts import TableLayout
from adapters.files.options import TableOptions
from adapters.files.remarks import remark_rows
from adapters.files.repeats import Track, check_one_sensor_each, check_repeats
from adapters.files.series import RANGE, Block, Cells, ReadingTable, merge
from adapters.files.time_columns import TimeColumns, time_columns
from adapters.files.values import read_values
from twin.arrays import Array
from twin.errors import InputError
from twin.signals import INPUTS, READABLE, why_impossible
from twin.wording import counted

_DEFAULTS = TableOptions()
Paths = Path | str | Sequence[Path | str]


class Cases(NamedTuple):
    """Independent rows, in the files' order."""

    values: dict[str, Array]  # by input; NaN where a row gives none
    others: dict[str, Texts]  # the columns that are no inputs, as written
    sources: list[str]  # each row's filter, or ""
    places: list[str]  # each row's file and line
    notes: list[str]


def _layouts(
    paths: Paths, options: TableOptions, vocabulary: Vocabulary, notes: list[str], *, timed: bool
) -> Iterator[TableLayout]:
    for path in [paths] if isinstance(paths, Path | str) else paths:
        yield TableLayout.of(read_grid(Path(path), options, vocabulary, notes), vocabulary, options, notes, timed=timed)
    notes.extend(vocabulary.notes())


def _drop_remarks(layout: TableLayout, timing: dict[int, TimeColumns]) -> None:
    times = [layout.columns[i] for i in sorted({i for each in timing.values() for i in each.positions})]
    dropped = remark_rows(layout.columns, times, [layout.columns[i] for i in timing])
    if dropped.any() and not dropped.all():
        rows, line = counted(int(dropped.sum()), "row"), times[0].lines[dropped.argmax()]
        layout.notes.append(f"{layout.grid.name}: {rows} with no time left out, first on line {line}")
        layout.keep_rows(~dropped)


def _left_out(layout: TableLayout, used: Collection[int | None]) -> list[Column]:
    columns = [
        column
        for i, (column, meaning) in enumerate(zip(layout.columns, layout.meanings, strict=True))
        if i not in used and not (meaning and meaning.name in (IGNORE, "filter")) and (column.header or column.first)
    ]
    spare = {id(layout.columns[i]) for i in layout.positions(*TIME_ROLES, "unit")}
    if headers := [column.header for column in columns if id(column) not in spare]:
        hint = "; a status counts if it is mapped to quality" if any(map(is_quality_word, headers)) else ""
        layout.notes.append(f"{layout.grid.name}: columns left out, as no --column maps them: {listed(headers)}{hint}")
    return [column for column in columns if id(column) not in spare]


def _row_sources(layout: TableLayout) -> tuple[list[str], Indices]:
    default = layout.options.filter or ""
    if (column := layout.role("filter")) is None:
        return [default], np.zeros(len(layout.columns[0].texts), np.intp)
    names, codes = distinct(column.texts)
    check_source_count(layout.grid.name, names)
    if "" in names and len(names) > 1 and not default:
        raise column.error(column.row_of(""), "the cell is empty; fill it in, or name its filter with --filter")
    return [name.strip() or default for name in names], codes


def _times(layout: TableLayout, timing: TimeColumns, channels: list[TableChannel], sources: Indices) -> Array:
    """The time of each row that one of the channels uses, and NaN for the others."""
    column = timing.joined(layout)
    if not layout.options.time_format:
        column = starts_of_intervals(column, layout.notes, clock_apart=bool(timing.clock))
    series, wanted = sources.copy(), np.zeros(len(sources), dtype=bool)
    for number, channel in enumerate(channels):
        series[channel.rows] = sources[channel.rows] + number * (int(sources.max()) + 1)
        wanted[channel.rows] |= (column.texts[channel.rows] != "") | (channel.column.texts != "")
    times = np.full(len(sources), np.nan)
    if wanted.any():
        rows = slice(None) if wanted.all() else wanted
        times[rows] = read_times(column[rows], timing.zone(layout), layout.options, series[rows], layout.notes)
        times += timing.fraction_seconds(layout)
    return times


def _tracks(layout: TableLayout) -> list[Track]:
    recognise_by_content(layout)
    file, signals = layout.grid.name, layout.signal_columns()
    check_source_count(file, {meaning.source for meaning in signals.values()})
    long = bool(layout.positions("tag") and layout.role("value"))
    if layout.positions("tag") and not long and not signals:
        raise NoSignalError(layout.lacks("the values", "value"))
    if not long and not signals:
        raise NoSignalError(layout.lacks("a signal", "nh4_in [mgN/L]"))
    timing = time_columns(layout, layout.positions("value") if long else list(signals))
    _drop_remarks(layout, timing)
    used: set[int | None] = {i for each in timing.values() for i in each.positions}
    values = layout.role("value") if long else None
    channels = long_channels(layout, values) if values else wide_channels(layout, used)
    left_out = _left_out(layout, used | {i for channel in channels for i in (channel.position, *channel.beside)})
    names, sources = _row_sources(layout)
    times = {
        each: _times(layout, each, [channel for channel in channels if timing[channel.position] == each], sources)
        for each in dict.fromkeys(timing.values())
    }
    if len(times) > 1:
        pairs = ", ".join(f"{c.column.header[:50]!r} by #{timing[c.position].date[0] + 1}" for c in channels[:8])
        layout.notes.append(f"{file}: each column is timed by its own time column: {pairs}")
    tracks, numbers = [], np.arange(len(sources))
    for channel, cells in zip(channels, read_values(layout, channels), strict=True):
        meaning, own_times = channel.meaning, times[timing[channel.position]][channel.rows]
        own_sources, timed = sources[channel.rows], ~np.isnan(own_times)
        for code in np.flatnonzero(np.bincount(own_sources[timed])).tolist():
            rows = slice(None) if (own := timed & (own_sources == code)).all() else own
            source = meaning.source or names[code]
            if meaning.tag and layout.positions("filter") and not meaning.tag.for_tables and names[code]:
                source = names[code]
            place = (file, channel.column.header, meaning.mapped, source, meaning.name, numbers[channel.rows][rows])
            tracks.append(Track(*place, own_times[rows], Cells(cells.values[rows], cells.states[rows])))
    holders: dict[tuple[str, str], str] = {}
    for track in () if long else tracks:
        if holders.setdefault((track.source, track.signal), track.name) != track.name:
            raise InputError(f"{file}: two columns hold {track.signal} of {track.source}")
    check_one_sensor_each(tracks, left_out, long=long)
    return tracks


def _blocks(tracks: list[Track]) -> list[Block]:
    """The columns of a wide table share their rows, and so a block."""
    blocks: list[Block] = []
    latest: dict[str, Block] = {}
    for track in tracks:
        block = latest.get(track.source)
        if not block or track.signal in block.cells or not np.array_equal(block.times, track.times):
            blocks.append(block := Block(track.source, track.times, {}))
            latest[track.source] = block
        block.cells[track.signal] = track.cells
    return blocks


def read_series(
    paths: Paths, options: TableOptions = _DEFAULTS, *, signals: Collection[str] = READABLE
) -> ReadingTable:
    """Read wide or long tables as one: in time order, with repeated times joined and units converted."""
    notes: list[str] = []
    tracks: list[Track] = []
    unwanted: dict[str, NoSignalError] = {}
    for layout in _layouts(paths, options, Vocabulary(signals, options), notes, timed=True):
        try:
            tracks += _tracks(layout)
        except NoSignalError as error:
            unwanted[layout.grid.name] = error.with_traceback(None)
        name = layout.grid.name
    if not tracks:
        raise next(iter(unwanted.values()), InputError(f"{name} has no rows of data under its header"))
    notes += [f"{file} is left out, as it holds no signal" for file in unwanted]
    if options.repeats != "first":
        check_repeats(tracks)
    return merge(_blocks(tracks), list(dict.fromkeys(notes)))


def _cases(layout: TableLayout) -> Cases:
    # Here a column called `unit` or `quality` is one of the user's own, unless it was mapped.
    layout.meanings = [None if m and m.name in ("unit", "quality") and not m.mapped else m for m in layout.meanings]
    channels = [channel for channel in wide_channels(layout) if channel.meaning.name in INPUTS]
    if not channels:
        raise InputError(layout.lacks("an input", "flow [m3/d]"))
    values: dict[str, Array] = {}
    for channel, cells in zip(channels, read_values(layout, channels), strict=True):
        signal = channel.meaning.name
        if signal in values:
            raise InputError(f"{layout.grid.name}: two columns hold {signal}; give each filter a row of its own")
        for row in np.flatnonzero(cells.states == RANGE).tolist():
            raise channel.column.error(row, str(why_impossible(signal, cells.values[row])))
        values[signal] = cells.values
    others: dict[str, Texts] = {}
    for number, (column, meaning) in enumerate(zip(layout.grid.columns, layout.meanings, strict=True), 1):
        if not (meaning and meaning.name in (IGNORE, *INPUTS)) and (column.header or (column.texts != "").any()):
            name = column.header if column.header and column.header not in others else f"{column.header}#{number}"
            others[name] = np.strings.strip(column.texts)
    places = [f"{layout.grid.name}, line {line}" for line in channels[0].column.lines]
    filters = layout.role("filter")
    named = filters.texts.tolist() if filters else [""] * len(places)
    return Cases(values, others, [name or layout.options.filter or "" for name in named], places, [])


def read_cases(paths: Paths, options: TableOptions = _DEFAULTS) -> Cases:
    """Read tables of one case a row. An impossible input is an error here, as no other row can stand in for it."""
    notes: list[str] = []
    parts = [_cases(layout) for layout in _layouts(paths, options, Vocabulary(READABLE, options), notes, timed=False)]
    values = {
        name: np.concatenate([part.values.get(name, np.full(len(part.places), np.nan)) for part in parts])
        for name in dict.fromkeys(name for part in parts for name in part.values)
    }
    others = {
        name: np.concatenate([part.others.get(name, np.full(len(part.places), "", TEXT)) for part in parts])
        for name in dict.fromkeys(name for part in parts for name in part.others)
    }
    sources = [source for part in parts for source in part.sources]
    return Cases(values, others, sources, [place for part in parts for place in part.places], notes)
