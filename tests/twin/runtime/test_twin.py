"""The whole twin on simulated plants. The scorecard scores it on many more."""

import json

import numpy as np
import pytest

from tests.support.model import WINTER, columns, rmse_percent
from twin import Battery, Filter, InputError, Parameters, Plant, Reading, Twin, TwinSettings, replay, simulate
from twin.analysis.plants import MONDAY, simulated_plant, with_noise
from twin.decisions.forecast import forecast
from twin.inventory.ledger import LEDGER
from twin.model import batch
from twin.model.equilibrium import steady_state
from twin.model.parameters import NAMES
from twin.screening.defaults import input_table

DAY = 288  # rows


def series(documents, name, key="value"):
    return np.array([document["estimates"][name][key] for document in documents], dtype=float)


def codes(document):
    return {notice["code"] for notice in document["warnings"]}


def feed(twin, minutes, source="F01", **values):
    time = MONDAY + 60 * minutes
    return twin.step(time, [Reading(source, name, time, value) for name, value in (WINTER | values).items()])


@pytest.fixture(scope="module")
def faulty(data):
    """Nine days of the synthetic plant: spikes from day 3, an ammonium drift from day 6, a stuck probe on day 8."""
    table, twin = columns(data / "synthetic/winter-faulty-sensors.csv"), Twin()
    times = table.pop("time")[: 9 * DAY]
    readings = [
        Reading("F01", name, time, value)
        for name, values in table.items()
        for time, value in zip(times.tolist(), values.tolist(), strict=False)
        if np.isfinite(value)
    ]
    steps = list(replay(twin, readings))
    truth = {name: values[: 9 * DAY] for name, values in columns(data / "synthetic/winter-truth.csv").items()}
    return twin, steps, truth


def test_it_tracks_the_synthetic_plant_through_its_faults(faulty):
    twin, steps, truth = faulty
    states = [step.filters["F01"] for step in steps]
    assert rmse_percent(series(states, "n2o_emission")[3 * DAY :], truth["n2o_emission"][3 * DAY :]) < 4
    assert rmse_percent(series(states, "nh4_out")[3 * DAY : 6 * DAY], truth["nh4_out"][3 * DAY : 6 * DAY]) < 5
    low, high = (series(states, "n2o_emission", edge) for edge in ("low", "high"))
    assert np.mean((low <= truth["n2o_emission"]) & (truth["n2o_emission"] <= high)) > 0.85

    def status(signal):
        return np.array([state["sensors"][signal]["status"] for state in states])

    stuck_from = 8 * DAY + 86
    assert set(status("do_out")[:stuck_from]) == set(status("nh4_out")[: 6 * DAY]) == set(status("no3_out")) == {"ok"}
    assert set(status("do_out")[stuck_from + 24 :]) == {"stuck"}
    assert states[-1]["sensors"]["nh4_out"]["status"] == "drift"
    assert states[-1]["sensors"]["nh4_out"]["bias"] == pytest.approx(3, abs=0.8)
    assert "sensor_fault" in codes(states[-1])

    totals = dict(zip(LEDGER, np.sum([step.ledger["F01"] for step in steps], axis=0), strict=True))
    assert totals["hours"] == pytest.approx((9 * DAY - 1) / 12)
    assert totals["n2o_emission"] == pytest.approx(truth["n2o_emission"][:-1].sum() / 12, rel=0.02)
    assert totals["n2o_analyser"] == pytest.approx(totals["n2o_emission"], rel=0.02)

    ahead = forecast(twin.snapshot("F01"))
    width = series(ahead["points"], "n2o_emission", "high") - series(ahead["points"], "n2o_emission", "low")
    assert (len(ahead["points"]), ahead["points"][-1]["time"]) == (96, "2026-01-14T23:55:00Z")
    assert width[-24:].mean() > 1.5 * width[0]
    assert ahead["score"]["ratio"] < 0.5


def test_filters_with_no_analyser_inherit_with_wider_bands_that_do_not_average_out():
    plant = simulated_plant(1, days=1.5, filters=4)
    steps = list(replay(Twin(plant.plant), plant.readings))[DAY:]
    total = sum(each["n2o_emission"] for each in plant.truth.values())[DAY:]
    assert rmse_percent(series([step.plant for step in steps], "n2o_emission"), total) < 10

    def width(document):
        return document["estimates"]["n2o_emission"]["high"] - document["estimates"]["n2o_emission"]["low"]

    measured, *others = widths = [width(each) for each in steps[-1].filters.values()]
    assert min(others) > 2 * measured
    assert width(steps[-1].plant) > 1.15 * np.hypot.reduce(widths)
    assert "other filters" in str(steps[-1].filters["F02"]["warnings"])
    assert steps[-1].plant["filters_measured"] == 1


def test_a_common_effluent_probe_corrects_the_filters_behind_it():
    twin = Twin(Plant(batteries=[Battery(id="B")], filters=[Filter(id=name, battery="B") for name in "ab"]))
    for minutes in range(0, 600, 5):
        step = feed(twin, minutes, "B", flow=40_000, airflow=100_000, nh4_out=11 + 0.01 * (minutes % 7))
    assert step.plant["estimates"]["nh4_out"]["value"] == pytest.approx(11, abs=0.5)


def test_the_offgas_factor_scales_what_the_hood_reads():
    twin = Twin(Plant(filters=[Filter(id="F01", offgas_factor=1.3)]))
    for minutes in range(0, 300, 5):
        step = feed(twin, minutes, n2o_gas=300)
    assert step.filters["F01"]["estimates"]["n2o_gas"]["value"] == pytest.approx(390, rel=0.04)


def test_a_blower_trip_is_no_sensor_fault():
    random, rows = np.random.default_rng(0), np.arange(150)
    inputs = {name: np.full(150, value) for name, value in WINTER.items()}
    inputs["airflow"] = np.where((rows >= 100) & (rows < 124), 0, inputs["airflow"])
    truth = simulate(300 * rows, inputs)
    sensed = {name: with_noise(name, truth[name], random) for name in ("nh4_out", "no3_out", "do_out", "n2o_gas")}
    twin = Twin()
    states = [
        feed(twin, 5 * row, **{name: x[row] for name, x in (inputs | sensed).items()}).filters["F01"] for row in rows
    ]
    assert {sensor["status"] for state in states for sensor in state["sensors"].values()} == {"ok", "missing"}
    assert series(states, "n2o_emission")[110] == 0
    assert series(states, "nh4_out")[123] == pytest.approx(truth["nh4_out"][123], rel=0.05)
    assert "outside_validated_range" in codes(states[110]) - codes(states[90])


def test_a_recalibrated_probe_is_trusted_again():
    plant = simulated_plant(2, days=6.5, storms=False)
    plant.sensors["F01"]["nh4_out"][4 * DAY : 6 * DAY] += 5
    probe = [
        step.filters["F01"]["sensors"]["nh4_out"]
        for step in replay(Twin(settings=TwinSettings(members=8)), plant.readings)
    ]
    assert (probe[6 * DAY - 1]["status"], probe[6 * DAY + 24]["status"]) == ("drift", "ok")
    assert (probe[6 * DAY - 1]["bias"], probe[-1]["bias"] or 0) == pytest.approx((5, 0), abs=0.5)


@pytest.mark.parametrize("broken", [3, 32])
def test_failed_members_are_replaced_with_a_warning(broken):
    twin = Twin()
    feed(twin, 0)
    twin._memory.belief.ensemble.state[0, :broken, 2, 30] = np.nan
    state = feed(twin, 5, n2o_gas=400).filters["F01"]
    assert "members_replaced" in codes(state)
    assert 300 < state["estimates"]["n2o_gas"]["value"] < 600
    assert "members_replaced" not in codes(feed(twin, 400).filters["F01"])


def test_a_step_in_the_analyser_is_followed_and_called_unconfirmed():
    twin, jitter = Twin(), np.random.default_rng(0).normal(1, 0.02, 400)
    states = [
        feed(twin, 5 * row, n2o_gas=(300 if row < 300 else 2500) * jitter[row]).filters["F01"] for row in range(400)
    ]
    assert "unconfirmed_reading" in codes(states[340]) - codes(states[299])
    assert series(states, "n2o_gas")[-1] == pytest.approx(2500, rel=0.08)


def test_with_no_readings_it_runs_on_fallbacks_and_says_so():
    twin = Twin()
    step = [twin.step(MONDAY + 60 * minute) for minute in range(3)][-1]
    assert {each["origin"] for each in step.filters["F01"]["inputs"].values()} == {"fallback"}
    assert {"no_data", "fallback_inputs", "no_analyser"} <= codes(step.filters["F01"])
    assert json.loads(json.dumps(step.filters, allow_nan=False)) == step.filters
    assert "restarted" in codes(twin.step(MONDAY + 30 * 86400).filters["F01"])
    with pytest.raises(InputError, match="cannot step back"):
        twin.step(MONDAY)


def test_standby_has_null_ratios_and_a_profile():
    twin = Twin(settings=TwinSettings(cells=3, members=8))
    state = feed(twin, 0, running=0, airflow=0).filters["F01"]
    assert (state["estimates"]["emission_factor"]["value"], state["estimates"]["n2o_emission"]["value"]) == (None, 0)
    cells = twin.profile("F01")["cells"]
    assert [cell["zone"] for cell in cells] == ["bed"] * 3 + ["overflow"]
    assert series(cells[:3], "pathway_nd").sum() == pytest.approx(state["estimates"]["pathway_nd"]["value"])


def test_a_calibrated_prior_narrows_the_first_band():
    fitted = Parameters(uncertain=("kla_factor", "mu_H"), covariance=np.diag([1e-4, 1e-2]))
    wide, narrow = (
        feed(Twin(settings=TwinSettings(prior=prior), parameters=fitted), 0).filters["F01"]["parameters"]
        for prior in ("wide", "calibrated")
    )
    assert (
        narrow["kla_factor"]["high"] - narrow["kla_factor"]["low"]
        < (wide["kla_factor"]["high"] - wide["kla_factor"]["low"]) / 2
    )
    assert "mu_H" in narrow.keys() - wide.keys()


class TestUpsets:
    """Each goes on from a twin that has followed a simulated plant for two days."""

    @pytest.fixture(scope="class")
    @staticmethod
    def known():
        plant = simulated_plant(2, days=3, storms=False)
        twin = Twin()
        for _ in replay(twin, [reading for reading in plant.readings if reading.time < plant.times[2 * DAY]]):
            pass
        return plant, twin.checkpoint()

    @staticmethod
    def go_on(known, rows, **changes):
        plant, checkpoint = known
        twin = Twin()
        twin.restore(checkpoint)
        sensed = {name: values[2 * DAY :] for name, values in plant.sensors["F01"].items()} | changes
        readings = [
            Reading("F01", name, time, float(value))
            for name, values in sensed.items()
            for time, value in zip(plant.times[2 * DAY : 2 * DAY + rows].tolist(), values, strict=False)
            if np.isfinite(value)
        ]
        return twin, [step.filters["F01"] for step in replay(twin, readings)]

    def test_a_loss_of_nitrification_is_followed_and_not_blamed_on_the_probes(self, known):
        plant, random = known[0], np.random.default_rng(0)
        inputs = input_table(plant.inputs["F01"])
        state, _ = steady_state(plant.parameters, inputs.mean(axis=0), plant.state.shape[1] - 1)
        state = batch.run(state, plant.parameters, inputs[: 2 * DAY], [1 / DAY] * 2 * DAY).state
        poisoned = plant.parameters * np.where(np.array(NAMES) == "mu_AOB", 0.25, 1)
        truth = {
            name: x[0] for name, x in batch.run(state, poisoned, inputs[2 * DAY :], [1 / DAY] * DAY).outputs.items()
        }
        probes = {name: with_noise(name, truth[name], random) for name in ("nh4_out", "no3_out", "do_out", "n2o_gas")}
        _, states = self.go_on(known, DAY, **probes)
        assert truth["nh4_out"][-1] > 2 * plant.truth["F01"]["nh4_out"][-1]
        assert rmse_percent(series(states, "nh4_out")[72:], truth["nh4_out"][72:]) < 5
        assert "sensor_fault" not in codes(states[-1])

    def test_a_short_glitch_leaves_no_bias(self, known):
        ammonium = known[0].sensors["F01"]["nh4_out"][2 * DAY :] + np.where(np.arange(DAY) < 3, 15, 0)
        _, states = self.go_on(known, 12, nh4_out=ammonium)
        assert states[-1]["sensors"]["nh4_out"]["status"] == "ok"

    def test_on_standby_probes_may_hold_or_fall_silent(self, known):
        held = {name: np.full(DAY, 6.0) for name in ("nh4_out", "do_out")}
        _, states = self.go_on(known, 100, running=np.zeros(DAY), flow=[], airflow=[], n2o_gas=[], **held)
        assert "sensor_fault" not in codes(states[-1])
        assert states[-1]["inputs"]["airflow"]["value"] == 0

    def test_a_lost_return_from_standby_is_overruled_by_the_meter(self, known):
        _, states = self.go_on(known, 9, running=[0])
        assert [states[row]["inputs"]["running"]["value"] for row in (1, 8)] == [0, 1]

    def test_a_forecast_made_in_a_backwash_expects_the_flow_back(self, known):
        twin, _ = self.go_on(known, 3, backwash=np.ones(3), flow=np.zeros(3))
        in_an_hour = forecast(twin.snapshot("F01"), 1)["points"][-1]["inputs"]["flow"]["value"]
        assert in_an_hour == pytest.approx(known[0].inputs["F01"]["flow"][2 * DAY + 14], rel=0.1)
