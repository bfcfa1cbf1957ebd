"""Made-up inputs, periods, and the fit to them."""

import numpy as np
import pytest

from twin.analysis.campaigns import Campaigns, seine_aval
from twin.analysis.periods import PeriodModel
from twin.analysis.priors import unknowns
from twin.errors import InputError
from twin.model import Parameters, parameter_set
from twin.model.parameters import COLUMN
from twin.screening.defaults import TYPICAL_INPUTS
from twin.signals import INPUT_COLUMN


@pytest.mark.parametrize("name", ["summer", "winter", "two_years", "days_45"])
def test_made_up_inputs_have_the_published_statistics(name):
    period = seine_aval().periods[name]
    table = seine_aval().series(name, TYPICAL_INPUTS)[:, [INPUT_COLUMN[key] for key in period.varying]]
    assert table.mean(axis=0) == pytest.approx([period.inputs[key].mean for key in period.varying], rel=1e-3)
    assert table.std(axis=0) == pytest.approx([period.inputs[key].sd for key in period.varying], rel=1e-2)
    assert np.corrcoef(table.T) == pytest.approx(period.correlation_matrix(), abs=0.15)


@pytest.mark.parametrize(
    ("period", "message"),
    [
        ({"inputs": {"flw": 1}}, "periods.a: 'flw' is not an input"),
        ({"inputs": {"temperature": 300}}, "from 0 to 45"),
        ({"inputs": {"flow": {"mean": 1, "sd": -1}}}, "periods.a.inputs.flow.sd"),
        ({"inputs": {"flow": {"mean": 1, "sd": 1}}, "row_hours": 24}, "must be from 20"),
        ({"measured": {"n2o": 1}}, "cannot be measured"),
        ({"correlations": {"flow": {"airflow": 0.5}}}, "two inputs that have an sd"),
        ({"follows": "a"}, "not a period above it"),
        ({"skip_hours": 48}, "less than hours"),
        ({"parameters": {"bed_hight": 3}}, "periods.a: .* did you mean 'bed_height'"),
        ({"measured": {"nh4_out": {"mean": 1, "shared_error": "x"}}}, "shared_errors has no 'x'"),
        ({"ratios": {"nh4_out": {"mean": 1, "over": "b"}}}, "no other period"),
    ],
)
def test_an_impossible_period_is_refused(period, message):
    with pytest.raises(InputError, match=message):
        Campaigns.from_document({"periods": {"a": {"hours": 48, **period}}})


def one_period(**period):
    return {"hours": 2, "inputs": {"temperature": 15}, **period}


def test_a_period_has_its_own_parameters_and_hands_them_on():
    seen = {"measured": {"nh4_out": 5}}
    periods = {"full": one_period(**seen), "low": one_period(parameters={"bed_height": 2}, **seen)}
    periods["later"] = one_period(follows="low", ratios={"nh4_out": {"mean": 1, "over": "low"}})
    full, low, ratio = PeriodModel(Campaigns(periods=periods)).predictions(parameter_set().vector()[None])[0]
    assert low > full + 5
    assert ratio == pytest.approx(1, abs=0.01)


def test_a_shared_error_excuses_a_common_factor_and_not_a_difference():
    vector = parameter_set().vector()[None]

    def model(first, second):
        periods = {
            name: one_period(measured={"n2o_emission": {"mean": mean, "error": 0.01, "shared_error": "hood"}})
            for name, mean in (("a", first), ("b", second))
        }
        return PeriodModel(Campaigns(shared_errors={"hood": 0.1}, periods=periods))

    level = model(1, 1).predictions(vector)[0, 0]
    assert (model(1.1 * level, 1.1 * level).misfits(vector) ** 2).sum() == pytest.approx(0.9, abs=0.05)
    assert (model(1.1 * level, 0.9 * level).misfits(vector) ** 2).sum() > 50


def test_the_newest_set_is_the_fit_to_the_shipped_campaigns():
    """The whole fit takes most of a minute. This asks that no step along the way from its start would improve on it."""
    shipped, campaigns = parameter_set("seine-aval-2"), seine_aval()
    assert shipped.provenance["data_sha256"] == campaigns.digest
    start = Parameters.from_document(campaigns.start)
    chosen = unknowns(start, campaigns.fit)
    columns = [COLUMN[unknown.name] for unknown in chosen]
    shifts = np.outer([1.0, 0.9, 1.1], np.log(shipped.vector()[columns] / start.vector()[columns]))
    vectors = np.tile(start.vector(), (3, 1))
    low, high = np.array([(unknown.low, unknown.high) for unknown in chosen]).T
    vectors[:, columns] = np.clip(vectors[:, columns] * np.exp(shifts), low, high)
    assert vectors[0] == pytest.approx(shipped.vector())
    priors = np.log(vectors[:, columns] / start.vector()[columns]) / [unknown.deviation for unknown in chosen]
    costs = (PeriodModel(campaigns).misfits(vectors) ** 2).sum(axis=1) + (priors**2).sum(axis=1)
    assert costs.argmin() == 0
