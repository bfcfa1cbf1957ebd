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
