"""Periods, groups, coverage and provenance."""

from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter
from pytest import approx  # noqa: PT013

from adapters.journal import Journal
from tests.support.books import DAY, HOUR, START, at, band, book, report_of, warnings_of
from twin.errors import InputError
from twin.inventory.document import EmissionsReport
from twin.inventory.report import Site
from twin.inventory.settings import ReportSettings
from twin.inventory.totals import model_version
from twin.plant import Battery, Filter, Plant

FILTERS = [Filter(id="A1", battery="A"), Filter(id="A2", battery="A"), Filter(id="X")]
THREE = Plant(filters=FILTERS, batteries=[Battery(id="A"), Battery(id="B")])
FIGURES = ReportSettings(population=1e5, n_discharged=5e4, lines=[{"name": "Lime", "quantity": 9, "factor": 2}])


def hours(part):
    """At RATES a filter emits 1 kgN an hour."""
    kg = part["methods"]["twin"]["n2o_kg"]["value"]
    return kg and kg * 28 / 44


def amounts(part):
    """All is measured here, so even the reconciled bands add up."""
    entries = (*part["methods"].values(), *part["lines"].values(), {"co2e_kg": part["total_co2e_kg"]})
    return [kg or 0 for entry in entries for kg in band(entry["co2e_kg"])]


def assert_adds_up(parts, whole):
    assert [sum(column) for column in zip(*map(amounts, parts), strict=True)] == approx(amounts(whole), rel=1e-12)


@pytest.mark.parametrize(
    ("zone", "month", "odd_day", "length"),
    [
        ("Europe/Paris", "2026-03", "2026-03-29", 23),
        ("Europe/Paris", "2026-10", "2026-10-25", 25),
        ("America/Santiago", "2026-09", "2026-09-06", 23),  # its clocks skip midnight
        ("Australia/Adelaide", "2026-04", "2026-04-05", 25),  # half an hour off UTC
    ],
)
def test_days_sum_to_their_month_across_a_clock_change_and_a_restart(tmp_path, zone, month, odd_day, length):
    first, restart = at(f"{month}-01", zone) - DAY, at(odd_day, zone) + 1234
    with Journal(tmp_path, ZoneInfo(zone)) as journal:
        book(journal, first, restart)
    with Journal(tmp_path, ZoneInfo(zone)) as journal:
        book(journal, restart - 600, restart)  # repeated from the checkpoint
        book(journal, restart, first + 34 * DAY, nh4_in=36)
        site = Site(Plant(timezone=zone), FIGURES)
        days = report_of(journal, site, period=month, by="day")
        months = {part["name"]: part for part in report_of(journal, site, by="month")["periods"]}
    assert {day["name"]: round(hours(day), 9) for day in days["periods"] if hours(day) != approx(24)} == {
        odd_day: length
    }
    assert_adds_up(days["periods"], months[month])
    assert_adds_up(days["periods"], days)
    assert days["coverage"]["measured_percent"] == 100
    assert "split_hour" not in warnings_of(days)


def test_filters_sum_to_their_battery_and_the_plant(journal):
    book(journal, START, START + 2 * DAY, ["A1", "A2", "X"])
    site = Site(THREE, FIGURES)
    plant = report_of(journal, site, group="battery", by="day")
    battery = report_of(journal, site, scope="A", group="filter")
    assert {group["name"]: group["filters"] for group in plant["groups"]} == {"A": ["A1", "A2"], "(no battery)": ["X"]}
    assert hours(battery) == approx(96)
    assert_adds_up(battery["groups"], plant["groups"][0])
    assert_adds_up([day for group in plant["groups"] for day in group["periods"]], plant)
    assert TypeAdapter(EmissionsReport).validate_python(plant, strict=True) == plant


def test_any_period_gets_the_time_that_it_shares_with_the_estimates(journal):
    runs = [(START + 1500, START + 2 * HOUR + 600), (START + 8 * DAY + 900, START + 8 * DAY + 2100)]
    for run in runs:
        book(journal, *run)
    moment = st.integers(-HOUR, 4 * HOUR) | st.integers(8 * DAY - 60, 8 * DAY + HOUR + 60)

    @settings(max_examples=60, deadline=None)
    @given(st.lists(moment, min_size=2, max_size=2, unique=True))
    def check(offsets):
        start, end = (START + offset for offset in sorted(offsets))
        shared = sum(max(min(end, last) - max(start, first), 0) for first, last in runs)
        report = report_of(journal, start=start, end=end)
        assert hours(report) == (approx(shared / HOUR) if shared else None)
        assert report["coverage"]["missing_percent"] == approx(100 - 100 * shared / (end - start), abs=1e-6)
        cut = any(first < edge < last and edge % HOUR for edge in (start, end) for first, last in runs)
        assert ("split_hour" in warnings_of(report)) == cut

    check()
    whole = report_of(journal)
    assert (whole["start"], whole["end"]) == ("2026-01-05T00:25:00Z", "2026-01-13T00:35:00Z")


def test_coverage_tells_measured_estimated_filled_and_left_out_apart(journal):
    book(journal, START, START + 4 * DAY)
    book(journal, START + 4 * DAY, START + 7 * DAY, hours_measured=0, n2o_analyser=0)
    book(journal, START + 7 * DAY, START + 8 * DAY, hours_measured=0, n2o_analyser=0, hours_blind=1)
    report = report_of(journal, start=START, end=START + 10 * DAY, by="day")
    assert list(report["coverage"].values()) == [240, 40, 30, 30, 10, 20]
    assert [hours(day) for day in report["periods"]] == approx([24] * 8 + [None] * 2)
    analysed = [day["methods"]["analyser"]["n2o_kg"]["value"] is not None for day in report["periods"]]
    assert analysed == [True] * 4 + [False] * 6
    assert "20% of the period (48 filter-hours)" in warnings_of(report)["incomplete"]
    assert f"{0.98 * 48 * 44 / 28:.1f}" in warnings_of(report)["incomplete"]
    assert "10% of the period" in warnings_of(report)["filled"]
    assert "no_analyser" in warnings_of(report_of(journal, period="2026-01-10"))


@pytest.mark.parametrize("booked", [False, True])
def test_a_period_with_no_data_has_no_zero(journal, booked):
    if booked:
        book(journal, START, START + DAY)
    report = report_of(journal, Site(settings=ReportSettings(population=1e5, population_equivalent=1e5)), period="2025")
    assert report["coverage"]["missing_percent"] == 100
    assert "no_data" in warnings_of(report)

    def leaves(tree):
        branches = tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else None
        return [tree] if branches is None else [leaf for branch in branches for leaf in leaves(branch)]

    sections = ("methods", "lines", "total_co2e_kg", "emission_factors", "activity", "pathways", "balance")
    assert not [leaf for name in sections for leaf in leaves(report[name]) if type(leaf) in (int, float)]


def test_a_period_of_centuries_holds_the_same_estimates(journal):
    book(journal, START, START + 2 * DAY)
    everything = report_of(journal, start=0, end=at("2999-12-31"), by="year")
    assert amounts(everything) == approx(amounts(report_of(journal)))
    assert [year["name"] for year in everything["periods"] if hours(year)] == ["2026"]


def test_a_retired_filter_still_counts_and_only_an_added_one_has_a_gap(journal):
    book(journal, START, START + DAY, ["old", "X"])
    book(journal, START + DAY, START + 2 * DAY, ["A1", "A2", "X"])
    report = report_of(journal, Site(THREE))
    assert hours(report) == approx(120)
    assert report["coverage"]["left_out_percent"] == approx(100 * 24 / 144)  # one of the two is "old", renamed
    assert "old" in warnings_of(report)["retired_filters"]
    assert report_of(journal, Site(THREE), period="2026-01-06")["filters"] == ["A1", "A2", "X"]
    assert hours(report_of(journal, Site(THREE), scope="old", period="2026-01-06")) is None


def test_provenance_names_what_made_each_stretch(journal):
    for day, (name, value) in enumerate([("first", 1), ("first", 1), ("first", 2), ("second", 3)]):
        journal.totals.declare(model_version(Plant(), name, {"eta_NN": value}))
        book(journal, START + day * DAY, START + (day + 1) * DAY)
    report = report_of(journal, period="2026")
    stretches = [
        (each["start"][:10], each["end"][:10], each["parameter_set"]) for each in report["provenance"]["estimates"]
    ]
    assert stretches == [
        ("2026-01-05", "2026-01-07", "first"),
        ("2026-01-07", "2026-01-08", "first"),
        ("2026-01-08", "2026-01-09", "second"),
    ]
    assert "model_changed" in warnings_of(report)
    assert "model_changed" not in warnings_of(report_of(journal, end=START + 2 * DAY))


def test_a_report_sees_the_store_as_it_was_when_it_began(journal):
    book(journal, START, START + HOUR)
    with journal.totals.reader() as totals:
        before = totals.spans(), totals.sums("F01", [START, START + DAY])
        book(journal, START + HOUR, START + DAY)
        assert (totals.spans(), totals.sums("F01", [START, START + DAY])) == before
    assert hours(report_of(journal)) == approx(24)


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"start": START + 1, "end": START}, "the period is reversed"),
        ({"start": START, "end": START}, "the period is empty"),
        ({"start": START + 2 * DAY}, "empty: the estimates run from 2026-01-05T00:00:00Z to 2026-01-06"),
        ({"start": 2026.0}, "write 2026-01-01"),
        ({"period": "2026-13"}, "not a year, month or day"),
        ({"period": "2026-04/2026-03"}, "is reversed"),
        ({"period": "2026-04/"}, "not a year, month or day"),
        ({"period": "2026", "end": START}, "not both"),
        ({"scope": "F9"}, "'F9' is not one of A1, A2, X, A, B, plant"),
        ({"scope": "B"}, "has no filters"),
        ({"scope": "A"}, "needs both its start and its end"),
        ({"start": 0, "by": "day", "group": "filter"}, "over 40,000 parts"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(journal, request_, message):
    book(journal, START, START + DAY, ["X"])
    with pytest.raises(InputError, match=message):
        report_of(journal, Site(THREE), **request_)
