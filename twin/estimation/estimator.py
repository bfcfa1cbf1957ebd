"""One step of the estimator: the ensemble follows the water, and the correction follows the N2O.

The two are kept apart. N2O readings never touch the ensemble, so what they teach can be undone, and the twin can go on
predicting a hooded filter as if it had no hood.
"""

import math
from dataclasses import replace

import numpy as np

from twin.arrays import Mask
from twin.durations import HOUR
from twin.estimation.assessment import Assessment
from twin.estimation.assimilation import assimilate, lost_track
from twin.estimation.belief import Belief
from twin.estimation.correction.reference import REFERENCE_INTERVAL
from twin.estimation.correction.rows import with_readings
from twin.estimation.dynamics import Dynamics
from twin.estimation.enkf import means_of
from twin.estimation.ensemble import replaced
from twin.estimation.observations import ASSIMILATED_COLUMNS, CYCLE, Observations, gather
from twin.estimation.pathways import MAX_SAMPLES, model_log_odds
from twin.estimation.pooling import pool
from twin.estimation.recovery import replace_failed
from twin.estimation.unknowns import ASSIMILATED
from twin.model.kinetics import PATHWAYS
from twin.screening.channel import Sample
from twin.screening.instruments import Key
from twin.screening.mode import Mode, is_flowing
from twin.screening.screen import Screen
from twin.signals import INPUT_COLUMN, ISOTOPES

SILENCE = 3 * HOUR  # assumed: after which a probe's recent innovations are forgotten, and no longer raise the noise

_OXYGEN_BIAS = ASSIMILATED.index("do_out")
_FLOW = INPUT_COLUMN["flow"]


class Estimator:
    def __init__(self, dynamics: Dynamics, belief: Belief, screen: Screen) -> None:
        self.dynamics, self.belief, self._screen, self._instruments = dynamics, belief, screen, screen.instruments

    def advance(self, time: float, seconds: float, started: Mask) -> Mask | None:
        """Go on to `time` with the last inputs. If members failed, returns which, as (filters, members)."""
        dynamics, ensemble = self.dynamics, self.belief.ensemble
        # Each cycle's process noise is added as it begins, so that the model has answered it by the next analysis.
        if begun := CYCLE * (math.ceil(time / CYCLE) - math.ceil((time - seconds) / CYCLE)):
            ensemble.mean_innovations[:] *= self.belief.residuals.ages.take(ASSIMILATED_COLUMNS, axis=1) < SILENCE
            dynamics.add_process_noise(ensemble, time, begun)
            pool(dynamics, ensemble, self._instruments, begun)
        failed = dynamics.advance(ensemble, seconds)
        if failed is not None:
            failed &= started[:, None]
            replace_failed(dynamics, ensemble, failed, time)
        self.belief.residuals.age(seconds)
        return failed

    def skip_to(self, time: float, seconds: float) -> None:
        """Over a gap through which the model is not run. What was known grows old all the same."""
        learner, floors = self.belief.learner, self.dynamics.n2o_floors
        learner.close_row(time - seconds, floors)
        learner.close_row(time, floors)
        self.belief.residuals.age(seconds)

    def start(self, time: float, filters: np.ndarray) -> np.ndarray:
        """Grow these filters a biofilm, and keep what the plant's N2O has taught. Returns those that did not settle."""
        belief = self.belief
        settled = self.dynamics.spin_up(belief.ensemble, filters, time)
        belief.predictors = replace(belief.predictors, seconds=replaced(belief.predictors.seconds, filters, 0.0))
        if not belief.is_measured:
            belief.reference = replace(belief.reference, state=replaced(belief.reference.state, filters, 0.0))
        return np.asarray(filters[~settled])

    def model_errors(self, time: float, seconds: float) -> dict[Key, float]:
        """Once a cycle, the lasting excess of each oxygen probe over the model. The screening judges drift by it."""
        if not _crosses(CYCLE, time, seconds):
            return {}
        excesses = means_of(self.belief.ensemble.biases)[:, _OXYGEN_BIAS]
        return {(id_, "do_out"): each for id_, each in zip(self.dynamics.topology.ids, excesses.tolist(), strict=True)}

    def correct(self, time: float, seconds: float, trusted: dict[Key, list[Sample]]) -> tuple[Assessment, list[int]]:
        """Take in a step's trusted readings. Returns what is now known, and the filters that have lost track."""
        seen = gather(trusted, self._instruments, self.belief.ensemble.inputs, self.belief.residuals.ages, time)
        lost = self._follow_water(seen) if seen.due else []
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

    def _follow_water(self, seen: Observations) -> list[int]:
        """With each probe's first reading of a cycle. Returns the filters that have lost track.

        A filter is left alone while a meter says that a flow has stopped, or it is getting over that: it may be wrong.
        """
        ensemble, instruments = self.belief.ensemble, self._instruments
        is_used = np.zeros(ensemble.mean_innovations.shape, bool)
        for index, probe in seen.due:
            is_fed = is_flowing("flow", ensemble.inputs.item(index, _FLOW), self.dynamics.topology.sizes[index])
            mode = instruments.modes[index]
            is_in_doubt = mode == Mode.NO_AIR or (mode == Mode.RECOVERING and instruments.flagged(index))
            is_used[index, probe] = is_fed and not is_in_doubt
        assimilate(self.dynamics, ensemble, seen, is_used)
        return lost_track(ensemble)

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
        if _crosses(CYCLE, time, seconds):
            belief.learner.close_row(time, dynamics.n2o_floors)
            now.refresh()
            belief.residuals.hand_over(predicted, now.predicted(), scale)

    def _take_isotopes(self, time: float, trusted: dict[Key, list[Sample]], now: Assessment) -> None:
        """The split is the plant's, so a sample from any filter informs all."""
        for (source, signal), readings in trusted.items():
            if signal in ISOTOPES and (covered := self.dynamics.topology.covered[source]):
                model = model_log_odds({name: now.mean(name) for name in PATHWAYS})[:, covered].mean(axis=1)
                sensor = self._instruments.sensors[signal]
                samples = [[each.time, each.value, sensor.sd(each.value), *model] for each in readings]
                self.belief.isotopes = np.concatenate([self.belief.isotopes, samples])[-MAX_SAMPLES:]


def _crosses(interval: float, time: float, seconds: float) -> bool:
    return time // interval != (time - seconds) // interval
