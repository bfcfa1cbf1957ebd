import pytest

from adapters.reports import render
from tests.support.books import DAY, HOUR, START, band, book, report_of, warnings_of
from twin import Filter, Plant, Reading, TwinSettings, parameter_set
from twin.inventory import stretches
from twin.inventory.report import Site
from twin.inventory.totals import model_version

approx = pytest.approx
KG = 44 / 28  # in an hour of the books
FAULTY = {
    "hours_measured": 0,
    "hours_doubtful": 1,
    "n2o_doubtful": 1,
    "hours_air_meter_fault": 1,
    "n2o_air_meter_fault": 1,
}
TWO = Site(Plant(filters=[Filter(id="A"), Filter(id="B")]))


def remedies(report):
    return [each["code"] for each in report["trust"]["improvements"]]


@pytest.mark.parametrize(
    ("changes", "verdict", "remedy"),
    [
        ({}, "measured", []),
        ({"hours_outside_range": 1}, "measured", ["outside_range"]),
        ({"n2o_drift": 0.1}, "measured", ["check_analyser"]),
        ({"hours_measured": 0.5}, "estimated", ["measure_more"]),
        ({"hours_assessed": 0}, "not_assessed", ["not_assessed"]),
        (FAULTY, "doubtful", ["air_meter_fault"]),
    ],
)
def test_the_verdict_says_how_far_to_trust_the_total_and_what_would_help(journal, changes, verdict, remedy):
    book(journal, START, START + DAY, **changes)
    report = report_of(journal)
    assert (report["trust"]["verdict"], remedies(report)) == (verdict, remedy)
    assert report_of(journal, period="2026-01")["trust"]["verdict"] == "doubtful"  # most of it is left out
    assert report_of(journal, period="2025")["trust"]["verdict"] == "no_data"


def test_stretches_are_listed_to_the_minute_with_their_kilograms(journal, monkeypatch):
    edges = [0, 22.5, 26.25, 30, 32, 48]
    for at in range(5):
        book(journal, START + edges[at] * HOUR, START + edges[at + 1] * HOUR, "AB", **(FAULTY if at % 2 else {}))
    report = report_of(journal, TWO)
    assert [tuple(each.values())[1:] for each in report["trust"]["stretches"]] == [
        (["A", "B"], "2026-01-05T22:30:00Z", "2026-01-06T02:15:00Z", approx(7.5), approx(7.5 * KG)),
        (["A", "B"], "2026-01-06T06:00:00Z", "2026-01-06T08:00:00Z", approx(4), approx(4 * KG)),
    ]
    assert "Faulty air meter on A, B from 2026-01-05T22:30:00Z" in warnings_of(report)["instrument_fault"]
    assert b"doubtful_stretch,air_meter_fault" in render(report, "csv")
    monkeypatch.setattr(stretches, "MAX_HOURS_LOOKED_UP", 0)
    (coarse,) = report_of(journal, TWO)["trust"]["stretches"]
    assert (coarse["start"], coarse["n2o_kg"]) == ("2026-01-05T00:00:00Z", approx(11.5 * KG))


def test_a_fault_named_after_midnight_takes_measured_hours_from_the_day_before(journal):
    book(journal, START, START + DAY)
    book(journal, START + DAY, START + DAY + HOUR, **FAULTY | {"hours_disowned": 0.75, "hours_air_meter_fault": 1.75})
    book(journal, START + DAY + HOUR, START + 2 * DAY, **FAULTY)
    report = report_of(journal, by="day")
    assert [day["coverage"]["measured_percent"] for day in report["periods"]] == approx([100 * 23.25 / 24, 0])
    assert report["trust"]["stretches"][0]["start"] == "2026-01-05T23:15:00Z"


def test_the_analysers_drift_widens_the_band(journal):
    book(journal, START, START + HOUR, n2o_drift=0.1)
    side = (0.12**2 + 0.05**2 + 0.1**2) ** 0.5
    assert band(report_of(journal)["activity"]["n2o_emitted"]) == approx((1, 1 - side, 1 + side))


def test_late_readings_put_their_hours_in_doubt(journal):
    book(journal, START, START + DAY)
    journal.add([Reading("F01", "airflow", START + hour * HOUR, 50_000) for hour in (2, 6)])
    report = report_of(journal)
    assert report["trust"]["doubts"]["late_readings"]["n2o_kg"] == approx(2 * KG)
    assert (report["trust"]["verdict"], remedies(report)) == ("doubtful", ["late_readings"])


@pytest.mark.parametrize("names", [["old", "F01"], ["older", "old", "F01"]])
def test_a_renamed_filter_misses_nothing(journal, names):
    for at, name in enumerate(names):
        book(journal, START + at * 10.4 * HOUR, START + (at + 1) * 10.4 * HOUR, [name])
    report = report_of(journal)
    assert report["coverage"]["missing_percent"] == approx(0, abs=1e-6)
    assert "incomplete" not in warnings_of(report)


@pytest.mark.parametrize(("settings", "changed"), [({"cells": 5}, True), ({"members": 16}, True), ({"seed": 1}, False)])
def test_another_grid_or_ensemble_is_another_model(journal, settings, changed):
    for day, each in enumerate((None, TwinSettings(**settings))):
        journal.totals.declare(model_version(Plant(), "set", parameter_set(), each))
        book(journal, START + day * DAY, START + (day + 1) * DAY)
    assert ("model_changed" in warnings_of(report_of(journal))) == changed
