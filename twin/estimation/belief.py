"""All that the estimator carries from one step to the next."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np

from twin.arrays import Array
from twin.estimation.correction.learner import Learner
from twin.estimation.correction.predictors import Predictors
from twin.estimation.correction.reference import Reference
from twin.estimation.dynamics import Dynamics
from twin.estimation.ensemble import Ensemble
from twin.estimation.observations import PROBES
from twin.estimation.pathways import SAMPLE
from twin.estimation.residuals import Residuals
from twin.stored import LIST, Stored


@dataclass
class Belief:
    ensemble: Annotated[Ensemble, Stored("")]
    residuals: Annotated[Residuals, Stored("residual.")]
    predictors: Annotated[Predictors, Stored("predictor.")]
    reference: Annotated[Reference, Stored("reference.")]
    learner: Annotated[Learner, Stored("")]
    isotopes: Annotated[Array, Stored("isotope_samples", LIST, "sample_column", of_model=False)]
    innovations: Annotated[Array, Stored("innovations", "filter", "probe")]  # last reading less prediction, or NaN

    @classmethod
    def blank(cls, dynamics: Dynamics) -> Self:
        ensemble = dynamics.unstarted()
        filters = len(ensemble.state)
        return cls(
            ensemble=ensemble,
            residuals=Residuals.blank(filters),
            predictors=Predictors.blank(filters),
            reference=Reference.blank(ensemble),
            learner=Learner.blank(filters, calibrated=dynamics.n2o_is_calibrated),
            isotopes=np.zeros((0, len(SAMPLE))),
            innovations=np.full((filters, len(PROBES)), np.nan),
        )

    @property
    def is_measured(self) -> bool:
        """Whether N2O was ever measured, on any filter."""
        return self.learner.current.is_measured

    def frozen(self) -> Self:
        """A copy that later steps leave alone. They change two parts in place, and replace the arrays of the rest."""
        ensemble, residuals = _copied(self.ensemble), _copied(self.residuals)
        return replace(self, ensemble=ensemble, residuals=residuals, learner=copy(self.learner))


def _copied(arrays: Any) -> Any:
    return arrays._make(map(np.ndarray.copy, arrays))
