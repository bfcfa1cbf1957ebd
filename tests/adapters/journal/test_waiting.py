"""Every waiting reading has an end, and a recomputation starts only from a state that knows enough."""

import json
from dataclasses import replace

import pytest

from api.live.recomputer import GATHER_SECONDS, SETTLE_SECONDS, Recomputer
from tests.support.books import report_of, warnings_of
from tests.support.station import DAY, HOUR, START, Station, rows
from tests.support.twins import HashingTwin
from twin.errors import InputError
from twin.inventory.provenance import ModelVersion
from twin.records import Reading


class Other(HashingTwin):
    """Of other parameters, so that it cannot go on from a checkpoint of the live twin."""

    def checkpoint(self):
        return json.dumps([None, ""]).encode()

    def restore(self, data):
        pass

    def step(self, time, readings):
        return super().step(time, readings[:1])


class Sampling(HashingTwin):
    """It remembers the last COD."""

    cod = None

    def step(self, time, readings):
        self.cod = next((each.value for each in readings if each.signal == "cod_in"), self.cod)
        return super().step(time, readings)

    def checkpoint(self):
        return json.dumps([self.cod, super().checkpoint().decode()]).encode()

    def restore(self, data):
        self.cod, rest = json.loads(data)
        super().restore(rest)


@pytest.fixture
def station(tmp_path):
    with Station(tmp_path / "store") as opened:
        yield opened


@pytest.fixture
def pruned(station):
    """Three days, of which retention has dropped the first."""
    for day in range(3):
        station.send(rows(1440 * day, 1440 * (day + 1), every=15))
        station.loop.checkpoint()
        station.journal.prune(day * DAY, 1.9 * DAY, forwarding=False)
    return station


def cod(hours, value=80.0, source="F01"):
    return Reading(source, "cod_in", START + hours * HOUR, value)


def serve(station, seconds=SETTLE_SECONDS):
    """The service's recomputer looks twice, `seconds` apart. Gives the count of revisions."""
    now = 1.0
    recomputer = Recomputer(station.journal, station.recipe, 14, None, lambda: now)
    recomputer.turn()
    now += seconds
    recomputer.turn()
    station.send()
    return len(station.journal.revisions.newest(99))


def test_a_reading_in_a_pruned_hour_stops_waiting_and_the_report_says_so(pruned):
    assert pruned.send([cod(5)]).late == 1
    assert pruned.journal.revisions.waiting() == []
    (reject,) = pruned.journal.rejects.newest(9)
    assert (reject.code, reject.origin, "retention has dropped" in reject.reason) == ("unusable", "F01", True)
    report = report_of(pruned.journal)
    assert (report["audit"]["unusable_readings"], report["trust"]["doubts"]["late_readings"]["filter_hours"]) == (1, 0)
    assert {"readings_unusable", "readings_waiting"} & warnings_of(report).keys() == {"readings_unusable"}


def test_a_reading_that_waits_in_a_closed_period_is_given_up_when_retention_reaches_it(pruned):
    pruned.journal.closures.close(START, START + 2 * DAY, "filed")
    pruned.send([cod(30)])
    assert [each.readings for each in pruned.journal.revisions.waiting()] == [1]
    pruned.journal.prune(9 * DAY, 1.9 * DAY, forwarding=False)
    assert (pruned.journal.revisions.waiting(), pruned.journal.revisions.unusable()) == ([], 1)


def test_every_reading_that_retention_has_kept_for_an_hour_can_still_be_recomputed(pruned, tmp_path):
    oldest = pruned.journal.readings.first_reading_after(None)
    assert oldest == START + DAY - 900  # the time of a checkpoint
    pruned.send([late := cod(25.5, 900.0)])
    serve(pruned)
    with Station(tmp_path / "punctual") as punctual:
        punctual.send([*rows(0, 3 * 1440, every=15), late])
        assert pruned.results(START + DAY) == punctual.results(START + DAY)


def test_an_action_on_a_pruned_day_is_refused(pruned):
    corrections = pruned.journal.corrections
    with pytest.raises(InputError, match="can have no effect"):
        corrections.exclude("F01", "flow", START, START + 20 * HOUR, "cleaning")
    with pytest.raises(InputError, match="cannot be recomputed: retention has dropped"):
        pruned.recompute(start=START, end=START + 20 * HOUR)
    assert (corrections.exclusions(9), pruned.journal.revisions.newest(9)) == ([], [])
    assert corrections.exclude("F01", "flow", START, START + 2 * DAY, "in part")["id"] == 1


def test_with_no_checkpoint_before_it_a_pruned_store_keeps_its_hours_and_its_live_state(pruned):
    with pruned.journal.database.writing() as connection:  # as format 1 left it
        connection.execute("DELETE FROM checkpoints WHERE time < (SELECT max(time) FROM checkpoints)")
    before = pruned.results(), list(pruned.journal.steps.checkpoints())
    with pytest.raises(InputError, match="no checkpoint lies before them"):
        pruned.recompute(start=START + DAY)
    assert (pruned.results(), list(pruned.journal.steps.checkpoints())) == before


def test_a_reading_from_before_the_oldest_usable_checkpoint_is_given_up_and_costs_no_recomputation(pruned):
    with pruned.journal.database.writing() as connection:
        connection.execute("UPDATE checkpoints SET data = x'00' WHERE time < ?", (1000 * (START + 2 * DAY),))
    pruned.send([cod(30, 900.0)])
    assert (serve(pruned), pruned.journal.revisions.waiting(), pruned.journal.revisions.unusable()) == (0, [], 1)


def test_with_no_checkpoint_before_it_a_whole_store_learns_from_its_first_reading(station):
    station.send(rows(0, 60) + rows(9 * 1440, 9 * 1440 + 300))
    before = station.results()
    with station.journal.database.writing() as connection:
        connection.execute("DELETE FROM checkpoints")
    station.recompute(start=START + 9 * DAY + HOUR)
    assert station.results() == before


def test_an_older_history_is_added_to_a_pruned_store_and_changes_nothing_else(pruned):
    before, state = pruned.results(START), pruned.loop.twin.checkpoint()
    pruned.journal.add_many(rows(-20 * 1440, -20 * 1440 + 181))
    assert "started cold" in pruned.recompute().summary
    pruned.send()
    assert pruned.journal.totals.sums("F01", [0, START - 20 * DAY + 3 * HOUR])[0]["hours"] == pytest.approx(3)
    assert (pruned.results(START), pruned.loop.twin.checkpoint()) == (before, state)
    assert pruned.journal.revisions.waiting() == []


@pytest.mark.parametrize("tick", [None, 600], ids=["data clock", "wall clock"])
@pytest.mark.parametrize("signal", ["cod_in", "nh4_out"])
def test_a_grab_sample_from_before_the_store_began_gets_no_days_filled_in(tmp_path, tick, signal):
    with Station(tmp_path, tick) as station:
        station.send(rows(0, 300))
        station.send([Reading("F01", signal, START - 4 * DAY, 900.0)])
        station.recompute(start=START - 5 * DAY)
        assert (station.journal.revisions.first_hour(), station.journal.revisions.waiting()) == (START, [])
        assert station.journal.revisions.unusable() == (signal == "nh4_out")  # the first step takes the COD


def test_a_cold_start_with_mistaken_parameters_can_be_undone(pruned):
    before = pruned.results(START + DAY)
    mistaken = replace(pruned.recipe, new_twin=Other, origin=ModelVersion("1", "b", "b"))
    assert "started cold" in pruned.recompute(recipe=mistaken, start=START).summary
    assert pruned.results(START + DAY) != before
    pruned.recompute(start=START)
    assert pruned.results(START + DAY) == before


def test_a_sample_with_last_years_date_starts_no_history_and_can_be_withdrawn(station):
    journal, stray = station.journal, cod(-365 * 24)
    station.send(rows(0, 300))
    before = station.results()
    station.send([stray])
    assert (journal.revisions.waiting(), "first step" in journal.rejects.newest(1)[0].reason) == ([], True)
    station.recompute(start=stray.time)
    assert station.results() == before
    assert journal.corrections.withdraw_reading(*stray[:3], "the wrong year")["old_value"] == 80
    assert (journal.revisions.waiting(), journal.revisions.unusable()) == ([], 0)


@pytest.mark.parametrize("minute", [100, 290])
def test_a_withdrawn_reading_leaves_the_results_of_one_never_sent_and_does_not_come_back(station, tmp_path, minute):
    typo = Reading("F01", "airflow", START + 60 * minute, 9.0)
    station.send([*rows(0, 300), typo])
    station.journal.corrections.withdraw_reading(*typo[:3], "another filter's")
    assert station.recompute().revision["reason"] == "1 withdrawn reading"
    assert station.send([typo]).conflicting == 1
    with Station(tmp_path / "punctual") as punctual:
        punctual.send(rows(0, 300))
        assert station.results() == punctual.results()
    assert station.journal.add_many([typo], "it was right").new == 1


def test_withdrawing_the_last_reading_reaches_the_live_twin(tmp_path):
    with Station(tmp_path, new_twin=Sampling) as station:
        station.send([*rows(0, 300), cod(5.5)])
        station.journal.corrections.withdraw_reading(*cod(5.5)[:3], "a typo")
        station.recompute()
        station.send()
        assert (station.loop.twin.cod, station.loop.time) == (None, START + 5.5 * HOUR)


def test_a_refit_outlasts_a_late_value_and_is_replaced_only_on_request(station):
    def parameter_sets():
        return [each["parameter_set"] for each in report_of(station.journal)["provenance"]["estimates"]]

    station.send(rows(0, 601))
    refit = replace(station.recipe, new_twin=Other, origin=ModelVersion("1", "b", "b"))
    station.recompute(recipe=refit, start=START, leads=False)
    station.send([*rows(610, 900), cod(3, 900.0)])
    before = station.results(START, START + 10 * HOUR)
    assert (serve(station), station.recompute()) == (1, None)
    station.send([cod(10.1, 9.0)])
    assert serve(station) == 2
    assert (station.results(START, START + 10 * HOUR), parameter_sets()) == (before, ["b", "a"])
    assert "It replaced 10 hours that other parameters (b) had made" in station.recompute(start=START).summary
    assert (parameter_sets(), station.journal.revisions.waiting()) == (["a"], [])


def test_a_new_estimator_with_the_same_parameters_is_no_refit(station):
    station.send([*rows(0, 300)])
    station.send([cod(1, 900.0)])
    outcome = station.recompute(recipe=replace(station.recipe, origin=ModelVersion("2", "a", "a-new")))
    assert outcome.revision["reason"] == "1 late reading"


def test_an_exclusion_that_comes_during_a_recomputation_is_named_in_its_reason(station):
    station.send(rows(0, 600))
    station.send([cod(1, 900.0)])
    meanwhile = [("F01", "flow", START + 8 * HOUR, START + 9 * HOUR, "cleaning")]
    station.recompute(lambda share: meanwhile and station.journal.corrections.exclude(*meanwhile.pop()))
    station.recompute()
    assert report_of(station.journal)["audit"]["revision"]["reason"] == "6 excluded readings, 1 late reading"


def test_routine_samples_are_gathered_for_longer_the_larger_the_plant(tmp_path):
    with Station(tmp_path, filters=("F01", "F02", "F03")) as station:
        station.send(rows(0, 600))
        station.send([cod(1, 80.0, "plant")])
        station.send([*rows(600, 900), cod(2, 120.0, "plant")])
        assert serve(station, 3 * GATHER_SECONDS - 1) == 0
        assert serve(station, 3 * GATHER_SECONDS) == 1
        assert station.journal.revisions.newest(1)[0]["reason"] == "2 late readings"

        station.send([cod(3, 100.0, "plant")])
        station.send(rows(900, 1270))  # by the twin's own time too, which outlasts a restart
        assert serve(station) == 2
        station.send([cod(4, 1000.0, "plant")])
        assert serve(station) == 3


def test_a_recomputation_after_a_gathered_sample_neither_reaches_back_to_it_nor_forgets_it(tmp_path):
    with Station(tmp_path, new_twin=Sampling) as station:
        station.send(rows(0, 1200))
        station.send([*rows(1200, 1230), cod(1)])
        station.send([Reading("F01", "airflow", START + 19 * HOUR, 9.0)])
        assert serve(station) == 1
        assert [(each.readings, each.first) for each in station.journal.revisions.waiting()] == [(1, START + HOUR)]
        assert station.loop.twin.cod == 80
