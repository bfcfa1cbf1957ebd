"""Worked examples. One day at RATES has 720 kgN of ammonium in, 120 out, and 48 of organic nitrogen out.

So 600 kgN of ammonium are removed; TKN is 792 in and 624 removed; 936 kgN enter and 864 leave.
"""

from math import hypot

import pytest
from pydantic import ValidationError
from pytest import approx  # noqa: PT013

from tests.support.books import DAY, HOUR, START, at, band, book, report_of, warnings_of
from twin.inventory.methods import METHODS
from twin.inventory.report import Site
from twin.inventory.settings import ReportSettings
from twin.plant import Filter, Plant

N2O = 44 / 28
FIGURES = {
    "population": 73_000,
    "downstream_n_removal": 0.75,
    "downstream_cod_removal": 0.5,
    "receiving_water": "river",
}
WORKED = {
    "twin": (24 * N2O, 24 * 0.87 * N2O, 24 * 1.13 * N2O),  # 12% and 5% make 13%
    "twin_revised": (23.52 * N2O, 23.52 * 0.95 * N2O, 23.52 * 1.05 * N2O),  # as measured, with the bias alone
    "campaign_factor": (23.52 * N2O, None, None),
    "analyser": (23.52 * N2O, None, None),
    "astee2022": (624 * 0.0165 * N2O, 624 * 0.0129 * N2O, 624 * 0.0196 * N2O),
    "astee2022_activated_sludge": (624 * 0.0006 * N2O, 624 * 0.0002 * N2O, 624 * 0.0011 * N2O),
    "astee2018": (624 * 0.00046 * N2O, None, None),
    "ipcc2019": (936 * 0.016 * N2O, 936 * 0.00016 * N2O, 936 * 0.045 * N2O),
    "ipcc2006": (0.8, 0.5, 2.0),  # 200 person-years × 1.25 × 3.2 g, from 2 to 8
    "ipcc2006_by_load": (792 * 0.00037 * N2O, None, None),
    "fiat2019": (600 * (0.021 + 0.02655 + 0.00822 - 0.0243) * N2O, None, None),  # 30 mgN/L, 60,000 Nm³/d, 15 °C
}
LINES = {  # the amount, and its CO2e
    "n2o_dissolved": (9.408 * N2O, None),
    "n2o_dissolved_emitted": (9.408 * N2O, 9.408 * 429),
    "n2o_water_astee2022": (216 * 0.0034 * N2O, 216 * 0.0034 * 429),
    "n2o_water_ipcc2019": (216 * 0.019 * N2O, 216 * 0.019 * 429),
    "n2o_water_ipcc2006": (216 * 0.005 * N2O, 216 * 0.005 * 429),
    "ch4_water_line": (0.192, 5.184),
    "ch4_receiving_water": (6.48, 174.96),
    "ch4_ipcc2006": (0, 0),
    "ch4_ipcc2019": (98.55, 98.55 * 27),  # 5,475 kg of BOD × 0.6 × 0.03
    "ch4_water_ipcc2019": (6.3, 6.3 * 27),  # 720 kg of COD × 0.25 × 0.035
    "blower_electricity": (1560, 81.12),
    "biogenic_co2": (1320, None),
}


@pytest.mark.parametrize("name", METHODS)
def test_each_method_matches_its_worked_example(day, name):
    method = day(**FIGURES)["methods"][name]
    assert band(method["n2o_kg"]) == approx(WORKED[name])
    assert band(method["co2e_kg"]) == approx(tuple(kg and 273 * kg for kg in WORKED[name]))


def test_each_line_matches_its_worked_example_and_the_total_counts_each_gas_once(day):
    report = day(**FIGURES)
    assert report["lines"].keys() == LINES.keys()
    for name, line in report["lines"].items():
        assert (line["amount"]["value"], line["co2e_kg"]["value"]) == approx(LINES[name]), name
    assert band(report["lines"]["blower_electricity"]["co2e_kg"]) == approx((81.12, 73.008, 89.232))
    value, low, _ = band(report["total_co2e_kg"])
    assert value == approx((23.52 + 9.408 + 216 * 0.0034) * 429 + 5.184 + 174.96 + 81.12)
    assert low == approx(
        (0.95 * 23.52 + (1 - hypot(0.25, 0.05)) * 9.408 + 216 * 0.002) * 429 + 0.7 * (5.184 + 174.96) + 73.008
    )


def test_the_receiving_water_follows_the_sites_figures(day):
    lines = day(n_discharged=36_500, cod_discharged=73_000, receiving_water="lake", receiving_water_oxygenated=True)
    amounts = [lines["lines"][name]["amount"]["value"] for name in LINES if "water" in name]
    assert amounts == approx([0.07 * N2O, 0.5 * N2O, 0.5 * N2O, 0.192, 9.6, 9.5])


def test_emission_factors_are_ratios_of_sums(journal):
    book(journal, START, START + HOUR, n2o_analyser=1)
    book(journal, START + HOUR, START + 2 * HOUR, nh4_in=10, n2o_analyser=0.8)
    factors = {name: each["value"] for name, each in report_of(journal)["emission_factors"].items()}
    assert factors == approx({"nh4_removed": 180 / 30, "tkn_removed": 180 / 30, "n_entering": 180 / 56})
    measured = report_of(journal, Site(settings=ReportSettings(effluent_organic_n=0.5)))
    assert measured["emission_factors"]["tkn_removed"]["value"] == approx(180 / 33)


def test_a_filter_that_removes_nothing_has_no_factor(journal):
    book(journal, START, START + DAY, nh4_out=30, hours_running=0, water=0, air=0)
    report = report_of(journal)
    assert band(report["emission_factors"]["nh4_removed"]) == (None, None, None)
    assert report["methods"]["fiat2019"]["n2o_kg"]["value"] == 0
    value, low, high = band(report["methods"]["astee2022"]["n2o_kg"])
    assert low <= value <= high


def test_the_published_band_narrows_with_neither_time_nor_filters(journal):
    names = [f"F{number}" for number in range(6)]
    book(journal, START, START + 30 * DAY, names)
    report = report_of(journal, Site(Plant(filters=[Filter(id=name) for name in names])))
    assert band(report["methods"]["twin"]["n2o_kg"]) == approx([180 * kg for kg in WORKED["twin"]])


def test_the_regression_takes_each_days_means_scales_the_air_and_warns_outside_its_range(journal):
    book(journal, START, START + DAY, air=1250)
    book(journal, START + DAY, START + 2 * DAY, air=1250, nh4_in=50, degree_hours=20)
    half_size = Site(Plant(filters=[Filter(id="F01", parameters={"area": 86.5})]))
    report = report_of(journal, half_size)
    second = 1080 * (0.021 + 0.04425 + 0.00822 - 0.0324) * N2O
    assert report["methods"]["fiat2019"]["n2o_kg"]["value"] == approx(WORKED["fiat2019"][0] + second)
    assert warnings_of(report)["fiat2019_out_of_range"].endswith(": nh4_in (17.1 to 43.1 mgN/L) on 1 of 2 filter-days.")
    assert "fiat2019_out_of_range" not in warnings_of(report_of(journal, half_size, period="2026-01-05"))


def test_the_pathways_are_marked_as_modelled_and_their_bands_are_wide(day):
    pathways = day()["pathways"]
    assert pathways["modelled"]
    assert [share["value"] for share in pathways["shares"].values()] == approx([50, 40, 10, 160 / 3])
    assert pathways["shares"]["share_nd"]["high"] - pathways["shares"]["share_nd"]["low"] > 20


def test_the_balances_show_their_residual_and_are_not_forced(day, journal):
    nitrogen, phosphorus, _ = day(population_equivalent=96_000)["balance"].values()
    totals = {route: mass["percent"] for route, mass in nitrogen["totals"].items()}
    assert totals == approx({"in": 100, "air": 6.55, "water": 91.2, "sludge": 2})
    assert nitrogen["residual"] == approx({"kg": 2.4, "percent": 0.25, "g_per_pe_day": 0.025})
    assert nitrogen["terms"][0] == approx(
        {"route": "in", "species": "N-NH4", "kg": 720, "percent": 75, "g_per_pe_day": 7.5}
    )
    assert [term["percent"] for term in phosphorus["terms"]] == approx([100, 75, 24.75])
    assert "nitrogen_residual" not in warnings_of(day())
    book(journal, START + DAY, START + 2 * DAY, no3_out=32.2)
    assert "leaves -5.0% unexplained" in warnings_of(day())["nitrogen_residual"]


def test_a_missing_figure_is_named_and_the_rest_is_computed(day):
    report = day(downstream_cod_removal=0, lines=[{"name": "Methanol", "quantity": 3}])
    entries = report["methods"] | report["lines"]
    missing = {name: entry["missing"] for name, entry in entries.items() if entry["missing"]}
    assert missing.keys() == {name for name in entries if "n2o_water" in name} | {
        "ipcc2006", "ch4_ipcc2006", "ch4_ipcc2019", "ch4_receiving_water", "site:Methanol",
    }  # fmt: skip
    assert all(entries[name]["co2e_kg"]["value"] is None for name in missing)
    said = " ".join(warning["message"] for warning in report["warnings"] if warning["code"] == "missing_figure")
    assert all(remedy in said for remedy in missing.values())
    assert "report.population" in missing["ipcc2006"]
    assert "report.receiving_water" in missing["ch4_receiving_water"]
    assert "its factor" in missing["site:Methanol"]
    assert "Methanol" in warnings_of(report)["partial_total"]
    assert report["total_co2e_kg"]["value"] == approx(0.98 * 33.6 * 429 + 5.184 + 81.12)


def test_an_override_is_used_and_cited(day, journal):
    report = day({"dissolved_n2o_emitted": {"value": 0.1, "low": 0, "high": 0.5, "source": "Our survey"}})
    assert band(report["lines"]["n2o_dissolved_emitted"]["amount"]) == approx(
        tuple(9.408 * N2O * share for share in (0.1, 0, 0.1 + hypot(0.5 * 1.25 - 0.1, 0.1 * 0.05)))
    )
    cited = report["provenance"]["factors"]
    assert [(name, each["source"]) for name, each in cited.items() if each["overridden"]] == [
        ("dissolved_n2o_emitted", "Our survey")
    ]
    older = report_of(journal, Site(warming_potential=298))
    assert older["methods"]["twin"]["co2e_kg"]["value"] == approx(24 * N2O * 298)
    assert older["provenance"]["factors"]["n2o_warming_potential"]["overridden"]


def test_a_sites_lines_follow_the_year_the_day_or_the_water(day):
    lines = [
        {"name": "Methanol", "quantity": 730, "unit": "t", "factor": 500},
        {"name": "Heat sold", "quantity": 10, "per": "day", "factor": {"value": -2, "low": -3, "high": -1}},
        {"name": "Pumps", "quantity": 0.01, "unit": "kWh", "per": "m3", "factor": 0.05},
    ]
    report = day(lines=lines)
    found = [kg for line in lines for kg in band(report["lines"][f"site:{line['name']}"]["co2e_kg"])]
    assert found == approx([1000, None, None, -20, -30, -10, 12, None, None])
    assert report["total_co2e_kg"]["value"] - day()["total_co2e_kg"]["value"] == approx(992)


def test_a_years_quantity_is_whole_in_its_year_and_a_year_without_one_is_missing(journal):
    book(journal, at("2027-12-31"), at("2028-01-02"))
    site = Site(settings=ReportSettings(lines=[{"name": "Lime", "quantity": 50, "factor": 2, "year": 2028}]))
    assert report_of(journal, site, period="2028")["lines"]["site:Lime:2028"]["co2e_kg"]["value"] == approx(100)
    both = report_of(journal, site)
    assert both["lines"]["site:Lime:2028"]["amount"]["value"] == approx(50 / 366)
    assert "Lime, 2027" in warnings_of(both)["partial_total"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"downstream_n_removal": 80}, "less than or equal to 1"),
        ({"downstream_n_removal": 0.8, "n_discharged": 1}, "not both"),
        ({"lines": [{"name": "a"}, {"name": "a", "year": 2026}]}, "given twice"),
        ({"lines": [{"name": "a", "quantity": float("inf")}]}, "finite"),
    ],
)
def test_impossible_figures_are_refused(given, message):
    with pytest.raises(ValidationError, match=message):
        ReportSettings(**given)


def test_metered_blower_energy_replaces_the_factor_for_the_air_that_it_covers(day, journal):
    book(journal, START + DAY, START + 2 * DAY, air_metered=2500, blower_kwh=100)
    assert day()["lines"]["blower_electricity"]["amount"]["value"] == approx(1560 + 2400)


def test_a_named_set_gives_both_warming_potentials_unless_the_site_has_its_own(day):
    def potentials(report):
        return [report["provenance"]["factors"][f"{gas}_warming_potential"]["value"] for gas in ("n2o", "ch4")]

    report = day(warming_potentials="AR5")
    assert report["methods"]["twin"]["co2e_kg"]["value"] == approx(24 * N2O * 265)
    assert potentials(report) == [265, 28]
    assert potentials(day({"ch4_warming_potential": 30}, warming_potentials="AR5")) == [265, 30]


@pytest.mark.parametrize(
    ("factors", "figures", "kgn", "is_warned"),
    [
        ({}, {}, 9.408, False),
        ({}, {"post_denitrification": True}, 9.408, True),
        ({}, {"lines": [{"factor": "methanol", "quantity": 1}]}, 9.408, True),
        ({}, {"downstream_n_removal": 0.5, "post_denitrification": False}, 9.408, False),
        ({"dissolved_n2o_emitted": "all"}, {"post_denitrification": True}, 9.408, False),
        ({"dissolved_n2o_emitted": "post_denitrification"}, {"post_denitrification": True}, 0.07 * 9.408, False),
        ({}, {"post_denitrification": True, "n2o_after_denitrification": 0.05}, 1.2, False),
    ],
)
def test_the_fate_of_dissolved_n2o_is_the_sites_choice(day, factors, figures, kgn, is_warned):
    report = day(factors, **figures)
    assert report["lines"]["n2o_dissolved_emitted"]["amount"]["value"] == approx(kgn * N2O)
    assert ("dissolved_fate" in warnings_of(report)) == is_warned


def test_the_scopes_add_up_to_the_total(day):
    pumps = {"name": "Pumps", "quantity": 365_000, "unit": "kWh", "factor": 0.05}
    report = day(lines=[pumps, {"factor": "methanol", "quantity": 365_000, "unit": "kg"}])
    scopes = report["statement"]["scopes"]
    assert [scopes[key]["value"] for key in "123"] == approx([0.98 * 33.6 * 429 + 5.184 + 1375, 81.12 + 50, 521])
    assert [sum(each) for each in zip(*map(band, scopes.values()), strict=True)] == approx(
        band(report["total_co2e_kg"])
    )
