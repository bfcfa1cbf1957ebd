"""The model as the parameter set gives it, which no probe ever corrects.

Fitting ammonium and oxygen moves parameters that also drive N2O, by a factor of two or more on a plant that is not the
model. So the ensemble's yield over days is replaced by this one's, and a misfit in the water cannot become N2O.
"""

from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np

from twin.arrays import Array
from twin.durations import DAY, HOUR
from twin.estimation.correction.predictors import Predictors
from twin.estimation.dynamics import SPIN_UP_DAYS, Dynamics
from twin.estimation.ensemble import Ensemble, replaced
from twin.model import batch
from twin.model.equilibrium import DAILY_BACKWASH, steady_state
from twin.screening.defaults import FLOWS, working_inputs
from twin.signals import INPUT_COLUMN
from twin.stored import Stored

REFERENCE_INTERVAL = 3 * HOUR  # assumed: between its steps, since it only has to follow days
SEASON_TIME = 120 * DAY  # assumed: over which a measured plant follows its yield
_FLOWS = [INPUT_COLUMN[name] for name in FLOWS]


@dataclass(frozen=True)
class Reference:
    state: Annotated[Array, Stored("concentrations", "filter", "cell", "variable")]  # 0 until it is started
    log_yield: Annotated[Array, Stored("log_yield", "filter")]
    offset: Annotated[Array, Stored("offset", "filter")]  # keeps the level that a checkpoint of format 1 had learnt

    @classmethod
    def blank(cls, ensemble: Ensemble) -> Self:
        return cls(np.zeros_like(ensemble.state[:, 0]), *np.zeros((2, len(ensemble.state))))

    def started(self, dynamics: Dynamics, ensemble: Ensemble, predictors: Predictors, *, measured: bool) -> Self:
        if all(self.state[:, 0, 0].tolist()):
            return self
        new = (self.state[:, 0, 0] == 0).nonzero()[0]
        parameters, inputs = (each[new] for each in _setting(dynamics, ensemble, predictors))
        grown, _ = steady_state(
            parameters, inputs, dynamics.settings.cells, dynamics.settings.layers, days=SPIN_UP_DAYS
        )
        _, log_yield = _run(grown, parameters, inputs, 0.0)
        slow = predictors["slow_yield"][new]
        log_yield = np.where(np.isfinite(log_yield), log_yield, slow)
        offset = slow - log_yield if measured and len(new) == len(self.state) else 0.0 * slow
        return type(self)(
            replaced(self.state, new, grown),
            replaced(self.log_yield, new, log_yield + offset),
            replaced(self.offset, new, offset),
        )

    def after(
        self, seconds: float, dynamics: Dynamics, ensemble: Ensemble, predictors: Predictors, *, measured: bool
    ) -> Self:
        """Where N2O has been measured the level is learnt, and only the seasons are left to the model."""
        state, log_yield = _run(self.state, *_setting(dynamics, ensemble, predictors), seconds)
        change = np.nan_to_num(log_yield + self.offset - self.log_yield)
        pace = -np.expm1(-seconds / SEASON_TIME) if measured else 1.0
        return replace(self, state=state, log_yield=self.log_yield + pace * change)


def _setting(dynamics: Dynamics, ensemble: Ensemble, predictors: Predictors) -> tuple[Array, Array]:
    """Each filter's own parameters, under the plant's usual inputs: how filters differ is for the correction to say."""
    sizes = np.array(dynamics.topology.sizes)[:, None]
    usual = working_inputs(predictors.usual, dynamics.typical_inputs)
    usual[:, _FLOWS] /= sizes
    inputs = np.tile(usual.mean(axis=0), (len(sizes), 1))
    inputs[:, _FLOWS] *= sizes
    inputs[:, INPUT_COLUMN["backwash"]] = DAILY_BACKWASH
    return dynamics.parameters(ensemble.factors.mean(axis=1, keepdims=True) * ~dynamics.learnt)[:, 0], inputs


def _run(state: Array, parameters: Array, inputs: Array, seconds: float) -> tuple[Array, Array]:
    result = batch.run(state, parameters, inputs[:, None], [seconds / DAY, 0.0], batch.Accuracy(1 / 24, 1 / 24, 1.0))
    production, removal = (result.outputs[name][:, -1] for name in ("n2o_production", "nh4_removed"))
    with np.errstate(all="ignore"):
        return result.state, np.log((production / removal).clip(1e-4, 0.2))
