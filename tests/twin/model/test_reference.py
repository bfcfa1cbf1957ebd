"""Against an independent implementation (computed values), and against Seine Aval (measured ones)."""

import numpy as np
import pytest

from tests.support.model import columns, rmse_percent
from twin import simulate, steady


@pytest.fixture(scope="module")
def steady_states(data):
    return steady(columns(data / "reference/steady-inputs.csv"))


def test_steady_states_match_the_reference(data, steady_states):
    for name, expected in columns(data / "reference/steady-expected.csv").items():
        np.testing.assert_allclose(steady_states[name], expected, rtol=1e-3, err_msg=name)


def test_a_dynamic_run_matches_the_reference(data):
    inputs, expected = columns(data / "reference/dynamic-inputs.csv"), columns(data / "reference/dynamic-expected.csv")
    outputs = simulate(inputs.pop("time"), inputs)
    errors = {name: rmse_percent(outputs[name], expected[name]) for name in expected.keys() - {"time"}}
    assert max(errors.values()) < 0.5, errors


# Mean and standard deviation, measured by Irstea and SIAAP (Fiat 2019, table III.2-6).
@pytest.mark.parametrize(
    ("row", "name", "mean", "deviation"),
    [
        pytest.param(0, "n2o_production", 0.72, 0.24, id="summer production"),
        pytest.param(0, "emission_factor", 2.3, 0.7, id="summer factor"),
        pytest.param(1, "n2o_production", 1.26, 0.23, id="winter production"),
        pytest.param(1, "emission_factor", 3.6, 0.8, id="winter factor"),
    ],
)
def test_the_model_is_near_the_measured_campaigns(steady_states, row, name, mean, deviation):
    assert abs(steady_states[name][row] - mean) <= 1.5 * deviation
