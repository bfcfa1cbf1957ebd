"""All that the estimator carries from one step to the next."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from twin.arrays import Array
from twin.estimation.correction.learner import Learner
from twin.estimation.correction.predictors import Predictors
from twin.estimation.correction.reference import Reference
from twin.estimation.correction.rows import SENSORS
from twin.estimation.drift import DriftWatch
from twin.estimation.dynamics import Dynamics
from twin.estimation.ensemble import Ensemble
from twin.estimation.pathways import SAMPLE
from twin.estimation.residuals import Residuals


@dataclass
class Belief:
    ensemble: Ensemble
    drift: DriftWatch
    residuals: Residuals
    predictors: Predictors
    reference: Reference
    learner: Learner
    isotopes: Array  # (samples, SAMPLE)
    n2o_factors: Array  # (filters, SENSORS): the correction at the last step

    @classmethod
    def blank(cls, dynamics: Dynamics) -> Self:
        ensemble = dynamics.unstarted()
        filters = len(ensemble.state)
        return cls(
            ensemble=ensemble,
            drift=DriftWatch.blank(filters),
            residuals=Residuals.blank(filters),
            predictors=Predictors.blank(filters),
            reference=Reference.blank(ensemble),
            learner=Learner.blank(filters, calibrated=dynamics.n2o_is_calibrated),
            isotopes=np.zeros((0, len(SAMPLE))),
            n2o_factors=np.ones((filters, len(SENSORS))),
        )

    @property
    def is_measured(self) -> bool:
        """Whether N2O was ever measured, on any filter."""
        return self.learner.current.is_measured

    def frozen(self) -> Self:
        """A copy that later steps leave alone. They change three parts in place, and replace the arrays of the rest."""
        ensemble, drift, residuals = _copied(self.ensemble), _copied(self.drift), _copied(self.residuals)
        return replace(self, ensemble=ensemble, drift=drift, residuals=residuals, learner=copy(self.learner))


def _copied(arrays: Any) -> Any:
    return arrays._make(map(np.ndarray.copy, arrays))
