"""Readings from files, in time order, with one row for each time and source."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from adapters.files.cells import TEXT, Indices, Texts
from twin.arrays import Array, Mask
from twin.records import Reading, iso
from twin.signals import OUTPUTS, READABLE, SWITCHES, why_impossible
from twin.wording import counted

EMPTY, BAD, RANGE, GOOD = range(4)  # where a time is repeated, the higher state wins
_CHUNK = 1024
_DECLARED = list(READABLE | OUTPUTS)


class Cells(NamedTuple):
    values: Array  # NaN unless the state is GOOD or RANGE
    states: NDArray[np.uint8]


def impossible(signal: str, values: Array) -> Mask:
    """Only values outside the signal's range need the full test, which allows a probe to read a little below zero."""
    limits = READABLE[signal]
    suspect = (values < limits.low) | (values > limits.high) | ((values % 1 > 0) if signal in SWITCHES else False)
    suspect[suspect] = [why_impossible(signal, value) is not None for value in values[suspect].tolist()]
    return np.asarray(suspect)


class Block(NamedTuple):
    """Rows of one source, in the file's order. The source is "" where the file names none."""

    source: str
    times: Array
    cells: dict[str, Cells]


@dataclass(frozen=True)
class ReadingTable:
    times: Array
    source_names: list[str]
    source_codes: Indices
    cells: dict[str, Cells]
    notes: list[str]  # what was assumed or set aside, for the user to read

    @cached_property
    def sources(self) -> Texts:
        return np.array(self.source_names, dtype=TEXT)[self.source_codes]

    @cached_property
    def values(self) -> dict[str, Array]:
        """By signal, with NaN where a row has no usable reading."""
        return {name: np.where(states == GOOD, values, np.nan) for name, (values, states) in self.cells.items()}

    @property
    def reading_count(self) -> int:
        return sum(int(np.count_nonzero(cells.states)) for cells in self.cells.values())

    def between(self, start: float | None, end: float | None) -> Self:
        """The rows with start <= time < end."""
        rows = slice(*(None if time is None else int(np.searchsorted(self.times, time)) for time in (start, end)))
        cells = {name: Cells(values[rows], states[rows]) for name, (values, states) in self.cells.items()}
        return replace(self, times=self.times[rows], source_codes=self.source_codes[rows], cells=cells)

    def at(self, times: Array, source: str, default_source: str) -> dict[str, Array]:
        """One source's usable readings at `times`, which are sorted and include all of its own."""
        own = np.array([(name or default_source) == source for name in self.source_names])[self.source_codes]
        found = {name: np.full(len(times), np.nan) for name in self.cells}
        for name, values in self.values.items():
            rows = own & ~np.isnan(values)
            found[name][np.searchsorted(times, self.times[rows])] = values[rows]
        return found

    def messages(self, default_source: str) -> Iterator[tuple[str, float, list[Reading]]]:
        """Each row's source, time and readings."""
        names = [name or default_source for name in self.source_names]
        for start in range(0, len(self.times), _CHUNK):
            rows = slice(start, start + _CHUNK)
            columns = [(name, c.values[rows].tolist(), c.states[rows].tolist()) for name, c in self.cells.items()]
            stamps = zip(self.source_codes[rows].tolist(), self.times[rows].tolist(), strict=True)
            for row, (code, time) in enumerate(stamps):
                source = names[code]
                readings = [
                    Reading(source, signal, time, None, "bad")
                    if state == BAD
                    else Reading(source, signal, time, values[row], "good" if state == GOOD else "range")
                    for signal, values, states in columns
                    if (state := states[row])
                ]
                yield source, time, readings

    def readings(self, default_source: str) -> Iterator[Reading]:
        for _, _, readings in self.messages(default_source):
            yield from readings


def merge(blocks: list[Block], notes: list[str]) -> ReadingTable:
    """Sort the rows, and join those of one time and source. Of two usable values, the first is kept."""
    names = sorted({block.source for block in blocks})
    signals = sorted({signal for block in blocks for signal in block.cells}, key=_DECLARED.index)
    if len(blocks) == 1 and (np.diff(blocks[0].times) > 0).all():
        _, times, given = blocks[0]
        return ReadingTable(times, names, np.zeros(len(times), np.intp), {name: given[name] for name in signals}, notes)
    codes = {name: code for code, name in enumerate(names)}
    keys = [np.round(block.times * 1000).astype(np.int64) * len(names) + codes[block.source] for block in blocks]
    unique, inverse = np.unique(np.concatenate(keys), return_inverse=True)
    targets = np.split(inverse, np.cumsum([len(key) for key in keys])[:-1])
    times = unique // len(names) / 1000
    merged = {}
    for signal in signals:
        parts = [(rows, *b.cells[signal]) for rows, b in zip(targets, blocks, strict=True) if signal in b.cells]
        rows, values, states = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        cells = merged[signal] = Cells(np.full(len(times), np.nan), np.zeros(len(times), np.uint8))
        for state in (BAD, RANGE, GOOD):
            chosen, first = np.unique(rows[states == state], return_index=True)
            cells.values[chosen], cells.states[chosen] = values[states == state][first], state
        if len(lost := rows[(states == GOOD) & (values != cells.values[rows])]):
            notes.append(
                f"{counted(len(lost), 'value')} of {signal} set aside, first at {iso(times[lost.min()])}: "
                "the time is repeated with another value, and the first is kept"
            )
    return ReadingTable(times, names, unique % len(names), merged, notes)
