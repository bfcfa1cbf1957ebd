import json

import numpy as np
import pytest

from tests.twin.decisions.conftest import with_air_slope
from twin.decisions.caveats import Withheld
from twin.decisions.fleet import Fleet
from twin.decisions.goals import PlantGoals
from twin.decisions.plant_advice import advise_plant
from twin.decisions.plant_scenario import PlantScenarioRequest, plant_scenario
from twin.decisions.scenario import ScenarioRequest, scenario
from twin.prediction.rollout import Context


@pytest.fixture(scope="module")
def filters(taught):
    """Two that are loaded unevenly, and one on standby."""
    running = {"flow": 28_000, "airflow": 60_000}, {"flow": 20_000, "airflow": 70_000}
    return taught(*running, {"running": 0, "airflow": 0}, members=8)


def ask(filters, **goals):
    answer = advise_plant("p", filters, PlantGoals(**{"horizon_hours": 3, "limits": {"nh4_out": 12}, **goals}))
    json.dumps(answer, allow_nan=False)
    flows = [[each["flow"] for each in answer[side]["filters"].values()] for side in ("present", "setpoints")]
    assert sum(flows[1]) == pytest.approx(sum(flows[0]))
    tried = plant_scenario("p", filters, PlantScenarioRequest(**json.loads(json.dumps(answer["as_scenario"]))))
    for edge in ("value", "low", "high"):
        assert tried["saving"]["co2e"][edge] == pytest.approx(answer["saving"]["co2e"][edge], abs=0.01)
    return answer


def advised(answer, key):
    return [each[key] for each in answer["setpoints"]["filters"].values()]


def test_the_plant_is_the_sum_of_its_filters(filters):
    plant = plant_scenario("p", filters, PlantScenarioRequest(horizon_hours=3))["baseline"]["mean"]
    alone = [scenario(each, ScenarioRequest(horizon_hours=3))["baseline"]["mean"] for each in filters]
    for name in ("flow", "airflow", "co2e_total", "nh4_removed"):
        assert plant[name]["value"] == pytest.approx(sum(each[name]["value"] for each in alone), rel=0.01)
    ammonium, flows = ([each[name]["value"] for each in alone] for name in ("nh4_out", "flow"))
    assert plant["nh4_out"]["value"] == pytest.approx(np.average(ammonium, weights=flows), rel=0.02)


@pytest.mark.parametrize(("change", "sign"), [({"out_of_service": ["F1"]}, 1), ({"in_service": ["F3"]}, -1)])
def test_the_filters_in_service_take_all_the_water_and_air(filters, change, sign):
    answer = plant_scenario("p", filters, PlantScenarioRequest(horizon_hours=3, **change))
    difference = answer["difference"]["mean"]
    assert [difference[name]["value"] for name in ("flow", "airflow")] == pytest.approx([0, 0], abs=1e-6)
    assert sign * difference["nh4_out"]["value"] > 1
    assert answer["filters_running"] == 2 - sign


@pytest.mark.parametrize("terms", [{}, {"controls": "air_to_load"}, {"controls": "nh4_setpoint", "setpoint": 12}])
def test_like_filters_get_one_setpoint_and_keep_their_water(filters, terms):
    answer = ask(filters[:2], limits={"nh4_out": 8}, **terms)
    assert (answer["action"], answer["changes"]) == ("change", [])
    assert len(set(advised(answer, "setpoint"))) == 1
    assert advised(answer, "flow") == pytest.approx([each["flow"] for each in answer["present"]["filters"].values()])


def test_limits_can_bind_each_filter(filters):
    blend, each = (ask(filters[:2], controls="air_factor", limits_at=at) for at in ("blend", "filters"))
    assert each["control"]["advised"] > 1.1 * blend["control"]["advised"]
    request = ScenarioRequest(horizon_hours=3, inputs=each["as_scenario"]["inputs"])
    assert np.median(scenario(filters[0], request)["scenario"]["series"]["nh4_out"]["value"]) < 12


def test_freed_air_goes_where_it_is_needed(filters):
    sure, goals = (
        [with_air_slope(each, 1.0) for each in filters[:2]],
        {"limits": {"nh4_out": 16}, "limits_at": "filters"},
    )
    alike, freed = (ask(sure, controls="air_factor", free=each, **goals) for each in ([], ["air"]))
    assert {change["what"] for change in freed["changes"]} == {"setpoint"}
    assert (alike["feasible"], freed["feasible"]) == (True, True)
    assert freed["saving"]["co2e"]["value"] > alike["saving"]["co2e"]["value"]
    assert "set F2 to" in freed["summary"]


def test_freed_water_relieves_the_filter_that_cannot_keep_its_limit(filters):
    goals = {"controls": "air_factor", "limits_at": "filters", "largest_move": 0.2}
    alike, freed = (ask(filters[:2], free=each, **goals) for each in ([], ["water"]))
    assert advised(freed, "flow")[0] < advised(alike, "flow")[0]
    assert freed["limits"]["nh4_out"]["advised"] < 0.9 * alike["limits"]["nh4_out"]["advised"]
    assert "m³/d to F1" in freed["summary"]


def test_water_that_a_filter_may_not_take_goes_to_the_others(filters):
    answer = ask(filters[:2], flow_max=25_000)
    assert advised(answer, "flow")[0] == pytest.approx(25_000)


def test_a_standby_filter_is_started_to_keep_the_limit_within_the_air(filters):
    answer = ask(filters, limits={"nh4_out": 8}, total_airflow_max=150_000)
    assert (answer["feasible"], answer["setpoints"]["filters_running"]) == (True, 3)
    assert answer["setpoints"]["airflow"] <= 150_000
    assert answer["setpoints"]["ammonium_load"] == pytest.approx(answer["present"]["ammonium_load"] * 2 / 3)
    assert all(words in answer["summary"] for words in ("start F3", "Compared with no change"))
    without = ask(filters, limits={"nh4_out": 8}, total_airflow_max=150_000, unavailable=["F3"])
    assert (without["feasible"], without["setpoints"]["filters_running"]) == (False, 2)
    assert without["setpoints"]["airflow"] == pytest.approx(150_000, rel=0.002)


def test_the_air_limit_comes_before_the_largest_move_and_the_effluent(filters):
    answer = ask(filters, limits={"nh4_out": 1}, total_airflow_max=70_000, largest_move=0.1, largest_switch=0)
    assert (answer["feasible"], answer["setpoints"]["airflow"]) == (False, pytest.approx(70_000, rel=0.002))


def test_an_unavailable_filter_is_stopped(filters):
    setpoints = ask(filters, unavailable=["F1"])["setpoints"]["filters"]
    assert setpoints["F1"] == {"running": False, "flow": 0, "airflow": 0, "setpoint": None}
    assert setpoints["F3"]["running"]


def test_standby_costs_more_on_return_the_longer_it_lasts(filters):
    losses = []
    for hours in (6, 96):
        restart_cost = Fleet(filters, PlantGoals(), hours, Context()).restart_cost(0)
        losses.append(hours * restart_cost.charge(hours, Context(), None).mean())
    assert 0 < losses[0] < losses[1] / 3


def test_a_plant_with_nothing_in_service_gets_no_advice(filters):
    with pytest.raises(Withheld, match="No filter is in service"):
        ask(filters[2:])


def test_a_hold_shares_the_air_of_like_filters_evenly(taught):
    answer = advise_plant(
        "p", taught({"airflow": 50_000}, {"airflow": 70_000}, members=8), PlantGoals(limits={"nh4_out": 100})
    )
    assert (answer["action"], advised(answer, "airflow")) == ("hold", pytest.approx([60_000, 60_000], rel=0.01))
    assert "Share the same total evenly" in answer["summary"]
