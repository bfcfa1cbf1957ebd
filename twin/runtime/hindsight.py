"""What a moving hood shows about the days before it came.

A filter with no hood is estimated from the hooded one, times what is known of their difference. When the hood moves
that becomes better known, for the past too. Hours that are booked stay as they are, so the change is booked as it is
learnt, in a row of its own.
"""

from typing import NamedTuple, Self

import numpy as np

from twin.arrays import Array
from twin.durations import DAY, HOUR
from twin.estimation.belief import Belief
from twin.estimation.observations import PROBES
from twin.inventory.ledger import LEDGER

SETTLING_TIME = 7 * DAY  # assumed: of measuring a filter, after which a further change is the filter's own and no news
_HOURS, _MEASURED, _EMISSION, _REVISION = map(
    list(LEDGER).index, ("hours", "hours_measured", "n2o_emission", "n2o_revision")
)


class Hindsight(NamedTuple):
    inferred: Array  # (filters, filters): kgN of the one's past emission that rests on a hood on the other
    offsets: Array  # (filters,): the correction's, with which that amount agrees

    @classmethod
    def blank(cls, filters: int) -> Self:
        return cls(np.zeros((filters, filters)), np.zeros(filters))

    def revise(self, amounts: Array, belief: Belief) -> None:
        """Take in a step's (filters, LEDGER) amounts, and add to them what the step has shown. Changes in place."""
        if len(amounts) == 1 or not belief.is_measured:
            return
        inferred, ages = self.inferred, belief.residuals.ages[:, PROBES["n2o_gas"]]
        hooded, measured = ages == ages.min(), amounts[:, _MEASURED]
        unmeasured = amounts[:, _EMISSION] * (1 - measured / np.maximum(amounts[:, _HOURS], 1e-12))
        inferred *= np.exp(-measured * HOUR / SETTLING_TIME)[:, None]
        inferred[:, hooded] += unmeasured[:, None] / np.count_nonzero(hooded)

        offsets = belief.learner.current.regression.offsets
        if np.count_nonzero(change := offsets - self.offsets):
            revisions = inferred * np.expm1(change[:, None] - change)
            amounts[:, _REVISION] += revisions.sum(axis=1)
            inferred += revisions
            self.offsets[:] = offsets
