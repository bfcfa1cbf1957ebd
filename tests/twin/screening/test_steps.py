"""Abrupt steps of the analyser and the meters, span checks, and what counts as measured."""

import pytest

from tests.support.screening import USUAL, Run, Site
from twin import Filter, Plant
from twin.plant import SensorSpec

HOURS = 12  # rows


@pytest.mark.parametrize("minutes", [1, 5, 15, 60])
@pytest.mark.parametrize(
    ("signal", "factor"), [*(("n2o_gas", each) for each in (10, 2, 0.5, 0.15)), ("airflow", 0.6), ("flow", 2)]
)
def test_a_step_that_no_other_signal_shows_stays_unconfirmed_until_it_steps_back(signal, factor, minutes):
    rows = max(200 // minutes, 14)
    run = Run(past=2 * rows, minutes=minutes)
    run.go(2 * rows, **{signal: factor * USUAL[signal]})
    finding = run.channel(signal).finding
    assert (finding.reason, finding.factor) == ("step", pytest.approx(factor, rel=0.12))
    assert finding.since == pytest.approx(run.began, abs=900 + 60 * minutes)
    assert (run.is_measured, ("F01", signal) in run.trusted) == (False, True)
    run.go(rows)
    assert run.is_measured


@pytest.mark.parametrize(
    "changes",
    [
        {"airflow": 110_000, "do_out": 7.5},
        {"airflow": 110_000, "n2o_gas": 160},
        {"flow": 48_000, "nh4_in": 14, "n2o_gas": 170},
    ],
)
def test_a_step_that_another_signal_shows_is_the_processs(changes):
    assert not Run().go(4 * HOURS, **changes)


def test_a_probes_own_coarse_step_explains_nothing():
    run = Run(past=0)
    for row in range(8 * HOURS):  # a deadband of 0.6 mg/L
        run.go(1, exactly={"do_out": 6 + 0.6 * (row // 8 % 2)})
    assert run.go(3 * HOURS, n2o_gas=600, exactly={"do_out": 6.0}) == {"step"}


@pytest.mark.parametrize(("signal", "factor", "comes_back"), [("flow", 2, True), ("n2o_gas", 2, False)])
def test_a_step_ends_if_the_days_mean_comes_back_by_more_than_chance(signal, factor, comes_back):
    run = Run(minutes=15)
    for row in range(3 * 96):
        seen = run.go(1, **{signal: USUAL[signal] * factor ** max(1 - row / 48, 0)})
    assert seen == (set() if comes_back else {"step"})


def test_an_analyser_that_returns_after_a_week_away_has_no_open_step():
    run = Run(minutes=30)
    assert run.go(12, n2o_gas=3000) == {"step"}
    run.go(8 * 48, n2o_gas=None)
    assert not run.go(12, n2o_gas=3000)


@pytest.mark.parametrize(("signal", "factor"), [("n2o_gas", 4), ("airflow", 2)])
def test_a_step_is_found_across_a_backwash(signal, factor):
    run, after = Run(), {signal: factor * USUAL[signal]} | ({"do_out": 7.5} if signal == "n2o_gas" else {})
    run.go(6, exactly={"backwash": 1})
    assert run.go(4 * HOURS, exactly={"backwash": 0}, **after) == {"step"}


def test_a_meter_may_repeat_a_step_that_stepped_back_but_not_make_a_larger_one():
    run, raised = Run(), 1.6 * USUAL["airflow"]
    assert run.go(4 * HOURS, airflow=raised) == {"step"}
    run.go(4 * HOURS)
    assert not run.go(4 * HOURS, airflow=raised) | run.go(4 * HOURS)
    assert run.go(4 * HOURS, airflow=2 * USUAL["airflow"]) == {"step"}


def test_a_quick_but_gradual_fall_is_no_step():
    run = Run()
    assert not set().union(*(run.go(1, n2o_gas=300 * 0.75 ** min(row, 3)) for row in range(4 * HOURS)))
    run = Run()
    assert not set().union(*(run.go(1, n2o_gas=300 * 0.1 ** min(row / (2 * HOURS), 1)) for row in range(6 * HOURS)))


@pytest.mark.parametrize("word", [{"step_confirmed": 1}, {"n2o_span": 101}])
def test_a_person_or_a_span_check_confirms_a_step(word):
    run = Run()
    assert run.go(3 * HOURS, n2o_gas=600) == {"step"}
    assert not run.go(1, n2o_gas=600, exactly=word) | run.go(3 * HOURS, n2o_gas=600)


def test_a_confirmation_that_is_dated_at_the_step_leaves_no_hour_unconfirmed():
    run = Run()
    assert not run.go(1, n2o_gas=600, exactly={"step_confirmed": 1}) | run.go(3 * HOURS, n2o_gas=600)


@pytest.mark.parametrize(("second", "reasons"), [(95, set()), (60, set()), (140, {"span"})])
def test_a_span_far_from_the_last_is_unconfirmed_until_it_is_checked_again(second, reasons):
    run = Run()
    assert run.go(1, exactly={"n2o_span": 59}) | run.go(3 * HOURS) == {"span"}
    assert run.go(1, exactly={"n2o_span": second}) | run.go(3 * HOURS) == reasons


@pytest.mark.parametrize("common_duct", [False, True])
def test_an_analyser_under_the_plant_measures_its_filters_only_in_a_common_duct(common_duct):
    site = Site(Plant(filters=[Filter(id="a"), Filter(id="b")], common_duct=common_duct))
    site.at(0, plant={"n2o_gas": 300, "airflow": 110_000})
    assert site.is_measured == common_duct


def test_a_sample_measures_one_hour():
    site, measured = Site(), 0
    for row in range(3 * 288):
        site.at(5 * row, F01={"airflow": 55_000 + row % 7} | ({} if row % 288 else {"n2o_gas": 300 + row}))
        measured += site.is_measured
    assert measured == 3 * 13


def test_signals_that_are_sent_on_change_measure_only_while_the_plant_is_heard():
    run = Run(Plant(sensors=dict.fromkeys(USUAL, SensorSpec(on_change=True))))
    run.go(3 * HOURS, n2o_gas=None, airflow=None)
    assert run.is_measured
    run.go(2 * HOURS, **dict.fromkeys(USUAL))
    assert not run.is_measured
    assert not run.instruments.has_live_sensor(0, run.time)


def test_an_analyser_that_comes_in_bursts_measures_the_time_between_them():
    run = Run(past=0, minutes=1)
    for visit in range(4):
        run.go(7)
        run.go(32, n2o_gas=None)
        assert run.is_measured == (visit > 0)
