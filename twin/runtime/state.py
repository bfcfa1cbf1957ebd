"""All that the twin carries from one step to the next."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from twin.arrays import Array
from twin.estimation.belief import Belief
from twin.inventory.booking import Books
from twin.prediction.pattern import empty_history
from twin.prediction.score import Scorecard
from twin.records import iso
from twin.screening.screen import Screen
from twin.stored import Stored


@dataclass
class TwinState:
    """Arrays and lists have one entry a filter."""

    time: float | None
    belief: Annotated[Belief, Stored("")]
    screen: Annotated[Screen, Stored("")]
    started: Annotated[np.ndarray, Stored("started", "filter")]  # it has been spun up
    informed: Annotated[np.ndarray, Stored("informed", "filter")]  # it has had a real input
    books: Annotated[Books, Stored("")]
    history: Annotated[Array, Stored("input_history", "filter", "slot", "history_column")]
    scorecards: list[Scorecard]
    notices: list[dict[str, tuple[float, str]]]  # by code: when, and the message

    @classmethod
    def blank(cls, belief: Belief, screen: Screen) -> "TwinState":
        count = len(belief.ensemble.state)
        return cls(
            time=None,
            belief=belief,
            screen=screen,
            started=np.zeros(count, dtype=bool),
            informed=np.zeros(count, dtype=bool),
            books=Books.blank(count),
            history=empty_history(count),
            scorecards=[Scorecard() for _ in range(count)],
            notices=[{} for _ in range(count)],
        )

    def notify(self, filters: Iterable[int], time: float, code: str, message: str) -> None:
        for index in filters:
            self.notices[index][code] = (time, f"{iso(time)}: {message}")

    def forget_notices(self, before: float) -> None:
        if any(self.notices):
            self.notices = [
                {code: notice for code, notice in each.items() if notice[0] >= before} for each in self.notices
            ]
