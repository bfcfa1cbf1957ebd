"""One step of the estimator: the ensemble follows the water, and the correction follows the N2O.

The two are kept apart. N2O readings never touch the ensemble, so what they teach can be undone, and the twin can go on
predicting a hooded filter as if it had no hood.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from twin.arrays import Array, Mask
from twin.estimation import recovery
from twin.estimation.assessment import Assessment
from twin.estimation.assimilation import assimilate
from twin.estimation.belief import Belief
from twin.estimation.constants import (
    MAX_CALM_DISTURBANCE,
    MAX_SAMPLES,
    REFERENCE_INTERVAL,
    RESIDUAL_GAP,
    ROW_SD,
    ROW_TIME,
    SUSPECT,
)
from twin.estimation.correction.predictors import DISTURBANCE
from twin.estimation.correction.rows import SENSOR_PROBES, with_readings
from twin.estimation.dynamics import Dynamics
from twin.estimation.enkf import mean_of, squares_of
from twin.estimation.ensemble import replaced
from twin.estimation.observations import ASSIMILATED_COLUMNS, PROBES, Observations, gather, modelled
from twin.estimation.pathways import model_log_odds
from twin.estimation.pooling import pool
from twin.estimation.unknowns import ASSIMILATED
from twin.model.compiled import compiled
from twin.model.kinetics import PATHWAYS
from twin.records import Reading
from twin.screening.instruments import Instruments, Key
from twin.screening.monitor import Expectation
from twin.screening.sharing import carrier, mixed
from twin.signals import INPUT_COLUMN, ISOTOPES

_GAS, _OXYGEN = PROBES["n2o_gas"], PROBES["do_out"]


class Estimator:
    def __init__(self, dynamics: Dynamics, belief: Belief, instruments: Instruments) -> None:
        self.dynamics, self.belief, self._instruments = dynamics, belief, instruments
        self._oxygen_noise = instruments.sensors["do_out"].noise_floor

    def advance(self, seconds: float, started: np.ndarray, random: np.random.Generator) -> Mask | None:
        """Go on with the last inputs. If members failed and were replaced, returns which, as (filters, members)."""
        belief, dynamics = self.belief, self.dynamics
        ensemble = belief.ensemble
        dynamics.add_process_noise(ensemble, seconds, belief.drift.daily_sds(ensemble, self._oxygen_noise), random)
        pool(dynamics, ensemble, self._instruments, seconds)
        failed = dynamics.advance(ensemble, seconds)
        if failed is not None:
            failed &= started[:, None]
            recovery.replace_failed(dynamics, ensemble, failed, random)
        belief.residuals.age(seconds)
        return failed

    def start(self, filters: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Grow these filters a biofilm, and keep what the plant's N2O has taught. Returns those that did not settle."""
        belief = self.belief
        settled = self.dynamics.spin_up(belief.ensemble, filters, random)
        belief.predictors = replace(belief.predictors, seconds=replaced(belief.predictors.seconds, filters, 0.0))
        if not belief.is_measured:
            belief.reference = replace(belief.reference, state=replaced(belief.reference.state, filters, 0.0))
        return np.asarray(filters[~settled])

    def expectations(self) -> Callable[[str, str], Expectation]:
        """What a source's probe should read now, for screening."""
        belief, topology = self.belief, self.dynamics.topology
        means, sds = _expected(
            belief.ensemble.state, belief.ensemble.biases, belief.n2o_factors, belief.drift.steps,
            belief.predictors.lagged, self.dynamics.offgas_factors,
        )  # fmt: skip
        mean_lists, sd_lists = means.tolist(), sds.tolist()

        def expect(source: str, signal: str) -> Expectation:
            covered, at = topology.covered[source], PROBES[signal]
            if len(covered) == 1:
                return Expectation(mean_lists[covered[0]][at], sd_lists[covered[0]][at])
            if not covered:
                return Expectation(0.0, np.inf)
            flows = belief.ensemble.inputs[covered, INPUT_COLUMN[carrier(signal)]]
            return Expectation(float(mixed(means[covered, at], flows)), float(mixed(sds[covered, at], flows)))

        return expect

    def correct(
        self, time: float, seconds: float, trusted: dict[Key, list[Reading]], random: np.random.Generator
    ) -> tuple[Assessment, list[int]]:
        """Take in a step's trusted readings. Returns what is now known, and the filters that had lost track."""
        belief = self.belief
        seen = gather(trusted, self._instruments, belief.ensemble.inputs, time)
        lost = self._follow_water(time, seen, random)
        now = self.assess(time, seconds)
        self._follow_n2o(time, seconds, seen, now)
        unforeseen = now.unforeseen()
        self._take_isotopes(time, trusted, now)
        belief.drift.allow_for_nitrite(time, belief.residuals.ages[:, _GAS] <= RESIDUAL_GAP * 2, now.n2o_rise())
        self._flag_drift(time)
        belief.n2o_factors = now.n2o_factors()
        return now, sorted({*lost, *unforeseen})

    def assess(self, time: float, seconds: float = 0.0) -> Assessment:
        """Bring the predictors and the reference to `time`, which is `seconds` after the last step."""
        belief, dynamics = self.belief, self.dynamics
        now = Assessment(dynamics, belief, time)
        if seconds or not belief.predictors.seconds.all():
            belief.predictors = belief.predictors.after(seconds, belief.ensemble.inputs, now.followed(), dynamics.sizes)
        context = (dynamics, belief.ensemble, belief.predictors)
        belief.reference = belief.reference.started(*context, measured=belief.is_measured)
        if _crosses(REFERENCE_INTERVAL, time, seconds):
            belief.reference = belief.reference.after(REFERENCE_INTERVAL, *context, measured=belief.is_measured)
        now.refresh()
        return now

    def _follow_water(self, time: float, seen: Observations, random: np.random.Generator) -> list[int]:
        ensemble, drift = self.belief.ensemble, self.belief.drift
        if np.count_nonzero(drift.steps):
            seen.values[:, ASSIMILATED_COLUMNS] -= drift.steps * (seen.shares[:, ASSIMILATED_COLUMNS] == 1)
        if np.count_nonzero(seen.jumps):
            drift.take_jumps(ensemble, seen, modelled(ensemble.state, ensemble.biases).mean(axis=1), time)
        seen = seen.weighed(_when_disturbed(seen.weights, self.belief.predictors.lagged))
        assimilate(self.dynamics, ensemble, seen)
        drift.follow(ensemble, seen, self._oxygen_noise)
        drift.confine_ammonium_bias(ensemble, time)
        return recovery.inflate_lost(self.dynamics, ensemble, random)

    def _follow_n2o(self, time: float, seconds: float, seen: Observations, now: Assessment) -> None:
        belief, dynamics, scale = self.belief, self.dynamics, self.dynamics.noise_scale
        predicted = now.predicted()
        read = seen.as_read(predicted)
        belief.residuals.update(seen.values, read, seen.weights, scale)
        if untaught := self._instruments.checks.untaught:
            seen.weights[list(untaught)] = 0
        if not all(belief.predictors.seconds.tolist()):
            # A filter that has not yet run in calm has no yield to compare with.
            seen.weights[(belief.predictors.seconds == 0) & (belief.predictors["disturbance"] > 0)] = 0
        # Behind a common sensor, every filter is taken to miss by as much as the mixture does.
        readings = seen.values * (predicted / np.maximum(read, 1e-12)) if seen.probes else seen.values
        belief.learner.pending = with_readings(
            belief.learner.pending, readings, seen.weights, seen.shares, dynamics.n2o_noises, dynamics.n2o_floors,
            now.means, now.log_reference, now.design, belief.predictors.lagged, belief.predictors.seconds,
            belief.ensemble.inputs, dynamics.sizes, dynamics.ambient,
        )  # fmt: skip
        if _crosses(ROW_TIME, time, seconds):
            belief.learner.close_row(time, dynamics.n2o_floors)
            now.refresh()
            belief.residuals.hand_over(predicted, now.predicted(), scale)

    def _take_isotopes(self, time: float, trusted: dict[Key, list[Reading]], now: Assessment) -> None:
        """The split is the plant's, so a sample from any filter informs all."""
        for (source, signal), readings in trusted.items():
            if signal in ISOTOPES and (covered := self.dynamics.topology.covered[source]):
                model = model_log_odds({name: now.mean(name) for name in PATHWAYS})[:, covered].mean(axis=1)
                sensor = self._instruments.sensors[signal]
                samples = [[each.time, each.value, sensor.sd(each.value or 0.0), *model] for each in readings]
                self.belief.isotopes = np.concatenate([self.belief.isotopes, samples])[-MAX_SAMPLES:]

    def _flag_drift(self, time: float) -> None:
        instruments, drift = self._instruments, self.belief.drift
        sizes = drift.sizes(self.belief.ensemble, time).tolist()
        for filter_id, row in zip(instruments.topology.ids, sizes, strict=True):
            for name, size in zip(ASSIMILATED, row, strict=True):
                monitor = instruments.monitors.get((filter_id, name))
                if monitor and monitor.drifting != (size > (SUSPECT if monitor.drifting else 1)):
                    monitor.drifting = not monitor.drifting
                    monitor.review(time, instruments.sensors[name])


@compiled
def _expected(
    state: Array, biases: Array, n2o_factors: Array, steps: Array, lagged: Array, offgas_factors: Array
) -> tuple[Array, Array]:
    """The mean and standard deviation, (filters, PROBES), of what each probe should read."""
    members = modelled(state, biases)
    filters, count, probes = members.shape
    means, sds = np.empty((filters, probes)), np.empty((filters, probes))
    for index in range(filters):
        for probe in range(probes):
            means[index, probe] = mean_of(members[index], probe)
            sds[index, probe] = math.sqrt(squares_of(members[index], probe, means[index, probe]) / count)
        for at, probe in enumerate(ASSIMILATED_COLUMNS):
            means[index, probe] += steps[index, at]
        for at, probe in enumerate(SENSOR_PROBES):
            means[index, probe] *= n2o_factors[index, at]
            # After a stop or a backwash a plant's N2O can be far from the model's.
            sds[index, probe] = means[index, probe] * (ROW_SD / 3 + lagged[index, DISTURBANCE])
        means[index, _GAS] /= offgas_factors[index]
    return means, sds


@compiled
def _when_disturbed(weights: Array, lagged: Array) -> Array:
    """With pulsed air or a scour, oxygen depends on where the probe hangs, and a fit to it would bend the transfer."""
    weights = weights.copy()
    for index in range(len(weights)):
        weights[index, _OXYGEN] /= 1 + (lagged[index, DISTURBANCE] / MAX_CALM_DISTURBANCE) ** 4
    return weights


def _crosses(interval: float, time: float, seconds: float) -> bool:
    return time // interval != (time - seconds) // interval
