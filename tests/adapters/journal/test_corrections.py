import pytest

from adapters.journal import Added
from tests.support.station import DAY, HOUR, START, Station, rows
from tests.support.twins import HashingTwin
from twin.errors import InputError
from twin.records import Reading, iso


class Listening(HashingTwin):
    def __init__(self, heard):
        super().__init__()
        self._heard = heard

    def step(self, time, readings):
        self._heard[:] = readings
        return super().step(time, readings)


@pytest.fixture
def station(tmp_path):
    heard = []
    with Station(tmp_path, new_twin=lambda: Listening(heard)) as opened:
        opened.heard = heard
        yield opened


def reading(signal, minute, value=1.0, quality="good"):
    return Reading("F01", signal, START + 60.0 * minute, value, quality)


def test_the_next_step_gets_slightly_late_readings_in_order_and_of_old_ones_only_a_sensors_newest(station):
    station.send(rows(0, 301, signals=["flow"]))
    used = [reading("cod_in", -2 * 1440), reading("airflow", 100), reading("nh4_in", 290), reading("nh4_in", 295)]
    unused = [reading("cod_in", -3 * 1440), reading("tss_in", -16 * 1440), reading("airflow", 90), reading("flow", 295)]
    assert station.journal.add(used + unused).late == 8
    station.send([reading("flow", 310)])
    assert station.heard == [*used, reading("flow", 310)]
    assert {each.cause: each.readings for each in station.journal.revisions.waiting()} == {"delayed": 3, "late": 4}
    assert station.journal.revisions.unusable() == 1  # the sample from 16 days before the first step


def test_a_reading_that_comes_while_its_step_is_computed_is_late(station):
    station.send(rows(0, 20))
    batch = station.journal.steps.take(START + 600, START + 1200)
    assert station.journal.add([reading("flow", 15)]).late == 0
    station.journal.steps.save_step(station.loop.twin.step(START + 1200, batch.readings), START + 600, batch.mark)
    assert [each.readings for each in station.journal.revisions.waiting()] == [1]


def test_a_first_step_on_the_wall_clock_takes_the_last_laboratory_values_and_makes_no_history_of_them(tmp_path):
    heard = []
    with Station(tmp_path, 60, new_twin=lambda: Listening(heard)) as station:
        station.send([reading("cod_in", -2 * 1440), reading("cod_in", -1440, 2.0)], until=START)
        assert (station.journal.steps.first_step_after(None), heard) == (START, [reading("cod_in", -1440, 2.0)])


def test_a_typo_is_told_from_a_repeat_and_replaced_on_request_with_its_old_value_kept(station):
    journal, mended = station.journal, [reading("flow", 0, 100.0), reading("flow", 10, 11.0)]
    station.send(rows(0, 60))
    assert journal.add_many(mended) == Added(repeated=1, conflicting=1)
    assert journal.revisions.waiting() == []
    assert journal.add_many(mended, "a typo") == Added(repeated=1, late=1, replaced=1)
    assert journal.add_many(mended, "a typo") == Added(repeated=2)
    assert journal.readings.between("F01", ["flow"], START, START + 601) == mended
    (kept,) = journal.corrections.newest(9)
    assert (kept["time"], kept["old_value"], kept["value"], kept["reason"]) == (iso(START + 600), 110, 11, "a typo")


def test_an_exclusion_holds_for_stored_repeated_and_coming_readings_until_the_last_is_withdrawn(station):
    def qualities():
        return "".join(each.quality[0] for each in journal.readings.between("F01", ["flow"]))

    journal = station.journal
    station.send([*rows(0, 40), reading("flow", 25, None, "range")])
    first = journal.corrections.exclude("F01", "flow", START + 600, START + HOUR, "cleaning")
    second = journal.corrections.exclude("F01", "flow", START + 1800, START + 1801, "span gas")
    assert [(each.cause, each.readings) for each in journal.revisions.waiting()] == [("excluded", 3)]
    assert station.send(rows(0, 70)) == Added(new=6, repeated=8)
    assert qualities() == "gbbrbbbg"
    assert journal.corrections.withdraw(first["id"], "the wrong day")["withdrawn_reason"] == "the wrong day"
    assert qualities() == "gggrbggg"
    assert [each["id"] for each in journal.corrections.exclusions(9, START, START + DAY)] == [second["id"], first["id"]]
    with pytest.raises(InputError, match="was withdrawn"):
        journal.corrections.withdraw(first["id"], "again")
