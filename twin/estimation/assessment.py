"""What the twin knows at one moment: the model's outputs, with the correction, the probes' residuals and the split."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from twin.arrays import Array
from twin.durations import DAY
from twin.estimation import centres, outputs, pathways
from twin.estimation.belief import Belief
from twin.estimation.correction.predictors import MODELLED
from twin.estimation.correction.projection import WATER_OFFSETS, Projection
from twin.estimation.correction.regression import SHARED
from twin.estimation.correction.rows import ROW_SD
from twin.estimation.correction.terms import TERM_COLUMN
from twin.estimation.dynamics import Dynamics
from twin.estimation.observations import PROBES
from twin.estimation.unknowns import ASSIMILATED
from twin.model.outputs import RECORDED

_GAS = PROBES["n2o_gas"]
_OFFSETS = np.array([ASSIMILATED.index(name) for name in WATER_OFFSETS])
_RECORD = {name: index for index, name in enumerate(RECORDED)}


class Assessment:
    def __init__(self, dynamics: Dynamics, belief: Belief, time: float, deficits: Array) -> None:
        """`deficits` are the mgN/L that each filter's nitrogen balance is missing."""
        self.dynamics, self.belief, self.time, self._deficits = dynamics, belief, time, deficits
        self.parameters, self.inputs = dynamics.versions(belief.ensemble)
        self._recorded = dynamics.read(belief.ensemble, self.parameters, self.inputs)
        # The means, (filters, RECORDED), are the model's alone.
        self.means, self.biases = centres.summarised(self._recorded, belief.ensemble.biases)

    def mean(self, name: str) -> Array:
        """(filters,) of one of RECORDED."""
        return self.means[:, _RECORD[name]]

    def refresh(self) -> None:
        """Work the correction out, from the predictors and the knowledge as they now are."""
        belief = self.belief
        # Until N2O is measured, nothing of what fitting the water did to the ensemble's yield is believed.
        measured = belief.is_measured or np.count_nonzero(belief.learner.pending)
        self._anchor = belief.reference.log_yield if measured else belief.predictors["slow_yield"].copy()
        self.design = belief.predictors.design(self._anchor)
        self.log_reference = belief.reference.log_yield - belief.predictors["slow_yield"]
        self._factors, self._predicted = centres.corrected(
            self.means, self.biases, self.design, belief.learner.current.coefficients.mean, self.log_reference,
            self.dynamics.ambient,
        )  # fmt: skip

    def term(self, name: str) -> float:
        return self.belief.learner.current.coefficients.mean.item(TERM_COLUMN[name])

    def n2o_factors(self) -> Array:
        """(filters, SENSORS): on the model's N2O in the off-gas and in the water."""
        return self._factors

    def followed(self) -> Array:
        """(filters, MODELLED and WATER_SIGNS), for the Predictors."""
        belief = self.belief
        return centres.followed(
            self.means, self.biases, self._deficits, belief.residuals.values,
            *self.dynamics.noise_scale,
        )  # fmt: skip

    def predicted(self) -> Array:
        """(filters, PROBES): what each probe should read, but for its residual."""
        return self._predicted

    @property
    def split(self) -> pathways.Split:
        samples = self.belief.isotopes
        return _split(samples.tobytes(), self.dynamics.settings.members, self.time // DAY * DAY * bool(len(samples)))

    def term_members(self) -> Array:
        """(members, TERMS): each member's draw of the shared coefficients."""
        coefficients = self.belief.learner.current.coefficients
        return coefficients.mean[:SHARED] + self.dynamics.deviates.shared @ coefficients.roots[0].T

    def members(self) -> Array:
        """(outputs.ROWS, filters, members): everything RECORDED, and the correction that is on their N2O."""
        belief, dynamics, deviates = self.belief, self.dynamics, self.dynamics.deviates
        coefficients, lagged = belief.learner.current.coefficients, belief.predictors.lagged
        rows = outputs.with_probes(
            self._recorded, belief.ensemble.biases, self._predicted, belief.residuals,
            deviates.own, dynamics.noise_scale,
        )  # fmt: skip
        draws = outputs.correction_draws(self.design, coefficients.roots, lagged, deviates.shared, deviates.own)
        outputs.spread_n2o(
            rows, draws, deviates.shared, belief.residuals, self._factors, self.inputs, belief.ensemble.inputs, lagged,
            dynamics.ambient,
        )  # fmt: skip
        outputs.attribute(rows, self.means, self.split.log_odds)
        return rows

    def water_offsets(self) -> Array:
        """(filters, WATER_OFFSETS): the model's lasting error in nitrate and oxygen."""
        return self.biases.take(_OFFSETS, axis=1)

    def projection(self, index: int) -> Projection:
        """For one filter's members."""
        belief, deviates = self.belief, self.dynamics.deviates
        coefficients, rows = belief.learner.current.coefficients, np.full(len(deviates.shared), index)
        _, loadings, own = coefficients.roots
        anomalies = self.term_members() - coefficients.mean[:SHARED]
        offsets = deviates.shared @ loadings[index] + np.hypot(own[index], ROW_SD / 2) * deviates.own[index]
        skew = np.log(np.exp(anomalies @ self.design[index] + offsets).mean())
        production = np.maximum(self._recorded[index, :, RECORDED.index("n2o_production")], 1e-12)
        biases = belief.ensemble.biases[index]
        central = self.central_projection().take(rows)
        return replace(
            central,
            coefficients=coefficients.mean[:SHARED] + anomalies,
            log_level=central.log_level + offsets - skew,
            alignment=(production.mean() / production).clip(0.7, 1.4),
            deviates=deviates.coming,
            water_offsets=biases[:, _OFFSETS],
            log_odds=self.split.log_odds.T,
        )

    def central_projection(self) -> Projection:
        """With one member for each filter, at the central values."""
        belief, count = self.belief, len(self.means)
        coefficients, residual = belief.learner.current.coefficients, self._log_residual()
        lasting = 0.0 if belief.is_measured else residual  # before the first row, only this shows the level
        return Projection(
            predictors=belief.predictors,
            coefficients=np.tile(coefficients.mean[:SHARED], (count, 1)),
            sds=np.tile(coefficients.model.sds[:SHARED], (count, 1)),
            log_level=self.log_reference + coefficients.offsets + lasting,
            log_residual=residual - lasting,
            reference_yield=self._anchor,
            alignment=np.ones(count),
            deviates=np.zeros(count),
            water_signs=self.followed()[:, len(MODELLED) :],
            water_offsets=self.water_offsets(),
            log_odds=np.tile(np.median(self.split.log_odds, axis=1), (count, 1)),
            sizes=self.dynamics.sizes,
            ambient=self.dynamics.ambient,
        )

    def _log_residual(self) -> Array:
        """Of the off-gas, as read over as predicted. What is lost in the analyser's noise counts for little."""
        scale, floor = self.dynamics.noise_scale, 3.0 * self.dynamics.topology.sensors["n2o_gas"].noise_floor
        return centres.log_residual(
            self._predicted, self.belief.residuals.values, scale.knees[_GAS], scale.relative[_GAS], floor
        )


@lru_cache(maxsize=8)
def _split(samples: bytes, members: int, time: float) -> pathways.Split:
    return pathways.split(np.frombuffer(samples).reshape(-1, len(pathways.SAMPLE)), members, time)
