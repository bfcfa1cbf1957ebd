"""Renews each filter's forecast and advice, then the plant's advice, within a set share of the time."""

import logging
import time
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

from typing_extensions import TypedDict

from adapters.journal.documents import ADVICE, FORECAST, FORECAST_SECONDS, Document
from api.live.trials import LiveTrials, orders_in_force
from api.live.twin import LiveTwin
from api.live.worker import Stopped, Worker
from twin.decisions.advice import advise
from twin.decisions.caveats import Withheld
from twin.decisions.forecast import forecast
from twin.decisions.goals import FilterGoals, PlantGoals
from twin.decisions.plant_advice import advise_plant
from twin.errors import BaftwinError, SolverError
from twin.language import reason, say
from twin.plant import PLANT
from twin.prediction.rollout import QUARTER, Context
from twin.prediction.snapshot import Snapshot
from twin.records import Notice, iso

log = logging.getLogger(__name__)

STORED_OUTPUTS = ("nh4_out", "no3_out", "do_out", "n2o_gas", "n2o_emission", "emission_factor", "co2e_rate")
MAX_BUSY_SECONDS = 0.5  # s of computing between two rests


class NoAdvice(TypedDict):
    """Replaces the last advice when none can be given, so that nobody acts on an old one."""

    time: str
    action: Literal["none"]
    summary: str
    warnings: list[Notice]


class Refresh:
    """The source that has waited longest goes first. With too little time, all are renewed less often."""

    def __init__(self, service: LiveTwin) -> None:
        self._service, self._settings = service, service.config.advice
        self.worker = Worker("advice", self._turn, 0.25)
        self._context = Context(service.config.factors, threads=1, tick=lambda _: self._rest(after=MAX_BUSY_SECONDS))
        self._filters = [spec.id for spec in service.plant.filters]
        # By source: the period of the twin's time, and the trials' orders, for which it was last renewed.
        self._renewed: dict[str, object] = dict.fromkeys([*self._filters, PLANT])
        self._working_since = 0.0

    def _turn(self) -> bool:
        service, source = self._service, next(iter(self._renewed))
        if service.time is None or service.why_behind():
            return False
        period = service.time // (60 * self._settings.refresh_minutes), orders_in_force(service)
        if period == self._renewed[source]:  # it goes back after a rewind
            return False
        self._working_since = time.monotonic()
        wanted = self._filters if source == PLANT else [source]
        snapshots = [snapshot for name in wanted if (snapshot := service.snapshot(name))]
        if len(snapshots) < len(wanted):
            return False
        del self._renewed[source]  # to the back of the line first, so that one that fails holds up no other
        self._renewed[source] = period
        try:
            documents = self._of_plant(snapshots) if source == PLANT else self._of_filter(source, snapshots[0])
            service.emit([each._replace(body=service.config.locale.translate(each.body)) for each in documents])
            self._rest()
        except Stopped:
            return False
        return True

    def _rest(self, after: float = 0.0) -> None:
        worked = time.monotonic() - self._working_since
        if self.worker.stopping.wait(worked * (1 / self._settings.cpu_share - 1) if worked >= after else 0):
            raise Stopped
        if worked >= after:
            self._working_since = time.monotonic()

    def _informed(self) -> Context:
        return self._context._replace(finding=LiveTrials(self._service).context().finding)

    def _of_filter(self, source: str, snapshot: Snapshot) -> list[Document]:
        goals, trials = FilterGoals().over(self._settings), orders_in_force(self._service)
        documents = [_advice(source, snapshot.time, lambda: advise(snapshot, goals, self._informed(), trials))]
        try:
            documents.append(Document(FORECAST, source, snapshot.time, self._forecast(snapshot)))
        except SolverError as error:
            log.warning("There is no forecast for %s: %s", source, error)
        return documents

    def _of_plant(self, snapshots: list[Snapshot]) -> list[Document]:
        goals, plant_id = PlantGoals().over(self._settings), self._service.plant.id
        compute = partial(advise_plant, plant_id, snapshots, goals, self._informed(), orders_in_force(self._service))
        return [_advice(PLANT, snapshots[0].time, compute)]

    def _forecast(self, snapshot: Snapshot) -> dict[str, Any]:
        """The points nearest to each half hour, and the outputs that are watched: a whole one is some 200 kB."""
        whole, limits = forecast(snapshot, site=self._settings, context=self._informed()), self._settings.limits
        every = round(FORECAST_SECONDS / QUARTER)
        first = -(round(snapshot.time / QUARTER) + 1) % every
        points = [
            {**point, "estimates": {name: point["estimates"][name] for name in (*STORED_OUTPUTS, *limits)}}
            for point in whole["points"][first::every]
        ]
        return {**whole, "points": points, "limits": limits}


def _advice(source: str, now: float, compute: Callable[[], object]) -> Document:
    try:
        return Document(ADVICE, source, now, compute())
    except BaftwinError as error:
        summary = reason(error) if isinstance(error, Withheld) else say("advice.failed", reason=reason(error))
        notice = Notice(code="no_advice", message=summary)
        return Document(ADVICE, source, now, NoAdvice(time=iso(now), action="none", summary=summary, warnings=[notice]))
