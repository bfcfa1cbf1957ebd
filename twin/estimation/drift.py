"""Tell a water probe's drift from the model's own error.

The model's word alone is not enough, since it misses a real plant by as much as a probe drifts. So ammonium and nitrate
are judged by the nitrogen balance of the readings themselves, and the ensemble only says which of the two is at fault.
Oxygen is judged against the model, by how far apart the two have usually been.
"""

from typing import Self

import numpy as np

from twin.arrays import Array, Mask
from twin.estimation import drift_checks as checks
from twin.estimation.constants import MAX_CALM_INNOVATION
from twin.estimation.drift_checks import CHECK_OF, CHECKS, MIN_ALARMS, Checks
from twin.estimation.ensemble import Ensemble
from twin.estimation.observations import ASSIMILATED_COLUMNS, Observations
from twin.estimation.unknowns import BIASES


class DriftWatch(Checks):
    """What is done with the checks."""

    @classmethod
    def blank(cls, filters: int) -> Self:
        recent, baseline, variance, seconds = np.zeros((4, filters, len(CHECKS)))
        alarms = np.tile(MIN_ALARMS, (filters, 1))
        return cls(recent, baseline, variance, seconds, alarms, np.zeros((filters, len(BIASES))), np.zeros(filters))

    def follow(self, ensemble: Ensemble, seen: Observations, oxygen_noise: float) -> None:
        checks.follow(self, ensemble, seen.values, seen.own_weights, oxygen_noise)

    def allow_for_nitrite(self, time: float, analysed: Mask, n2o_rise: Array) -> None:
        """Nitrite opens the balance as a probe that reads low does. It also raises N2O, and it passes."""
        checks.excuse(self, time, analysed, n2o_rise)

    def daily_sds(self, ensemble: Ensemble, oxygen_noise: float) -> Array:
        """(filters, BIASES): how fast the biases may change. A probe that has begun to drift is likely to go on."""
        return checks.daily_sds(self, ensemble.misfits, oxygen_noise)

    def confine_ammonium_bias(self, ensemble: Ensemble, time: float) -> None:
        """To what the nitrogen balance leaves room for, or the model's error would be blamed on the probe."""
        checks.confine(self, ensemble.biases, time)

    def drifts(self, ensemble: Ensemble, time: float) -> Array:
        """(filters, BIASES): by how much each probe reads too high."""
        return checks.drifts_of(self, ensemble.biases, time)

    def sizes(self, ensemble: Ensemble, time: float) -> Array:
        """(filters, BIASES): each drift over the limit at which it is reported."""
        return checks.sizes(self, ensemble.biases, time)

    def take_jumps(self, ensemble: Ensemble, seen: Observations, predicted: Array, time: float) -> None:
        """A lasting jump in one probe alone is most likely the probe's: it was knocked, cleaned or calibrated.

        `predicted` is (filters, PROBES), with the biases. The readings of `seen` are put right in place.
        """
        jumped, own = seen.jumps != 0, seen.own_weights[:, ASSIMILATED_COLUMNS] > 0
        lone = (jumped & (jumped.sum(axis=1, keepdims=True) == 1))[:, ASSIMILATED_COLUMNS] & own
        checked = (own.sum(axis=1) >= 2) & (ensemble.mean_absolute_innovation < MAX_CALM_INNOVATION)
        for index, at in np.argwhere(lone).tolist():
            column, before = ASSIMILATED_COLUMNS[at], self.drifts(ensemble, time)[index, at]
            step, jump = self.steps[index, at], seen.values[index, column] - predicted[index, column]
            if abs(before + jump) < abs(before) / 2:  # it has been put right
                ensemble.biases[index, :, at] -= before - step
                self.recent[index, CHECK_OF[at]] = self.baseline[index, CHECK_OF[at]]
                jump = -step
            elif not checked[index]:
                continue
            self.steps[index, at] = step + jump
            seen.values[index, column] -= jump
