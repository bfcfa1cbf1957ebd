"""Drift of the water probes, on half-hourly readings."""

import pytest

from tests.support.screening import Run

DAY = 48  # rows
WATER = {"no3_in": 4, "nh4_out": 3, "no3_out": 32}


def learnt():
    run = Run(past=0, minutes=30)
    run.model_errors["F01", "do_out"] = 0.3
    run.go(5 * DAY, **WATER)
    return run


def drifting(run):
    found = {name: run.channel(name).finding for name in ("nh4_out", "no3_out", "do_out")}
    return {name: finding.bias for name, finding in found.items() if finding and finding.reason == "drift"}


def drift(run, signal, a_day, days=4):
    for row in range(days * DAY):
        run.go(1, **WATER | {signal: WATER[signal] + a_day * row / DAY})


@pytest.mark.parametrize("signal", ["nh4_out", "no3_out"])
def test_the_probe_that_opens_the_nitrogen_balance_is_named_and_its_bias_is_taken_off(signal):
    drift(run := learnt(), signal, 1)
    assert drifting(run) == {signal: pytest.approx(4, abs=1)}
    reading, bias = run.trusted["F01", signal][0].value, run.channel(signal).finding.bias
    assert reading == pytest.approx(run.channel(signal).raw - bias)


def test_a_blip_that_passed_as_sound_opens_no_balance():
    run = learnt()
    run.go(1, **WATER | {"nh4_in": 4, "airflow": 80_000})
    assert drifting(run) == {}
    assert run.screen.nitrogen_deficits()[0] == pytest.approx(0, abs=0.5)


def test_missing_nitrate_may_be_nitrite_unless_that_is_measured():
    drift(unknown := learnt(), "no3_out", -1)
    assert (drifting(unknown), unknown.screen.nitrogen_deficits()[0]) == ({}, pytest.approx(3.5, abs=1))
    (known := learnt()).go(1, no2_out=0.1, **WATER)
    drift(known, "no3_out", -1)
    assert drifting(known).keys() == {"no3_out"}


def test_a_bias_fades_unless_the_drift_goes_on():
    drift(run := learnt(), "nh4_out", 1)
    run.go(2 * DAY, **WATER | {"nh4_out": 7})
    before = drifting(run)["nh4_out"]
    run.go(10 * DAY, **WATER | {"nh4_out": 7})
    assert drifting(run)["nh4_out"] < 0.85 * before


def test_a_standby_starts_the_check_afresh():
    drift(run := learnt(), "nh4_out", 1)
    run.go(2 * DAY, exactly={"running": 0, "flow": 0, "airflow": 0}, **WATER)
    run.go(5 * DAY, exactly={"running": 1}, **WATER | {"nh4_out": 9})
    assert drifting(run) == {}


@pytest.mark.parametrize(("usual_error", "fall", "is_named"), [(0.3, 1.6, True), (-2.5, 1.6, False), (0.3, 0, False)])
def test_oxygen_drift_is_named_only_if_the_probe_left_a_model_that_was_near_it(usual_error, fall, is_named):
    run = Run(past=0, minutes=30)
    for error, oxygen, days in ((usual_error, 6, 4), (usual_error - 1.6, 6 - fall, 1)):
        run.model_errors["F01", "do_out"] = error
        run.go(days * DAY, do_out=oxygen, **WATER)
    assert ("do_out" in drifting(run)) == is_named
