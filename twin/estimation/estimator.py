"""One step of the estimator: the ensemble follows the water, and the correction follows the N2O.

The two are kept apart. N2O readings never touch the ensemble, so what they teach can be undone, and the twin can go on
predicting a hooded filter as if it had no hood.
"""

from dataclasses import replace

import numpy as np

from twin.arrays import Mask
from twin.estimation import recovery
from twin.estimation.assessment import Assessment
from twin.estimation.assimilation import assimilate
from twin.estimation.belief import Belief
from twin.estimation.correction.reference import REFERENCE_INTERVAL
from twin.estimation.correction.rows import ROW_DURATION, with_readings
from twin.estimation.dynamics import Dynamics
from twin.estimation.ensemble import replaced
from twin.estimation.observations import Observations, gather
from twin.estimation.pathways import MAX_SAMPLES, model_log_odds
from twin.estimation.pooling import pool
from twin.estimation.unknowns import ASSIMILATED, BIASES
from twin.model.kinetics import PATHWAYS
from twin.records import Reading
from twin.screening.instruments import Key
from twin.screening.mode import Mode, is_flowing
from twin.screening.screen import Screen
from twin.signals import INPUT_COLUMN, ISOTOPES

# Tuned: a day's change of the oxygen bias, over the model's passing error. So the bias keeps up with a drifting probe.
PACE_PER_MISFIT = 1.5

_OXYGEN_BIAS = ASSIMILATED.index("do_out")
_FLOW = INPUT_COLUMN["flow"]
_IS_OXYGEN = np.arange(len(BIASES)) == _OXYGEN_BIAS
_DAILY_SDS = np.array([bias.daily_sd for bias in BIASES.values()])


class Estimator:
    def __init__(self, dynamics: Dynamics, belief: Belief, screen: Screen) -> None:
        self.dynamics, self.belief, self._screen, self._instruments = dynamics, belief, screen, screen.instruments

    def advance(self, seconds: float, started: np.ndarray, random: np.random.Generator) -> Mask | None:
        """Go on with the last inputs. If members failed and were replaced, returns which, as (filters, members)."""
        belief, dynamics = self.belief, self.dynamics
        ensemble = belief.ensemble
        passing = self._instruments.sensors["do_out"].noise_floor * np.sqrt(ensemble.misfits[:, _OXYGEN_BIAS])
        bias_sds = _DAILY_SDS + PACE_PER_MISFIT * passing[:, None] * _IS_OXYGEN
        dynamics.add_process_noise(ensemble, seconds, bias_sds, random)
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

    def model_errors(self) -> dict[Key, float]:
        """The lasting excess of each filter's oxygen probe over the model, by which the screening judges its drift."""
        excesses = self.belief.ensemble.biases[:, :, _OXYGEN_BIAS].sum(axis=1) / self.dynamics.settings.members
        return {(id_, "do_out"): each for id_, each in zip(self.dynamics.topology.ids, excesses.tolist(), strict=True)}

    def correct(
        self, time: float, seconds: float, trusted: dict[Key, list[Reading]], random: np.random.Generator
    ) -> tuple[Assessment, list[int]]:
        """Take in a step's trusted readings. Returns what is now known, and the filters that had lost track."""
        belief = self.belief
        seen = gather(trusted, self._instruments, belief.ensemble.inputs, time)
        lost = self._follow_water(time, seen, random)
        now = self.assess(time, seconds)
        self._follow_n2o(time, seconds, seen, now)
        self._take_isotopes(time, trusted, now)
        return now, lost

    def assess(self, time: float, seconds: float = 0.0) -> Assessment:
        """Bring the predictors and the reference to `time`, which is `seconds` after the last step."""
        belief, dynamics = self.belief, self.dynamics
        now = Assessment(dynamics, belief, time, self._screen.nitrogen_deficits())
        if seconds or not belief.predictors.seconds.all():
            belief.predictors = belief.predictors.after(seconds, belief.ensemble.inputs, now.followed(), dynamics.sizes)
        context = (dynamics, belief.ensemble, belief.predictors)
        belief.reference = belief.reference.started(*context, measured=belief.is_measured)
        if _crosses(REFERENCE_INTERVAL, time, seconds):
            belief.reference = belief.reference.after(REFERENCE_INTERVAL, *context, measured=belief.is_measured)
        now.refresh()
        return now

    def _follow_water(self, time: float, seen: Observations, random: np.random.Generator) -> list[int]:
        """Not while a meter says that a flow has stopped, or the model is getting over that: it may be wrong."""
        ensemble, instruments = self.belief.ensemble, self._instruments
        weights = seen.weights.copy()
        for index, mode in enumerate(instruments.modes):
            is_fed = is_flowing("flow", ensemble.inputs.item(index, _FLOW), self.dynamics.topology.sizes[index])
            if not is_fed or mode == Mode.NO_AIR or (mode == Mode.RECOVERING and instruments.flagged(index)):
                weights[index] = 0
        assimilate(self.dynamics, ensemble, seen.weighed(weights))
        return recovery.inflate_lost(self.dynamics, ensemble, random)

    def _follow_n2o(self, time: float, seconds: float, seen: Observations, now: Assessment) -> None:
        belief, dynamics, scale = self.belief, self.dynamics, self.dynamics.noise_scale
        predicted = now.predicted()
        read = seen.as_read(predicted)
        belief.innovations = np.where(seen.weights > 0, seen.values - read, belief.innovations)
        belief.residuals.update(seen.values, read, seen.weights, scale)
        for index in range(len(predicted)):
            if any(each.treatment.use != "learnt" for each in self._instruments.flagged(index).values()):
                seen.weights[index] = 0
        if not all(belief.predictors.seconds.tolist()):
            # A filter that has not yet run in calm has no yield to compare with.
            seen.weights[(belief.predictors.seconds == 0) & (belief.predictors["disturbance"] > 0)] = 0
        # Behind a common sensor, every filter is taken to miss by as much as the mixture does.
        readings = seen.values * (predicted / np.maximum(read, 1e-12)) if seen.probes else seen.values
        belief.learner.pending = with_readings(
            belief.learner.pending, readings, seen.weights, seen.shares, dynamics.n2o_noises, dynamics.n2o_floors,
            now.means, now.log_reference, now.design, belief.predictors.lagged,
            belief.ensemble.inputs, dynamics.sizes, dynamics.ambient,
        )  # fmt: skip
        if _crosses(ROW_DURATION, time, seconds):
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


def _crosses(interval: float, time: float, seconds: float) -> bool:
    return time // interval != (time - seconds) // interval
