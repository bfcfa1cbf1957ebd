"""What the twin knows at one moment: the model's outputs, with the correction, the probes' residuals and the split."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from twin.arrays import Array
from twin.durations import DAY
from twin.estimation import outputs, pathways
from twin.estimation.belief import Belief
from twin.estimation.correction.predictors import MODELLED
from twin.estimation.correction.projection import PUBLISHED_BIASES, Projection
from twin.estimation.correction.regression import SHARED
from twin.estimation.correction.rows import ROW_SD
from twin.estimation.correction.terms import TERM_COLUMN
from twin.estimation.dynamics import Dynamics
from twin.estimation.enkf import means_of
from twin.estimation.noise import with_residual
from twin.estimation.observations import ASSIMILATED_COLUMNS, PROBES
from twin.estimation.unknowns import ASSIMILATED
from twin.model.compiled import clipped, compiled
from twin.model.outputs import RECORDED

NITRITE_FLOOR = 0.1  # assumed: mgN/L added to both sides of a ratio of nitrite, so that traces do not count
GAS_FLOORS = 3.0  # assumed: the same for the off-gas, in noise floors of its analyser
USUAL_DEFICIT = 0.5  # assumed: mgN/L that the nitrogen balance loses by its own scatter
_MAX_LOG_FACTOR = 7.0  # only keeps absurd inputs finite

_GAS, _DISSOLVED, _NITRITE = (PROBES[name] for name in ("n2o_gas", "n2o_out", "no2_out"))
_OXYGEN, _MODELLED = ASSIMILATED.index("do_out"), np.array([RECORDED.index(name) for name in MODELLED])
_PUBLISHED = np.array([ASSIMILATED.index(name) for name in PUBLISHED_BIASES])
_PROBE_COUNT = len(PROBES)  # they are the first of RECORDED
_RECORD = {name: index for index, name in enumerate(RECORDED)}


class Assessment:
    def __init__(self, dynamics: Dynamics, belief: Belief, time: float, deficits: Array) -> None:
        """`deficits` are the mgN/L that each filter's nitrogen balance is missing."""
        self.dynamics, self.belief, self.time, self._deficits = dynamics, belief, time, deficits
        self.parameters, self.inputs = dynamics.versions(belief.ensemble)
        self._recorded = dynamics.read(belief.ensemble, self.parameters, self.inputs)
        # The means, (filters, RECORDED), are the model's alone.
        self.means, self.biases = means_of(self._recorded), means_of(belief.ensemble.biases)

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
        coefficients = belief.learner.current.coefficients
        logs = self.log_reference + self.design @ coefficients.mean[:SHARED] + coefficients.offsets  # equation (5)
        dissolved = self.term("level_dissolved")
        self._factors, self._predicted = _corrected(self.means, self.biases, logs, dissolved, self.dynamics.ambient)

    def term(self, name: str) -> float:
        return self.belief.learner.current.coefficients.mean.item(TERM_COLUMN[name])

    def followed(self) -> Array:
        """(filters, MODELLED and WATER_SIGNS), for the Predictors."""
        knees, relative = self.dynamics.noise_scale
        return _followed(self.means, self.biases, self._deficits, self.belief.residuals.values, knees, relative)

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
        (root, offset_loadings, own_sds), lagged = belief.learner.current.coefficients.roots, belief.predictors.lagged
        rows = outputs.with_probes(
            self._recorded, belief.ensemble.biases, self._predicted, belief.residuals,
            deviates.own, dynamics.noise_scale,
        )  # fmt: skip
        draws = outputs.correction_draws(self.design @ root + offset_loadings, own_sds, lagged, deviates)
        outputs.spread_n2o(
            rows, draws, deviates.shared @ root[TERM_COLUMN["level_dissolved"]], deviates.shared, belief.residuals,
            self._factors, self.inputs, belief.ensemble.inputs, lagged, dynamics.ambient,
        )  # fmt: skip
        outputs.attribute(rows, self.means, self.split.log_odds)
        return rows

    def water_biases(self) -> Array:
        """(filters, PUBLISHED_BIASES): the model's lasting error in nitrate and oxygen."""
        return self.biases.take(_PUBLISHED, axis=1)

    def projection(self, index: int) -> Projection:
        """For one filter's members."""
        belief, deviates = self.belief, self.dynamics.deviates
        coefficients, rows = belief.learner.current.coefficients, np.full(len(deviates.shared), index)
        _, loadings, own = coefficients.roots
        anomalies = self.term_members() - coefficients.mean[:SHARED]
        # A member keeps its draw for the whole horizon, over which the rows' own errors partly average out.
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
            water_biases=biases[:, _PUBLISHED],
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
            water_biases=self.water_biases(),
            log_odds=np.tile(np.median(self.split.log_odds, axis=1), (count, 1)),
            sizes=self.dynamics.sizes,
            ambient=self.dynamics.ambient,
        )

    def _log_residual(self) -> Array:
        """Of the off-gas, as read over as predicted. What is lost in the analyser's noise counts for little."""
        scale, floor = self.dynamics.noise_scale, GAS_FLOORS * self.dynamics.topology.sensors["n2o_gas"].noise_floor
        read = with_residual(self._predicted, self.belief.residuals.values, *scale)
        return np.log((read[:, _GAS] + floor) / (self._predicted[:, _GAS] + floor))


@compiled
def _corrected(means: Array, biases: Array, logs: Array, dissolved: float, ambient: Array) -> tuple[Array, Array]:
    """The (filters, SENSORS) factors on the model's N2O, and what each of (filters, PROBES) should then read."""
    factors, predicted = np.empty((len(means), 2)), np.empty((len(means), _PROBE_COUNT))
    for index, log in enumerate(logs):
        on_gas = factors[index, 0] = math.exp(clipped(log, -_MAX_LOG_FACTOR, _MAX_LOG_FACTOR))
        on_dissolved = factors[index, 1] = on_gas * math.exp(dissolved)
        for probe in range(_PROBE_COUNT):
            predicted[index, probe] = means[index, probe]
        for at, probe in enumerate(ASSIMILATED_COLUMNS):
            predicted[index, probe] += biases[index, at]
        predicted[index, _GAS] = ambient[index] + (means[index, _GAS] - ambient[index]) * on_gas
        predicted[index, _DISSOLVED] *= on_dissolved
    return factors, predicted


@compiled
def _followed(means: Array, biases: Array, deficits: Array, residuals: Array, knees: Array, relative: Array) -> Array:
    followed, oxygen_misfit = np.empty((len(means), len(_MODELLED) + 3)), 0.0
    # Probes differ by more than like filters do, so their offsets must not set the filters' N2O apart.
    for index in range(len(means)):
        oxygen_misfit += biases[index, _OXYGEN] / len(means)
    for index in range(len(means)):
        for at, output in enumerate(_MODELLED):
            followed[index, at] = means[index, output]
        modelled = means[index, _NITRITE]
        nitrite = with_residual(modelled, residuals[index, _NITRITE], knees[_NITRITE], relative[_NITRITE])
        followed[index, -3] = oxygen_misfit
        followed[index, -2] = math.log1p(max(deficits[index] - USUAL_DEFICIT, 0.0))
        followed[index, -1] = math.log((nitrite + NITRITE_FLOOR) / (modelled + NITRITE_FLOOR))
    return followed


@lru_cache(maxsize=8)
def _split(samples: bytes, members: int, time: float) -> pathways.Split:
    return pathways.split(np.frombuffer(samples).reshape(-1, len(pathways.SAMPLE)), members, time)
