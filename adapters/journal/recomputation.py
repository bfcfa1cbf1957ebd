"""Estimates and totals again, from the stored readings.

The live loop's own code steps a second twin into a scratch store beside the journal. One transaction then switches
to its results, so a kill leaves all of the old ones or all of the new.
"""

import logging
import math
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic

from adapters.journal import Journal, waiting
from adapters.journal.database import EARLIEST, LATEST, fact, last_id, milliseconds, set_fact
from adapters.journal.locks import claim_recomputation
from adapters.journal.periods import Period, common, hours_in
from adapters.journal.planning import Pass, Recipe, Request, plan
from adapters.journal.retention import CHECKPOINT_GAP
from adapters.journal.revisions import StoredRevision
from adapters.journal.steps import Steps
from adapters.journal.switch import Change, Switch
from twin.errors import InputError
from twin.records import Step, iso
from twin.runtime.clock import (
    FIRST_STEP_LOOKBACK,
    first_reading,
    next_data_step,
    next_history_step,
    tick_from,
)
from twin.runtime.loop import Loop, TwinT
from twin.runtime.ports import StoreError
from twin.wording import counted

__all__ = ["Outcome", "Recipe", "Request", "recompute"]

log = logging.getLogger(__name__)

SCRATCH = "recomputing"  # a folder in the store
_MAX_FAILURES = 5  # in a row; the loop has given up a step's readings, and then its past, before that
_PACK_STEPS = 60
_OUT_OF_REACH = "retention has dropped readings that the twin had learnt from, and no checkpoint lies before them"

Progress = Callable[[float], None]


@dataclass
class Outcome:
    revisions: list[StoredRevision] = field(default_factory=list)  # one for each pass
    steps: int = 0
    closed_hours: int = 0  # left as they were
    pruned_hours: int = 0  # likewise, since they could not be made as well again
    sentences: list[str] = field(default_factory=list)

    @property
    def revision(self) -> StoredRevision:
        return self.revisions[-1]

    @property
    def summary(self) -> str:
        return " ".join(self.sentences)


def recompute(
    journal: Journal, recipe: Recipe[TwinT], request: Request, progress: Progress = lambda share: None
) -> Outcome | None:
    """None if there is nothing to do. Raises Busy beside another recomputation. `progress` may raise to abandon it."""
    with claim_recomputation(journal.database.path.parent):
        with journal.database.writing() as connection:  # readings that come from now on will wait for the next run
            run, mark = fact(connection, "run", 0) + 1, last_id(connection, "readings")
            set_fact(connection, "run", run)
        journal.revisions.give_up()
        passes, out_of_reach, others = plan(journal, recipe, request)
        if out_of_reach:  # what waits there must not set the start, now or ever again
            journal.revisions.give_up(final=out_of_reach)
            passes, out_of_reach, others = plan(journal, recipe, request)
        outcome = Outcome(pruned_hours=hours_in(out_of_reach))
        if not passes:
            if out_of_reach and request.start is not None:
                span = f"from {iso(out_of_reach[0][0] / 1000)} to {iso(out_of_reach[-1][1] / 1000)}"
                raise InputError(f"the hours {span} cannot be recomputed: {_OUT_OF_REACH}")
            return None
        replaced = [
            period for each in passes for period in _run(journal, recipe, request, each, run, mark, progress, outcome)
        ]
    say = outcome.sentences.append
    for name in dict.fromkeys(others.values()):
        periods = [period for period in others if others[period] == name]
        if hours := hours_in(common(periods, replaced)):
            say(f"It replaced {counted(hours, 'hour')} that other parameters ({name}) had made.")
        elif hours := hours_in(common(periods, [(passes[0].start, passes[-1].end)])):
            say(f"Left as they were: {counted(hours, 'hour')} that other parameters ({name}) had made.")
    if outcome.closed_hours:
        say(f"Left as they were: {counted(outcome.closed_hours, 'hour')} closed.")
    if outcome.pruned_hours:
        say(f"Left as they were: {counted(outcome.pruned_hours, 'hour')}, because {_OUT_OF_REACH}.")
    return outcome


def _run(
    journal: Journal,
    recipe: Recipe[TwinT],
    request: Request,
    planned: Pass,
    run: int,
    mark: int,
    progress: Progress,
    outcome: Outcome,
) -> list[Period]:
    """Step through one pass and switch to its results. Adds to `outcome`, and gives the hours that it replaced."""
    start, end = planned.start, planned.end
    with _scratch(journal) as scratch:
        stepping = _Stepping(journal, scratch, recipe, request, planned, progress)
        for _ in range(2):  # the second round leaves little for the time in which the journal is held
            stepping.catch_up()
            stepping.pack()
        with journal.database.writing() as connection:
            stepping.catch_up()
            if stepping.loop.time is None or stepping.loop.time < start / 1000 or stepping.begins_after(end / 1000):
                until = "on" if end == LATEST else f"to {iso(end / 1000)}"
                raise InputError(f"the store has no readings from {iso(start / 1000)} {until} to compute from")
            stepping.loop.checkpoint()
            stepping.pack()
            last = journal.steps.last_step_time()
            change = Change(
                run=run,
                mark=mark,
                base=planned.base.time if planned.base else EARLIEST,
                start=start,
                end=end if last is not None and end <= milliseconds(last) else LATEST,
                kept=planned.kept,
                filters=recipe.filters,
                origin=recipe.origin,
                leads=request.leads,
                hands_over=request.leads and not stepping.loop.has_forgotten,
                rewinds=request.rewind_to is not None,
                reason=request.reason,
            )
            with scratch.database.writing(durable=False) as new:
                switch = Switch(connection, new, change, journal.zone)
                switch.apply()
    revision = journal.revisions.newest(1)[0]
    outcome.revisions.append(revision)
    outcome.steps += stepping.steps
    outcome.closed_hours += switch.closed_hours
    outcome.sentences.append(
        f"Revision {revision['number']}: recomputed from {revision['start']} to {revision['end']} in "
        f"{counted(stepping.steps, 'step')} ({revision['reason']}). "
        f"The off-gas N2O changed by {revision['n2o_kg_change']:+,.3f} kg."
    )
    if planned.cold:
        outcome.sentences.append("That started cold, so it lacks what the readings that retention dropped had shown.")
    if request.leads and not change.hands_over:
        outcome.sentences.append("The live twin keeps its own state, because the model failed and had to restart.")
    return switch.hours


@contextmanager
def _scratch(journal: Journal) -> Iterator[Journal]:
    folder: Path = journal.database.path.parent / SCRATCH
    shutil.rmtree(folder, ignore_errors=True)  # what a killed run left
    if folder.exists():
        raise StoreError(f"cannot remove {folder}, which an earlier recomputation left; delete it")
    try:
        with Journal(folder, journal.zone) as scratch:
            scratch.set_fact(CHECKPOINT_GAP, journal.fact(CHECKPOINT_GAP))
            yield scratch
    finally:
        shutil.rmtree(folder, ignore_errors=True)


class _Stepping(Generic[TwinT]):
    """A loop over the journal's readings that stores into the scratch store, and its clock."""

    def __init__(
        self,
        journal: Journal,
        scratch: Journal,
        recipe: Recipe[TwinT],
        request: Request,
        planned: Pass,
        progress: Progress,
    ) -> None:
        self._journal, self._scratch, self._recipe, self._progress = journal, scratch, recipe, progress
        self._start, self._end = planned.start / 1000, planned.end / 1000
        self._rewind_to = request.rewind_to
        self._horizon = self._last_reading_step() if request.extend else -math.inf
        with journal.database.reading() as connection:
            began = waiting.history_start(connection)
        self._earliest = None if began is None else began / 1000 - FIRST_STEP_LOOKBACK  # a first step comes after it
        base = planned.base.time if planned.base else EARLIEST
        if planned.base:
            mark = journal.steps.mark_until(base) or journal.readings.mark()
            with scratch.database.writing(durable=False) as connection:
                connection.execute("INSERT INTO steps VALUES (?1, ?1, ?2)", (base, mark))
                connection.execute("INSERT INTO checkpoints VALUES (?, ?)", planned.base)
        self._store = Steps(
            scratch.database, journal.readings, scratch.documents, scratch.totals, journal.zone, punctual_after=base
        )
        self.loop = Loop(recipe.new_twin, self._store, self, self._stepped)
        self.steps = 0
        self._first = self._goal = math.nan

    def _last_reading_step(self) -> float:
        step, now = self._recipe.step_seconds, time.time()
        last = self._journal.readings.last_reading_until(now)
        return -math.inf if last is None else last if step is None else min(tick_from(last, step), now)

    def due(self, previous: float | None) -> float | None:
        """The steps that the live clock takes when every reading is on time. They always reach its last step."""
        if previous is not None and previous >= self._end:
            return None
        step, last = self._punctual_step(previous), self._journal.steps.last_step_time() or -math.inf
        limit = self._rewind_to or max(last, self._horizon)
        self._goal = min(limit, self._end)
        if step is not None and step <= limit:
            return step
        if self._rewind_to or previous is None or previous >= last:
            return None
        # The last step filled a gap that a late reading has shifted, or was at a reading that is now withdrawn.
        longest = self._recipe.longest_step
        return step if step and step <= last + longest else next_data_step(previous, last, longest)

    def _punctual_step(self, previous: float | None) -> float | None:
        live, tick = self._journal.steps, self._recipe.step_seconds
        if tick is None:
            reading = first_reading(live, self._earliest) if previous is None else live.first_reading_after(previous)
            return None if reading is None else next_data_step(previous, reading, self._recipe.longest_step)
        after = self._earliest if previous is None else previous
        stored = live.first_step_after(after)
        coming = [each for each in (live.first_reading_after(after, online=True), stored) if each is not None]
        return min(next_history_step(previous, min(coming), tick), stored or math.inf) if coming else None

    def _stepped(self, step: Step) -> None:
        if step.time >= self._start and (documents := self._recipe.further_results(self.loop.twin, step)):
            self._store.save_documents(documents)

    def catch_up(self) -> None:
        failures = 0
        while True:
            before = self.loop.time
            try:
                if not self.loop.turn():
                    return
            except StoreError:
                raise
            except Exception:
                if (failures := failures + 1) > _MAX_FAILURES:
                    raise
                log.exception("A recomputed step failed, and is tried again")
            if (now := self.loop.time) is not None and now != before:
                self._first, self.steps, failures = self._first if self.steps else now, self.steps + 1, 0
                self._progress(min((now - self._first) / max(self._goal - self._first, 0.001), 1.0))
                while not self.steps % _PACK_STEPS and self._scratch.documents.pack():
                    pass

    def begins_after(self, moment: float) -> bool:
        return (self._store.first_step_after(None) or 0) >= moment

    def pack(self) -> None:
        while self._scratch.documents.pack(everything=True):
            pass
