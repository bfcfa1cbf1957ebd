"""Choose the weeks and filters whose measurement leaves the least variance in a total: a c-optimal design."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from twin.arrays import Array, Mask

EXCHANGE_PASSES = 3  # at most, in each of which every campaign may move
Visit = tuple[int, int]  # a filter, and a week


class VisitDesign(NamedTuple):
    """The joint normal distribution of a total and of each (filters, weeks) amount, given the amounts of `visits`."""

    variance: float  # of the total
    with_total: Array  # each amount's covariance with it
    variances: Array
    with_amount: Callable[[Visit], Array]  # each amount's covariance with one, before any visit
    possible: Mask
    visits: tuple[Visit, ...] = ()
    factors: tuple[Array, ...] = ()  # a column of the Cholesky factor for each visit

    def gains(self) -> Array:
        """The variance that each further visit would take from the total."""
        return np.where(self.possible, self.with_total**2 / np.maximum(self.variances, 1e-300), -np.inf)

    def after(self, visit: Visit) -> Self:
        sd = np.sqrt(self.variances[visit])
        factor = (self.with_amount(visit) - sum(each * each[visit] for each in self.factors)) / sd
        return self._replace(
            variance=max(self.variance - (self.with_total[visit] / sd) ** 2, 0.0),
            with_total=self.with_total - factor * self.with_total[visit] / sd,
            variances=self.variances - factor**2,
            possible=self.possible & (np.arange(self.possible.shape[1]) != visit[1]),  # there is one hood
            visits=(*self.visits, visit),
            factors=(*self.factors, factor),
        )

    def after_weeks(self, weeks: Sequence[int]) -> Self:
        """In each, the hood goes to the filter that then tells most."""
        design = self
        for week in weeks:
            design = design.after((int(design.gains()[:, week].argmax()), week))
        return design

    def best_start(self, length: int) -> int | None:
        free = np.asarray(self.possible.any(axis=0))
        starts = [first for first in range(len(free) - length + 1) if free[first : first + length].all()]

        def left(first: int) -> float:
            design = self.after_weeks(range(first, first + length - 1))
            return float(design.variance - design.gains()[:, first + length - 1].max())

        return min(starts, key=left, default=None)


def best_design(design: VisitDesign, lengths: Sequence[int]) -> VisitDesign:
    """Campaigns of so many weeks each. From an even spread, each in turn moves to where it adds most to the others."""
    free = np.flatnonzero(design.possible.any(axis=0)).tolist()
    spare, before = len(free) - sum(lengths), np.cumsum([0, *lengths]).tolist()
    firsts = [before[at] + spare * (2 * at + 1) // (2 * len(lengths)) for at in range(len(lengths))]
    campaigns = [free[first : first + length] for first, length in zip(firsts, lengths, strict=True)]
    for _ in range(EXCHANGE_PASSES):
        found = list(campaigns)
        for at, length in enumerate(lengths):
            others = design.after_weeks([week for each in campaigns[:at] + campaigns[at + 1 :] for week in each])
            if (first := others.best_start(length)) is not None:
                campaigns[at] = list(range(first, first + length))
        if found == campaigns:
            break
    return design.after_weeks(sorted(week for each in campaigns for week in each))
