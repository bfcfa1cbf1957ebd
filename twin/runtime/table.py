"""A replay as a table: each filter's states as columns, with a summary for the user."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any, get_args

import numpy as np

from twin.arrays import Array
from twin.records import Reading, Status, iso
from twin.runtime.notices import worded
from twin.runtime.summary import Summary
from twin.runtime.tracker import Tracker
from twin.signals import OUTPUTS, READABLE, SWITCHES
from twin.wording import amount, counted

_SENSORS = [name for name in READABLE if name not in SWITCHES]
_STATUSES: tuple[str, ...] = get_args(Status)
_MISSING = _STATUSES.index("missing")
_FAULTS = ("spike", "stuck", "drift", "range")


class StateTable:
    """One filter's states, a row each."""

    def __init__(self, rows: int) -> None:
        self._estimates = np.full((rows, len(OUTPUTS), 3), np.nan)
        self._statuses = np.full((rows, len(_SENSORS)), _MISSING, dtype=np.uint8)
        self._fallback_rows: Counter[str] = Counter()
        self._fallbacks: dict[str, float] = {}
        self._warned_rows: Counter[tuple[str, ...]] = Counter()
        self._warnings: dict[tuple[str, ...], tuple[str, str]] = {}  # by code and signals: its first time and message

    def record(self, row: int, summary: Summary, index: int) -> None:
        """Of the filter at `index`."""
        self._estimates[row], self._statuses[row] = summary.edges[index], _coded(*summary.statuses[index].items())
        for name, used in summary.inputs[index].items():
            if used.origin == "fallback" and (name, used.value) != ("running", 1):
                self._fallback_rows[name] += 1
                self._fallbacks.setdefault(name, used.value)
        for code, message in summary.warnings[index].items():
            self._warned_rows[kind := (code, *summary.signals_of(code, index))] += 1
            if kind not in self._warnings:
                self._warnings[kind] = iso(summary.now.time), worded(message)

    def columns(self) -> dict[str, Any]:
        columns: dict[str, Any] = {
            name + suffix: self._estimates[:, output, side]
            for output, name in enumerate(OUTPUTS)
            for side, suffix in enumerate(("", "_low", "_high"))
        }
        words = np.array(_STATUSES, dtype=object)
        return columns | {f"{name}_status": words[self._statuses[:, i]] for i, name in enumerate(_SENSORS)}

    def notes(self) -> list[str]:
        assumed = [
            amount(name, self._fallbacks[name])
            + ("" if rows == len(self._estimates) else f" in {counted(rows, 'row')}")
            for name, rows in self._fallback_rows.items()
        ]
        faults = [
            f"{name} {fault} in {counted(rows, 'row')}"
            for name, statuses in zip(_SENSORS, self._statuses.T, strict=True)
            for fault in _FAULTS
            if (rows := int(np.count_nonzero(statuses == _STATUSES.index(fault))))
        ]
        notes = [f"assumed, for want of a usable reading: {', '.join(assumed)}"] if assumed else []
        notes += [f"sensor faults: {', '.join(faults)}"] if faults else []
        return notes + [
            f"warning in {counted(self._warned_rows[kind], 'row')}, first at {time}: {message}"
            for kind, (time, message) in self._warnings.items()
        ]


@lru_cache(maxsize=256)
def _coded(*statuses: tuple[str, Status]) -> np.ndarray:
    """A row of the table's statuses, from those of the sensors that have been heard."""
    return np.array([_STATUSES.index(dict(statuses).get(name, "missing")) for name in _SENSORS], np.uint8)


def replay_to_tables(
    twin: Tracker,
    steps: Iterable[tuple[float, list[Reading]]],
    times: Array,
    progress: Callable[[int], None] | None = None,
) -> dict[str, StateTable]:
    """By filter, a row at each of `times`. `steps` are those of a `schedule`. `progress` is told the rows done."""
    row_at = {round(time * 1000): row for row, time in enumerate(times.tolist())}
    tables = {spec.id: StateTable(len(times)) for spec in twin.plant.filters}
    for time, taken in steps:
        summary = twin._summary(time, taken)
        if (row := row_at.get(round(time * 1000))) is not None:  # else a step through a gap
            for index, table in enumerate(tables.values()):
                table.record(row, summary, index)
            if progress:
                progress(row + 1)
    return tables


def notes_of(tables: Mapping[str, StateTable]) -> list[str]:
    """What was assumed, which sensors failed and what the twin warned of."""
    return [f"{name}: {note}" if len(tables) > 1 else note for name, table in tables.items() for note in table.notes()]
