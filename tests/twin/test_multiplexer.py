import json
import math
from itertools import groupby
from statistics import fmean

import numpy as np
import pytest

from tests.support.analyser import START, switched_analyser
from twin.multiplexer import Multiplexer
from twin.plant import Plant
from twin.records import Reading

LEVELS = {"F01": 300.0, "F02": 60.0, "F03": 150.0, "ambient": 0.34}
GASES = [lambda _, level=level: level for level in LEVELS.values()]
HOURS = 3600


def plant(purge=70, **changes):
    analyser = {"positions": dict(enumerate(LEVELS, 1)), "purge_seconds": purge}
    return Plant(**{"filters": [{"id": name} for name in list(LEVELS)[:3]], "analyser": analyser} | changes)


def codes(multiplexer, readings):
    return [each["code"] for each in multiplexer.warnings("F01", readings[-1].time)]


def values(readings, source, signal="n2o_gas"):
    return [each.value for each in readings if each[:2] == (source, signal)]


def at(seconds, signal, value, source="plant", quality="good"):
    return Reading(source, signal, START + seconds, value, quality)


def test_each_hood_gets_its_own_gas_and_room_air_gives_the_zero():
    sent, multiplexer = switched_analyser(GASES, 120, 2 * HOURS, zero=8), Multiplexer(plant())
    placed = multiplexer.take(sent)
    assert values(placed, "plant", "n2o_zero") == pytest.approx([8] * 14, abs=0.05)
    left = fmean(math.exp(-(elapsed - 10) / 15) for elapsed in range(70, 120, 10))  # of a step, after the purge
    for name in ("F01", "F02", "F03"):
        assert fmean(values(placed, name)) - 8 == pytest.approx(LEVELS[name], abs=left * 300)
    assert {each.signal for each in placed if each.source == "plant"} == {"n2o_zero"}
    (account,) = multiplexer.account(sent[-1].time)
    assert "225 given to filters, 75 of room air (zero checks: 14), 420 left out by the purge of 70 s" in account
    assert codes(multiplexer, sent) == []


@pytest.mark.parametrize("step", [60, 900])
def test_steps_and_checkpoints_change_nothing(step):
    sent, placed = switched_analyser(GASES, 120, HOURS, noise=1), []
    whole, multiplexer = Multiplexer(plant()), Multiplexer(plant())
    for _, readings in groupby(sent, lambda each: each.time // step):
        placed += multiplexer.take(readings)
        saved, multiplexer = json.dumps(multiplexer.state()), Multiplexer(plant())
        multiplexer.restore(json.loads(saved))
    assert placed == whole.take(sent)
    assert multiplexer.state() == whole.state()


@pytest.mark.parametrize(("purge", "words"), [(10, "still reads"), (120, "every reading is left out")])
def test_a_purge_that_is_too_short_or_too_long_is_named(purge, words):
    sent, multiplexer = switched_analyser(GASES, 120, HOURS), Multiplexer(plant(purge))
    zeros = values(multiplexer.take(sent), "plant", "n2o_zero")
    assert words in multiplexer.warnings("F02", sent[-1].time)[0]["message"]
    assert zeros == pytest.approx([0] * len(zeros), abs=0.05)


def test_a_hood_that_people_move_keeps_its_position_for_weeks():
    week = 168 * HOURS
    sent = [at(-1, "n2o_gas", 1), at(0, "analyser_position", 2), at(60, "n2o_gas", 2), at(week, "n2o_gas", 3)]
    sent += [at(week + 1, "analyser_position", 1), at(3 * week, "n2o_gas", None, quality="bad")]
    assert [(each.source, each.value) for each in Multiplexer(plant()).take(sent)] == [("F02", 3), ("F01", None)]


@pytest.mark.parametrize("position", [at(0, "analyser_position", 9), at(0, "analyser_position", 1, quality="bad")])
def test_an_unknown_position_measures_nothing(position):
    multiplexer = Multiplexer(plant())
    assert multiplexer.take(sent := [position, at(100, "n2o_gas", 50)]) == []
    assert codes(multiplexer, sent) == ["analyser_unplaced"]


def test_a_cycling_valve_whose_position_falls_silent_is_not_taken_to_stand_still():
    sent = [
        each
        for each in switched_analyser(GASES, 120, 2 * HOURS)
        if each.signal == "n2o_gas" or each.time < START + HOURS
    ]
    multiplexer = Multiplexer(plant())
    assert max(each.time for each in multiplexer.take(sent)) < START + HOURS + 360
    assert codes(multiplexer, sent) == ["analyser_unplaced"]


def test_each_battery_may_have_an_analyser_and_a_filter_its_own():
    filters = [{"id": "F01", "battery": "A"}, {"id": "F02", "battery": "B"}, {"id": "F03"}]
    batteries = [{"id": "A"}, {"id": "B", "analyser": {"positions": {1: "F02"}, "purge_seconds": 0}}]
    sent = [at(0, "analyser_position", 1, source) for source in "AB"]
    sent += [at(100, "n2o_gas", value, source) for value, source in enumerate(("A", "B", "F03"))]
    placed = Multiplexer(plant(filters=filters, batteries=batteries)).take(sent)
    assert [(each.source, each.value) for each in placed] == [("F01", 0), ("F02", 1), ("F03", 2)]


def test_a_hood_that_signals_its_moves_is_purged_and_its_low_filter_is_no_room_air():
    sent = []
    for minute in range(0, 240, 5):
        place = minute // 10 % 2
        sent += [at(60 * minute, "hood", place == n, name) for n, name in enumerate(("F01", "F02"))]
        sent += [at(60 * minute, "n2o_gas", (300, 30)[place])]
    multiplexer = Multiplexer(plant(analyser={"purge_seconds": 200}))
    assert values(multiplexer.take(sent), "plant") == [300] + [300, 30] * 12
    assert "Of 48 off-gas readings of plant, 23 came within 200 s" in multiplexer.account(sent[-1].time)[0]


def test_a_position_must_name_a_filter():
    with pytest.raises(ValueError, match="analyser position 2 is 'F2', which is no filter"):
        plant(analyser={"positions": {2: "F2"}})


def test_the_noise_of_a_low_signal_is_no_return_to_room_air():
    multiplexer, noisy = Multiplexer(Plant()), 7 + 2 * np.random.default_rng(0).normal(size=5000)
    sent = [at(300 * row, "n2o_gas", value, "F01") for row, value in enumerate(noisy.tolist())]
    assert multiplexer.take(sent) == sent


def troughs(period, length, *, with_air=False):
    """Two days of an analyser that falls to room air for the last `length` minutes of each `period`."""
    readings = []
    for minute in range(0, 2880, 5):
        low = minute % period >= period - length
        readings += [at(60 * minute, "n2o_gas", 1 if low else 120, "F01")]
        readings += [at(60 * minute, "airflow", 0 if low and with_air else 48_000)]
    return readings


@pytest.mark.parametrize(
    ("sent", "named", "unconfirmed", "kept_on_second_day"),
    [
        (troughs(30, 10), True, True, {120}),
        (troughs(240, 10), True, False, {120}),
        (troughs(30, 10, with_air=True), False, False, {1, 120}),
        (troughs(480, 60), False, False, {1, 120}),
    ],
    ids=["a valve", "an automatic zero", "pulsed air", "slow troughs"],
)
def test_regular_returns_to_room_air_are_noticed(sent, named, unconfirmed, kept_on_second_day):
    multiplexer = Multiplexer(Plant())
    later = [each for each in multiplexer.take(sent) if each.time >= START + 24 * HOURS]
    assert set(values(later, "F01")) == kept_on_second_day
    assert codes(multiplexer, sent) == ["analyser_returns"] * named
    assert bool(multiplexer.switched_since("F01")) == unconfirmed
    multiplexer.take(steady := [at(72 * HOURS, "n2o_gas", 120, "F01")])
    assert codes(multiplexer, steady) == []
