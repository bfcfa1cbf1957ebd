import numpy as np
import pytest

from twin.model.compiled import compiled
from twin.model.vectorised import exp_in_place, log_in_place, small_expm1


@compiled
def exp_and_log(exponents, numbers):
    exp_in_place(exponents)
    log_in_place(numbers)


def test_exp_and_log_agree_with_numpy_over_their_whole_range_and_pass_on_a_nan():
    exponents = np.concatenate([np.linspace(-690, 690, 400), np.linspace(-1, 1, 399), [np.nan]])
    powers, logs = exponents.copy(), np.exp(exponents)
    exp_and_log(powers, logs)
    assert powers == pytest.approx(np.exp(exponents), rel=1e-13, abs=0, nan_ok=True)
    assert logs == pytest.approx(exponents, rel=1e-15, abs=1e-15, nan_ok=True)


def test_the_short_series_is_as_close_as_it_says():
    x = np.linspace(-0.5, 0.5, 100)
    assert small_expm1(x) == pytest.approx(np.expm1(x), rel=1e-9)
