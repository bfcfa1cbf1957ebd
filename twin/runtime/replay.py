"""Run a twin over recorded readings, with the steps that the service would take on its data clock."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from typing import TYPE_CHECKING

from twin.records import Reading, Step
from twin.runtime.clock import MAX_DATA_STEP, longest_step, next_data_step
from twin.runtime.ports import Stepper

if TYPE_CHECKING:
    from twin.runtime.twin import BareStep, Twin

_ORDER = attrgetter("time", "source", "signal")


def advance(twin: Stepper, time: float, readings: Sequence[Reading]) -> Step:
    """Take one step. The readings go in a fixed order, so that their order of arrival cannot matter."""
    return twin.step(time, sorted(readings, key=_ORDER))


def replay(twin: Stepper, readings: Iterable[Reading], times: Iterable[float] = ()) -> Iterator[Step]:
    """Step at each distinct time of `readings`, which may come in any order, and through the gaps between them.

    Of readings with the same source, signal and time, the first good one counts. Readings that are no later than
    the twin's own time are passed over. `times` asks for further steps, such as at a table's empty rows.
    """
    for time, taken in schedule(twin.time, readings, times, _longest(twin)):
        yield twin.step(time, taken)


def replay_ledger(twin: "Twin", rows: Iterable[tuple[float, list[Reading]]]) -> Iterator["BareStep"]:
    """The steps of `replay` without their documents, which a report does not need. `rows` are in order of time."""
    for time, taken in schedule_rows(twin.time, rows, _longest(twin)):
        yield twin._step(time, taken)


def schedule(
    previous: float | None, readings: Iterable[Reading], times: Iterable[float], longest: float = MAX_DATA_STEP
) -> Iterator[tuple[float, list[Reading]]]:
    """The time and the readings of each step of `replay`, for a twin whose last step was at `previous`."""
    rows: dict[float, list[Reading]] = defaultdict(list, {_to_millisecond(time): [] for time in times})
    for reading in readings:
        rows[_to_millisecond(reading.time)].append(reading)
    return schedule_rows(previous, ((time, rows.pop(time)) for time in sorted(rows)), longest)


def schedule_rows(
    previous: float | None, rows: Iterable[tuple[float, list[Reading]]], longest: float = MAX_DATA_STEP
) -> Iterator[tuple[float, list[Reading]]]:
    """The same from rows that are in order of time, each with its readings. It holds only those of one step."""
    for time, equal in groupby(rows, lambda row: _to_millisecond(row[0])):
        taken = _distinct(time, equal)
        while previous is None or previous < time:
            previous = next_data_step(previous, time, longest)
            yield previous, [] if previous < time else taken


def _longest(twin: Stepper) -> float:
    plant = getattr(twin, "plant", None)
    return longest_step(plant) if plant else MAX_DATA_STEP


def _distinct(time: float, rows: Iterable[tuple[float, list[Reading]]]) -> list[Reading]:
    kept: dict[tuple[str, str], Reading] = {}
    for _, readings in rows:
        for reading in readings:
            key = reading[:2]  # its source and signal
            if key not in kept or (kept[key].quality != "good" and reading.quality == "good"):
                kept[key] = reading if time == reading.time else reading._replace(time=time)
    return sorted(kept.values())


def _to_millisecond(time: float) -> float:
    return round(time * 1000) / 1000
