"""Backwashes, pulsed air and isotope samples."""

import numpy as np
import pytest

from tests.support.screening import Run, Site
from tests.twin.screening.test_inputs import BATTERY, values
from twin import Filter, Plant

NOISE = np.random.default_rng(0).standard_normal(2000)
SP = "n2o_site_preference"


def test_a_filter_in_backwash_gives_its_water_to_the_others_and_keeps_its_air():
    site = Site(BATTERY)
    inputs = site.at(0, B={"flow": 90_000, "airflow": 200_000}, a={"backwash": 1})
    assert values(inputs, "flow")[:3] == [0, 30_000, 60_000]
    assert values(inputs, "airflow")[:3] == [50_000, 50_000, 100_000]
    assert values(site.at(5, a={"flow": 6000}), "flow")[:3] == [6000, 28_000, 56_000]  # its own meter


@pytest.mark.parametrize(
    ("plant", "own", "flow"), [(True, None, 0), (False, None, 9), (True, False, 9), (False, True, 0)]
)
def test_the_plant_or_the_filter_says_whether_a_backwash_stops_the_feed(plant, own, flow):
    filters = [Filter(id="a", backwash_at=["00:00"], backwash_stops_feed=own), Filter(id="b")]
    site = Site(Plant(filters=filters, backwash_stops_feed=plant))
    assert values(site.at(10, plant={"flow": 18}), "flow") == [flow, 18 - flow]
    assert values(site.at(30), "flow") == [9, 9]


def test_metered_water_is_not_lost_when_every_filter_is_in_backwash():
    assert values(Site(Plant()).at(0, plant={"flow": 9000}, F01={"backwash": 1}), "flow") == [9000]


@pytest.mark.parametrize("washing", [1, 0])
def test_scour_air_is_believed_in_a_backwash_alone(washing):
    site = Site(Plant())
    for row in range(150):
        site.at(5 * row, F01={"airflow": 50_000 + 700 * NOISE[row], "n2o_gas": 900 + 9 * NOISE[row], "backwash": 0})
    inputs = site.at(750, F01={"flow": 9000, "airflow": 300_000, "backwash": washing})
    assert (("F01", "airflow") in site.trusted) == washing
    assert (inputs[0]["airflow"].value == 300_000) == washing
    assert site.channel("airflow").peak < 55_000


def test_a_probe_that_is_frozen_through_a_long_backwash_is_not_stuck():
    site = Site(Plant())
    for row in range(150):
        washing = 100 <= row < 118
        site.at(5 * row, F01={"nh4_out": 5 + 0.2 * NOISE[row] * (not washing), "backwash": int(washing)})
        assert site.channel("nh4_out").status == "ok"


@pytest.mark.parametrize("readings_a_pulse", [1, 2, 3])
def test_pulsed_air_is_neither_flagged_nor_smoothed_away(readings_a_pulse):
    site = Site(Plant())
    for row in range(1000):
        on = row < 800 or row // readings_a_pulse % 2
        air = 50_000 + 750 * NOISE[row] if on else 100 + 20 * NOISE[row]
        used = site.at(5 * row, F01={"airflow": air})[0]["airflow"]
        assert (used.origin, used.value) == ("measured", pytest.approx(air, abs=3000))
    assert site.channel("airflow").step_size < 5


def test_a_common_isotope_sample_belongs_to_the_filter_under_the_hood():
    site = Site(BATTERY)

    def owners(day, **sources):
        site.at(1440 * day, **sources)
        return {source: each[0].value for (source, signal), each in site.trusted.items() if signal == SP}

    assert owners(0, plant={SP: 3}) == {"plant": 3}
    assert owners(1, c={"n2o_gas": 300}, B={SP: -8.5}) == {"c": -8.5}
    assert owners(2, a={"hood": 1}, b={"hood": 0}, plant={SP: 4}) == {"plant": 4}  # the hood has just moved
    assert owners(3, plant={SP: 12}, b={SP: 20}) == {"a": 12, "b": 20}
    assert [owners(day, plant={SP: 12}) for day in (4, 11)] == [{}, {"a": 12}]  # sent again; a week's new sample
    assert owners(18, plant={SP: 75}) == {}
    assert site.channel(SP, "a").status == "range"


def test_the_mode_follows_the_flows_and_the_switches_and_recovers():
    run = Run()

    def after(rows, **values):
        run.go(rows, exactly={"running": 1, "backwash": 0} | values)
        return run.instruments.modes[0].code

    assert [after(1), after(1, airflow=0), after(1, flow=0)] == ["filtering", "no_air", "no_feed"]
    assert [after(1, flow=0, backwash=1), after(1, running=0)] == ["backwash", "standby"]
    assert [after(6), after(1)] == ["recovering", "filtering"]


def test_an_analyser_that_is_carried_to_another_filter_is_no_fault():
    site = Site(BATTERY)
    for row in range(40):
        site.at(5 * row, **{"a" if row < 20 else "b": {"n2o_gas": 300 + 9 * NOISE[row]}}, c={"n2o_gas": 200 + row})
    assert (site.reason("n2o_gas", "a"), site.channel("n2o_gas", "a").finding.treatment.alarms) == ("moved", False)
    for row in range(40, 50):  # one that falls silent beside another is
        site.at(5 * row, b={"n2o_gas": 300 + 9 * NOISE[row]})
    assert site.reason("n2o_gas", "c") == "stale"
