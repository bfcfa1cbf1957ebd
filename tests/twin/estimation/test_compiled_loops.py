"""The loops that are compiled for speed, against the same equations in NumPy."""

import numpy as np
import pytest

from twin.durations import DAY, MINUTE
from twin.estimation import assimilation, members, outputs
from twin.estimation.correction.predictors import DISTURBANCE, FOLLOWED
from twin.estimation.correction.rows import DISTURBANCE_SD, ROW_SD
from twin.estimation.enkf import Analysis, anomalies
from twin.estimation.noise import Deviates
from twin.runtime.tracker import Tracker
from twin.signals import INPUT_COLUMN


def test_the_states_change_as_the_analysis_of_their_logarithms_says():
    random = np.random.default_rng(0)
    states, floors = random.lognormal(sigma=0.3, size=(2, 16, 21)), random.uniform(0, 0.1, 21)
    analysis = Analysis.of(anomalies(random.normal(size=(2, 16, 3))), random.normal(size=(2, 3)), np.ones((2, 3)))
    solids, moves_solids = np.arange(21) % 3 == 0, np.array([True, False])
    change = analysis.change(np.log(states + floors)) * (moves_solids[:, None, None] | ~solids)
    expected = (states + floors) * np.exp(change) - floors
    assimilation._update_states(states, *analysis, floors, solids, moves_solids)
    assert 0.05 < abs(change).max() < assimilation.MAX_STATE_STEP
    assert states == pytest.approx(expected, rel=1e-7)


def test_the_corrections_draws_follow_their_loadings_and_have_its_variance():
    random, deviates = np.random.default_rng(1), Deviates.drawn(0, 3, 16, 20)
    loadings, own_sds, lagged = (
        random.normal(size=(3, 20)),
        random.uniform(size=3),
        random.uniform(size=(3, len(FOLLOWED))),
    )
    own = own_sds**2 + ROW_SD**2 + (DISTURBANCE_SD * lagged[:, DISTURBANCE]) ** 2
    expected = loadings @ deviates.shared.T + np.sqrt(own)[:, None] * deviates.own
    expected *= np.sqrt((own + (loadings**2).sum(axis=1)) / (expected**2).mean(axis=1))[:, None]
    assert outputs.correction_draws(loadings, own_sds, lagged, deviates) == pytest.approx(expected)


@pytest.mark.parametrize(("lasts", "kept"), [(DAY, 0.1**2 / (0.1**2 + 0.2**2)), (5 * MINUTE, 0)])
def test_a_new_laboratory_value_is_weighed_against_what_was_learnt_and_an_online_one_is_not(lasts, kept):
    ensemble, at = Tracker()._memory.belief.ensemble, INPUT_COLUMN["cod_in"]
    ensemble.inputs[0, at], ensemble.input_sds[0, at], ensemble.input_correlation_times[0, at] = 80, 0.2, DAY
    ensemble.errors[0, :, at] = before = np.linspace(-1, 2, ensemble.errors.shape[1])
    given = np.stack([ensemble.inputs, np.zeros_like(ensemble.inputs), np.ones_like(ensemble.inputs)], axis=-1)
    given[0, at] = 100, 0.1, lasts
    members.renew(ensemble, given)
    believed = np.log(80) + 0.2 * before.mean()
    assert 0.1 * ensemble.errors[0, :, at].mean() == pytest.approx(kept * (believed - np.log(100)))
    assert ensemble.errors[0, :, at].std() == pytest.approx(before.std())
    assert (ensemble.inputs[0, at], ensemble.input_sds[0, at], ensemble.input_correlation_times[0, at]) == (
        100,
        0.1,
        lasts,
    )
