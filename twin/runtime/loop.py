"""The live loop: ask the clock, take the readings, step, store, tell."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Generic, TypeVar

from twin.durations import DAY, HOUR
from twin.errors import CheckpointError
from twin.records import Reading, Step, iso
from twin.runtime.clock import FIRST_STEP_LOOKBACK, Clock, next_history_step
from twin.runtime.ports import NO_READINGS, Stepper, Store, Superseded
from twin.runtime.replay import advance

log = logging.getLogger(__name__)

# A checkpoint waits for both, so a crash costs the longer of the two in repeated work, and never a result.
CHECKPOINT_STEPS = 15
CHECKPOINT_SECONDS = 10.0
CHECKPOINT_SPAN = 6 * HOUR  # of the twin's time, after which one is due however fast it went: recomputing starts at one
WARM_UP_SECONDS = 7 * DAY  # of stored readings from which a twin with no usable checkpoint learns
_FINE_SECONDS, _FINE_STEP = DAY, 60.0  # the last part of them, and its shortest step
_COARSE_STEP = 300.0  # the shortest step before that

TwinT = TypeVar("TwinT", bound=Stepper)


class Loop(Generic[TwinT]):
    """Each step is stored once. After a crash or a failure the twin repeats the stored steps since its checkpoint,
    with the readings that they had, and so goes on exactly as if nothing had happened. It takes up a recomputation's
    results in the same way. `on_resume` is called each time that the twin stands at the last stored step again.
    """

    def __init__(
        self,
        new_twin: Callable[[], TwinT],
        store: Store,
        clock: Clock,
        on_step: Callable[[Step], None],
        stopping: Callable[[], bool] = lambda: False,
        on_resume: Callable[[], None] = lambda: None,
    ) -> None:
        self._new_twin = new_twin
        self._store = store
        self._clock = clock
        self._on_step = on_step
        self._stopping = stopping
        self._on_resume = on_resume
        self.twin = new_twin()
        self.time = store.last_step_time()
        self.recovered = False  # whether `twin` stands at `time`
        self.has_forgotten = False  # whether a failure has cost the twin what it had learnt
        self.step_duration = 0.0
        self._failures = 0
        self._unsaved: tuple[Step, float, int] | None = None
        self._steps_since_checkpoint = 0
        self._checkpointed: tuple[float, float] | None = None  # when last, by the monotonic clock and by the twin's

    def turn(self) -> bool:
        """Do the next piece of work, and say whether there was any. After an exception, call it again."""
        if self._store.was_superseded():
            self.recovered, self._unsaved, self._failures = False, None, 0
        with suppress(Superseded):
            return self._work()
        return True

    def _work(self) -> bool:
        if not self.recovered:
            self._recover()
            return True
        if self._unsaved is None:
            due = self._clock.due(self.time)
            if due is None:
                return False
            self._unsaved = self._step(due)
        step, after, mark = self._unsaved
        self._store.save_step(step, after, mark)
        self.time, self._unsaved = step.time, None
        self._steps_since_checkpoint += 1
        try:
            self._on_step(step)
        finally:
            if self._checkpoint_is_due():
                self.checkpoint()
        return True

    def _checkpoint_is_due(self) -> bool:
        if self._checkpointed is None or self.time is None or self.time - self._checkpointed[1] >= CHECKPOINT_SPAN:
            return True
        age = time.monotonic() - self._checkpointed[0]
        return self._steps_since_checkpoint >= CHECKPOINT_STEPS and age >= CHECKPOINT_SECONDS

    def checkpoint(self) -> None:
        """Keep the twin's state, if it is that of the last stored step and is not kept already."""
        if self.recovered and self._unsaved is None and self.time is not None and self._steps_since_checkpoint:
            with suppress(Superseded):
                self._store.save_checkpoint(self.time, self.twin.checkpoint())
            self._steps_since_checkpoint, self._checkpointed = 0, (time.monotonic(), self.time)

    def _step(self, due: float) -> tuple[Step, float, int]:
        """A step that keeps failing must not hold the plant up: it loses first its readings, then its past."""
        after = due - FIRST_STEP_LOOKBACK if self.time is None else self.time
        batch = self._store.take(after, due)
        if self._failures >= 2:
            log.error("The step to %s keeps failing; taking it without its readings", iso(due))
            batch = NO_READINGS
        if self._failures >= 3:
            log.error("The step to %s fails even so; starting again from a steady state", iso(due))
            self.twin, self._checkpointed, self.has_forgotten = self._new_twin(), None, True
        started = time.perf_counter()
        try:
            step = advance(self.twin, due, batch.readings)
        except Exception:
            self._failures += 1
            self.recovered = False
            raise
        self._failures, self.step_duration = 0, time.perf_counter() - started
        return step, after, batch.mark

    def _recover(self) -> None:
        self.time, self._steps_since_checkpoint = self._store.last_step_time(), 0
        twin, steps = self._restore()
        for moment, readings in steps:
            if self._stopping():
                return
            try:
                advance(twin, moment, readings)
            except Exception:
                log.exception("The past step to %s cannot be repeated; starting from a steady state", iso(moment))
                twin, self.has_forgotten = self._new_twin(), True
            self._steps_since_checkpoint += 1
        self.twin = twin
        self._on_resume()
        self.recovered = True

    def _restore(self) -> tuple[TwinT, Iterable[tuple[float, list[Reading]]]]:
        """A twin, and the steps that bring it to the last stored one."""
        if self.time is None:
            return self.twin if self.twin.time is None and not self._failures else self._new_twin(), ()
        for moment, data in self._store.checkpoints():
            twin = self._new_twin()
            try:
                twin.restore(data)
            except CheckpointError as error:
                log.warning("The checkpoint of %s is unusable, and is set aside: %s", iso(moment), error)
                self._store.set_checkpoint_aside(moment, str(error))
                continue
            if twin.has_state:
                log.info("Resuming from the checkpoint of %s", iso(moment))
                return twin, self._store.retake(moment)
            log.info("The checkpoint of %s is of other parameters or another grid", iso(moment))
            break
        log.warning("There is no checkpoint to go on from; learning from the last days of readings")
        return self._new_twin(), self._warm_up(self.time)

    def _warm_up(self, end: float) -> Iterator[tuple[float, list[Reading]]]:
        previous = None
        while previous is None or previous < end:
            reading = self._store.first_reading_after(end - WARM_UP_SECONDS if previous is None else previous)
            reading = end if reading is None else min(reading, end)
            shortest = _FINE_STEP if end - reading <= _FINE_SECONDS else _COARSE_STEP
            moment = min(next_history_step(previous, reading, shortest), end)
            after = moment - FIRST_STEP_LOOKBACK if previous is None else previous
            yield moment, self._store.recall(after, moment, first=previous is None)
            previous = moment
