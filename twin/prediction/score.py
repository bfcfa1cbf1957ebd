"""A running score of the forecast against persistence, which says that nothing will change."""

import math
from dataclasses import dataclass, field

from typing_extensions import TypedDict

from twin.durations import DAY, HOUR

LEAD = 6 * HOUR
EVERY = 5 * HOUR  # a forecast costs as much as several steps, and this beat passes through every hour of the day
LATEST = 0.25 * HOUR  # a forecast is not scored against an estimate later than this
MEMORY = 7 * DAY / EVERY  # forecasts


class Score(TypedDict):
    """Of `n2o_emission`, in kgN/h, against the twin's own later estimate, over about a week."""

    lead_hours: float
    forecasts: int
    rmse: float | None
    persistence_rmse: float | None
    ratio: float | None


@dataclass
class Scorecard:
    pending: list[list[float]] = field(default_factory=list)  # when due, the forecast, and the value when it was made
    forecasts: int = 0
    squared_error: float = 0.0
    persistence_squared_error: float = 0.0

    def settle(self, time: float, emission: float) -> None:
        while self.pending and self.pending[0][0] <= time:
            due, forecast, persistence = self.pending.pop(0)
            if time - due <= LATEST:
                self.forecasts += 1
                weight = 1 / min(self.forecasts, MEMORY)
                self.squared_error += weight * ((forecast - emission) ** 2 - self.squared_error)
                self.persistence_squared_error += weight * (
                    (persistence - emission) ** 2 - self.persistence_squared_error
                )

    def score(self) -> Score:
        ours, theirs = math.sqrt(self.squared_error), math.sqrt(self.persistence_squared_error)
        return {
            "lead_hours": LEAD / HOUR,
            "forecasts": self.forecasts,
            "rmse": ours if self.forecasts else None,
            "persistence_rmse": theirs if self.forecasts else None,
            "ratio": ours / theirs if theirs > 1e-9 else None,
        }
