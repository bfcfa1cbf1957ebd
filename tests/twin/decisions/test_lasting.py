"""Advice over days: it is held to the plant's own law and to the air that was tried, and takes back what it must."""

from dataclasses import replace

import numpy as np
import pytest

from tests.twin.decisions.conftest import START, found, with_air_slope
from twin.decisions.advice import advise
from twin.decisions.air_effect import air_to_load
from twin.decisions.goals import FilterGoals
from twin.decisions.scenario import ScenarioRequest, scenario
from twin.inventory.factors import Factors
from twin.prediction import pattern
from twin.prediction.rollout import AIRFLOW, FLOW, Context
from twin.records import Reading
from twin.runtime.twin import Twin
from twin.screening.mode import Mode
from twin.signals import INPUT_COLUMN

SLOTS = 4 * pattern.SLOTS_A_DAY
STEADY = np.ones(SLOTS)


def with_past(snapshot, air=STEADY, ammonium=None):
    """Four days of half hours that end at the present inputs. `air` is relative, and `ammonium` is the effluent's."""
    history, rows = pattern.empty_history(1), np.tile(snapshot.inputs, (SLOTS, 1))
    rows[:, AIRFLOW] *= air / air[-1]
    rows[:, INPUT_COLUMN["backwash"]] = 0
    first = (snapshot.time // pattern.SLOT - SLOTS) * pattern.SLOT
    for slot, row in enumerate(rows):
        span = first + slot * pattern.SLOT, first + (slot + 1) * pattern.SLOT
        pattern.remember(history, row[None], np.zeros(1, int), *span)
        pattern.remember_effluent(history, [np.nan if ammonium is None else ammonium[slot]], *span)
    return snapshot._replace(outlook=pattern.Outlook(history[0], snapshot.time, rows[-1], Mode.FILTERING))


def lately(factor, slots=12):
    return np.where(np.arange(SLOTS) < SLOTS - slots, 1, factor)


def ask(snapshot, finding=None, limit=100, **goals):
    goals = FilterGoals(**{"horizon_hours": 3, "limits": {"nh4_out": limit}, "controls": "air_factor", **goals})
    return advise(snapshot, goals, Context(finding=finding))


def test_a_new_setpoint_stays_and_is_no_part_of_the_daily_pattern(snapshot):
    by_clock = np.tile(np.repeat([1.0, 1.5], pattern.SLOTS_A_DAY // 2), 4)
    outlook = with_past(snapshot, by_clock * lately(0.8)).outlook
    air = outlook.as_set(3600 * np.array([6.0, 18, 23]))[:, AIRFLOW]
    assert air[1:] / air[0] == pytest.approx([1.5, 1.5])
    assert outlook.own_air.raised == pytest.approx(np.log(0.8))


def test_moves_for_a_saving_do_not_add_up(snapshot):
    sure = with_air_slope(snapshot, 2.0)
    first, second = ask(with_past(sure)), ask(with_past(sure, lately(0.86)))
    assert (first["control"]["advised"], first["binding"]) == (pytest.approx(0.87, abs=0.02), "tried_air")
    assert (second["action"], second["trial_offer"]) == ("hold", {"filter": "F1", "hooded": True})


def test_a_trial_lets_advice_go_further_but_not_far_beyond_its_arms(snapshot):
    sure = with_air_slope(snapshot, 0)
    first, second = (ask(sure, found(snapshot, 2.0, air)) for air in (1, 1 / 0.615))
    assert 0.6 <= first["control"]["advised"] <= 0.64
    assert second["action"] == "hold"
    assert "has not been tried here" in second["summary"]


def test_more_air_is_doubted_where_oxygen_limits_nitrification(snapshot):
    sure = with_air_slope(snapshot, 0)
    ample, short = (ask(sure, found(snapshot, -0.3, removal_slope=each)) for each in (0.05, 0.45))
    assert ample["control"]["advised"] > 1.1
    assert short["action"] == "hold"


def test_added_air_is_taken_back_as_far_as_the_limit_allows(snapshot):
    raised = with_past(with_air_slope(snapshot, 0), lately(1.25))
    slack = ask(raised)
    assert slack["control"]["advised"] == pytest.approx(0.8, abs=0.01)
    assert "back towards the plant's usual setting" in slack["summary"]
    limit = (slack["limits"]["nh4_out"]["baseline"] + slack["limits"]["nh4_out"]["advised"]) / 2
    limited = ask(raised, limit=limit)
    assert 0.83 < limited["control"]["advised"] < 0.95
    assert limited["feasible"]


def test_air_that_strays_by_itself_is_not_chased(snapshot):
    strays = np.exp(0.2 * np.sin(np.arange(1 - SLOTS, 1) / 2.7 + np.pi / 2))
    assert ask(with_past(with_air_slope(snapshot, 0), strays))["action"] == "hold"


def test_a_feedback_returns_to_the_setpoint_from_which_its_trial_set_out(snapshot):
    finding = found(snapshot, 0.7, sd=0.3, controls="do_setpoint", usual=4.0, arms=(3.5, 4.5))
    answer = ask(with_air_slope(snapshot, 0), finding, controls="do_setpoint", setpoint=6)
    assert answer["control"]["advised"] == 4


def test_the_effluent_answers_air_as_its_probe_has_shown(snapshot):
    air = np.repeat(np.random.default_rng(0).permutation(np.tile([0.8, 1.25], SLOTS // 12)), 6)
    air[-6:] = 1
    felt = np.sqrt(air * np.roll(air, 1))
    request = ScenarioRequest(horizon_hours=6, inputs={"airflow": {"factor": 0.8}})
    modelled, learnt = (scenario(with_past(snapshot, air, each), request) for each in (None, 6 * felt**-0.6))
    before, after = (learnt[side]["mean"]["nh4_out"]["value"] for side in ("baseline", "scenario"))
    assert modelled["difference"]["mean"]["nh4_out"]["value"] > 2
    assert (before, after - before) == (pytest.approx(6, abs=0.6), pytest.approx(1, abs=0.3))
    removed = learnt["difference"]["mean"]["nh4_removed"]["value"]
    assert removed == pytest.approx((before - after) * snapshot.inputs[FLOW] / 24_000, rel=0.1)
    confounded = scenario(with_past(snapshot, air, 6 * felt**0.6), request)  # the air was raised for the ammonium
    assert confounded["difference"]["mean"]["nh4_out"] == modelled["difference"]["mean"]["nh4_out"]


def test_the_effluent_is_remembered_only_while_a_probe_reads_it():
    twin = Twin()
    for step in range(13):
        now, values = START + 300 * step, {"nh4_in": 34 + step / 10} | ({"nh4_out": 5 + step / 50} if step > 6 else {})
        twin.step(now, [Reading("F01", name, now, value) for name, value in values.items()])
    twin.restore(twin.checkpoint())
    assert twin.snapshot("F01").outlook.past_ammonium[-1, -2:] == pytest.approx([np.nan, 5.2], rel=0.15, nan_ok=True)


def test_the_n2o_left_in_the_filter_is_charged_at_the_plants_level_and_not_the_models(snapshot):
    request, learnt = ScenarioRequest(horizon_hours=3, inputs={"airflow": {"factor": 0.7}}), snapshot.correction
    low = snapshot._replace(correction=replace(learnt, log_level=learnt.log_level + np.log(0.05)))
    context = Context(Factors(electricity=0))
    percents = [scenario(each, request, context)["saving"]["percent"]["value"] for each in (snapshot, low)]
    assert percents[1] == pytest.approx(percents[0])


def test_a_declared_baseline_holds_where_the_air_has_long_been_moved(snapshot):
    moved = with_past(with_air_slope(snapshot, 2.0))
    declared = air_to_load([moved]) / 0.86
    assert ask(moved)["action"] == "change"
    assert ask(moved, baseline_air_to_load=declared)["action"] == "hold"
