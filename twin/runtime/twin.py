"""The twin of a plant: one step takes readings and gives estimates."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from twin.arrays import Array
from twin.durations import HOUR
from twin.errors import InputError, SolverError
from twin.estimation.assessment import Assessment
from twin.estimation.estimator import Estimator
from twin.prediction import pattern, score
from twin.prediction.rollout import Context, Horizon, Members, run_open_loop
from twin.prediction.snapshot import Snapshot
from twin.records import Profile, Reading, Step
from twin.runtime import checkpoint
from twin.runtime.profile import profile
from twin.runtime.reporting import Publication
from twin.runtime.tracker import Tracker
from twin.screening.inputs import Input, resolve
from twin.screening.instruments import Instruments


class BareStep(NamedTuple):
    """A step, before its documents are made."""

    time: float
    seconds: float
    publication: Publication
    ledger: dict[str, tuple[float, ...]]


class Twin(Tracker):
    """The same plant, settings and steps always give the same estimates, across a checkpoint too.

    One thread steps it. `profile` and `snapshot` may be called from any other.
    """

    _published: Publication | None = None

    @property
    def has_state(self) -> bool:
        """False before the first step, and after restoring a checkpoint in which no filter had this model."""
        return bool(self._memory.started.any())

    def step(self, time: float, readings: Sequence[Reading] = ()) -> Step:
        """Go on to `time` with the inputs of the last step, then take in the readings made since."""
        time, seconds, publication, ledger = self._step(time, readings)
        return Step(time, seconds, publication.plant, publication.filters, ledger)

    def _step(self, time: float, readings: Sequence[Reading]) -> BareStep:
        """A step without its documents."""
        memory, time = self._memory, float(time)
        seconds = self._seconds_to(time)
        books, instruments = memory.books, memory.screen.instruments
        ledger = books.accrue(time - seconds, time, instruments.modes)
        if seconds:
            pattern.remember(
                memory.history, memory.belief.ensemble.inputs, np.array(instruments.modes), time - seconds, time
            )
        now, screened = self._estimate(time, seconds, readings)
        books.date_back(ledger, screened.onsets, instruments, time)
        books.take_span_checks(ledger, instruments)
        report = self._publish(now, screened.inputs)
        self._keep_score(now, seconds, report.emissions)
        pattern.remember_effluent(memory.history, report.probed_ammonium(), time - seconds, time)
        lost = [index for index, warnings in enumerate(report.warnings) if "lost_track" in warnings]
        books.enter(report.ledger_rates, instruments, screened.inputs, report.outside, lost, time)
        amounts = {filter_id: tuple(row) for filter_id, row in zip(self._topology.ids, ledger.tolist(), strict=True)}
        return BareStep(time, seconds, report, amounts)

    def _summary(self, time: float, readings: Sequence[Reading]) -> Publication:
        return self._step(time, readings).publication

    def _last_of(self, filter_id: str) -> tuple[Publication, int]:
        if filter_id not in self._topology.index:
            raise InputError(f"there is no filter {filter_id!r}")
        published, index = self._published, self._topology.index[filter_id]
        if published is None:
            raise InputError("the twin has not made its first estimate yet")
        return published, index

    def snapshot(self, filter_id: str) -> Snapshot:
        """A filter's ensemble as of the last step."""
        published, index = self._last_of(filter_id)
        now = published.now
        ensemble = now.belief.ensemble
        return Snapshot(
            time=now.time,
            document=published.filters[filter_id],
            state=ensemble.state[index].copy(),
            parameters=now.parameters[index].copy(),
            base=self._topology.parameters[index],
            mode=published.modes[index],
            inputs=ensemble.inputs[index].copy(),
            member_inputs=now.inputs[index].copy(),
            outputs={name: members[index] for name, members in published.members.items()},
            correction=now.projection(index),
            air_scatter=now.belief.learner.air_scatter(),
            outlook=pattern.Outlook(
                self._memory.history[index], now.time, ensemble.inputs[index], published.modes[index]
            ),
            score=self._memory.scorecards[index].score(),
            warming_potential=self.settings.warming_potential,
            seed=self.settings.seed,
        )

    def profile(self, filter_id: str) -> Profile:
        """Concentrations and pathways over the height of the bed."""
        published, index = self._last_of(filter_id)
        return profile(published, filter_id, index, self._topology.parameters[index])

    def input_history(self, filter_id: str) -> Array:
        """A copy of the filter's last two weeks of inputs, as prediction.pattern keeps them."""
        return self._memory.history[self._topology.index[filter_id]].copy()

    @property
    def instruments(self) -> Instruments:
        """The sensors, to be read only, and only between steps by the thread that takes them."""
        return self._memory.screen.instruments

    def checkpoint(self) -> bytes:
        return checkpoint.write(self._memory, self._dynamics)

    def restore(self, data: bytes) -> None:
        """Go on from a checkpoint. A filter that is new, or whose model has another shape, starts afresh."""
        memory = self._blank_memory()
        checkpoint.read(data, memory, self._dynamics)
        self._memory, self._published = memory, None
        if memory.time is not None and memory.started.all():
            now = Estimator(self._dynamics, memory.belief, memory.screen).assess(memory.time)
            self._publish(now, resolve(memory.screen.instruments, memory.time))

    def _publish(self, now: Assessment, inputs: list[dict[str, Input]]) -> Publication:
        now.belief = now.belief.frozen()  # other threads read it while the next step runs
        self._published = Publication(now, self._memory, inputs)
        return self._published

    def _keep_score(self, now: Assessment, seconds: float, emissions: list[float]) -> None:
        """Now and then, forecast with the mean member alone, and see later how it did."""
        memory, ensemble, time = self._memory, now.belief.ensemble, now.time
        for card, emission in zip(memory.scorecards, emissions, strict=True):
            card.settle(time, emission)
        if time // score.EVERY == (time - seconds) // score.EVERY:
            return
        outlooks = [
            pattern.Outlook(past, time, inputs, mode)
            for past, inputs, mode in zip(memory.history, ensemble.inputs, self.instruments.modes, strict=True)
        ]
        ready = np.flatnonzero([outlook.has_pattern for outlook in outlooks])
        if not len(ready):
            return
        horizon = Horizon.of(score.LEAD / HOUR)
        inputs = np.array([outlooks[index].expected(horizon.middles) for index in ready])
        parameters = self._dynamics.parameters(ensemble.factors.mean(axis=1, keepdims=True))[ready, 0]
        members = Members(ensemble.state.mean(axis=1)[ready], parameters, now.central_projection().take(ready))
        with suppress(SolverError):  # that forecast is then not scored
            coming = run_open_loop(members, inputs, horizon, Context()).rates["n2o_emission"][:, -1]
            for index, value in zip(ready, coming.tolist(), strict=True):
                memory.scorecards[index].pending.append([time + score.LEAD, value, emissions[index]])
