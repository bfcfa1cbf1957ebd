from dataclasses import astuple

import pytest

from tests.support.screening import START, Site
from twin import Battery, Filter, Plant

BATTERY = Plant(
    batteries=[Battery(id="B")],
    filters=[
        *(Filter(id=name, battery="B") for name in "ab"),
        Filter(id="c", battery="B", parameters={"area": 346}),
        Filter(id="d"),
    ],
)


def values(inputs, name):
    return [each[name].value for each in inputs]


def test_a_common_flow_is_divided_by_area_among_the_running_filters():
    site = Site(BATTERY)
    inputs = site.at(0, B={"flow": 80_000}, plant={"flow": 95_000, "nh4_in": 33})
    assert values(inputs, "flow") == [20_000, 20_000, 40_000, 15_000]
    assert {(each["nh4_in"].value, each["nh4_in"].origin) for each in inputs} == {(33, "shared")}
    assert values(site.at(1, a={"running": 0}), "flow") == pytest.approx([0, 80_000 / 3, 160_000 / 3, 15_000])
    assert values(site.at(2, b={"flow": 30_000}), "flow") == [0, 30_000, 50_000, 15_000]


def test_a_lost_input_is_held_with_growing_uncertainty_then_falls_back():
    site = Site(Plant(fallback={"flow": 18_000}))
    for minutes in range(0, 60, 5):
        fresh = site.at(minutes, F01={"flow": 25_000, "nh4_in": 40})[0]["flow"]
    early, late, lost = (site.at(minutes)[0] for minutes in (90, 300, 600))
    assert [(each.value, each.origin) for each in (fresh, early["flow"], late["flow"], lost["flow"])] == [
        (25_000, "measured"), (25_000, "held"), (25_000, "held"), (18_000, "fallback"),
    ]  # fmt: skip
    assert fresh.sd < early["flow"].sd < late["flow"].sd < lost["flow"].sd
    assert (lost["nh4_in"].value, lost["nh4_in"].origin) == (40, "fallback")  # its own past, as none is configured


def test_a_scheduled_backwash_follows_local_time_and_a_signal_overrides_it():
    site = Site(Plant(timezone="Europe/Paris", filters=[Filter(id="F01", backwash_at=["06:00"])]))
    assert [site.at(minutes)[0]["backwash"].value for minutes in (239, 240, 269, 270)] == [0, 1, 1, 0]
    assert astuple(site.at(300, F01={"backwash": 1})[0]["backwash"])[:2] == (1, "measured")
    assert astuple(site.at(700)[0]["backwash"])[:2] == (0, "scheduled")  # its end never came


def test_the_analyser_follows_the_hood_once_it_has_flushed():
    site = Site(BATTERY)

    def under(minutes, **hoods):
        site.at(minutes, plant={"n2o_gas": 300 + minutes}, **{name: {"hood": on} for name, on in hoods.items()})
        return [source for source, _ in site.trusted]

    assert [under(0, a=1, b=0), under(60, a=0, b=1), under(75), under(80, b=0)] == [["a"], [], ["b"], []]
    assert site.reason("n2o_gas", "a") == "moved"


@pytest.mark.parametrize("sampled", ["cod_in", "nh4_in"])
def test_a_daily_sample_keeps_no_filter_live(sampled):
    site = Site(Plant())
    for day in range(4):
        site.at(1440 * day, F01={sampled: 40 + day})
    for minutes in range(4325, 4400, 5):
        site.at(minutes, plant={"do_out": 6 + minutes % 3 / 10})
    assert site.instruments.has_live_sensor(0, START + 60 * 4395)
    site.at(4500)
    assert site.channel(sampled).status == "ok"
    assert not site.instruments.has_live_sensor(0, START + 60 * 4500)


def test_a_sensor_is_live_as_soon_as_it_is_back_from_a_long_gap():
    site = Site(Plant())
    for minutes in (0, 1, 100_000):
        site.at(minutes, F01={"flow": 20_000})
    assert site.instruments.has_live_sensor(0, START + 60 * 100_000)
