import json
from itertools import pairwise, product

import numpy as np
import pytest

from tests.twin.decisions.conftest import found, with_air_slope
from twin.decisions.advice import advise, filter_search
from twin.decisions.caveats import Withheld
from twin.decisions.goals import FilterGoals
from twin.decisions.scenario import ScenarioRequest, scenario
from twin.errors import InputError
from twin.inventory.factors import Factors
from twin.prediction.rollout import AIRFLOW, Context, Horizon, Members, run_open_loop, usual_inputs
from twin.records import Reading
from twin.runtime.twin import Twin

SLACK = {"nh4_out": 100}


def ask(snapshot, context=None, **goals):
    answer = advise(snapshot, FilterGoals(**{"horizon_hours": 3, **goals}), context)
    json.dumps(answer, allow_nan=False)
    return answer


def mean(answer, name, side="advised"):
    return answer[side]["mean"][name]["value"]


def codes(answer):
    return {notice["code"] for notice in answer["warnings"]}


def cost(search, plan):
    return search.objective.baseline_cost.mean() - plan.saved.mean()


@pytest.mark.parametrize("limit", [9, 14, 100])
def test_advice_is_within_one_percent_of_a_fine_grid(snapshot, limit):
    goals = FilterGoals(horizon_hours=3, limits={"nh4_out": limit}, largest_move=0.9)
    search = filter_search(snapshot, goals, Context())
    grid = search.evaluate(*np.geomspace(*search.reach[:2], 60)[:, None])
    best = search.ranked[0]
    assert best.excess == 0
    assert cost(search, best) <= 1.01 * min(cost(search, plan) for plan in grid if plan.excess == 0)


def test_a_schedule_is_within_one_percent_of_a_grid_and_keeps_the_largest_move(snapshot):
    goals = FilterGoals(horizon_hours=2, block_hours=1, limits={"nh4_out": 14}, largest_move=0.2)
    search, moves = filter_search(snapshot, goals, Context(), goals.block_hours), np.linspace(0.8, 1.2, 9)
    present = search.system.setting.present
    grid = search.evaluate(*(present * np.cumprod(pair) for pair in product(moves, moves)))
    best = search.ranked[0]
    assert best.excess == 0
    assert cost(search, best) <= 1.01 * min(cost(search, plan) for plan in grid if plan.excess == 0)
    assert all(abs(after / before - 1) <= 0.2001 for before, after in pairwise([present, *best.setpoints]))


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({}, "Raise the airflow of F1 from"),
        ({"block_hours": 1}, "follow the schedule"),
        ({"controls": "air_factor"}, "Raise the airflow of F1 by"),
        ({"controls": "air_to_load"}, "Raise the air-to-load ratio"),
        ({"controls": "do_setpoint", "setpoint": 4}, "Raise the oxygen setpoint of F1 from 4 mg/L"),
        ({"controls": "nh4_setpoint", "setpoint": 9}, "Lower the ammonium setpoint of F1 from 9 mgN/L"),
    ],
)
def test_advice_is_in_the_sites_terms_and_its_scenario_gives_its_saving(snapshot, terms, words):
    answer = ask(snapshot, limits={"nh4_out": 4}, **terms)
    assert words in answer["summary"]
    assert mean(answer, "airflow") > mean(answer, "airflow", "baseline")
    tried = scenario(snapshot, ScenarioRequest(**json.loads(json.dumps(answer["as_scenario"]))))
    assert tried["saving"]["co2e"] == pytest.approx(answer["saving"]["co2e"])
    assert tried["baseline"]["mean"]["co2e_total"] == pytest.approx(answer["baseline"]["mean"]["co2e_total"])


def test_a_feedback_needs_its_setpoint_and_a_request_keeps_the_sites_only_for_the_same_control(snapshot):
    with pytest.raises(InputError, match="give the setpoint that is in force"):
        ask(snapshot, controls="do_setpoint")
    site = FilterGoals(controls="do_setpoint", setpoint=5, horizon_hours=2)
    assert FilterGoals(controls="air_to_load").over(site).setpoint is None
    request = ScenarioRequest().over(site)
    assert (request.setpoint, request.horizon_hours) == (5, 24)


def test_a_hold_gives_the_range_of_air_that_keeps_the_limits_and_offers_no_trial_without_a_hood(snapshot):
    limit = 1.2 * ask(snapshot, limits=SLACK)["limits"]["nh4_out"]["baseline"]
    sensors = snapshot.document["sensors"] | {"n2o_gas": snapshot.document["sensors"]["n2o_out"]}
    unhooded = snapshot._replace(document=snapshot.document | {"sensors": sensors})
    answer = ask(unhooded, limits={"nh4_out": limit}, controls="air_factor")
    assert (answer["action"], answer["trial_offer"]) == ("hold", None)
    least, most = answer["within_limits"].values()
    assert least["setpoint"] < 1 < most["setpoint"]
    assert f"from {least['setpoint']:g} to {most['setpoint']:g} times the usual air" in answer["summary"]
    search = filter_search(
        snapshot, FilterGoals(horizon_hours=3, limits={"nh4_out": limit}, controls="air_factor"), Context()
    )
    kept, passed = search.evaluate(np.array([least["setpoint"]]), np.array([least["setpoint"] - 0.03]))
    assert kept.excess == 0 < passed.excess
    assert least["blower_power"] == pytest.approx(kept.rollout.rates["blower_power"].mean(), rel=0.01)


def test_an_unknown_direction_is_a_hold_that_offers_a_trial_and_a_known_one_is_followed(snapshot):
    answer = ask(snapshot, limits=SLACK, controls="air_factor")
    assert (answer["action"], answer["direction_known"], answer["evidence"]["basis"]) == ("hold", False, "model")
    assert answer["trial_offer"] == {"filter": "F1", "hooded": True}
    assert "A trial on F1" in answer["summary"]
    for slope, sign in ((1.5, -1), (-0.8, 1)):
        context, snapshot = Context(finding=found(snapshot, slope)), with_air_slope(snapshot, 0)
        answer = ask(snapshot, context, limits=SLACK, controls="air_factor")
        assert 0.1 < sign * (answer["control"]["advised"] - 1) < 0.64
        assert (answer["evidence"]["basis"], answer["trial_offer"]) == ("trial", None)
        assert "rests on trial 3" in answer["summary"]
        tried = scenario(snapshot, ScenarioRequest(**answer["as_scenario"]), context)
        assert tried["saving"]["co2e"] == pytest.approx(answer["saving"]["co2e"])


def test_where_the_direction_is_unknown_a_limit_gets_no_more_air_than_it_needs(snapshot):
    answer = ask(snapshot, limits={"nh4_out": 5})
    assert (answer["action"], answer["binding"]) == ("change", "nh4_out")


def test_a_limit_is_worded_as_it_is_computed(snapshot):
    samples, peak = (ask(snapshot, limits={"nh4_out": 7}, limits_on=on) for on in ("samples", "peak"))
    assert "under 7 mgN/L for 90% of the time" in samples["summary"]
    assert "confidence" not in samples["summary"]
    assert f"about {round(60 * samples['limits']['nh4_out']['hours_over'])} minutes" in samples["summary"]
    assert "even at its worst moment, with 90% confidence" in peak["summary"]
    assert peak["limits"]["nh4_out"]["highest"] <= 7 < samples["limits"]["nh4_out"]["highest"]


def test_the_limit_holds_at_the_confidence_asked_for(snapshot):
    horizon, airflows = Horizon.of(3), []
    for confidence in (0.6, 0.9):
        answer = ask(snapshot, limits={"nh4_out": 3.5}, confidence=confidence, largest_move=3, airflow_max=300_000)
        airflows.append(answer["setpoints"]["airflow"])
        inputs = usual_inputs(snapshot, horizon)
        inputs[..., AIRFLOW] = airflows[-1]
        ammonium = run_open_loop(Members(snapshot.state, snapshot.parameters), inputs, horizon, Context()).rates[
            "nh4_out"
        ]
        assert confidence <= (ammonium[:, 2:] <= 3.5).mean() <= confidence + 0.06
        assert (answer["feasible"], answer["binding"]) == (True, "nh4_out"), answer["summary"]
    assert airflows[1] > airflows[0]


def test_the_worst_moment_needs_more_air_than_the_mean(snapshot):
    answers = [ask(snapshot, limits={"nh4_out": 5}, limits_on=on, largest_move=2) for on in ("mean", "peak")]
    assert answers[0]["setpoints"]["airflow"] < answers[1]["setpoints"]["airflow"]


def test_a_limit_out_of_reach_gives_the_nearest(snapshot):
    answer = ask(snapshot, limits={"nh4_out": 0.01}, airflow_max=60_000)
    assert (answer["feasible"], answer["setpoints"]["airflow"]) == (False, pytest.approx(60_000))
    assert answer["summary"].startswith("The limits cannot be kept within the blower's maximum")


@pytest.mark.parametrize("params", ["fiat2019", "seine-aval"])
def test_nitrifying_less_is_never_sold_as_a_saving(taught, params):
    answer = ask(taught({}, params=params)[0], limits=SLACK, largest_move=1, airflow_min=2000)
    total, removed = (mean(answer, name, "baseline") for name in ("co2e_total", "nh4_removed"))
    starved = answer["tradeoff"][0]
    assert starved["co2e_total"]["value"] < 0.8 * total  # the trap
    assert answer["setpoints"]["airflow"] > 2 * starved["airflow"]
    assert starved["co2e_saving"]["value"] < 0.5 * (total - starved["co2e_total"]["value"])
    saved = answer["saving"]["co2e"]["value"]
    assert mean(answer, "co2e_total") <= total - saved + 1e-9
    assert mean(answer, "co2e_total") / mean(answer, "nh4_removed") <= total / removed


def test_keeping_n2o_in_the_water_saves_only_where_the_site_destroys_it(snapshot):
    answers = [ask(snapshot, Context(Factors(dissolved_n2o_emitted=share)), limits=SLACK) for share in (1, 0)]
    counted, destroyed = (
        answer["tradeoff"][0]["co2e_total"]["value"] / mean(answer, "co2e_total", "baseline") for answer in answers
    )
    assert destroyed < counted - 0.02  # the share of the CO2e that is left at the lowest airflow


def test_a_change_too_small_to_set_is_a_hold(snapshot):
    sure = with_air_slope(snapshot, 2.0)
    assert ask(sure, limits=SLACK, largest_move=0.02, smallest_move=0.01)["action"] == "change"
    answer = ask(sure, limits=SLACK, largest_move=0.02)
    assert (answer["action"], answer["setpoints"]) == ("hold", answer["present"])
    assert answer["advised"] == answer["baseline"]
    assert answer["summary"].startswith("Hold the airflow of F1")


def test_air_beyond_the_blowers_bound_is_moved_whatever_it_costs(snapshot):
    answer = ask(snapshot, limits=SLACK, airflow_min=100_000, largest_move=0.1)
    assert (answer["setpoints"]["airflow"], answer["binding"]) == (pytest.approx(100_000), "airflow_min")


def test_with_no_limit_ammonium_does_not_rise(snapshot):
    answer = ask(snapshot)
    assert answer["limits"]["nh4_out"]["advised"] <= answer["limits"]["nh4_out"]["baseline"]
    assert "no_limit" in codes(answer)


def test_prices_weigh_energy_against_carbon(snapshot):
    snapshot = with_air_slope(snapshot, 1.0)
    carbon = ask(snapshot, limits=SLACK)
    same = ask(snapshot, limits=SLACK, prices={"energy_per_kwh": 0, "carbon_per_tonne": 100})
    assert same["setpoints"] == carbon["setpoints"]
    assert same["saving"]["cost"]["value"] == pytest.approx(carbon["saving"]["co2e"]["value"] / 10)
    energy = ask(snapshot, limits=SLACK, prices={"energy_per_kwh": 0.2, "carbon_per_tonne": 0})
    fall = mean(energy, "blower_power", "baseline") - mean(energy, "blower_power")
    assert 0 < energy["saving"]["cost"]["value"] < 0.2 * fall


def test_stale_data_and_standby_get_no_advice_but_a_missing_sensor_does():
    twin, start = Twin(), 1767571200.0

    def step(minute, **values):
        now = start + 60 * minute
        twin.step(now, [Reading("F01", name, now, value) for name, value in values.items()])
        return twin.snapshot("F01")

    for minute in range(8):
        fresh = step(minute, nh4_in=34 + minute / 10, airflow=51_000 + minute)
    assert "fallback_inputs" in codes(ask(fresh, horizon_hours=1))
    for minute in (60, 24 * 60):  # held, and then long gone
        with pytest.raises(Withheld, match="airflow of F01"):
            ask(step(minute, nh4_in=35 + minute / 1000))
    with pytest.raises(Withheld, match="standby"):
        ask(step(24 * 60 + 1, nh4_in=34, airflow=50_000, running=0))


def test_a_tripped_blower_is_restarted_whatever_the_largest_move(taught):
    answer = ask(taught({"airflow": 0}, members=8)[0], limits={"nh4_out": 15})
    assert answer["setpoints"]["airflow"] > 40_000
    assert mean(answer, "nh4_out") < 15 < mean(answer, "nh4_out", "baseline")
