"""The cross-checks need no model, so these are readings alone: a row each five minutes, with noise."""

import pytest

from tests.support.screening import PAST, START, USUAL, Run
from twin import Battery, Filter, Plant
from twin.plant import SensorSpec

FAULTS = [
    ("n2o_gas", 0.33),
    ("n2o_gas", 0),
    ("airflow", 0),
    ("airflow", 55_000 / 24),
    ("airflow", 55_000 * 24),
    ("flow", 0),
    ("flow", 23_000 / 24),
    ("flow", 23_000 * 24),
]


@pytest.mark.parametrize("past", [0, PAST])
@pytest.mark.parametrize("without", [(), ("do_out",)])
@pytest.mark.parametrize(("signal", "value"), FAULTS)
def test_a_dead_or_misscaled_instrument_is_named_within_the_hour_and_trusted_again(signal, value, without, past):
    run = Run(without=without, past=past)
    run.go(12, **{signal: value})
    assert run.faulty() == {signal: run.began}
    if signal != "n2o_gas":
        assert run.inputs[signal].origin in ("held", "fallback")
        assert run.inputs[signal].value == pytest.approx(USUAL[signal], rel=0.15)
    run.go(2)
    assert run.faulty() == {}
    run.go(6)
    assert run.channel(signal).level == pytest.approx(USUAL[signal], rel=0.05)


@pytest.mark.parametrize(("signal", "top"), [("n2o_gas", 2000), ("airflow", 130_000), ("flow", 60_000)])
def test_an_instrument_at_its_top_is_named_and_its_last_sound_value_is_held(signal, top):
    run = Run()
    run.go(12, exactly={signal: top})
    assert run.faulty() == {signal: run.began}
    assert run.channel(signal).value == pytest.approx(USUAL[signal], rel=0.1)


@pytest.mark.parametrize("signal", ["airflow", "flow"])
def test_probes_that_recover_from_a_backwash_do_not_excuse_a_dead_meter(signal):
    run = Run(past=0)
    run.go(2, **{signal: 0}, do_out=9, n2o_gas=50, nh4_out=1)
    run.go(10, **{signal: 0})
    assert run.faulty() == {signal: START}


def test_a_meter_stays_at_its_rail_through_a_backwash():
    run = Run()
    for washing in (0, 1, 0):
        run.go(10 if not washing else 6, exactly={"airflow": 130_000, "backwash": washing})
        assert run.faulty() == {"airflow": run.began}


def test_an_analyser_at_its_configured_top_or_frozen_from_the_start_is_named():
    run = Run(Plant(sensors={"n2o_gas": SensorSpec(high=400)}))
    run.go(3, exactly={"n2o_gas": 399})
    frozen = Run(past=0)
    frozen.go(12, exactly={"n2o_gas": 2000})
    assert (run.faulty(), frozen.faulty()) == ({"n2o_gas": run.began}, {"n2o_gas": START})


def test_a_slow_fall_to_room_air_is_believed_but_doubted():
    run = Run()
    seen = set().union(*(run.go(1, n2o_gas=0.4 + 300 * 0.85**row) for row in range(70)))
    assert seen == {"near_ambient"}
    assert ("F01", "n2o_gas") in run.trusted
    assert run.go(6, n2o_gas=9) == {"near_ambient"}
    run.go(6)
    assert run.is_measured


def test_a_fall_to_room_air_is_not_forgotten_in_a_backwash():
    run = Run()
    run.go(2, n2o_gas=0.4)
    run.go(4, n2o_gas=0.4, exactly={"backwash": 1})
    run.go(18, n2o_gas=0.4, exactly={"backwash": 0})
    assert run.reason("n2o_gas") == "ambient"
    assert run.go(12, n2o_gas=16) == {"near_ambient"}


def test_a_frozen_meter_is_dated_back_to_its_last_change():
    run = Run()
    run.go(12, exactly={"airflow": 55_000.0})
    assert run.faulty() == {"airflow": run.began}


@pytest.mark.parametrize(
    "event",
    [
        {"airflow": 0, "do_out": 0.3, "nh4_out": 25, "n2o_gas": 0.33},  # a blower trips
        {"flow": 0, "do_out": 9.8, "n2o_gas": 0.33},  # the feed stops
        {"flow": 0, "airflow": 0, "n2o_gas": 0.33, "exactly": {"running": 0}},
        {"flow": 0, "airflow": 250_000, "n2o_gas": 0.33, "exactly": {"backwash": 1}},
        {"flow": 48_000, "nh4_in": 14, "nh4_out": 4, "n2o_gas": 190},  # a storm
    ],
)
def test_a_true_event_is_believed_from_its_first_reading(event):
    run = Run()
    assert run.go(24, **event) | run.go(6, exactly={"running": 1, "backwash": 0}) == set()


def test_pulsed_air_is_never_in_question_even_with_no_oxygen_probe():
    run = Run(without=["do_out"])
    assert not {reason for _ in range(5) for reason in run.go(4, airflow=0) | run.go(4)}


@pytest.mark.parametrize(("signal", "without"), [("flow", ["airflow"]), ("airflow", ["do_out", "nh4_out"])])
def test_a_zero_that_nothing_can_confirm_is_believed_but_doubted(signal, without):
    run = Run(without=without)
    assert run.go(12, **{signal: 0}) == {"stop"}
    assert (run.faulty(), run.inputs[signal].value) == ({}, 0)


def test_a_daily_sample_is_no_witness_against_a_blower_trip():
    run = Run(without=["do_out"])
    run.go(12, nh4_out=None)
    assert "low" not in run.go(24, airflow=0, nh4_out=None)


def test_flows_that_no_filter_of_this_area_can_have_are_believed_but_not_measured():
    run = Run(past=0)
    assert run.go(12, flow=23_000 / 24, airflow=55_000 / 24) == {"velocity"}
    assert (run.is_measured, run.inputs["airflow"].origin) == (False, "measured")
    run.go(1)
    assert run.is_measured


@pytest.mark.parametrize(("source", "signal"), [("B", "flow"), ("b", "airflow")])
def test_a_battery_names_its_common_meter_or_one_filters_own(source, signal):
    run = Run(Plant(batteries=[Battery(id="B")], filters=[Filter(id=name, battery="B") for name in "abc"]), past=0)
    for row in range(PAST):
        rows = {name: run.noisy({"airflow": 55_000, "do_out": 6}) for name in "abc"}
        rows["B"] = run.noisy({"flow": 69_000, "nh4_in": 32, "nh4_out": 6})
        rows[source][signal] *= row < PAST - 12
        inputs = run.at(5 * row, **rows)
    assert [key for key, channel in run.instruments.channels.items() if channel.finding] == [(source, signal)]
    assert inputs[1][signal].value == pytest.approx(USUAL[signal], rel=0.05)


def test_rows_of_zeros_are_no_readings_unless_they_are_a_lasting_standby():
    zeros, outage, standby = dict.fromkeys(USUAL, 0), Run(), Run()
    outage.go(1, exactly=zeros | {"running": 0})
    assert (outage.trusted, outage.inputs["running"].value) == ({}, 1)
    assert outage.channel("do_out").status == "spike"
    outage.go(3, exactly=zeros)
    assert outage.faulty() == dict.fromkeys(("flow", "airflow", "n2o_gas"), outage.began)
    standby.go(3, exactly=zeros | {"running": 0})
    assert (standby.faulty(), standby.inputs["airflow"].value) == ({}, 0)


def test_a_row_of_zeros_needs_no_temperature_to_be_an_outage():
    run = Run(without=["temperature", "nh4_in", "n2o_gas"])
    run.go(9, exactly=dict.fromkeys(("flow", "airflow", "nh4_out", "do_out"), 0))
    assert {channel.status for channel in run.instruments.channels.values()} == {"range"}


def test_zero_and_span_checks_correct_the_analyser_and_reset_its_drift():
    run, week = Run(), 7 * 288
    calibration = run.instruments.zero_and_span

    def drift():
        return calibration.drift(["F01", "plant"], START)

    run.row = week
    run.go(1)
    assert drift() == pytest.approx(0.02)
    run.at(5 * week + 1, plant={"n2o_zero": 20, "n2o_span": 80})
    run.go(1, exactly={"n2o_gas": 260})
    assert run.trusted["F01", "n2o_gas"][0].value == pytest.approx(300)
    assert drift() == pytest.approx(0, abs=1e-4)
    for hour in range(1, 7 * 24 + 1):  # a SCADA system repeats the result, which is no new check
        run.at(5 * week + 60 * hour, plant={"n2o_span": 80}, F01=run.noisy({"n2o_gas": 260}))
    assert drift() == pytest.approx(0.02, rel=0.01)
