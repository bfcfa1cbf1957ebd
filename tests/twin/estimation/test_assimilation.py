"""The rules around the Kalman update, each on readings that call for it. The model does not run between them."""

import copy

import numpy as np
import pytest

from tests.support.model import WINTER
from twin import Filter, Plant, Reading, Twin, TwinSettings
from twin.analysis.plants import MONDAY
from twin.durations import DAY, HOUR
from twin.estimation.assimilation import assimilate, lost_track
from twin.estimation.ensemble import MEMBER_FIELDS
from twin.estimation.estimator import Estimator
from twin.estimation.observations import CYCLE, PROBES, Observations, as_probes_read
from twin.estimation.pooling import pool
from twin.estimation.unknowns import ASSIMILATED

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
    values, ones = np.zeros((2, len(PROBES))), np.ones((2, len(PROBES)))
    is_used = np.array([[name == probe for name in ASSIMILATED], [False] * len(ASSIMILATED)])
    for _ in range(times):
        values[0, PROBES[probe]] = predicted(estimator, probe).mean() + excess
        assimilate(estimator.dynamics, estimator.belief.ensemble, Observations([], values, ones, ones, []), is_used)


def test_one_reading_leaves_most_of_a_wide_spread(estimator):
    before = predicted(estimator, "nh4_out").std()
    read(estimator, "nh4_out", 0)
    # The gain is at most a half, and the deterministic filter applies half of that to the anomalies.
    assert predicted(estimator, "nh4_out").std() / before == pytest.approx(0.75, abs=0.03)


def test_a_wilder_reading_moves_the_ensemble_no_further(started):
    moves = []
    for excess in (3000, 3e6):
        estimator = Estimator(started.dynamics, copy.deepcopy(started.belief), started._screen)
        read(estimator, "do_out", excess)
        moves.append(abs(estimator.belief.ensemble.biases - started.belief.ensemble.biases).max())
    assert moves[1] == pytest.approx(moves[0])


def moved_by(started, probe, excess, *, lasting):
    """How far a reading moves the mean of an ensemble that has already learnt much."""
    estimator = Estimator(started.dynamics, copy.deepcopy(started.belief), started._screen)
    ensemble = estimator.belief.ensemble
    for values in (getattr(ensemble, name) for name in MEMBER_FIELDS):
        values -= 0.93 * (values - values.mean(axis=1, keepdims=True))
    keep_missing(estimator, probe, excess, times=30 * lasting)
    before = predicted(estimator, probe).mean() + ensemble.biases[0, :, ASSIMILATED.index(probe)].mean()
    read(estimator, probe, excess)
    return predicted(estimator, probe).mean() + ensemble.biases[0, :, ASSIMILATED.index(probe)].mean() - before


def test_a_sudden_miss_in_ammonium_counts_for_little_until_it_has_lasted(started):
    assert 0 < 3 * moved_by(started, "nh4_out", 10, lasting=False) < moved_by(started, "nh4_out", 10, lasting=True)


def test_a_lasting_miss_in_oxygen_counts_for_less(started):
    assert 0 < 3 * moved_by(started, "do_out", 0.5, lasting=True) < moved_by(started, "do_out", 0.5, lasting=False)


def changes(estimator, field):
    """The sd over the members of an hour's change, for each filter and variable."""
    before = getattr(estimator.belief.ensemble, field).copy()
    estimator.advance(MONDAY + HOUR, HOUR, np.ones(2, bool))
    return (getattr(estimator.belief.ensemble, field) - before).std(axis=1)


def keep_missing(estimator, probe, excess, times):
    """Readings that leave the members where they are, as when nothing in the model can explain them."""
    ensemble = estimator.belief.ensemble
    estimator.belief.residuals.ages[:] = 0
    for _ in range(times):
        before = {name: getattr(ensemble, name).copy() for name in MEMBER_FIELDS}
        read(estimator, probe, excess)
        for name, values in before.items():
            getattr(ensemble, name)[:] = values


@pytest.mark.parametrize(
    ("probe", "field", "column"),
    [("nh4_out", "factors", ACTIVITY), ("no3_out", "biases", 1), ("do_out", "biases", 2)],
)
def test_what_could_explain_a_lasting_miss_changes_faster(estimator, probe, field, column):
    keep_missing(estimator, probe, 10, times=16)
    missing, other = changes(estimator, field)[:, column]
    assert missing > 3 * other


def test_the_miss_of_a_probe_that_has_gone_silent_is_forgotten(estimator):
    keep_missing(estimator, "do_out", 3000, times=30)
    estimator.belief.residuals.age(4 * HOUR)
    silent, other = changes(estimator, "biases")[:, 2]
    assert silent == pytest.approx(other, rel=0.01)


def test_ammonium_that_stays_far_to_one_side_is_reported(estimator):
    keep_missing(estimator, "nh4_out", 3000, times=2)
    assert lost_track(estimator.belief.ensemble) == []
    keep_missing(estimator, "nh4_out", 3000, times=12)
    assert lost_track(estimator.belief.ensemble) == [0]


@pytest.mark.parametrize("minutes", [1, 5, 15])
def test_a_probe_corrects_the_ensemble_once_a_cycle_however_often_it_is_read(minutes):
    twin = Twin(settings=TwinSettings(members=16))
    for time in np.arange(MONDAY, MONDAY + HOUR + 1, 60 * minutes).tolist():
        read = WINTER | {"nh4_out": 5 + 0.1 * np.sin(time)}
        twin.step(time, [Reading(twin.plant.filters[0].id, name, time, value) for name, value in read.items()])
    assert twin._memory.belief.ensemble.own_evidence[0] == pytest.approx(5 * CYCLE, rel=0.01)


def test_filters_with_no_probe_of_their_own_are_drawn_together(estimator):
    ensemble = estimator.belief.ensemble
    ensemble.factors[0, :, ACTIVITY] += 1
    pool(estimator.dynamics, ensemble, estimator._instruments, DAY)
    assert np.ptp(ensemble.factors[:, :, ACTIVITY].mean(axis=1)) < 0.1


def test_after_a_long_gap_nothing_of_the_last_readings_is_taken_for_fresh():
    twin = Twin(settings=TwinSettings(members=16))
    (source,) = (spec.id for spec in twin.plant.filters)
    for time in np.arange(MONDAY, MONDAY + 2 * HOUR, 300).tolist():
        read = WINTER | {"nh4_out": 12 + np.sin(time), "n2o_gas": 300 + 5 * np.sin(time)}
        before = twin.step(time, [Reading(source, name, time, value) for name, value in read.items()])
    after = twin.step(
        MONDAY + 30 * DAY, [Reading(source, name, MONDAY + 30 * DAY, each) for name, each in WINTER.items()]
    )
    read, blind = (step.filters[source]["estimates"]["n2o_emission"] for step in (before, after))
    assert blind["high"] / blind["low"] > 2 > 1.3 > read["high"] / read["low"]
    assert not twin._memory.belief.ensemble.mean_innovations.any()
