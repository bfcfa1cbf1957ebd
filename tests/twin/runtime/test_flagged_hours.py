"""From a faulty instrument to the report, on a simulated plant that is not the twin's model."""

import numpy as np
import pytest

from benchmarks.plants import BlowerTrip, simulated
from benchmarks.plants.case import as_readings
from tests.support.instruments import CASES, Fault, Warm, outcome, run, with_fault
from tests.support.model import columns as read_columns
from twin import Filter, Plant, Reading, Twin, TwinSettings, replay
from twin.durations import DAY, HOUR
from twin.estimation import dynamics
from twin.inventory.ledger import FAULTS
from twin.model.equilibrium import Equilibrium, steady_state
from twin.records import iso
from twin.runtime.replay import schedule
from twin.runtime.table import notes_of, replay_to_tables
from twin.runtime.tracker import Tracker

SMALL, HOURS = TwinSettings(members=8), 3
WINTER = {"flow": 21_000, "airflow": 48_000, "temperature": 14, "nh4_in": 34, "nh4_out": 8.5}


@pytest.fixture(scope="module")
def warm():
    return Warm(1, SMALL, days=0.75, more_days=0.25)


def messages(document):
    return {each["code"]: each["message"] for each in document["warnings"]}


def feed(twin, time, **values):
    return twin.step(time, [Reading("F01", name, time, value) for name, value in values.items()]).filters["F01"]


@pytest.mark.parametrize("name", [name for name in CASES if name not in ("analyser: zero", "air: silent")])
def test_a_fault_is_named_dated_back_and_never_called_measured(warm, name):
    fault, twin = CASES[name], warm.twin()
    columns = with_fault(warm.case, fault, warm.start, warm.start + HOURS * HOUR)
    found = outcome(twin, warm.case, columns, warm.start, HOURS, fault.signal)
    assert found.total["low"] < found.true < found.total["high"]
    assert found.faults == ({FAULTS[fault.signal]} if fault.signal else set(FAULTS.values()))
    assert found.measured_hours == pytest.approx(0, abs=1e-6)
    assert found.dated_off == 0
    assert found.named_after <= 60
    report = twin.report()
    assert report["trust"]["verdict"] == "doubtful"
    assert iso(warm.start) in messages(report)["instrument_fault"]


def test_an_hour_with_no_airflow_reading_is_not_measured(warm):
    columns = with_fault(warm.case, CASES["air: silent"], warm.start, np.inf)
    found = outcome(twin := warm.twin(), warm.case, columns, warm.start, 1)
    assert found.measured_hours == pytest.approx(0.25)  # until the meter is overdue
    assert twin.report()["trust"]["doubts"]["assumed_inputs"]["filter_hours"] == pytest.approx(2.75)


def test_an_air_meter_that_falls_silent_at_its_top_is_believed_but_not_measured():
    twin = Twin(settings=SMALL)
    for row in range(32):
        air = {"airflow": 40_000 + 3000 * row} if row < 8 else {}
        state = feed(twin, 1.8e9 + 300 * row, flow=21_000 + row, n2o_gas=300 + 9 * (row % 3), **air)
    assert state["sensors"]["airflow"]["status"] == "ok"
    assert twin.report(start=1.8e9 + HOUR)["coverage"]["measured_percent"] == 0


def test_a_blower_trip_is_measured(warm):
    case = simulated(1, 1, [BlowerTrip(0.76, 1.5)])
    found = outcome(twin := warm.twin(), case, case.columns(), warm.start, 2)
    assert (found.faults, found.total["value"]) == (set(), pytest.approx(found.true, rel=0.1))
    assert twin.report()["trust"]["verdict"] == "measured"


def test_what_a_frozen_analyser_taught_is_undone_and_a_checkpoint_changes_nothing(warm):
    def factor(change, *, restart=False):
        twin, columns = warm.twin(), warm.case.columns()
        gas, rows = columns["F01"]["n2o_gas"], warm.case.times >= warm.start
        gas[rows] = change * gas[~rows][-1]
        if np.isnan(change):  # all of the row in which the fault begins is undone
            twin._memory.belief.learner.pending *= 0
        early = list(run(twin, warm.case, columns, warm.start, warm.start + 0.6 * HOUR))
        if restart:
            stored, twin = twin.checkpoint(), warm.new()
            twin.restore(stored)
        late = list(run(twin, warm.case, columns, warm.start, warm.start + 1.5 * HOUR))
        return [steps[-1].filters["F01"]["correction"]["factor"]["value"] for steps in (early, late)]

    (taught, undone), (untaught, blind) = factor(1.25), factor(np.nan)
    assert taught > 1.05 * untaught
    assert undone == pytest.approx(blind, rel=1e-3)
    assert factor(1.25, restart=True) == [taught, undone]


def test_a_flow_meter_at_zero_with_no_air_meter_is_warned_of_and_widens_the_band(warm):
    columns = with_fault(warm.case, CASES["flow: zero"], warm.start, np.inf)
    del columns["F01"]["airflow"], columns["F01"]["n2o_gas"]
    *_, last = run(twin := warm.new(), warm.case, columns, warm.start - 2 * HOUR, warm.start + 3 * HOUR)
    assert (
        f"flow meter (flow) cannot be confirmed since {iso(warm.start)}"
        in messages(last.filters["F01"])["unconfirmed_reading"]
    )
    rows = (warm.case.times >= warm.start) & (warm.case.times < last.time)
    emitted = twin.report(start=warm.start)["activity"]["n2o_emitted"]
    assert emitted["high"] > warm.case.total("n2o_emission")[rows].sum() / 12


def test_laboratory_values_do_not_keep_a_silent_plant_live():
    twin, start = Twin(settings=SMALL), 1.8e9
    for day in range(3):
        feed(twin, start + day * DAY, cod_in=70 + day)
    for row in range(1, 9):
        feed(twin, start + 2 * DAY + 300 * row, **WINTER)
    assert messages(feed(twin, start + 4 * DAY)).keys() & {"no_data", "unsettled_start"} == {"no_data"}
    feed(twin, start + 5 * DAY)
    assert twin.report(start=start + 4 * DAY)["coverage"]["missing_percent"] == 100


def test_days_of_silence_are_in_doubt_though_every_signal_is_sent_on_change():
    twin = Twin(Plant(sensors={name: {"on_change": True} for name in WINTER}), SMALL)
    for row in range(12):
        feed(twin, 1.8e9 + 300 * row, **{name: value * (1 + row / 1000) for name, value in WINTER.items()})
    for hours in range(2, 30):
        feed(twin, 1.8e9 + hours * HOUR)
    assert twin.report()["trust"]["doubtful_percent"] > 90


def test_the_report_has_the_hours_out_of_range_off_track_and_assumed():
    twin = Twin(settings=SMALL)
    for row in range(25):
        feed(twin, 1.8e9 + 300 * row, flow=21_000, temperature=8, nh4_in=34)
        twin._memory.notify([0] * (row == 11), twin.time, "lost_track", "")
    trust = twin.report()["trust"]
    hours = {cause: each["filter_hours"] for cause, each in trust["doubts"].items() if each["filter_hours"]}
    assert hours == pytest.approx({"assumed_inputs": 2, "assumed_quality": 2, "outside_range": 2, "lost_track": 1})
    assert (trust["verdict"], trust["doubtful_percent"]) == ("doubtful", 100)
    assert trust["doubts"]["outside_range"]["title"] == "Outside the validated range: temperature"


def test_cold_water_is_no_doubt_where_the_plant_has_been_measured_in_it():
    twin, random = Twin(Plant(filters=[Filter(id="F01"), Filter(id="F02")]), SMALL), np.random.default_rng(0)
    for row in range(25):
        time, values = 1.8e9 + 300 * row, WINTER | {"temperature": 8}
        sources = [("F01", values | {"n2o_gas": 250}), ("F02", values)]
        twin.step(
            time, [Reading(id_, n, time, random.normal(v, v / 100)) for id_, own in sources for n, v in own.items()]
        )
    trust = twin.report()["trust"]
    assert (trust["verdict"], trust["doubts"]["outside_range"]["filter_hours"]) == ("estimated", 0)


@pytest.mark.parametrize(("signal", "factor"), [("n2o_gas", 10), ("n2o_gas", 0.5), ("airflow", 2)])
def test_the_hours_after_a_step_are_not_measured_and_their_band_holds_the_truth(warm, signal, factor):
    columns = with_fault(warm.case, Fault(signal, lambda values, _: factor * values), warm.start, np.inf)
    found = outcome(twin := warm.twin(), warm.case, columns, warm.start, HOURS)
    assert found.total["low"] < found.true < found.total["high"]
    assert found.measured_hours < 0.3
    assert twin.report()["trust"]["verdict"] == "doubtful"


def test_a_span_check_corrects_the_time_before_it_and_enters_the_band(warm):
    columns = with_fault(warm.case, Fault("n2o_gas", lambda values, _: 0.7 * values), 0, np.inf)
    *_, last = run(twin := warm.new(), warm.case, columns, warm.start, warm.start + HOURS * HOUR)
    feed(twin, last.time + 1, n2o_span=70)
    rows, methods = (warm.case.times >= warm.start) & (warm.case.times < last.time), twin.report()["methods"]
    true = warm.case.total("n2o_emission")[rows].sum() / 12 * 44 / 28
    assert methods["twin_revised"]["n2o_kg"]["value"] == pytest.approx(true, rel=0.05)
    assert methods["twin"]["n2o_kg"]["value"] < 0.75 * true < true < methods["twin"]["n2o_kg"]["high"]


@pytest.mark.parametrize(("gas", "words"), [(-5, "negative"), (9000, "over 100%")])
def test_an_impossible_emission_is_warned_of(gas, words):
    twin = Twin(settings=SMALL)
    for row in range(5):
        state = feed(twin, 1.8e9 + 300 * row, **WINTER | {"flow": 4000, "airflow": 90_000, "n2o_gas": gas + row / 10})
    if gas < 0:  # room air is set aside from the start, so the zero has to sink
        assert state["estimates"]["n2o_emission"]["value"] > 0
        for row in range(5, 80):
            gas = max(300 * 0.85 ** (row - 5) - 6, -5) + row % 3 / 10
            state = feed(twin, 1.8e9 + 300 * row, **WINTER, n2o_gas=gas)
    assert words in messages(state)["implausible_emission"]
    assert "implausible_emission" in messages(twin.report(start=twin.time // HOUR * HOUR - HOUR * (gas < 0)))


def test_a_spin_up_that_does_not_settle_is_warned_of(monkeypatch):
    def unsettled(*arguments, **options):
        state, converged = steady_state(*arguments, **options | {"days": 1})
        return Equilibrium(state, converged & False)

    monkeypatch.setattr(dynamics, "steady_state", unsettled)
    assert "unsettled_start" in messages(feed(Twin(settings=SMALL), 1.8e9, **WINTER))


def replayed(path):
    twin = Twin(settings=SMALL)
    table = read_columns(path)
    times = table.pop("time")
    steps = list(replay(twin, as_readings(times, {"F01": table})))
    return twin.report(), steps[-1].filters["F01"]


def test_an_outage_with_a_row_of_zeros_at_each_end_is_an_outage(data):
    (zeros, _), (plain, _) = (replayed(data / f"exports/outage-{name}-zeros.csv") for name in ("false", "no"))
    assert plain["coverage"]["filled_percent"] == pytest.approx(50, abs=0.1)
    assert zeros["coverage"]["filled_percent"] == pytest.approx(50, abs=2)  # the zero row's time moves the steps
    for report in (zeros, plain):
        assert report["methods"]["twin"]["n2o_kg"]["value"] == pytest.approx(7.25, rel=0.1)


def test_a_filter_that_never_had_an_analyser_says_what_it_rests_on(data):
    assert "rests on its dissolved N2O" in messages(replayed(data / "exports/never-offgas.csv")[1])["no_analyser"]


def test_a_table_s_summary_counts_each_instrument_s_rows_apart(warm):
    columns = with_fault(warm.case, CASES["flow: zero"], warm.start - 12 * HOUR, warm.start - 9 * HOUR)
    columns["F01"]["n2o_gas"][warm.case.times >= warm.start] = 321.0
    steps = schedule(None, as_readings(warm.case.times, columns), ())
    notes = notes_of(replay_to_tables(Tracker(settings=SMALL), steps, warm.case.times))
    faults = [note for note in notes if "at fault" in note]
    assert ["flow meter" in note for note in faults] == [True, False]
