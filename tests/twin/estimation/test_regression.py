"""The correction's levels and their variances, on rows that have no other predictor."""

import numpy as np
import pytest

from benchmarks.plants.paths import wander
from twin.durations import DAY, HOUR
from twin.estimation.correction import rows
from twin.estimation.correction.regression import Coefficients
from twin.estimation.correction.terms import LEVELS
from twin.estimation.correction.variances import Bank
from twin.estimation.observations import CYCLE

A_DAY = round(DAY / CYCLE)


def rows_of(levels, index=0):
    values = np.zeros((len(levels), len(rows.ROW)))
    values[:, rows.DESIGN :][:, LEVELS] = 1
    values[:, rows.TIME] = CYCLE * np.arange(len(levels))
    values[:, rows.FILTER], values[:, rows.LOG_RATIO], values[:, rows.VARIANCE] = index, levels, 0.003
    return values


def taught(*stretches, calibrated=False):
    """Each stretch is its days, and the logarithm of N2O over the model's."""
    coefficients = Coefficients.prior(3, calibrated=calibrated).released()
    for days, level in stretches:
        for _ in range(round(days * A_DAY)):
            coefficients = coefficients.after(CYCLE).updated(rows_of([level]))
    return coefficients


def blind(coefficients, days, index=0):
    (level,), (variance,) = coefficients.forecast(rows_of([0], index), np.array([days * DAY]))
    return level, np.sqrt(variance)


def test_an_upward_episode_is_followed_and_then_left_behind_more_than_a_dip_is():
    episode, dip = taught((11, 0.0), (2, 0.9)), taught((11, 0.0), (2, -0.9))
    assert blind(episode, 0)[0] == pytest.approx(0.9, abs=0.02)
    assert blind(episode, 3)[0] < 0.2 < -blind(dip, 3)[0] / 2
    assert blind(episode, 1)[1] > 2 * blind(taught((13, 0.0)), 1)[1]


@pytest.mark.parametrize("change", [-0.5, 0.5])
def test_a_change_that_has_held_for_a_month_stays(change):
    assert blind(taught((7, 0.0), (30, change)), 7)[0] == pytest.approx(change, abs=0.15)


def test_a_shock_is_followed_at_once_and_leaves_the_slow_levels_alone():
    shocked = taught((3, 0.0), (1 / A_DAY, -2.0))
    assert blind(shocked, 0)[0] == pytest.approx(-2, abs=0.05)
    assert abs(blind(shocked, 0.5)[0]) < 0.05


def test_one_wild_analyser_of_three_does_not_move_the_others():
    coefficients = Coefficients.prior(3, calibrated=False).released()
    for levels in [[0, 0, 0]] * 50 + [[0, 0, 3]]:
        coefficients = coefficients.after(CYCLE).updated(rows_of(levels, [0, 1, 2]))
    assert abs(blind(coefficients, 0)[0]) < 0.03


@pytest.mark.parametrize("calibrated", [False, True])
def test_a_filter_with_no_hood_takes_the_whole_of_the_measured_level(calibrated):
    assert blind(taught((1, 1.5), calibrated=calibrated), 0, index=1)[0] == pytest.approx(1.5, abs=0.02)


@pytest.mark.parametrize("scale", [0.4, 1, 4])
def test_the_bank_finds_how_far_a_plant_wanders(scale):
    random, days, true = np.random.default_rng(4), np.arange(60 * A_DAY) / A_DAY, scale * np.array([0.05, 0.1, 0.2])
    levels = true @ [wander(random, days, time / DAY)[:, 0] for time in (2 * HOUR, 20 * HOUR, 7 * DAY)]
    bank, coefficients = Bank.prior(1), Coefficients.prior(1, calibrated=False)
    for block in np.split(rows_of(levels + random.normal(0, 0.003**0.5, len(days))), 60 * 8):
        bank = bank.updated(block, coefficients)
    assert np.linalg.norm(bank.level_sds()[:3]) == pytest.approx(np.linalg.norm(true), rel=0.35)
