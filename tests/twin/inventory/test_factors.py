import pytest
from pydantic import ValidationError

from twin.inventory.factors import SITE, Factors


def test_the_blower_factor_is_the_compression_that_its_source_names():
    joules = 3.5 * 101_325 * (293.15 / 273.15) * ((1 + 7.6 * 9810 / 101_325) ** (1 / 3.5) - 1) / 0.7
    assert Factors().blower_energy.value == pytest.approx(joules / 3.6e6, rel=0.02)


def test_a_site_overrides_with_a_number_or_a_table():
    given = {
        "electricity": 0.4,
        "dissolved_n2o_emitted": {"value": 0.07, "low": 0, "high": 0.3, "source": "Our survey"},
    }
    records = Factors.model_validate(given).records()
    assert {name for name, record in records.items() if record["overridden"]} == set(given)
    grid = records["electricity"]
    assert (grid["value"], grid["low"], grid["source"], grid["unit"]) == (0.4, None, SITE, "kg CO2e per kWh")
    assert records["dissolved_n2o_emitted"]["source"] == "Our survey"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"dissolved_n2o_emitted": 93}, "from 0 to 1"),
        ({"electricity": 52}, "from 0 to 2 kg CO2e per kWh"),
        ({"electricity": float("nan")}, "finite"),
        ({"electricity": {"value": 0.4, "low": 0.3}}, "both low and high"),
        ({"electricity": {"value": 0.4, "low": 0.1, "high": 0.2}}, "from low to high"),
        ({"electrcity": 0.4}, "electrcity"),
    ],
)
def test_an_impossible_factor_is_refused(given, message):
    with pytest.raises(ValidationError, match=message):
        Factors.model_validate(given)
