"""What the twin knows at one moment: the model's outputs, with the correction, the probes' residuals and the split."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from twin.arrays import Array
from twin.durations import DAY
from twin.estimation import outputs, pathways
from twin.estimation.belief import Belief
from twin.estimation.constants import (
    AIR_EFFECT_SD,
    MIN_BALANCE_ALARM,
    ROW_SD,
    SUSPECT,
    TELLING_AIR_SCATTER,
    UNFORESEEN,
)
from twin.estimation.correction.predictors import MODELLED, TERM_COLUMN, WATER_SIGNS
from twin.estimation.correction.projection import WATER_OFFSETS, Projection
from twin.estimation.correction.regression import SHARED
from twin.estimation.correction.rows import SENSORS
from twin.estimation.drift_checks import BALANCE, Checks, departure, drifts_of, limit, missing_nitrate
from twin.estimation.dynamics import Dynamics
from twin.estimation.enkf import add_row, mean_of
from twin.estimation.noise import from_scale, to_scale
from twin.estimation.observations import ASSIMILATED_COLUMNS, PROBES
from twin.estimation.unknowns import ASSIMILATED, TERMS
from twin.model.compiled import clipped, compiled, inlined
from twin.model.outputs import RECORDED

_GAS, _DISSOLVED, _NITRITE = (PROBES[name] for name in (*SENSORS, "no2_out"))
_OFFSETS = np.array([ASSIMILATED.index(name) for name in WATER_OFFSETS])
_NH4, _NO3, _DO = map(ASSIMILATED.index, ("nh4_out", "no3_out", "do_out"))
_RECORD = {name: index for index, name in enumerate(RECORDED)}
_MODELLED = np.array([_RECORD[name] for name in MODELLED])
_LEVEL_DISSOLVED = TERM_COLUMN["level_dissolved"]
_SIGN_COUNT = len(WATER_SIGNS)
_PROBE_COUNT = len(PROBES)  # they are the first of RECORDED
_MAX_LOG_FACTOR = 7.0  # only keeps absurd inputs finite


class Assessment:
    def __init__(self, dynamics: Dynamics, belief: Belief, time: float) -> None:
        self.dynamics, self.belief, self.time = dynamics, belief, time
        self.parameters, self.inputs = dynamics.versions(belief.ensemble)
        self._recorded = dynamics.read(belief.ensemble, self.parameters, self.inputs)
        # The means, (filters, RECORDED), are the model's alone.
        self.means, self.biases, self.drifts, self._probe_errors = _summarised(
            self._recorded, belief.ensemble.biases, belief.drift, time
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
        self._factors, self._predicted = _corrected(
            self.means, self.biases, self.design, belief.learner.current.regression.mean, self.log_reference,
            self.dynamics.ambient,
        )  # fmt: skip

    def term(self, name: str) -> float:
        return self.belief.learner.current.regression.mean.item(TERM_COLUMN[name])

    def n2o_factors(self) -> Array:
        """(filters, SENSORS): on the model's N2O in the off-gas and in the water."""
        return self._factors

    def n2o_rise(self) -> Array:
        """Of the logarithm of N2O, that the inputs do not account for."""
        nitrite = self.term("missing_nitrate") * self.belief.predictors["missing_nitrate"]
        return self.belief.learner.current.regression.excursion + nitrite

    def unforeseen(self) -> list[int]:
        """Filters whose analyser, in steady operation, is beyond any passing level. A first day surprises no one."""
        belief, level = self.belief, self.belief.learner.current.regression.excursion
        return [
            index
            for index, residual in enumerate(self._log_residual().tolist())
            if abs(level + residual) > UNFORESEEN
            and belief.learner.current.seconds[index, 0] >= DAY
            and belief.predictors["disturbance"][index] < 0.02
            and belief.residuals.ages[index, _GAS] == 0
        ]

    def followed(self) -> Array:
        """(filters, MODELLED and WATER_SIGNS), for the Predictors."""
        belief = self.belief
        return _followed(
            self.means, self.biases, self._probe_errors, self.drifts, belief.drift, belief.residuals.values,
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
        regression = self.belief.learner.current.regression
        return regression.mean[:SHARED] + self.dynamics.deviates.shared @ regression.roots[0].T

    def members(self) -> Array:
        """(outputs.ROWS, filters, members): everything RECORDED, and the correction that is on their N2O."""
        belief, dynamics, deviates = self.belief, self.dynamics, self.dynamics.deviates
        regression, lagged = belief.learner.current.regression, belief.predictors.lagged
        rows = outputs.with_probes(
            self._recorded, belief.ensemble.biases, self._probe_errors, self._predicted, belief.residuals,
            deviates.own, dynamics.noise_scale,
        )  # fmt: skip
        draws = outputs.correction_draws(
            self.design, regression.roots, regression.fading_variance, belief.learner.current.scores.sums, lagged,
            deviates.shared, deviates.own,
        )  # fmt: skip
        outputs.spread_n2o(
            rows, draws, deviates.shared, belief.residuals, self._factors, self.inputs, belief.ensemble.inputs, lagged,
            dynamics.ambient,
        )  # fmt: skip
        outputs.attribute(rows, self.means, self.split.log_odds)
        return rows

    def water_offsets(self) -> Array:
        """(filters, WATER_OFFSETS): the model's lasting error in nitrate and oxygen."""
        return (self.biases - self._probe_errors).take(_OFFSETS, axis=1)

    def projection(self, index: int) -> Projection:
        """For one filter's members."""
        belief, deviates = self.belief, self.dynamics.deviates
        regression, rows = belief.learner.current.regression, np.full(len(deviates.shared), index)
        _, loadings, own = regression.roots
        # The self-check sizes the error of some days without a hood, of which the passing level is most.
        passing = TERMS["level_passing"].sd ** 2 + TERMS["level_weekly"].sd ** 2 + own[index] ** 2 + ROW_SD**2
        stretch = math.sqrt(belief.learner.current.scores.rescaled(passing) / passing)
        anomalies = stretch * (self.term_members() - regression.mean[:SHARED])
        offsets = stretch * (deviates.shared @ loadings[index] + np.hypot(own[index], ROW_SD / 2) * deviates.own[index])
        skew = np.log(np.exp(anomalies @ self.design[index] + offsets).mean())
        production = np.maximum(self._recorded[index, :, RECORDED.index("n2o_production")], 1e-12)
        biases = belief.ensemble.biases[index] - self._probe_errors[index]
        scatter = belief.learner.current.simple.air_scatter()
        central = self.central_projection().take(rows)
        return replace(
            central,
            coefficients=regression.mean[:SHARED] + anomalies,
            log_level=central.log_level + offsets - skew,
            alignment=(production.mean() / production).clip(0.7, 1.4),
            deviates=stretch * deviates.coming,
            air_effects=AIR_EFFECT_SD / (1 + (scatter / TELLING_AIR_SCATTER) ** 2) * deviates.air,
            water_offsets=biases[:, _OFFSETS],
            log_odds=self.split.log_odds.T,
        )

    def central_projection(self) -> Projection:
        """With one member for each filter, at the central values."""
        belief, count = self.belief, len(self.means)
        regression = belief.learner.current.regression
        return Projection(
            predictors=belief.predictors,
            coefficients=np.tile(regression.mean[:SHARED], (count, 1)),
            log_level=self.log_reference + regression.mean[SHARED:],
            log_residual=self._log_residual(),
            reference_yield=self._anchor,
            alignment=np.ones(count),
            deviates=np.zeros(count),
            air_effects=np.zeros(count),
            water_signs=self.followed()[:, len(MODELLED) :],
            water_offsets=self.water_offsets(),
            log_odds=np.tile(np.median(self.split.log_odds, axis=1), (count, 1)),
            sizes=self.dynamics.sizes,
            ambient=self.dynamics.ambient,
        )

    def _log_residual(self) -> Array:
        """Of the off-gas, as read over as predicted. What is lost in the analyser's noise counts for little."""
        scale, floor = self.dynamics.noise_scale, 3.0 * self.dynamics.topology.sensors["n2o_gas"].noise_floor
        return _log_residual(
            self._predicted, self.belief.residuals.values, scale.knees[_GAS], scale.relative[_GAS], floor
        )


@inlined
def _means(members: Array) -> Array:
    """Of (filters, members, variables)."""
    filters, count, width = members.shape
    means = np.zeros((filters, width))
    for index in range(filters):
        own = members[index]
        for member in range(count):
            add_row(means, index, 1 / count, own, member)
    return means


@compiled
def _summarised(
    recorded: Array, member_biases: Array, checks: Checks, time: float
) -> tuple[Array, Array, Array, Array]:
    """The means, the biases, the drifts, and the part of each bias that is the probe's own and not the plant's."""
    biases, drifts = _means(member_biases), drifts_of(checks, member_biases, time)
    errors = np.empty(drifts.shape)
    for index in range(len(errors)):
        for at in range(drifts.shape[1]):
            named = abs(drifts[index, at]) > SUSPECT * limit(checks, index, at)
            own = named * (drifts[index, at] - checks.steps[index, at])
            errors[index, at] = biases[index, at] if at == _NH4 else own
    return _means(recorded), biases, drifts, errors


@compiled
def _corrected(
    means: Array, biases: Array, design: Array, coefficients: Array, log_reference: Array, ambient: Array
) -> tuple[Array, Array]:
    """The factors on N2O, (filters, SENSORS), and the model's (filters, PROBES) with them and the biases."""
    factors, predicted = np.empty((len(means), 2)), np.empty((len(means), _PROBE_COUNT))
    for index in range(len(means)):
        log_factor = log_reference[index] + coefficients[SHARED + index]
        for term in range(SHARED):
            log_factor += design[index, term] * coefficients[term]
        log_factor = clipped(log_factor, -_MAX_LOG_FACTOR, _MAX_LOG_FACTOR)
        factors[index, 0], factors[index, 1] = (
            math.exp(log_factor),
            math.exp(log_factor + coefficients[_LEVEL_DISSOLVED]),
        )
        for probe in range(_PROBE_COUNT):
            predicted[index, probe] = means[index, probe]
        for at, probe in enumerate(ASSIMILATED_COLUMNS):
            predicted[index, probe] += biases[index, at]
        predicted[index, _GAS] = ambient[index] + (means[index, _GAS] - ambient[index]) * factors[index, 0]
        predicted[index, _DISSOLVED] *= factors[index, 1]
    return factors, predicted


@compiled
def _followed(
    means: Array, biases: Array, probe_errors: Array, drifts: Array, checks: Checks, residuals: Array, knees: Array,
    relative: Array,
) -> Array:  # fmt: skip
    followed = np.empty((len(means), len(_MODELLED) + _SIGN_COUNT))
    # Probes differ by more than like filters do, so their offsets must not set the filters' N2O apart.
    oxygen = mean_of(biases, _DO) - mean_of(probe_errors, _DO)
    for index in range(len(means)):
        blamed = probe_errors[index, _NH4] != 0 or probe_errors[index, _NO3] != 0
        drifting = blamed and drifts[index, _NH4] + drifts[index, _NO3] < -MIN_BALANCE_ALARM
        nitrite = _as_read(means[index, _NITRITE], residuals[index, _NITRITE], knees[_NITRITE], relative[_NITRITE])
        signs = (
            oxygen,
            0.0 if drifting else math.log1p(missing_nitrate(departure(checks, index, BALANCE))),
            math.log((nitrite + 0.1) / (means[index, _NITRITE] + 0.1)),
        )
        for at, column in enumerate(_MODELLED):
            followed[index, at] = means[index, column]
        for at, sign in enumerate(signs):
            followed[index, len(_MODELLED) + at] = sign
    return followed


@compiled
def _log_residual(predicted: Array, residuals: Array, knee: float, relative: float, floor: float) -> Array:
    logs = np.empty(len(predicted))
    for index in range(len(logs)):
        read = _as_read(predicted[index, _GAS], residuals[index, _GAS], knee, relative)
        logs[index] = math.log((read + floor) / (predicted[index, _GAS] + floor))
    return logs


@inlined
def _as_read(predicted: float, residual: float, knee: float, relative: float) -> float:
    return max(from_scale(to_scale(predicted, knee, relative) + residual, knee, relative), 0.0)


@lru_cache(maxsize=8)
def _split(samples: bytes, members: int, time: float) -> pathways.Split:
    return pathways.split(np.frombuffer(samples).reshape(-1, len(pathways.SAMPLE)), members, time)
