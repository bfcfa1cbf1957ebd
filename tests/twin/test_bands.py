import numpy as np
import pytest

from twin.bands import RATES, band, output_bands
from twin.model.outputs import REFERENCE_VOLUME, with_ratios


@pytest.mark.parametrize("count", [8, 19, 32, 100, 512])
def test_the_edges_are_the_quantiles_of_the_sorted_members(count):
    members = np.random.default_rng(count).lognormal(size=(50, count)).round(1)  # with ties
    expected = np.quantile(members, [0.05, 0.95], axis=1, method="weibull").T
    assert band(members) == pytest.approx(np.column_stack([members.mean(axis=1), expected]))


def test_a_ratio_is_that_of_the_means_and_a_member_without_one_ranks_highest():
    random = np.random.default_rng(0)
    rates = {name: random.uniform(1, 2, (2, 32)) for name in RATES}
    rates["nh4_removed"][0, :3] = rates["nh4_removed"][1] = 0
    bands = output_bands(rates, 273, REFERENCE_VOLUME)
    of_means = with_ratios({name: each.mean(axis=1) for name, each in rates.items()}, 273)
    for name, expected in of_means.items():
        assert bands[name][:, 0] == pytest.approx(expected, nan_ok=True), name
    assert bands["emission_factor"][0, 2] == pytest.approx(np.nanmax(with_ratios(rates)["emission_factor"][0]))
    assert np.isnan(bands["emission_factor"][1]).all()
