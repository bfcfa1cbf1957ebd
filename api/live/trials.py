"""The service's trials: planned on the live twin, kept in the journal, and analysed from the stored steps."""

import numpy as np

from adapters.journal.documents import ESTIMATE, TRIAL, Document, rounded
from adapters.journal.trials import StoredTrial
from api.live.twin import LiveTwin
from twin.decisions.caveats import Withheld
from twin.decisions.trials.analysis import TrialResult, analyse, seconds
from twin.decisions.trials.plan import TrialPlan
from twin.decisions.trials.record import observed
from twin.decisions.trials.trial import Trial, finding, last_measured, require_free, standing
from twin.durations import HOUR
from twin.language import say
from twin.prediction.rollout import Context
from twin.screening.topology import Topology

MIN_ROW_SECONDS = 100.0  # between the steps that are read. Closer ones add little, and cost as much


class LiveTrials:
    def __init__(self, service: LiveTwin) -> None:
        self._service, self._stored, self._now = service, service.journal.trials, service.time or 0.0

    def add(self, plan: TrialPlan) -> Trial:
        def check(others: list[StoredTrial]) -> None:
            require_free(plan, map(self._standing, others))

        plan = rounded(self._service.config.locale.translate(plan))
        return self._published(self._stored.add(plan, self._now, self._analysis(plan, self._now), check))

    def all(self) -> list[Trial]:
        """Newest first. One is analysed again only if a block has ended since."""
        return [self._standing(self._analysed(each) if self._is_due(each) else each) for each in self._stored.all()]

    def get(self, number: int) -> Trial | None:
        """Analysed now, so that late and corrected readings count."""
        stored = self._stored.get(number)
        return self._standing(self._analysed(stored)) if stored else None

    def stop(self, number: int) -> Trial | None:
        if (stored := self._stored.get(number)) is None:
            return None
        if self._standing(stored)["status"] in ("finished", "stopped"):
            raise Withheld(say("trial.is_over", trial=number))
        self._stored.stop(number, self._now)
        return self._published(self._analysed(stored._replace(stopped=self._now)))

    def last_measured(self) -> Trial | None:
        return last_measured(self.all(), self._now)

    def context(self) -> Context:
        """For scenarios and advice: the site's factors, and what its last trial found."""
        return Context(self._service.config.factors, finding=finding(self.last_measured()))

    def documents(self, filter_id: str) -> list[Document]:
        """The filter's trial that is running or else is next, or the last if it is not yet published as over."""
        own = sorted((each for each in self.all() if each["filter"] == filter_id), key=lambda each: each["end"])
        last = self._service.journal.documents.latest(TRIAL, filter_id) if own else None
        unfinished = last.body["id"] if last and last.body["status"] == "running" else None
        due = (each for each in own if each["status"] in ("planned", "running") or each["id"] == unfinished)
        return [self._document(trial)] if (trial := next(due, None)) else []

    def _published(self, stored: StoredTrial) -> Trial:
        trial = self._standing(stored)
        self._service.emit([self._document(trial)])
        return trial

    def _document(self, trial: Trial) -> Document:
        plan = {key: value for key, value in trial["plan"].items() if key != "blocks"}
        return Document(TRIAL, trial["filter"], self._now, {**trial, "plan": plan})

    def _standing(self, stored: StoredTrial) -> Trial:
        return standing(stored.id, stored.plan, self._now, stored.stopped, stored.result)

    def _until(self, stored: StoredTrial, now: float) -> float:
        return min(now, stored.stopped or seconds(stored.plan["end"]))

    def _is_due(self, stored: StoredTrial) -> bool:
        start, length = seconds(stored.plan["start"]), stored.plan["block_hours"] * HOUR
        before, after = (max(self._until(stored, each) - start, 0) // length for each in (stored.analysed, self._now))
        return bool(before != after)

    def _analysed(self, stored: StoredTrial) -> StoredTrial:
        """Once retention has dropped the first of its steps, the stored result stands."""
        first = next(self._service.journal.documents.between(ESTIMATE, stored.plan["filter"], limit=1), None)
        pruned = first is None or first.time > seconds(stored.plan["start"])
        if all(spec.id != stored.plan["filter"] for spec in self._service.plant.filters) or (
            pruned and not self._is_due(stored)
        ):
            return stored
        result = self._analysis(stored.plan, self._until(stored, self._now))
        if result != stored.result or self._is_due(stored):
            self._stored.set_result(stored.id, self._now, result)
        return stored._replace(result=result)

    def _analysis(self, plan: TrialPlan, until: float) -> TrialResult:
        service, config = self._service, self._service.config
        steps = service.journal.documents.between(
            ESTIMATE, plan["filter"], seconds(plan["start"]), until, -1, MIN_ROW_SECONDS
        )
        rows = np.array([observed(each.time, each.body) for each in steps])
        topology = Topology(service.plant, service.parameters)
        context = Context(config.factors, config.twin.warming_potential)
        result = analyse(plan, rows, until, topology.parameters[topology.index[plan["filter"]]], context)
        worded: TrialResult = rounded(config.locale.translate(result))
        return worded
