"""The rules around the Kalman update, each on readings that call for it. The model does not run between them."""

import copy

import numpy as np
import pytest

from tests.support.model import WINTER
from twin import Filter, Plant, Reading, Twin, TwinSettings
from twin.analysis.plants import MONDAY
from twin.durations import DAY, HOUR
from twin.estimation import recovery
from twin.estimation.assimilation import assimilate
from twin.estimation.estimator import Estimator
from twin.estimation.observations import PROBES, Observations, as_probes_read
from twin.estimation.pooling import pool

ACTIVITY = 1  # among the factors


@pytest.fixture(scope="module")
def started():
    twin = Twin(Plant(filters=[Filter(id="a"), Filter(id="b")]), TwinSettings(members=16))
    twin.step(MONDAY, [Reading(source, name, MONDAY, value) for name, value in WINTER.items() for source in "ab"])
    return Estimator(twin._dynamics, twin._memory.belief, twin._memory.screen)


@pytest.fixture
def estimator(started):
    return Estimator(started.dynamics, copy.deepcopy(started.belief), started._screen)


def predicted(estimator, probe):
    return as_probes_read(estimator.belief.ensemble.state[0, :, -1])[:, PROBES[probe]]


def read(estimator, probe, excess, times=1):
    """The first filter's probe reads so much more than its members do."""
    values, weights, ones = np.zeros((2, len(PROBES))), np.zeros((2, len(PROBES))), np.ones((2, len(PROBES)))
    for _ in range(times):
        values[0, PROBES[probe]], weights[0, PROBES[probe]] = predicted(estimator, probe).mean() + excess, 1
        assimilate(estimator.dynamics, estimator.belief.ensemble, Observations([], values, weights, ones, ones))


def test_one_reading_leaves_most_of_a_wide_spread(estimator):
    before = predicted(estimator, "nh4_out").std()
    read(estimator, "nh4_out", 0)
    assert 0.8 < predicted(estimator, "nh4_out").std() / before < 1


def test_a_wilder_reading_moves_the_ensemble_less(started):
    moves = []
    for excess in (30, 3000):
        estimator = Estimator(started.dynamics, copy.deepcopy(started.belief), started._screen)
        read(estimator, "do_out", excess)
        moves.append(abs(estimator.belief.ensemble.biases - started.belief.ensemble.biases).max())
    assert moves[1] < moves[0]


def test_a_probe_that_the_model_keeps_missing_counts_for_less(started):
    kept = []
    for misfit in (0.0, 500.0):
        estimator = Estimator(started.dynamics, copy.deepcopy(started.belief), started._screen)
        estimator.belief.ensemble.misfits[:] = misfit
        read(estimator, "no3_out", 0)
        kept.append(estimator.belief.ensemble.biases[0].std(axis=0)[1])
    assert kept[1] > 1.03 * kept[0]


def changes(estimator, field):
    """The sd over the members of an hour's change, for each filter and variable."""
    before = getattr(estimator.belief.ensemble, field).copy()
    estimator.advance(HOUR, np.ones(2, bool), np.random.default_rng(0))
    return (getattr(estimator.belief.ensemble, field) - before).std(axis=1)


def test_ammonium_that_stays_to_one_side_lets_the_activity_change_faster(estimator):
    for _ in range(100):
        state, factors = estimator.belief.ensemble.state.copy(), estimator.belief.ensemble.factors.copy()
        read(estimator, "nh4_out", 10)
        estimator.belief.ensemble.state[:], estimator.belief.ensemble.factors[:] = state, factors
    lagging, other = changes(estimator, "factors")[:, ACTIVITY]
    assert lagging > 2 * other


def test_the_oxygen_bias_changes_faster_where_the_model_keeps_missing_the_probe(estimator):
    estimator.belief.ensemble.misfits[0] = 4
    missing, other = changes(estimator, "biases")[:, 2]
    assert missing > 2 * other


def test_an_ensemble_that_has_lost_track_gets_spread_back(estimator):
    ensemble = estimator.belief.ensemble
    ensemble.factors[:], ensemble.mean_absolute_innovation[0] = 0, 8
    assert recovery.inflate_lost(estimator.dynamics, ensemble, np.random.default_rng(0)) == [0]
    assert ensemble.factors[0, :, ACTIVITY].std() > 0.05 > ensemble.factors[1, :, ACTIVITY].std()


def test_filters_with_no_probe_of_their_own_are_drawn_together(estimator):
    ensemble = estimator.belief.ensemble
    ensemble.factors[0, :, ACTIVITY] += 1
    pool(estimator.dynamics, ensemble, estimator._instruments, DAY)
    assert np.ptp(ensemble.factors[:, :, ACTIVITY].mean(axis=1)) < 0.1
