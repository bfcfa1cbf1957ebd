import numpy as np
import pytest

from twin.bands import band
from twin.estimation.enkf import Analysis, anomalies, independent_of, whitened


def updated(ensemble, predicted, observed, noise):
    return ensemble + Analysis.of(anomalies(predicted), observed - predicted.mean(axis=0), noise).change(ensemble)


def lorenz96(x, step=0.05):
    def slope(x):
        return (np.roll(x, -1, -1) - np.roll(x, 2, -1)) * np.roll(x, 1, -1) - x + 8

    a = slope(x)
    b = slope(x + step / 2 * a)
    c = slope(x + step / 2 * b)
    return x + step / 6 * (a + 2 * b + 2 * c + slope(x + step * c))


def test_it_reproduces_the_published_lorenz96_score():
    """Sakov and Oke (2008): 40 variables, all observed, 40 members, inflation 1.01, analysis RMSE 0.18."""
    random = np.random.default_rng(0)
    truth = 8 + random.standard_normal(40)
    for _ in range(200):
        truth = lorenz96(truth)
    ensemble, errors = truth + random.standard_normal((40, 40)), []
    for _ in range(3000):
        truth, ensemble = lorenz96(truth), lorenz96(ensemble)
        ensemble = updated(ensemble, ensemble, truth + random.standard_normal(40), np.ones(40))
        ensemble = ensemble + 0.01 * anomalies(ensemble)
        errors.append(np.sqrt(np.mean((ensemble.mean(axis=0) - truth) ** 2)))
    assert np.mean(errors[400:]) == pytest.approx(0.18, abs=0.01)


def test_the_mean_moves_as_in_the_kalman_filter_and_an_absent_reading_does_nothing():
    ensemble = 3 + 2 * whitened(np.random.default_rng(1).standard_normal((20, 2)))
    after = updated(ensemble, ensemble, np.array([5.0, 100.0]), np.array([1.0, np.inf]))
    assert after.mean(axis=0) == pytest.approx([3 + 4 / 5 * 2, 3])


def test_independent_noise_keeps_the_spread_of_what_no_sensor_sees():
    def spread_after_updates(draw):
        random = np.random.default_rng(2)
        unseen = whitened(random.standard_normal((32, 5)))
        for _ in range(500):
            unseen = updated(unseen, draw(random.standard_normal((32, 3)), unseen), np.zeros(3), np.ones(3))
        return unseen.std(axis=0, ddof=1).max()

    assert spread_after_updates(lambda noise, _: noise) < 0.01
    assert spread_after_updates(independent_of) == pytest.approx(1)


def test_a_band_holds_a_fresh_draw_nine_times_in_ten():
    draws = np.random.default_rng(3).lognormal(size=(20_000, 33))
    _, low, high = band(draws[:, 1:]).T
    assert np.mean((low <= draws[:, 0]) & (draws[:, 0] <= high)) == pytest.approx(0.9, abs=0.015)
