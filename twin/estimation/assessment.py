"""What the twin knows at one moment: the model's outputs, with the correction, the probes' residuals and the split."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from twin.arrays import Array
from twin.durations import DAY
from twin.estimation import outputs, pathways
from twin.estimation.belief import Belief
from twin.estimation.correction.predictors import MODELLED
from twin.estimation.correction.projection import WATER_OFFSETS, Projection
from twin.estimation.correction.regression import SHARED
from twin.estimation.correction.rows import ROW_SD
from twin.estimation.correction.terms import TERM_COLUMN
from twin.estimation.dynamics import Dynamics
from twin.estimation.observations import ASSIMILATED_COLUMNS, PROBES
from twin.estimation.unknowns import ASSIMILATED
from twin.model.outputs import RECORDED

USUAL_DEFICIT = 0.5  # assumed: mgN/L that the nitrogen balance loses by its own scatter
_MAX_LOG_FACTOR = 7.0  # only keeps absurd inputs finite

_GAS, _DISSOLVED, _NITRITE = (PROBES[name] for name in ("n2o_gas", "n2o_out", "no2_out"))
_OXYGEN, _MODELLED = ASSIMILATED.index("do_out"), np.array([RECORDED.index(name) for name in MODELLED])
_OFFSETS = np.array([ASSIMILATED.index(name) for name in WATER_OFFSETS])
_RECORD = {name: index for index, name in enumerate(RECORDED)}


class Assessment:
    def __init__(self, dynamics: Dynamics, belief: Belief, time: float, deficits: Array) -> None:
        """`deficits` are the mgN/L that each filter's nitrogen balance is missing."""
        self.dynamics, self.belief, self.time, self._deficits = dynamics, belief, time, deficits
        self.parameters, self.inputs = dynamics.versions(belief.ensemble)
        self._recorded = dynamics.read(belief.ensemble, self.parameters, self.inputs)
        # The means, (filters, RECORDED), are the model's alone.
        self.means, self.biases = (
            each.sum(axis=1) / each.shape[1] for each in (self._recorded, belief.ensemble.biases)
        )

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
        coefficients, ambient = belief.learner.current.coefficients, self.dynamics.ambient
        logs = self.log_reference + self.design @ coefficients.mean[:SHARED] + coefficients.offsets  # equation (4)
        logs = np.minimum(np.maximum(logs, -_MAX_LOG_FACTOR), _MAX_LOG_FACTOR)
        self._factors = np.exp(logs[:, None] + [0.0, self.term("level_dissolved")])
        self._predicted = predicted = self.means[:, : len(PROBES)].copy()  # the probes are the first of RECORDED
        predicted[:, ASSIMILATED_COLUMNS] += self.biases
        predicted[:, _GAS] = ambient + (predicted[:, _GAS] - ambient) * self._factors[:, 0]
        predicted[:, _DISSOLVED] *= self._factors[:, 1]

    def term(self, name: str) -> float:
        return self.belief.learner.current.coefficients.mean.item(TERM_COLUMN[name])

    def n2o_factors(self) -> Array:
        """(filters, SENSORS): on the model's N2O in the off-gas and in the water."""
        return self._factors

    def followed(self) -> Array:
        """(filters, MODELLED and WATER_SIGNS), for the Predictors."""
        modelled, followed = self.means[:, : len(PROBES)], np.empty((len(self.means), len(MODELLED) + 3))
        nitrite = self.dynamics.noise_scale.with_residuals(modelled, self.belief.residuals.values)[:, _NITRITE]
        followed[:, :-3] = self.means[:, _MODELLED]
        # Probes differ by more than like filters do, so their offsets must not set the filters' N2O apart.
        followed[:, -3] = self.biases[:, _OXYGEN].sum() / len(followed)
        followed[:, -2] = np.log1p(np.maximum(self._deficits - USUAL_DEFICIT, 0.0))
        followed[:, -1] = np.log((nitrite + 0.1) / (modelled[:, _NITRITE] + 0.1))
        return followed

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
        draws = outputs.correction_draws(self.design, coefficients.roots, lagged, deviates)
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
            alignment=(production.mean() / production).clip(0.7, 1.4),  # bounded, for a member with next to no N2O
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
        read = scale.with_residuals(self._predicted, self.belief.residuals.values)
        return np.log((read[:, _GAS] + floor) / (self._predicted[:, _GAS] + floor))


@lru_cache(maxsize=8)
def _split(samples: bytes, members: int, time: float) -> pathways.Split:
    return pathways.split(np.frombuffer(samples).reshape(-1, len(pathways.SAMPLE)), members, time)
