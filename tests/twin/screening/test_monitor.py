import numpy as np
import pytest

from twin import Reading
from twin.durations import DAY, HOUR
from twin.plant import SensorSpec
from twin.screening.monitor import Expectation, SensorMonitor
from twin.screening.sensors import DEFAULTS, configured


def noisy(level, deviation, count=100, seed=0):
    return list(level + deviation * np.random.default_rng(seed).standard_normal(count))


class Probe:
    def __init__(self, signal, sensor=None):
        self.signal, self.sensor, self.monitor, self.time = signal, sensor or DEFAULTS[signal], SensorMonitor(), 1e9

    def reads(self, values, every=300.0, expected=None, upset=False, quality="good"):
        """The status just before and just after each reading."""
        statuses = []
        for value in values:
            self.before = self.waits(every)
            expectation = None if expected is None else Expectation(expected, 0.02 * expected)
            self.monitor.take(Reading("F01", self.signal, self.time, value, quality), self.sensor, expectation, upset)
            statuses.append(self.waits(0))
        return statuses

    def waits(self, seconds):
        self.time += seconds
        self.monitor.review(self.time, self.sensor)
        return self.monitor.status


def test_a_spike_is_held_back_and_a_lasting_jump_is_believed():
    probe = Probe("n2o_gas")
    assert set(probe.reads(noisy(400, 12), expected=400)) == {"ok"}
    assert probe.reads([1500, 405, 0, 398, 560, 570, 565], expected=400) == [
        "spike",
        "ok",
        "spike",
        "ok",
        "spike",
        "ok",
        "ok",
    ]


def test_two_wild_readings_in_a_row_are_both_spikes():
    probe = Probe("n2o_gas")
    probe.reads(noisy(400, 12), expected=400)
    assert probe.reads([1500, 1520, 400, 1500, 1510, 1490], expected=400) == ["spike", "spike", "ok"] * 2


def test_a_jump_that_the_model_or_the_meters_explain_is_no_spike():
    probe = Probe("do_out")
    probe.reads(noisy(6, 0.12), expected=6)
    assert probe.reads([2.1], expected=2) == ["ok"]
    assert probe.reads([6], expected=2, upset=True) == ["ok"]


def test_a_blower_trip_and_its_steady_zero_are_believed_at_once():
    probe = Probe("airflow")
    probe.reads(noisy(50_000, 700, 200))
    assert set(probe.reads([0] * 600)) == {"ok"}
    assert probe.monitor.value == 0
    assert probe.reads([51_000]) == ["ok"]
    assert probe.monitor.value == 51_000


@pytest.mark.parametrize("every", [10.0, 300.0, 900.0])
def test_a_stuck_probe_is_named_within_two_hours_and_trusted_when_it_moves(every):
    probe = Probe("do_out")
    probe.reads(noisy(6, 0.12), every, expected=6)
    assert probe.reads([6.1] * int(2 * HOUR / every), every, expected=6)[-1] == "stuck"
    assert probe.reads([6.2], every, expected=6) == ["ok"]


def test_a_probe_stuck_from_the_start_is_named_once_the_model_has_moved():
    probe = Probe("nh4_out")
    assert set(probe.reads([5] * 60, expected=5)) == {"ok"}
    assert probe.reads([5] * 2, expected=11)[-1] == "stuck"


def test_coarse_constant_and_repeated_laboratory_values_are_not_stuck():
    coarse = np.round(15 + 0.4 * np.sin(np.arange(2000) * 2 * np.pi / 288), 1)
    assert set(Probe("temperature").reads(coarse)) == {"ok"}
    assert set(Probe("flow").reads([20_000] * 1000)) == {"ok"}
    assert set(Probe("cod_in").reads(np.repeat(noisy(100, 8, 5), 288))) == {"ok"}


def test_a_punctual_sensor_goes_stale_then_missing_and_comes_back():
    probe = Probe("nh4_in")
    probe.reads(noisy(35, 0.9))
    assert [probe.waits(600), probe.waits(600), probe.waits(7 * HOUR)] == ["ok", "stale", "missing"]
    assert probe.reads([20]) == ["ok"]


def test_daily_and_change_only_signals_are_not_late():
    laboratory, changes = Probe("cod_in"), Probe("airflow")
    for day, (value, hours) in enumerate(zip(noisy(100, 8, 9), [0.1, 3, 0.5, 9, 1, 0.05, 20, 2, 6], strict=True)):
        laboratory.reads([value], DAY)
        changes.reads([500 * value], hours * HOUR)
        assert day == 0 or (laboratory.before, changes.before) == ("ok", "ok")


def test_a_plant_sets_its_own_range_and_says_what_is_sent_on_change():
    probe = Probe("nh4_in", configured({"nh4_in": SensorSpec(high=50, on_change=True)})["nh4_in"])
    assert probe.reads([30, 60, 31]) == ["ok", "range", "ok"]
    assert probe.waits(30 * DAY) == "ok"
    assert probe.reads([31], quality="bad") == ["bad"]


def test_an_influent_probe_lifted_for_cleaning_is_not_believed():
    probe = Probe("nh4_in")
    probe.reads(noisy(50, 0.3), 60)
    assert set(probe.reads(noisy(1.1, 0.05, 20), 60)) == {"spike"}
    assert probe.reads([50.2], 60) == ["ok"]


def test_smoothing_halves_the_noise_of_an_input():
    probe, smoothed = Probe("nh4_in"), []
    for value in noisy(35, 0.9, 400):
        probe.reads([value])
        smoothed.append(probe.monitor.value)
    assert np.std(smoothed[100:]) < 0.45


def test_a_meter_may_rest_at_zero_for_a_night_but_an_analyser_may_not_fall_silent():
    meter, analyser = Probe("flow"), Probe("n2o_gas")
    meter.reads([*noisy(20_000, 200), 0])
    for value, every in zip(noisy(400, 12), noisy(100, 30, seed=1), strict=True):
        analyser.reads([value], every, expected=400)
    assert (meter.waits(10 * HOUR), meter.waits(3 * HOUR), analyser.waits(2 * HOUR)) == ("ok", "stale", "stale")


def test_a_blower_that_rests_at_its_minimum_each_night_is_not_stuck():
    demand = noisy(50_000, 700, 900) + 20_000 * np.sin(np.arange(900) * 2 * np.pi / 288)
    assert set(Probe("airflow").reads(np.maximum(demand, 38_000))) == {"ok"}
