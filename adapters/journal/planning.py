"""What a recomputation is asked for, and from which state it starts so that it knows no less than the twin did.

A pass knows all that the twin knew if it starts from a checkpoint of this model or, in a store that has lost no
reading, from the first reading. Only such a pass replaces hours that the same parameters made, or hands its state to
a live twin that has one. Before the oldest checkpoint of a pruned store, a pass from a cold start does the rest.
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, NamedTuple

from adapters.journal import Journal, origins
from adapters.journal.database import EARLIEST, LATEST, fact, last_step, milliseconds
from adapters.journal.documents import Document
from adapters.journal.periods import Period, booked_periods, common, less
from adapters.journal.waiting import Cause
from twin.errors import CheckpointError
from twin.inventory.hours import HOUR, hour_of
from twin.inventory.provenance import ModelVersion
from twin.records import Step
from twin.runtime.clock import MAX_DATA_STEP
from twin.runtime.loop import TwinT


@dataclass(frozen=True)
class Recipe(Generic[TwinT]):
    """How a plant's results are made."""

    new_twin: Callable[[], TwinT]
    filters: Sequence[str]
    origin: ModelVersion
    step_seconds: float | None  # the wall clock's; None on the data clock
    further_results: Callable[[TwinT, Step], Sequence[Document]] = lambda twin, step: ()
    longest_step: float = MAX_DATA_STEP  # of the data clock


@dataclass(frozen=True)
class Request:
    """`start` and `end` are widened to whole hours. With no `start`, it is that of the waiting readings."""

    start: float | None = None
    end: float | None = None
    reason: str | None = None
    not_before: float | None = None  # waiting readings that are older go on waiting
    without: Collection[Cause] = ()  # nor do these causes set the start
    gathering: bool = False  # nor do routine laboratory values
    extend: bool = False  # go on beyond the last step, to the last reading; for a store that no service is stepping
    rewind_to: float | None = None  # drop the steps after this time
    leads: bool = True  # the recipe has the live twin's parameters, so that the live twin can go on from the result
    names_parameters: bool = False

    @property
    def may_change_parameters(self) -> bool:
        """A waiting reading alone never changes the parameters with which an hour was made."""
        return self.start is not None or self.names_parameters


class Checkpoint(NamedTuple):
    time: int
    data: bytes


class Pass(NamedTuple):
    """One run of a second twin. Times are in ms."""

    start: int
    end: int
    base: Checkpoint | None  # with none, it learns from the first reading
    kept: list[Period]  # hours that it must not replace, besides the closed ones
    cold: bool = False  # readings that the twin had learnt from are gone


class Plan(NamedTuple):
    passes: list[Pass]
    out_of_reach: list[Period]  # stored hours that no pass could make as well
    other_parameters: dict[Period, str]  # the hours that those made, with the name of their set


def plan(journal: Journal, recipe: Recipe[TwinT], request: Request) -> Plan:
    if (period := _period(journal, recipe, request)) is None:
        return Plan([], [], {})
    (start, end), zone = period, journal.zone
    with journal.database.snapshot() as connection:
        pruned, last = fact(connection, "pruned_until"), last_step(connection)
        others = origins.of_other_parameters(connection, recipe.origin, zone)
    kept = [] if request.may_change_parameters else list(others)
    base = next(_usable(recipe, journal.steps.checkpoints(before=start / 1000)), None)
    if base or pruned is None or last is None:
        return Plan([Pass(start, end, base, kept)], [], others)

    oldest = next(_usable(recipe, journal.steps.checkpoints(before=request.rewind_to, oldest_first=True)), None)
    warm_start = max(start, hour_of(oldest.time, zone) + HOUR) if oldest else LATEST
    cold_end = min(end, warm_start, hour_of(last, zone)) if oldest else end
    with journal.database.snapshot() as connection:
        booked = booked_periods(connection, start, min(end, warm_start if oldest else hour_of(last, zone)))
    whole_readings = (hour_of(pruned, zone) + HOUR, LATEST)
    out_of_reach = less(booked, common(others, [whole_readings]))
    passes = []
    if any(_has_readings(journal, *each) for each in less([(start, cold_end)], out_of_reach + kept)):
        passes.append(Pass(start, cold_end, None, out_of_reach + kept, cold=True))
    if oldest and warm_start < end and warm_start <= last:
        passes.append(Pass(warm_start, end, oldest, kept))
    return Plan(passes, out_of_reach, others)


def _period(journal: Journal, recipe: Recipe[TwinT], request: Request) -> Period | None:
    moment = request.start if request.rewind_to is None else None
    if moment is None and (moment := _first_change(journal, recipe, request)) is None:
        return None
    start = hour_of(milliseconds(moment), journal.zone)
    end = LATEST if request.end is None else hour_of(milliseconds(request.end) - 1, journal.zone) + HOUR
    return (start, end) if start < end else None


def _first_change(journal: Journal, recipe: Recipe[TwinT], request: Request) -> float | None:
    waiting = journal.revisions.waiting(
        request.not_before,
        only_open=True,
        without=request.without,
        routine=False if request.gathering else None,
        made_with=None if request.may_change_parameters else recipe.origin,
    )
    moments = [max(each.first, request.not_before or EARLIEST) for each in waiting]
    moments += [moment for moment in (request.start, request.rewind_to) if moment is not None]
    if request.extend and (unstepped := journal.readings.first_reading_after(journal.steps.last_step_time())):
        moments.append(unstepped)
    if not moments:
        return None
    # On the data clock a new reading also changes the steps that fill the gap before it.
    before = journal.database.seconds("SELECT max(time) FROM steps WHERE time < ?", milliseconds(min(moments)))
    return min(min(moments) - MAX_DATA_STEP, math.inf if before is None else before)


def _usable(recipe: Recipe[TwinT], checkpoints: Iterator[tuple[float, bytes]]) -> Iterator[Checkpoint]:
    """Those that can be read, and are of this model."""
    for moment, data in checkpoints:
        twin = recipe.new_twin()
        with suppress(CheckpointError):
            twin.restore(data)
            if twin.has_state:
                yield Checkpoint(milliseconds(moment), data)


def _has_readings(journal: Journal, start: int, end: int) -> bool:
    first = journal.readings.first_reading_after((start - 1) / 1000, online=True)
    return first is not None and first < end / 1000
