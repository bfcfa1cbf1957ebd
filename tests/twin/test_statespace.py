"""The regression, against the same Gaussian model written out whole."""

import numpy as np
import pytest

from twin.statespace import Regression, Term

TERMS = {"slope": Term(0.5, 0.2), "slow": Term(0.3, correlation_time=40), "fast": Term(0.2, correlation_time=3)}
RANDOM = np.random.default_rng(0)
TIMES = np.cumsum(RANDOM.uniform(0.5, 4, 12))
DESIGN = np.column_stack([RANDOM.normal(size=12), np.ones((12, 2))])
OBSERVED, VARIANCE, SEEN = RANDOM.normal(size=12), RANDOM.uniform(0.01, 0.1, 12), np.arange(12) % 4 != 1


def by_kriging(seen):
    """The mean and the variance of z·β at every time, given the observations that are `seen`."""
    apart, model = np.abs(TIMES[:, None] - TIMES), Regression.of(TERMS)
    kernel = np.einsum("ik,jk,ijk->ij", DESIGN, DESIGN, model.sds**2 * model.kept(apart))
    weights = np.linalg.solve(kernel[seen][:, seen] + np.diag(VARIANCE[seen]), kernel[seen]).T
    prior = DESIGN @ model.means
    return np.array([prior + weights @ (OBSERVED - prior)[seen], np.diag(kernel - weights @ kernel[seen])])


def test_the_smoother_and_its_last_state_are_the_posterior():
    rows = [
        (DESIGN[[at] * seen], OBSERVED[[at] * seen], VARIANCE[[at] * seen]) for at, seen in enumerate(SEEN.tolist())
    ]
    states = Regression.of(TERMS).smooth(TIMES, rows)
    found = np.hstack([state.predict(DESIGN[[at]]) for at, state in enumerate(states)])
    assert found == pytest.approx(by_kriging(SEEN))


def test_rows_may_come_together_or_in_turn_and_a_batch_is_its_members():
    model = Regression.of(TERMS)
    together, in_turn = model.prior().update(DESIGN, OBSERVED, VARIANCE), model.prior()
    for at in range(12):
        in_turn = in_turn.update(DESIGN[[at]], OBSERVED[[at]], VARIANCE[[at]])
    batch = Regression(model.names, np.array([2 * model.sds, model.sds]), model.means, model.correlation_times)
    second = [each[1] for each in batch.prior().update(DESIGN, OBSERVED, VARIANCE)]
    for other in (in_turn, second):
        assert all(np.allclose(*pair) for pair in zip(together, other, strict=True))


def test_a_static_fit_is_the_filter_with_no_time_between_its_rows():
    model = Regression.of(TERMS)
    fitted, filtered = model.fit(DESIGN, OBSERVED, 0.05), model.prior().update(DESIGN, OBSERVED, np.full(12, 0.05))
    assert all(np.allclose(*pair) for pair in zip(fitted, filtered, strict=True))


def test_sums_over_time_and_the_likelihood_agree_with_the_dense_gaussian():
    model = Regression.of({"slope": Term(0.5, 0.2), "level": Term(0.3, 0.0, 4.0)})
    random, times = np.random.default_rng(1), np.array([0.0, 1, 3, 4, 8])
    design, observed, weights = random.normal(size=(5, 2)), random.normal(size=5), random.normal(size=(5, 2))
    seen = [(design[[at]], observed[[at]], np.array([0.1])) for at in range(5)]
    prior = np.kron(np.full((5, 5), 0.25), np.diag([1, 0]))
    prior += np.kron(0.09 * np.exp(-abs(times[:, None] - times) / 4), np.diag([0, 1]))
    rows = (np.eye(5)[:, :, None] * design).reshape(5, 10)
    spread, innovation = rows @ prior @ rows.T + 0.1 * np.eye(5), observed - 0.2 * design[:, 0]
    dense = prior - prior @ rows.T @ np.linalg.solve(spread, rows @ prior)

    path = model.path(times, seen)
    assert path.covariance_with_sum(weights).ravel() == pytest.approx(dense @ weights.ravel())
    chosen = (weights * np.array([1, 0, 1, 1, 0])[:, None]).ravel()
    parts = [(0, at, weights[[at]]) for at in (0, 2, 3)]
    assert path.variance_of_sums(parts, 1, 1).item() == pytest.approx(chosen @ dense @ chosen)
    expected = -(np.linalg.slogdet(spread)[1] + innovation @ np.linalg.solve(spread, innovation)) / 2
    assert model.log_likelihood(times, seen) == pytest.approx(expected)


def test_a_forecast_of_many_times_is_that_of_advancing_to_each():
    model = Regression.of({"a": Term(1.0, 0.5, 3.0), "b": Term(2.0, -1.0), "c": Term(0.3, 0.0, 20.0)})
    design, seconds = np.random.default_rng(0).normal(size=(4, 3)), np.array([0.0, 1.0, 5.0, 100.0])
    state = model.prior().update(design[:2], np.array([1.0, -2.0]), np.full(2, 0.1))
    each = [model.advance(state, ahead).predict(row[None]) for row, ahead in zip(design, seconds, strict=True)]
    assert np.array(model.forecast(state, design, seconds)) == pytest.approx(np.array(each)[..., 0].T)
