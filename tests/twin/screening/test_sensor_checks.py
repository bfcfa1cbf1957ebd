"""The checks of one sensor by itself."""

import numpy as np
import pytest

from tests.support.screening import Run, Site
from twin import Plant
from twin.durations import DAY, HOUR
from twin.plant import SensorSpec


def noisy(level, deviation, count=100, seed=0):
    return list(level + deviation * np.random.default_rng(seed).standard_normal(count))


class Probe:
    def __init__(self, signal, **spec):
        self.signal, self.site, self.minutes = signal, Site(Plant(sensors={signal: SensorSpec(**spec)})), 0

    @property
    def channel(self):
        return self.site.channel(self.signal)

    def reads(self, values, every=300.0, quality="good"):
        statuses = []
        for value in values:
            self.before = self.waits(every - 1) if self.minutes else None
            self.minutes += 1 / 60
            self.site.at(self.minutes, quality, F01={self.signal: value})
            statuses.append(self.channel.status)
        return statuses

    def waits(self, seconds):
        self.minutes += seconds / 60
        self.site.at(self.minutes)
        return self.channel.status


def test_a_blip_is_held_back_and_a_lasting_jump_is_believed():
    probe = Probe("n2o_gas")
    assert set(probe.reads(noisy(400, 12))) == {"ok"}
    assert probe.reads([1500, 405, 0, 398]) == ["spike", "ok"] * 2
    assert probe.reads([1500, 1520, 400, 1500, 1510, 1490], 301) == ["spike", "spike", "ok"] * 2


def test_a_jump_to_one_frozen_value_is_never_believed():
    probe = Probe("n2o_gas")
    probe.reads(noisy(400, 12))
    assert set(probe.reads([2000] * 12)) == {"spike", "stuck"}


@pytest.mark.parametrize(("deviation", "status"), [(0.12, "spike"), (1.0, "ok")])
def test_a_jump_is_judged_by_the_sensors_own_steps(deviation, status):
    probe = Probe("do_out")
    assert probe.reads(noisy(6, deviation, 300), HOUR)[20:].count("ok") == 280
    assert probe.reads([9], HOUR) == [status]


def test_a_jump_that_a_change_of_air_explains_is_no_spike():
    run = Run()
    run.go(1, do_out=2, airflow=30_000)
    assert run.channel("do_out").status == "ok"


def test_a_blower_trip_and_its_steady_zero_are_believed_at_once():
    probe = Probe("airflow")
    probe.reads(noisy(50_000, 700, 200))
    assert set(probe.reads([0] * 600)) == {"ok"}
    assert probe.channel.value == 0
    assert probe.reads([51_000]) == ["ok"]
    assert probe.channel.value == 51_000


@pytest.mark.parametrize("every", [10.0, 300.0, 900.0])
def test_a_stuck_probe_is_named_within_two_hours_and_trusted_when_it_moves(every):
    probe = Probe("do_out")
    probe.reads(noisy(6, 0.12), every)
    assert probe.reads([6.1] * int(2 * HOUR / every), every)[-1] == "stuck"
    assert probe.reads([6.2], every) == ["ok"]


def test_a_probe_that_has_never_moved_is_named_if_the_air_does():
    run = Run(past=0)
    run.go(12, exactly={"nh4_out": 5.0})
    assert (run.channel("nh4_out").status, Probe("nh4_out").reads([5] * 60)[-1]) == ("stuck", "ok")


@pytest.mark.parametrize("interpolated", [False, True])
def test_a_historians_deadband_is_no_fault(interpolated):
    rows = np.arange(2000)
    values, kept = np.array(noisy(300, 4, 2000)) + 40 * np.sin(rows * 2 * np.pi / 288), [0]
    for row in rows:
        kept += [row] if abs(values[row] - values[kept[-1]]) >= 15 else []
    held = values[kept][np.searchsorted(kept, rows, side="right") - 1]
    statuses = Probe("n2o_gas").reads(np.interp(rows, kept, values[kept]) if interpolated else held)
    assert statuses.count("ok") > 0.99 * len(rows)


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
    probe = Probe("nh4_in", high=50, on_change=True)
    assert probe.reads([30, 60, 31]) == ["ok", "range", "ok"]
    assert probe.waits(30 * DAY) == "ok"
    assert probe.reads([31], quality="bad") == ["bad"]
    assert probe.channel.finding.treatment.alarms
    assert probe.reads([31], quality="excluded") == ["bad"]
    assert not probe.channel.finding.treatment.alarms


def test_an_influent_probe_lifted_for_cleaning_is_not_believed():
    probe = Probe("nh4_in")
    probe.reads(noisy(50, 0.3), 60)
    assert set(probe.reads(noisy(1.1, 0.05, 20), 60)) == {"spike"}
    assert probe.reads([50.2], 60) == ["ok"]


def test_smoothing_halves_the_noise_of_an_input():
    probe, smoothed = Probe("nh4_in"), []
    for value in noisy(35, 0.9, 400):
        probe.reads([value])
        smoothed.append(probe.channel.value)
    assert np.std(smoothed[100:]) < 0.45


def test_a_meter_may_rest_at_zero_for_a_night_but_an_analyser_may_not_fall_silent():
    meter, analyser = Probe("airflow"), Probe("n2o_gas")
    meter.reads([*noisy(20_000, 200), 0])
    for value, every in zip(noisy(400, 12), noisy(100, 30, seed=1), strict=True):
        analyser.reads([value], every)
    assert (meter.waits(10 * HOUR), meter.waits(3 * HOUR), analyser.waits(2 * HOUR)) == ("ok", "stale", "stale")


def test_a_blower_that_rests_at_its_minimum_each_night_is_not_stuck():
    demand = noisy(50_000, 700, 900) + 20_000 * np.sin(np.arange(900) * 2 * np.pi / 288)
    assert set(Probe("airflow").reads(np.maximum(demand, 38_000))) == {"ok"}
