"""Correct the ensembles with one step's observations."""

from collections.abc import Mapping

import numpy as np

from twin.estimation import enkf
from twin.estimation.enkf import Array
from twin.estimation.ensemble import Dynamics, Ensemble, replaced
from twin.estimation.observations import INDEPENDENT_EVERY, PROBES, Observations
from twin.estimation.sensors import Sensor
from twin.estimation.unknowns import DRIFTS, TEACHERS
from twin.model.components import PARTICULATES, variables
from twin.model.solver.implicit import FLOOR

NOISE_MARGIN = 1.3  # on a probe's noise, for what the model cannot represent
COMMON_PROBE_MARGIN = 3.0  # a mixture says less about one filter
PATIENCE = 1.0  # least ratio of the variance of a reading to that of its prediction
OUTLIER = 3.0  # standard deviations beyond which a reading counts for less and less
LARGEST_STEP = 0.5  # of a logarithm of the state in one update
SURPRISE_READINGS = 12
FILTERS_AT_ONCE = 8  # keeps the work in the processor's cache
_TEACHES = np.array([[probe in probes for probes in TEACHERS.values()] for probe in PROBES])


def assimilate(
    dynamics: Dynamics, ensemble: Ensemble, predicted: Array, seen: Observations, sensors: Mapping[str, Sensor]
) -> None:
    """`predicted` is (filters, members, PROBES)."""
    present = seen.weights > 0
    chosen = np.flatnonzero(present.any(axis=1))
    if not len(chosen):
        return
    predicted, observed = _in_noise_units(predicted, sensors), _in_noise_units(seen.values, sensors)
    margin = np.where(seen.common, COMMON_PROBE_MARGIN, NOISE_MARGIN)
    spread = predicted.var(axis=1, ddof=1)
    miss = np.abs(observed - predicted.mean(axis=1))
    variance = np.maximum(margin**2 / np.maximum(seen.weights, 1e-9), (miss / OUTLIER) ** 2 - spread)
    # While the ensemble is wide it is far from linear, so it learns in small steps, with the model run in between.
    variance = np.maximum(variance, PATIENCE * spread)
    noise = np.where(present, np.sqrt(variance), np.inf)

    surprise = np.where(present, miss / np.sqrt(spread + margin**2), 0).max(axis=1)
    pace = seen.weights.max(axis=1) / SURPRISE_READINGS
    ensemble.surprise = ensemble.surprise + pace * (np.minimum(surprise, 10) - ensemble.surprise)
    lessons = (seen.weights[:, :, None] * _TEACHES).max(axis=1)
    ensemble.lessons = ensemble.lessons + INDEPENDENT_EVERY * lessons

    analysis = enkf.Analysis(predicted, observed, noise)
    learns = (lessons > 0)[:, None, dynamics.teachers] * dynamics.gains
    ensemble.factors = dynamics.bounded(ensemble.factors + learns * analysis.increments(ensemble.factors))
    ensemble.errors = ensemble.errors + analysis.increments(ensemble.errors)
    ensemble.biases = ensemble.biases + _bias_is_visible(present & ~seen.common) * analysis.increments(ensemble.biases)

    floors = _floors(dynamics.settings.layers)
    state = ensemble.state.copy()
    for first in range(0, len(chosen), FILTERS_AT_ONCE):
        some = chosen[first : first + FILTERS_AT_ONCE]
        shifted = state[some] + floors
        logarithms = np.log(shifted).reshape(*shifted.shape[:2], -1)
        change = enkf.Analysis(predicted[some], observed[some], noise[some]).increments(logarithms)
        shifted *= np.exp(change.clip(-LARGEST_STEP, LARGEST_STEP)).reshape(shifted.shape)
        state[some] = np.maximum(shifted - floors, np.maximum(0.1 * state[some], FLOOR))
    ensemble.state = state


def allow_for_offsets(ensemble: Ensemble, seen: Observations, random: np.random.Generator) -> bool:
    """A lasting jump in one probe alone is most likely the probe's: it was knocked, cleaned or calibrated."""
    lone = (seen.offsets != 0) & ((seen.offsets != 0).sum(axis=1, keepdims=True) == 1) & ~seen.common
    changed = False
    for at, name in enumerate(DRIFTS):
        for index in np.flatnonzero(lone[:, PROBES[name]]) if name in PROBES else ():
            jump, bias = seen.offsets[index, PROBES[name]], ensemble.biases[index, :, at]
            if abs(bias.mean() + jump) < abs(bias.mean()) / 2:  # it has been put right
                bias = DRIFTS[name].start * (bias - bias.mean()) / bias.std()
            else:
                bias = (
                    bias + abs(jump) * enkf.independent_of(random.standard_normal((len(bias), 1)), bias[:, None])[:, 0]
                )
            ensemble.biases, changed = replaced(ensemble.biases, (index, slice(None), at), bias), True
    return changed


def _bias_is_visible(present: np.ndarray) -> np.ndarray:
    """A bias can be told from a change in the process only against a second probe."""
    water = sum(present[:, PROBES[name]].astype(int) for name in TEACHERS["water"]) >= 2
    return np.stack([water & present[:, PROBES.get(name, PROBES["nh4_out"])] for name in DRIFTS], axis=-1)[:, None]


def _in_noise_units(values: Array, sensors: Mapping[str, Sensor]) -> Array:
    """The scale on which each probe's noise is 1 at every level: linear near zero, logarithmic far from it."""
    relative = np.array([max(sensors[name].noise, 1e-6) for name in PROBES])
    floor = np.array([sensors[name].noise_floor for name in PROBES])
    return np.arcsinh(values * relative / floor) / relative


def _floors(layers: int) -> Array:
    """Added before taking logarithms, so that what is nearly absent is left nearly alone."""
    small = {"NO": 1e-4, "NH2OH": 1e-3, "N2O": 1e-2, "NH4": 2.0}
    return np.array(
        [
            1e-5 if phase == "gas" else 100.0 if name in PARTICULATES else small.get(name, 0.05)
            for phase, name in variables(layers)
        ]
    )
