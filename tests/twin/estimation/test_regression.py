"""The correction's levels, on rows that have no other predictor."""

import numpy as np
import pytest

from twin.durations import DAY
from twin.estimation.correction import rows
from twin.estimation.correction.predictors import LEVELS
from twin.estimation.correction.regression import Regression
from twin.estimation.correction.rows import ROW_DURATION


def row(level=0.0, index=0):
    values = np.zeros((1, len(rows.ROW)))
    values[0, rows.DESIGN + LEVELS] = 1
    values[0, [rows.FILTER, rows.LOG_RATIO, rows.VARIANCE]] = index, level, 0.003
    return values


def taught(*stretches, calibrated=False):
    """Each stretch is its days, and the logarithm of N2O over the model's."""
    regression = Regression.prior(2, calibrated=calibrated).released()
    for days, level in stretches:
        for _ in range(round(days * DAY / ROW_DURATION)):
            regression = regression.after(ROW_DURATION).updated(row(level))
    return regression


def blind(regression, days):
    (level,), (variance,) = regression.after(days * DAY).predict(row())
    return level, np.sqrt(variance)


def test_an_episode_is_followed_and_then_left_behind_with_doubt():
    episode = taught((11, 0.0), (3, 0.7))
    assert blind(episode, 0)[0] == pytest.approx(0.7, abs=0.02)
    level, sd = blind(episode, 5)
    assert level < 0.7 * 3 / 14  # nearer to the usual level than the mean of the two weeks is
    assert sd > 2 * blind(taught((14, 0.0)), 5)[1]


@pytest.mark.parametrize("change", [-0.5, 0.5])
def test_a_change_that_has_held_for_a_month_stays(change):
    assert blind(taught((7, 0.0), (30, change)), 7)[0] == pytest.approx(change, abs=0.15)


@pytest.mark.parametrize("calibrated", [False, True])
def test_a_filter_with_no_hood_takes_the_whole_of_the_measured_level(calibrated):
    regression = taught((1, 1.5), calibrated=calibrated)
    assert regression.predict(row(index=1))[0][0] == pytest.approx(1.5, abs=0.02)
