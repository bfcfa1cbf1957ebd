"""The service's trials: planned on the live twin, kept in the journal, and analysed from the stored steps."""

import numpy as np

from adapters.journal.documents import ESTIMATE, TRIAL, Document, rounded
from adapters.journal.trials import StoredTrial
from api.live.alarms import REPEAT_SECONDS
from api.live.twin import LiveTwin
from twin.decisions.caveats import Withheld
from twin.decisions.trials.analysis import TrialResult, analyse, seconds
from twin.decisions.trials.plan import TrialPlan, sensor_of
from twin.decisions.trials.record import observed
from twin.decisions.trials.trial import Trial, finding, last_measured, require_free, standing
from twin.decisions.verdict import TrialOrder
from twin.durations import HOUR
from twin.language import say
from twin.prediction.rollout import Context
from twin.screening.topology import Topology

MIN_ROW_SECONDS = 100.0  # between the steps that are read. Closer ones add little, and cost as much


def announced(service: LiveTwin) -> list[Trial]:
    """Each filter's trial as it was last published, without its list of blocks."""
    documents = (service.latest.document(TRIAL, spec.id) for spec in service.plant.filters)
    return [each.body for each in documents if each]


def orders_in_force(service: LiveTwin) -> list[TrialOrder]:
    return [each["order"] for each in announced(service) if each["order"] and each["status"] == "running"]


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

    def announce(self) -> None:
        """Publish each filter's trial that is running, or else is next, or else was last, if there is news of it.

        It takes the result as it is stored, so it is quick enough for every step, and no block is announced late.
        """
        with self._service.announcing:
            self._now = self._service.time or 0.0  # the twin may have stepped since this was made
            stored = filter(self._is_in_plant, self._stored.all())
            trials = sorted(map(self._standing, stored), key=lambda each: seconds(each["end"]))
            current = {each["filter"]: each for each in trials}
            current |= {each["filter"]: each for each in reversed(trials) if each["order"]}
            if news := [self._document(each) for each in current.values() if self._is_news(each)]:
                self._service.emit(news)

    def analyse(self) -> bool:
        """A worker's turn: bring the results up to the last whole block."""
        if self._service.time is not None:
            self.all()
            self.announce()
        return False

    def _is_news(self, trial: Trial) -> bool:
        if (last := self._service.latest.document(TRIAL, trial["filter"])) is None:
            return True
        changed = any(last.body[key] != dict(trial)[key] for key in ("id", "status", "block", "result"))
        return changed or (trial["order"] is not None and abs(self._now - last.time) >= REPEAT_SECONDS)

    def _published(self, stored: StoredTrial) -> Trial:
        self.announce()
        return self._standing(stored)

    def _document(self, trial: Trial) -> Document:
        plan = {key: value for key, value in trial["plan"].items() if key != "blocks"}
        return Document(TRIAL, trial["filter"], self._now, {**trial, "plan": plan})

    def _standing(self, stored: StoredTrial) -> Trial:
        trial = standing(stored.id, stored.plan, self._now, stored.stopped, stored.result)
        trial["order"] = self._service.config.page_locale.translate(trial["order"])  # a shift needs the plant's clock
        return trial

    def _until(self, stored: StoredTrial, now: float) -> float:
        return min(now, stored.stopped or seconds(stored.plan["end"]))

    def _is_in_plant(self, stored: StoredTrial) -> bool:
        return any(spec.id == stored.plan["filter"] for spec in self._service.plant.filters)

    def _is_due(self, stored: StoredTrial) -> bool:
        start, length = seconds(stored.plan["start"]), stored.plan["block_hours"] * HOUR
        before, after = (max(self._until(stored, each) - start, 0) // length for each in (stored.analysed, self._now))
        return bool(before != after) and self._is_in_plant(stored)

    def _analysed(self, stored: StoredTrial) -> StoredTrial:
        """Once retention has dropped the first of its steps, the stored result stands."""
        first = next(self._service.journal.documents.between(ESTIMATE, stored.plan["filter"], limit=1), None)
        pruned = first is None or first.time > seconds(stored.plan["start"])
        if not self._is_in_plant(stored) or (pruned and not self._is_due(stored)):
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
        rows = np.array([observed(each.time, each.body, sensor_of(plan)) for each in steps])
        topology = Topology(service.plant, service.parameters)
        context = Context(config.factors, config.twin.warming_potential)
        result = analyse(plan, rows, until, topology.parameters[topology.index[plan["filter"]]], context)
        worded: TrialResult = rounded(config.locale.translate(result))
        return worded
