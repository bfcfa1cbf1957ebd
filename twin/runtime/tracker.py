"""From readings to estimates. A Twin adds the totals, the forecasts and the documents, which a table does not need."""

from collections.abc import Sequence

import numpy as np

from twin.durations import HOUR
from twin.errors import InputError
from twin.estimation.assessment import Assessment
from twin.estimation.belief import Belief
from twin.estimation.dynamics import Dynamics
from twin.estimation.estimator import Estimator
from twin.estimation.undoing import undo_faults
from twin.model.parameters import LIVE_SET, Parameters, parameter_set
from twin.plant import Plant, TwinSettings
from twin.records import Reading, iso
from twin.runtime.clock import MAX_FILLED_GAP
from twin.runtime.state import TwinState
from twin.runtime.summary import Summary
from twin.screening.inputs import CONTINUOUS, Input
from twin.screening.screen import Screen, Screened
from twin.screening.topology import Topology

NOTICE_TIME = 6 * HOUR  # for which a repair stays among the warnings


class Tracker:
    """The same plant, settings and steps always give the same estimates."""

    def __init__(
        self, plant: Plant | None = None, settings: TwinSettings | None = None, parameters: Parameters | None = None
    ) -> None:
        self.plant, self.settings = plant or Plant(), settings or TwinSettings()
        self.parameters = parameters or parameter_set(LIVE_SET)
        self._topology = Topology(self.plant, self.parameters)
        self._dynamics = Dynamics(self._topology, self.settings, self.parameters)
        self._memory = self._blank_memory()

    @property
    def time(self) -> float | None:
        """Of the last step, in seconds since the epoch."""
        return self._memory.time

    def _summary(self, time: float, readings: Sequence[Reading]) -> Summary:
        """One step, for table.py. It is no part of what users of a Twin see."""
        now, screened = self._estimate(time, self._seconds_to(time), readings)
        return Summary(now, self._memory, screened.inputs)

    def _seconds_to(self, time: float) -> float:
        """Over which the model is to run. After a long gap it starts again instead."""
        memory = self._memory
        if memory.time is not None and not time > memory.time:
            raise InputError(f"the twin is at {iso(memory.time)} and cannot step back to {iso(time)}")
        seconds = 0.0 if memory.time is None else time - memory.time
        if seconds > MAX_FILLED_GAP:
            Estimator(self._dynamics, memory.belief, memory.screen).skip_to(time, seconds)
            memory.started[:], memory.history[:], seconds = False, 0, 0.0
            memory.books.recent = 0 * memory.books.recent
            memory.notify(
                range(len(memory.started)), time, "restarted", "After a gap of over 7 days the model has restarted."
            )
        return seconds

    def _estimate(self, time: float, seconds: float, readings: Sequence[Reading]) -> tuple[Assessment, Screened]:
        """Go on to `time` with the inputs of the last step, then take in the readings made since."""
        memory, screen = self._memory, self._memory.screen
        estimator = Estimator(self._dynamics, memory.belief, screen)
        if seconds and (failed := estimator.advance(time, seconds, memory.started)) is not None:
            self._note_failures(time, failed)
        trusted, _, inputs, onsets = screened = screen.step(time, readings, estimator.model_errors(time, seconds))
        if onsets:
            memory.started[undo_faults(memory.belief, onsets, screen.instruments, time - seconds if seconds else 0)] = (
                False
            )
        self._dynamics.set_inputs(memory.belief.ensemble, inputs)
        if not (all(memory.started.tolist()) and all(memory.informed.tolist())):
            self._start(time, estimator, inputs)
        now, lost = estimator.correct(time, seconds, trusted)
        message = "The model kept missing the readings, so it was loosened to learn again."
        memory.notify(lost, time, "lost_track", message)
        memory.forget_notices(before=time - NOTICE_TIME)
        memory.time = time
        return now, screened

    def _blank_memory(self) -> TwinState:
        return TwinState.blank(Belief.blank(self._dynamics), Screen(self._topology))

    def _note_failures(self, time: float, failed: np.ndarray) -> None:
        for index in np.flatnonzero(failed.any(axis=1)).tolist():
            message = f"The solver failed on {failed[index].sum()} of {failed.shape[1]} members, which were replaced."
            self._memory.notify([index], time, "members_replaced", message)

    def _start(self, time: float, estimator: Estimator, inputs: list[dict[str, Input]]) -> None:
        """Spin up the filters that need it. One that began with no readings at all begins again when they come."""
        memory = self._memory
        informed = np.array([any(each[name].origin != "fallback" for name in CONTINUOUS) for each in inputs])
        starting = np.flatnonzero(~memory.started | (informed & ~memory.informed))
        if len(starting):
            message = "The biofilm found no steady state under the first inputs, so the first days are less certain."
            memory.notify(estimator.start(time, starting).tolist(), time, "unsettled_start", message)
            memory.started[starting], memory.history[starting] = True, 0
        memory.informed |= informed
