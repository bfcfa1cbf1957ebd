"""Which readings speak for a filter, and which of them a calibration may use."""

import numpy as np
import pytest

from twin.analysis.history import HistoryModel
from twin.analysis.recordings import Trace, filter_traces
from twin.model import parameter_set
from twin.plant import Plant
from twin.records import Reading
from twin.screening.defaults import TYPICAL_INPUTS
from twin.screening.instruments import Instruments
from twin.screening.monitor import Expectation
from twin.screening.sensors import DEFAULTS
from twin.screening.topology import Topology
from twin.signals import INPUT_COLUMN

TIMES = 300.0 * np.arange(576)
SECOND_DAY = TIMES >= 86_400


def trace(values):
    return Trace(TIMES, np.broadcast_to(values, TIMES.shape).astype(float))


def of_first_filter(traces, *filters):
    plant = Plant.model_validate({"filters": filters or [{"id": "A"}]})
    return filter_traces(traces, Topology(plant, parameter_set()), 0)


def test_spikes_and_a_stuck_probe_are_set_aside_and_a_step_is_kept():
    values = np.where(SECOND_DAY, 12, 5) + np.random.default_rng(0).normal(0, 0.2, len(TIMES))
    values[[20, 50, 51]], values[400:450] = 40, 11.5
    found, notes = of_first_filter({("A", "nh4_out"): trace(values)})
    assert np.flatnonzero(~np.isin(TIMES, found["nh4_out"].times)).tolist() == [20, 50, 51, *range(400, 450)]
    assert len(notes) == 2


@pytest.mark.parametrize("first", [0, 300])
def test_a_probe_stuck_for_an_hour_is_set_aside_from_when_it_stuck(first):
    values = np.random.default_rng(0).normal(5, 0.2, len(TIMES))
    values[first : first + 12] = 5.1
    found, _ = of_first_filter({("A", "nh4_out"): trace(values)})
    assert np.flatnonzero(~np.isin(TIMES, found["nh4_out"].times)).tolist() == [*range(first, first + 12)]


def test_a_recording_and_the_live_twin_agree_on_where_the_hood_is():
    hoods = {"A": trace(np.arange(576) % 48 < 20), "B": trace(np.arange(576) % 48 >= 15)}  # both on for a while
    traces = {("plant", "n2o_gas"): trace(200)} | {(name, "hood"): hood for name, hood in hoods.items()}
    topology = Topology(Plant.model_validate({"filters": [{"id": "A"}, {"id": "B"}]}), parameter_set())
    instruments, live = Instruments(topology), {"A": [], "B": []}
    for row, time in enumerate(TIMES):
        readings = [Reading(*key, 1e9 + time, each.values[row]) for key, each in traces.items()]
        for source, _ in instruments.take(1e9 + time, readings, lambda *_: Expectation(200, 10)):
            live[source].append(time)
    assert all(live.values())
    assert live == {
        name: filter_traces(traces, topology, at)[0]["n2o_gas"].times.tolist() for at, name in enumerate("AB")
    }


def test_a_common_flow_is_shared_among_running_filters_less_those_with_a_meter():
    traces = {("plant", "flow"): trace(70_000), ("C", "flow"): trace(10_000), ("B", "running"): trace(~SECOND_DAY)}
    found, _ = of_first_filter(traces, {"id": "A"}, {"id": "B", "parameters": {"area": 346}}, {"id": "C"})
    assert found["flow"].values == pytest.approx(np.where(SECOND_DAY, 60_000, 20_000))


def test_a_recorded_backwash_stops_the_feed_and_explains_scour_air():
    washing = np.isin(np.arange(576), [200, 201, 202])
    air = np.where(washing, 300_000, np.random.default_rng(0).normal(50_000, 700, 576))
    traces = {("plant", "flow"): trace(40_000), ("A", "airflow"): trace(air), ("A", "backwash"): trace(washing)}
    found, _ = of_first_filter(traces | {("B", "backwash"): trace(np.roll(washing, 3))}, {"id": "A"}, {"id": "B"})
    assert found["flow"].values[199:207].tolist() == [20_000, 0, 0, 0, 40_000, 40_000, 40_000, 20_000]
    assert np.array_equal(found["airflow"].values, air)


def test_a_shared_analyser_counts_only_while_the_hood_is_on_the_filter():
    filters = {"id": "A", "offgas_factor": 1.5}, {"id": "B"}
    analyser = {("plant", "n2o_gas"): trace(200)}
    found, _ = of_first_filter(analyser | {("A", "hood"): trace(SECOND_DAY)}, *filters)
    flushed = TIMES[SECOND_DAY][2:]
    assert (found["n2o_gas"].times.tolist(), set(found["n2o_gas"].values)) == (flushed.tolist(), {300})
    assert not of_first_filter(analyser | {("B", "hood"): trace(1)}, *filters)[0]


def test_readings_count_only_while_the_filter_runs_on_known_inputs():
    hours = TIMES / 3600
    traces = {
        "nh4_out": trace(5),
        "flow": trace(20_000).where((hours <= 10) | (hours >= 24)),
        "running": trace((hours < 30) | (hours >= 33)),
    }
    observed = HistoryModel.of(traces, TYPICAL_INPUTS, DEFAULTS, held_out_from=40 * 3600).observed["nh4_out"]
    assert (observed.times // 3600).tolist() == [*range(3, 17), *range(24, 30), *range(33, 48)]
    assert np.array_equal(observed.fitted, observed.times < 40 * 3600)


def test_rows_keep_the_length_of_a_backwash_that_is_sent_on_change():
    traces = {"nh4_out": trace(5), "backwash": Trace(np.array([7000.0, 8500.0]), np.array([1.0, 0.0]))}
    model = HistoryModel.of(traces, TYPICAL_INPUTS, DEFAULTS)
    assert model.inputs[:, INPUT_COLUMN["backwash"]].sum() * np.diff(model.times)[0] == pytest.approx(1500)


def test_held_out_readings_do_not_reach_the_fit():
    def misfits(later):
        traces = {"nh4_out": trace(np.where(SECOND_DAY, later, 5))}
        return HistoryModel.of(traces, TYPICAL_INPUTS, DEFAULTS, held_out_from=86_400).misfits(
            parameter_set().vector()[None]
        )

    assert np.array_equal(misfits(5), misfits(50))
