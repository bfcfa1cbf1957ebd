"""Lines that name a factor of the Astee 2024 sheets."""

import pytest
from pydantic import ValidationError
from pytest import approx  # noqa: PT013

from tests.support.books import band, warnings_of
from twin.inventory.astee import BY_TEMPERATURE, sheet_factors
from twin.inventory.settings import ReportSettings

N2O = 44 / 28


@pytest.fixture
def line(day):
    def figures(factor, quantity, **more):
        report = day(lines=[{"factor": factor, "quantity": quantity, "per": "day", **more}])
        return report["lines"][f"site:{factor}"]

    return figures


@pytest.mark.parametrize(("kg_n", "printed"), [(30, 0.55), (70, 1.27)])
def test_the_sludge_sheets_own_examples_of_spreading(line, kg_n, printed):
    assert line("spreading_n2o_wet", kg_n)["amount"]["value"] == approx(printed, abs=0.01)


@pytest.mark.parametrize(
    ("factor", "quantity", "more", "amount", "co2e"),
    [
        ("composting_n2o", 10, {}, 9.5 * N2O, 9.5 * N2O * 273),
        ("composting_ch4", 10_000, {"unit": "kg DS"}, 12.4, 12.4 * 27),
        ("incineration_n2o", 10, {}, 9.9, 9.9 * 273),
        (BY_TEMPERATURE, 100, {"furnace_temperature": 826.85}, 7.3 * N2O, 7.3 * N2O * 273),  # 161.3 − 0.14 × 1100 K
        (BY_TEMPERATURE, 100, {"furnace_temperature": 900}, 0, 0),
        ("ozone_from_air_n2o", 10_000, {"unit": "m³"}, 1.1, 1.1 * 273),
        ("biogas_leak_digestion", 22_414, {}, 25 * 16.04, 25 * 16.04 * 27),  # 2.5% of 1,000 kmol
        ("incineration_co2", 2, {}, 2960, None),
        ("methanol", 500, {"unit": "kg"}, 0.5, 260.5),
        ("pipe_pvc_110_rural", 2, {"unit": "km"}, 2000, 60_000),
        ("grit_landfilled", 3, {}, 3, 39),
    ],
)
def test_gases_and_units_are_converted(line, factor, quantity, more, amount, co2e):
    found = line(factor, quantity, **more)
    assert (found["amount"]["value"], found["co2e_kg"]["value"]) == approx((amount, co2e))


def test_every_factor_computes_and_only_emissions_enter_the_total(day):
    factors = {name: each for name, each in sheet_factors().items() if name != BY_TEMPERATURE}
    report = day(lines=[{"factor": name, "quantity": 365} for name in factors])
    lines = {name: report["lines"][f"site:{name}"] for name in factors}
    assert all(line["amount"]["value"] > 0 for line in lines.values())
    emitted = sum(lines[name]["co2e_kg"]["value"] for name, each in factors.items() if each.kind == "emitted")
    assert report["total_co2e_kg"]["value"] - day()["total_co2e_kg"]["value"] == approx(emitted + 1375)  # methanol
    assert band(lines["methanol"]["co2e_kg"]) == approx((521, 260.5, 781.5))
    cited = report["provenance"]["factors"]["site:methanol"]
    assert (cited["unit"], cited["source"]) == ("kg CO2e per t", "Astee 2024, chemicals sheet, methanol")


def test_the_total_does_not_lack_a_line_that_is_reported_apart(day):
    report = day(lines=[{"factor": "biomethane_for_gas", "quantity": 1, "year": 2025}])
    assert report["lines"]["site:biomethane_for_gas:2026"]["missing"]
    assert "biomethane" not in warnings_of(report)["partial_total"]


def test_a_number_as_text_is_still_a_number():
    assert ReportSettings(lines=[{"name": "a", "factor": "0.5"}]).lines[0].factor.value == 0.5


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"factor": "methanol", "unit": "L"}, "'L' does not fit the factor methanol.* in t or kg"),
        ({"factor": "composting_n2o", "unit": "t"}, "in t DS or kg DS"),  # wet tonnes
        ({"factor": "urea", "unit": "t"}, "in t N or kg N"),
        ({"factor": "methanl"}, "the nearest: methanol.*baftwin factors"),
        ({"factor": BY_TEMPERATURE}, "give furnace_temperature"),
        ({"factor": "methanol", "furnace_temperature": 850}, "with no other"),
        ({"name": "a", "factor": {"value": 1, "low": 0}}, "(?s)1 validation error.*both low and high"),
    ],
)
def test_a_line_that_does_not_fit_its_factor_is_refused(given, message):
    with pytest.raises(ValidationError, match=message):
        ReportSettings(lines=[given])
