"""The trials that a twin in Python follows, with the steps that it has taken during each."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from twin.decisions.trials.analysis import analyse, seconds
from twin.decisions.trials.plan import TrialPlan, sensor_of
from twin.decisions.trials.record import observed
from twin.decisions.trials.trial import Trial, require_free, standing
from twin.errors import InputError
from twin.model.parameters import Parameters
from twin.notebook.tables import require_known
from twin.prediction.rollout import Context
from twin.runtime.twin import BareStep


class FollowedTrials:
    """`parameters` are by filter."""

    def __init__(self, parameters: Mapping[str, Parameters], context: Context) -> None:
        self._parameters, self._context = parameters, context
        self._plans: list[TrialPlan] = []
        self._rows: list[list[list[float]]] = []
        self._analysed: dict[int, tuple[float, Trial]] = {}

    def follow(self, given: Mapping[str, Any], now: float) -> Trial:
        try:
            plan = TypeAdapter(TrialPlan).validate_python(given)
        except ValidationError as error:
            problem = error.errors()[0]
            raise InputError(
                f"that is not a trial's `plan`: {'.'.join(map(str, problem['loc']))}: {problem['msg']}"
            ) from None
        require_known(plan["filter"], self._parameters, "a filter of this plant")
        require_free(plan, self.all(now))
        self._plans.append(plan)
        self._rows.append([])
        return self.get(len(self._plans), now)

    def add(self, step: BareStep) -> None:
        for plan, rows in zip(self._plans, self._rows, strict=True):
            if seconds(plan["start"]) <= step.time < seconds(plan["end"]):
                rows.append(observed(step.time, step.publication.filters[plan["filter"]], sensor_of(plan)))

    def forget_after(self, time: float) -> None:
        """The twin has gone back to a checkpoint."""
        self._rows, self._analysed = [[row for row in rows if row[0] <= time] for rows in self._rows], {}

    def all(self, now: float) -> list[Trial]:
        return [self.get(number + 1, now) for number in range(len(self._plans))]

    def get(self, number: int | None, now: float) -> Trial:
        number = len(self._plans) if number is None else number
        if not 1 <= number <= len(self._plans):
            raise InputError(
                f"there is no trial {number}; this twin follows {len(self._plans)}, and `plan_trial` adds one"
            )
        plan = self._plans[number - 1]
        until, known = min(now, seconds(plan["end"])), self._analysed.get(number)
        if known and known[0] == until:
            return standing(number, plan, now, None, known[1]["result"])
        result = analyse(plan, np.array(self._rows[number - 1]), until, self._parameters[plan["filter"]], self._context)
        self._analysed[number] = until, standing(number, plan, now, None, result)
        return self._analysed[number][1]
