"""Recomputes by itself after late or corrected readings, while the live twin goes on."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace

from adapters.journal import Document, Journal
from adapters.journal.documents import PROFILE, rounded
from adapters.journal.locks import Busy
from adapters.journal.recomputation import Recipe, Request, recompute
from adapters.journal.waiting import Waiting
from api.config import Config
from api.live.worker import Stopped, Worker
from twin.durations import DAY, HOUR
from twin.inventory.provenance import model_version
from twin.model import Parameters
from twin.records import Step
from twin.runtime.clock import MAX_DATA_STEP, longest_step
from twin.runtime.ports import LATE_SECONDS
from twin.runtime.twin import Twin

log = logging.getLogger(__name__)

PROFILE_SECONDS = 300.0  # of the twin's time between stored profiles
SETTLE_SECONDS = 2.0  # with no further late reading, after which a backlog has ended
# A slow gateway makes every reading late. The pause doubles while one recomputation follows another, up to these.
MAX_PAUSE_SECONDS, MAX_PAUSE_IF_DELAYED = 300.0, HOUR
# Routine laboratory values are gathered for this long for each filter of the plant, because a recomputation costs in
# proportion to the filters and hardly changes a total. That is a week for 84 filters.
GATHER_SECONDS = 2 * HOUR
_JUMPED = "the host's clock had jumped ahead"


def profiles_of(twin: Twin, step: Step) -> list[Document]:
    if step.seconds and step.time // PROFILE_SECONDS == (step.time - step.seconds) // PROFILE_SECONDS:
        return []
    return [Document(PROFILE, name, step.time, rounded(twin.profile(name))) for name in step.filters]


def recipe_of(config: Config, parameters: Parameters) -> Recipe[Twin]:
    plant, settings = config.description, config.twin
    return Recipe(
        new_twin=lambda: Twin(plant, settings, parameters),
        filters=[spec.id for spec in plant.filters],
        origin=model_version(plant, parameters.name, parameters, settings),
        step_seconds=settings.step_seconds if settings.clock == "wall" else None,
        further_results=profiles_of,
        longest_step=longest_step(plant) if settings.clock == "data" else MAX_DATA_STEP,
    )


class Recomputer:
    def __init__(
        self,
        journal: Journal,
        recipe: Recipe[Twin],
        window_days: float,
        now: Callable[[], float] | None,
        monotonic: Callable[[], float] = time.monotonic,
    ) -> None:
        """`now` is the wall clock, if the twin steps by it."""
        self.worker = Worker("recompute", self.turn, 0.25)
        self.progress: float | None = None  # from 0 to 1, while it works
        self._journal, self._recipe, self._window = journal, recipe, window_days * DAY
        self._now, self._monotonic = now, monotonic
        self._seen: list[Waiting] = []
        self._first_seen = self._changed = self._finished = -math.inf
        self._pause = 0.0
        self._gather_seconds = min(GATHER_SECONDS * len(recipe.filters), self._window / 2)
        self._gathering_since = math.inf

    def turn(self) -> bool:
        last = self._journal.steps.last_step_time()
        if last is None or self._monotonic() < self._finished + min(self._pause, MAX_PAUSE_SECONDS):
            return False
        urgent = Request(not_before=self._floor(last), without=["unused"], gathering=True)
        gathered = replace(urgent, not_before=self._floor(last - self._gather_seconds), gathering=False)
        if self._now and self._ran_ahead(last, now := self._now()):
            self._run(replace(urgent, rewind_to=now, not_before=self._floor(now), reason=_JUMPED))
        elif self._has_gathered(self._waiting(gathered, routine=True), last):
            self._run(gathered)
        elif self._is_due(self._waiting(urgent, routine=False)):
            self._run(urgent)
        return False

    def _waiting(self, request: Request, *, routine: bool) -> list[Waiting]:
        return self._journal.revisions.waiting(
            request.not_before, only_open=True, made_with=self._recipe.origin, without=request.without, routine=routine
        )

    def _ran_ahead(self, last: float, now: float) -> bool:
        """Were it the clock that is wrong now, the plant's readings would lie in its future too."""
        readings = self._journal.readings
        ahead = last > now + LATE_SECONDS and readings.first_reading_after(now + LATE_SECONDS) is None
        return ahead and (readings.last_reading_until(now) or -math.inf) > now - DAY

    def _floor(self, last: float) -> float:
        """Waiting readings that are older go on waiting. A store younger than the window takes any history."""
        first_hour = self._journal.revisions.first_hour()
        return last - self._window if first_hour is not None and first_hour < last - self._window else 0.0

    def _has_gathered(self, samples: list[Waiting], last: float) -> bool:
        """By the twin's time, which outlasts a restart, or by the machine's, which goes on when the readings stop."""
        now = self._monotonic()
        self._gathering_since = min(self._gathering_since, now) if samples else math.inf
        return any(max(last - each.since, now - self._gathering_since) >= self._gather_seconds for each in samples)

    def _is_due(self, waiting: list[Waiting]) -> bool:
        now = self._monotonic()
        urgent = [each for each in waiting if each.cause != "delayed"]
        if (urgent or waiting) != self._seen:
            self._first_seen = self._first_seen if self._seen else now
            self._seen, self._changed = urgent or waiting, now
        settled = now - self._changed >= SETTLE_SECONDS or now - self._first_seen >= MAX_PAUSE_SECONDS
        return bool(waiting) and settled and (bool(urgent) or now >= self._finished + self._pause)

    def _run(self, request: Request) -> None:
        began = self._monotonic()
        try:
            outcome = recompute(self._journal, self._recipe, request, self._advanced)
        except (Busy, Stopped):
            return
        finally:
            self.progress = None
        in_a_row = began - self._finished < self._pause + LATE_SECONDS
        self._pause = min(max(2 * self._pause, 1.0), MAX_PAUSE_IF_DELAYED) if in_a_row else 1.0
        self._finished, self._seen = self._monotonic(), []
        if outcome:
            log.info("%s", outcome.summary)

    def _advanced(self, share: float) -> None:
        self.progress = share
        if self.worker.stopping.is_set():
            raise Stopped
