import json

import numpy as np
import pytest

from twin.analysis.runs import steady
from twin.decisions.changes import Backwashes, Change, changed
from twin.decisions.controls import Operation
from twin.decisions.forecast import forecast
from twin.decisions.scenario import ScenarioRequest, scenario
from twin.errors import InputError
from twin.inventory.factors import Factors
from twin.model import batch
from twin.model.parameters import NAMES, Parameters
from twin.prediction.rollout import AIRFLOW, Context, Horizon, Members, run_open_loop, usual_inputs
from twin.signals import INPUT_COLUMN, INPUTS


def ask(snapshot, context=None, **request):
    answer = scenario(snapshot, ScenarioRequest(**{"horizon_hours": 6, **request}), context)
    json.dumps(answer, allow_nan=False)
    return answer


def mean(answer, name, side="scenario"):
    return answer[side]["mean"][name]["value"]


def codes(answer):
    return {notice["code"] for notice in answer["warnings"]}


def test_no_change_makes_no_difference_though_the_baseline_is_uncertain(snapshot):
    answer = ask(snapshot, inputs={"flow": {"factor": 1}})
    assert {each[edge] for each in answer["difference"]["mean"].values() for edge in ("value", "low", "high")} == {0}
    assert answer["baseline"]["mean"]["nh4_out"]["high"] > 1.2 * mean(answer, "nh4_out")


def test_long_steps_give_the_means_of_short_ones(snapshot):
    horizon = Horizon.of(24)
    inputs = usual_inputs(snapshot, horizon)
    inputs[..., AIRFLOW] *= 0.7
    coarse = run_open_loop(Members(snapshot.state, snapshot.parameters), inputs, horizon, Context())
    fine = batch.run(snapshot.state, snapshot.parameters, inputs.repeat(5, axis=1), np.full(480, 3 / 1440))
    for name in ("nh4_out", "n2o_emission", "n2o_production", "nh4_removed"):
        assert coarse.rates[name].mean() == pytest.approx(fine.outputs[name].mean(), rel=0.005)


def test_the_n2o_that_is_formed_leaves_or_is_held(snapshot):
    def run(factor):
        inputs = usual_inputs(snapshot, Horizon(1, 240))
        inputs[..., INPUT_COLUMN["nh4_in"]] *= factor
        rollout = run_open_loop(Members(snapshot.state, snapshot.parameters), inputs, Horizon(1, 240), Context())
        r = {name: values.mean() for name, values in rollout.rates.items()}
        formed = r["pathway_nn"] + r["pathway_nd"] + r["pathway_hd"] - r["pathway_sink"]
        return np.array([formed - r["n2o_production"], rollout.holdup["N2O"].mean()])

    unaccounted, held = run(0.3) - run(1)
    assert held == pytest.approx(unaccounted, rel=0.05)


def test_co2e_adds_up_from_the_factors(snapshot):
    factors = Factors(dissolved_n2o_emitted=0.07, electricity=0.4, blower_energy=0.03)
    answer = ask(snapshot, Context(factors), inputs={"airflow": 48_000})
    emitted, produced = mean(answer, "n2o_emission"), mean(answer, "n2o_production")
    expected = (emitted + 0.07 * (produced - emitted)) * 44 / 28 * 273 + 2000 * 0.03 * 0.4
    assert mean(answer, "co2e_total") == pytest.approx(expected)
    assert np.mean(answer["scenario"]["series"]["co2e_total"]["value"]) == pytest.approx(expected)


def test_turning_a_filter_off_saves_nothing(snapshot):
    answer = ask(snapshot, inputs={"running": 0})
    assert mean(answer, "co2e_total") == 0
    assert abs(answer["saving"]["percent"]["value"]) < 3
    assert answer["scenario"]["mean"]["emission_factor"]["value"] is None
    assert "no_flow" in codes(answer)


def test_a_steady_state_is_the_models_own(snapshot):
    answer = ask(snapshot._replace(correction=None), steady_state=True, inputs={"airflow": 70_000, "temperature": 15})
    inputs = {name: [value] for name, value in zip(INPUTS, snapshot.inputs, strict=True)}
    inputs |= {"airflow": [70_000], "temperature": [15]}
    members = [steady(inputs, Parameters(dict(zip(NAMES, each, strict=True)))) for each in snapshot.parameters]
    for name in ("nh4_out", "n2o_emission"):
        assert mean(answer, name) == pytest.approx(np.mean([each[name] for each in members]), rel=0.03)


def test_a_schedule_repeats_and_counts_the_part_of_a_row_that_it_covers():
    schedule = [{"hour": 1, "value": 10}, {"hour": 1.125, "factor": 3}]
    change = Change(schedule=schedule, repeat_hours=2)
    inputs = changed(np.ones((1, 16, len(INPUTS))), {"no3_in": change}, Horizon(4, 16))
    assert inputs[0, :, INPUT_COLUMN["no3_in"]].tolist() == [1, 1, 1, 1, 6.5, 3, 3, 3] * 2


def test_backwashes_keep_their_length_and_carry_the_warning(snapshot):
    shares = Backwashes(first_hour=1.5, every_hours=3, minutes=45).shares(Horizon(6, 6))
    assert shares.tolist() == [0, 0.5, 0.25, 0, 0.5, 0.25]
    answer = ask(snapshot, backwash={"every_hours": 2})
    assert answer["difference"]["mean"]["biofilm_thickness"]["high"] < 0
    assert "backwash_weakness" in codes(answer)


def test_air_follows_the_load(snapshot):
    answer = ask(snapshot, inputs={"flow": 20_000, "nh4_in": 30}, control={"air_to_load": 90})
    assert mean(answer, "airflow") == pytest.approx(90 * 600)


@pytest.mark.parametrize("steady_state", [False, True])
def test_feedback_reaches_its_setpoint(snapshot, steady_state):
    inputs = {"flow": 20_000, "nh4_in": 33}
    answer = ask(snapshot, horizon_hours=12, steady_state=steady_state, inputs=inputs, control={"nh4_setpoint": 7})
    reached = mean(answer, "nh4_out") if steady_state else answer["scenario"]["series"]["nh4_out"]["value"][-1]
    assert reached == pytest.approx(7, rel=0.02)


def test_an_oxygen_feedback_reaches_its_setpoint(snapshot):
    answer = ask(snapshot, horizon_hours=12, inputs={"flow": 20_000, "nh4_in": 33}, control={"do_setpoint": 6})
    assert answer["scenario"]["series"]["do_out"]["value"][-1] == pytest.approx(6, rel=0.02)


def test_under_the_sites_law_the_air_follows_a_change_of_load(snapshot):
    answer = ask(snapshot, inputs={"flow": {"factor": 1.2}}, controls="air_to_load")
    assert mean(answer, "airflow") == pytest.approx(1.2 * mean(answer, "airflow", "baseline"), rel=0.02)


def test_recirculation_brings_no_nitrogen_of_its_own(snapshot):
    answer = ask(snapshot, steady_state=True, inputs={"flow": 24_000, "nh4_in": 30}, recirculation=0.5)
    assert mean(answer, "flow") == pytest.approx(36_000)
    assert mean(answer, "nh4_removed") == pytest.approx(30 - mean(answer, "nh4_out"), rel=1e-3)


def test_a_long_horizon_is_thinned_and_can_be_stopped(snapshot):
    ticks = []
    answer = ask(snapshot, Context(tick=ticks.append), horizon_hours=481.5, inputs={"airflow": 10_000})
    assert len(answer["times"]) == len(answer["difference"]["series"]["nh4_out"]["low"]) <= 200
    assert (sum(ticks), max(ticks) <= 48) == (pytest.approx(2 * 481.5 + 24), True)  # a day to size the doubt
    assert "outside_validated_range" in codes(answer)


def test_a_filter_on_standby_needs_its_flows_to_start(taught):
    idle = taught({"running": 0, "airflow": 0}, members=8)[0]
    with pytest.raises(InputError, match="give its flow and airflow"):
        ask(idle, inputs={"running": 1})
    assert mean(ask(idle, inputs={"running": 1, "flow": 20_000, "airflow": 50_000}), "nh4_removed") > 15


def test_a_twin_with_other_cells_answers_too(taught):
    coarse = taught({}, members=8, cells=3)[0]
    assert ask(coarse, steady_state=True, inputs={"flow": {"factor": 1.3}})["difference"]["mean"]["nh4_out"]["low"] > 0


@pytest.mark.parametrize("site", [{}, {"controls": "do_setpoint", "setpoint": 5}])
def test_the_forecast_is_a_scenario_s_baseline(snapshot, site):
    points = forecast(snapshot, 6, Operation(**site))["points"]
    compared = scenario(snapshot, ScenarioRequest(horizon_hours=6, inputs={"flow": {"factor": 1.1}}, **site))
    assert [point["time"] for point in points] == compared["times"]
    for name in ("nh4_out", "n2o_emission", "do_out"):
        for edge in ("value", "low", "high"):
            ahead = [point["estimates"][name][edge] for point in points]
            assert ahead == pytest.approx(compared["baseline"]["series"][name][edge], rel=1e-9)


def test_a_forecast_leaves_out_a_member_that_the_solver_cannot_follow(snapshot):
    state = snapshot.state.copy()
    state[3] = np.nan
    ahead = forecast(snapshot._replace(state=state), 1)
    assert ahead["warnings"][-1] == {"code": "members_failed", "message": "1 members failed and are left out."}
    assert ahead["points"][-1]["estimates"]["n2o_emission"]["value"] > 0
