from twin.alarms.annunciator import Annunciator
from twin.alarms.records import HELD, MASKED, Condition, Key
from twin.alarms.settings import AlarmSettings
from twin.records import iso

KEY = Key("instrument_fault", "F01", "do_out")
STATES = {"#": {KEY: Condition("on", "fault")}, "~": {KEY: HELD}, "m": {KEY: MASKED}, ".": {}}


def events(annunciator, course, first=0):
    """`course` has a character for each 10 minutes. Gives the place and the name of each event."""
    return [
        (at, alarm["log"][-1]["event"])
        for at, state in enumerate(course, first)
        for alarm in annunciator.take(600.0 * at, STATES[state])
    ]


def fresh(**settings):
    return Annunciator(AlarmSettings(**settings))


def test_a_cause_must_last_and_so_must_its_end():
    assert events(fresh(), "###.###.###") == []
    assert events(fresh(), "####...#....") == [(3, "raised"), (11, "cleared")]
    assert events(fresh(disabled=["instrument_fault"]), "######") == []


def test_the_dead_band_neither_raises_nor_clears():
    assert events(fresh(), "~~~~~#~~~~#~~~~~~") == [(10, "raised")]


def test_a_masked_cause_starts_its_delay_again_and_keeps_its_alarm():
    assert events(fresh(), "##m####mmmmm") == [(6, "raised")]


def test_a_shelf_outlasts_the_alarm_and_then_ends():
    annunciator = fresh()
    events(annunciator, "####")
    annunciator.shelve(annunciator.active[KEY], 1800, 600 * 14, "being repaired")
    assert events(annunciator, "....####", 4) == [(7, "cleared"), (11, "raised")]
    assert (annunciator.active[KEY]["id"], annunciator.active[KEY]["shelved_until"]) == (2, iso(600 * 14))
    assert events(annunciator, "###", 12) == [(14, "unshelved")]
    assert annunciator.active[KEY]["shelved_until"] is None


def test_the_first_acknowledgement_counts_and_later_notes_are_kept():
    annunciator = fresh()
    events(annunciator, "####")
    for time, note in ((2000, None), (2100, None), (2200, "called the supplier")):
        annunciator.acknowledge(annunciator.active[KEY], time, note)
    alarm = annunciator.active[KEY]
    assert alarm["acknowledged"] == iso(2000)
    assert [entry["note"] for entry in alarm["log"]] == [None, None, "called the supplier"]


def test_an_alarms_log_keeps_its_raising_and_its_last_entries():
    annunciator = fresh()
    events(annunciator, "####")
    for number in range(300):
        (alarm,) = annunciator.shelve(annunciator.active[KEY], 3000.0, 9000.0, f"reason {number}")
    assert [each["note"] for each in alarm["log"]] == [None, *(f"reason {number}" for number in range(281, 300))]
    assert alarm["log_left_out"] == 281
