"""At RATES a filter removes 25 kgN an hour. The analyser reads 0.98 kgN, and the twin published 1."""

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx  # noqa: PT013

from adapters.reports import render
from benchmarks.plants import ANALYSERS, year
from tests.support.books import DAY, HOUR, START, at, band, book, book_each, report_of, warnings_of
from tests.support.years import true_n2o, year_report
from twin.inventory.report import Site
from twin.inventory.settings import ReportSettings
from twin.plant import Filter, Plant

N2O = 44 / 28
BLIND = {"hours_measured": 0, "n2o_analyser": 0, "n2o_emission": 3, "n2o_emission_low": 1, "n2o_emission_high": 9}


def kgn(part, method="twin_revised"):
    return np.array(band(part["methods"][method]["n2o_kg"]), float) / N2O


def width(part):
    value, low, high = kgn(part)
    return (high - low) / 2 / value


def days(journal, first, last, filters=("F01",), **changes):
    book(journal, START + first * DAY, START + last * DAY, filters, **changes)


def test_a_campaign_informs_the_time_before_it_and_keeps_its_measurements(journal):
    days(journal, 0, 40, n2o_dissolved=1.2, **BLIND)
    days(journal, 40, 50)
    report = report_of(journal, by="day")
    assert kgn(report, "twin")[0] == approx(24 * 130)
    assert kgn(report)[0] == approx(24 * 50 * 0.98, rel=0.02)
    assert kgn(report["periods"][45]) == approx(24 * 0.98 * np.array([1, 0.95, 1.05]))
    assert width(report["periods"][0]) > width(report["periods"][39]) > 0.05
    assert report["lines"]["n2o_dissolved"]["amount"]["value"] == approx(0.4 * N2O * kgn(report)[0])
    assert report["emission_factors"]["nh4_removed"]["value"] == approx(100 * kgn(report)[0] / (25 * 24 * 50))
    assert report["statement"]["measured_percent"] == approx(20, rel=0.02)
    assert "revised" in warnings_of(report)
    assert kgn(report_of(journal, period="2026-01-05")) == approx(kgn(report["periods"][0]))


def test_with_no_measurement_the_published_figure_stands(journal):
    days(journal, 0, 3, **BLIND)
    report = report_of(journal)
    assert kgn(report) == approx(kgn(report, "twin"))
    assert report["statement"]["basis"] == "model"


def test_a_dissolved_probe_gives_a_total_with_a_wider_band(journal):
    days(journal, 0, 10, **BLIND)
    days(journal, 10, 30, **BLIND, hours_probed=1, n2o_probe=0.4 / 3)  # the model strips 7.5 for each 1 that stays
    report = report_of(journal)
    assert report["statement"]["basis"] == "probe"
    assert kgn(report)[0] == approx(24 * 30, rel=0.03)
    assert 0.35 < width(report) < 0.55


def test_hours_over_which_a_fault_is_dated_back_are_estimated(journal):
    days(journal, 0, 2)
    book(journal, START + 2 * DAY, START + 2 * DAY + 5 * HOUR, n2o_analyser=10)
    book(journal, START + 2 * DAY + 5 * HOUR, START + 2 * DAY + 6 * HOUR, hours_disowned=5, **BLIND)
    assert kgn(report_of(journal))[0] == approx(54 * 0.98, rel=0.01)


def test_a_span_check_corrects_the_hours_since_the_last_as_an_even_drift(journal):
    def check(day, emitted, error):
        amounts = {"span_checks": 1, "span_checked": emitted, "span_error": error * emitted}
        book(journal, START + day * DAY, START + day * DAY + 1, **{name: HOUR * each for name, each in amounts.items()})

    days(journal, 0, 1)
    check(1, 24, 0.1)
    days(journal, 1, 3)
    check(3, 48, 0.2)
    days(journal, 3, 4)
    found = [kgn(day)[0] / (24 * 0.98) for day in report_of(journal, by="day")["periods"]]
    assert found == approx([1.1, 1.05, 1.15, 1], rel=1e-3)


def test_a_gap_is_filled_from_the_load_on_either_side(journal):
    days(journal, 0, 10)
    days(journal, 30, 40)
    report = report_of(journal, start=START, end=START + 50 * DAY, by="day")
    assert kgn(report, "twin")[0] == approx(24 * 20)
    assert kgn(report)[0] == approx(24 * 40 * 0.98, rel=0.01)
    assert width(report["periods"][20]) > 0.3
    assert report["periods"][45]["methods"]["twin_revised"]["n2o_kg"]["value"] is None
    assert report["emission_factors"]["nh4_removed"]["value"] == approx(100 * 0.98 / 25)
    assert report["statement"]["bridged_percent"] == approx(40)
    assert report["statement"]["beside"]["campaign_factor"]["value"] == approx(24 * 40 * 0.98 * N2O)
    assert "40% of the period" in warnings_of(report)["bridged"]
    assert "20% of the period" in warnings_of(report)["incomplete"]


def test_a_stated_load_fills_the_time_before_the_twin_ran(journal):
    days(journal, 0, 27)
    site = Site(settings=ReportSettings(nh4_removed={"2025-12": 10_000, "2026-01": 25 * 24 * 27 + 2000}))
    report = report_of(journal, site, period="2025-12/2026-01", by="month")
    assert [kgn(month)[0] for month in report["periods"]] == approx([392, 0.0392 * 18_200], rel=0.02)
    assert "incomplete" not in warnings_of(report)
    assert b"are those of the time in which the twin ran" in render(report, "html")
    with pytest.raises(ValidationError, match="overlap"):
        ReportSettings(nh4_removed={"2026": 1, "2026-03": 1})
    with pytest.raises(ValidationError, match="not a year, month or day"):
        ReportSettings(nh4_removed={"March": 1})


def test_a_financial_year_has_the_year_before_beside_it(journal):
    book(journal, at("2025-03-20"), at("2025-03-25"))
    book(journal, at("2025-03-25"), at("2025-04-10"), **BLIND)
    report = report_of(journal, period="2025-04/2026-03")
    assert (report["start"][:10], report["end"][:10]) == ("2025-04-01", "2026-04-01")
    before, alone = report["statement"]["year_before"], report_of(journal, period="2024-04/2025-03")
    assert band(before["total_co2e_kg"]) == approx(band(alone["total_co2e_kg"]))
    assert before["covered_percent"] == approx(100 * 12 / 365)
    assert [bar["name"] for bar in report["statement"]["bars"]][::11] == ["2025-04", "2026-03"]


def test_a_filter_that_had_no_hood_is_less_certain_than_one_that_had(journal):
    site = Site(Plant(filters=[Filter(id="a"), Filter(id="b")]))
    book_each(journal, START, START + 2 * DAY, {"a": {}, "b": BLIND})
    days(journal, 2, 4, ["a", "b"], **BLIND)
    hooded, other = report_of(journal, site, group="filter")["groups"]
    assert width(other) > 3 * width(hooded)
    assert kgn(report_of(journal, site, scope="b")) == approx(kgn(other))


def test_the_months_and_filters_of_a_simulated_year_add_up_but_their_bands_do_not():
    case = year(1, ANALYSERS["two campaigns on a battery"])
    report = year_report(case, by="month", group="filter")
    value, low, high = kgn(report)
    cells = np.array([[kgn(month) for month in group["periods"]] for group in report["groups"]])
    assert cells[..., 0].sum() == approx(value)
    assert cells.min() >= 0
    assert cells[..., 1].sum() < 0.9 * low
    assert cells[..., 2].sum() > 1.1 * high
    assert low < true_n2o(case).sum() / N2O < high
    assert len(report["statement"]["campaigns"]) == 2


def test_a_season_of_nitrite_that_no_campaign_saw_raises_its_weeks(journal):
    balanced = {"water_balanced": 1000, "n_unaccounted": 1}
    days(journal, 0, 20, **balanced)
    days(journal, 20, 30, **BLIND | balanced)
    days(journal, 30, 40, **BLIND | balanced | {"n_unaccounted": 3.5})
    days(journal, 40, 50, **BLIND | balanced)
    found = report_of(journal, by="day")["periods"]
    assert kgn(found[35])[0] > 1.8 * kgn(found[45])[0]
    assert width(found[35]) > 2 * width(found[45])


def test_nitrite_at_the_edge_of_a_record_is_not_carried_over_the_time_that_is_filled(journal):
    days(journal, 0, 2, **BLIND | {"water_balanced": 1000, "n_unaccounted": 3.5})
    days(journal, 2, 20, water_balanced=1000, n_unaccounted=1)
    site = Site(settings=ReportSettings(nh4_removed={"2025-12": 10_000}))
    assert kgn(report_of(journal, site, period="2025-12"))[0] == approx(392, rel=0.05)
