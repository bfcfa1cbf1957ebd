"""Which readings speak for a filter, and which of them a calibration may use."""

import numpy as np
import pytest

from twin.analysis.history import HistoryModel
from twin.analysis.recordings import Trace, filter_traces, screened_traces
from twin.model import parameter_set
from twin.plant import Plant
from twin.screening.defaults import TYPICAL_INPUTS
from twin.screening.sensors import DEFAULTS
from twin.screening.topology import Topology
from twin.signals import INPUT_COLUMN

TIMES = 300.0 * np.arange(576)
SECOND_DAY = TIMES >= 86_400


def trace(values):
    return Trace(TIMES, np.broadcast_to(values, TIMES.shape).astype(float))


def of_first_filter(traces, *filters):
    plant = Plant.model_validate({"filters": filters or [{"id": "A"}]})
    topology = Topology(plant, parameter_set())
    return filter_traces(screened_traces(traces, topology), topology, 0)


def test_spikes_and_a_stuck_probe_are_set_aside_and_a_step_is_kept_once_it_has_lasted():
    values = np.where(SECOND_DAY, 12, 5) + np.random.default_rng(0).normal(0, 0.2, len(TIMES))
    values[[20, 50, 51]], values[400:450] = 40, 11.5
    found, notes = of_first_filter({("A", "nh4_out"): trace(values)})
    assert np.flatnonzero(~np.isin(TIMES, found["nh4_out"].times)).tolist() == [20, 50, 51, 288, 289, *range(400, 450)]
    assert len(notes) == 2


@pytest.mark.parametrize("first", [0, 300])
def test_a_probe_stuck_for_an_hour_is_set_aside_from_when_it_stuck(first):
    values = np.random.default_rng(0).normal(5, 0.2, len(TIMES))
    values[first : first + 12] = 5.1
    air = np.random.default_rng(1).normal(50_000, 700, len(TIMES))
    found, _ = of_first_filter({("A", "nh4_out"): trace(values), ("A", "airflow"): trace(air)})
    assert np.flatnonzero(~np.isin(TIMES, found["nh4_out"].times)).tolist() == [*range(first, first + 12)]


def test_room_air_is_left_out_from_its_first_reading():
    gas = np.random.default_rng(0).normal(300, 9, len(TIMES))
    gas[100:244] = np.random.default_rng(1).normal(0.33, 1, 144)
    found, notes = of_first_filter({("A", "n2o_gas"): trace(gas)})
    assert np.flatnonzero(~np.isin(TIMES, found["n2o_gas"].times)).tolist() == [*range(100, 244)]
    assert any("room air" in note for note in notes)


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
